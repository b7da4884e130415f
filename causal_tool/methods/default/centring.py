"""Step 1, for subjects and replicates: compare rows within their groups, without the bias of that.

A subject's mean holds its later values. So centring T rows makes a regressor correlate with the
target's shocks e (Nickell, 1981), and with many subjects every link also shows in reverse. After
centring, the products of the series x at lag l with e have the expected sum

    B_l = - sum over k >= 0 of n_(k + l) Psi_k Sigma.

Psi_k is the response to a shock after k steps, and Sigma the covariance of the shocks. Each subject
adds 1 / T to n_d for each pair of its windows that are d steps apart. The slopes that solve
X' e = B are free of the bias (Breitung, Kripfganz and Hayakawa, 2022).
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from causal_core.lagged import columns
from causal_tool import constants
from causal_tool.methods.default.design import design_of
from causal_tool.methods.default.lagged_links import Plan, explain_all
from causal_tool.methods.default.regression import unit_rows
from causal_tool.methods.pairs import Tested
from causal_tool.preparing.series import Windows
from causal_tool.preparing.timeline import dots, within
from causal_tool.runtime.team import Team


def within_groups(windows: Windows, team: Team) -> Windows:
    """The windows less the means of their groups, with the bias added back to each target.

    Least squares on the result has the corrected slopes, so no later step needs to know of them.
    """
    if not (effects := windows.effects):
        return windows
    p, Z = len(windows.names), unit_rows(within(windows.Z.T, effects))
    centred = windows._replace(Z=Z.T, spent=windows.spent_with_means, groups={})
    if "level" in windows.groups:
        design = design_of(centred)
        explanations = explain_all(Plan(design, design.terms, Tested.of(np.ones(p, bool))), team)
        Z[:p] = without_bias(Z, windows, [each.sources for each in explanations])
    return centred


def without_bias(Z: np.ndarray, windows: Windows, sources: Sequence[Iterable[int]]) -> np.ndarray:
    """(p, q): the present of the centred `windows` Z (N, q), with the bias added back.

    The responses come from a sparse model: each target's own past, and its few `sources`.
    """
    (q, p), lags, level = windows.observed.shape, windows.lags, windows.groups["level"]
    selected = [sorted({target, *own}) for target, own in enumerate(sources)]
    by_age, past = np.bincount(windows.age, 1 / np.bincount(level)[level]), np.arange(lags)
    rows = q - windows.n_means
    pairs = np.cumsum(by_age[::-1])[::-1][: constants.LONGEST_RESPONSE] / max(rows - 1, 1)
    responses, shocks = bias_of_centring(
        Z[:p], Z[p:], [columns(s, past, p) for s in selected], pairs
    )

    present, room = Z[:p].copy(), int(min(constants.MOST_TERMS, rows / 4)) // lags
    for target in range(p):
        bias = responses @ shocks[target]
        largest = np.argsort(-np.abs(bias[:p]))[:room]
        terms = columns(np.union1d(selected[target], largest), past, p)
        X = Z[p + terms]
        present[target] -= np.linalg.lstsq(X @ X.T, bias[terms], rcond=1e-9)[0] @ X
    return present


def bias_of_centring(
    present: np.ndarray, past: np.ndarray, terms: list[np.ndarray], pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Two factors (N, r) and (p, r), whose product is B for each lagged column and each target.

    Each row of `present` (p, q) is regressed on its `terms` among the `past` (N, q). `pairs` holds
    n_d over the degrees of freedom. B and the slopes depend on each other, so they are iterated.
    """
    p, q = present.shape
    target, term = np.repeat(np.arange(p), list(map(len, terms))), np.concatenate(terms)
    inverses = [np.linalg.pinv(past[own] @ past[own].T, 1e-9) for own in terms]
    inverse = sparse.block_diag([sparse.coo_array(each) for each in inverses])
    products = np.concatenate([past[own] @ y for own, y in zip(terms, present, strict=True)])
    slopes, last_change = inverse @ products, np.inf
    for _ in range(200):
        A = sparse.csr_array((slopes, (target, term)), (p, len(past)))
        shocks = present - A @ past
        if p < q:  # The same covariance from fewer columns.
            variances, axes = np.linalg.eigh(shocks @ shocks.T)
            shocks = axes * np.sqrt(variances.clip(0))
        state = np.vstack([shocks, np.zeros((len(past) - p, shocks.shape[1]))])
        responses = np.zeros(state.shape)
        for n in pairs[1:]:
            responses -= n * state
            state = np.vstack([A @ state, state[:-p]])
        step = inverse @ (products - dots(responses[term], shocks[target])) - slopes
        # Series that never return to their level have no solution, and the steps then grow.
        if not 1e-4 < (change := np.abs(step).max()) < last_change:
            break
        slopes, last_change = slopes + step, change
    return responses, shocks
