"""Forecast each series' shock from the others' at the same time, which makes its tests sharper.

`shocks` is (p, q), with rows that are centred and of length one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from causal_core._solvers.kernels import kernel
from causal_tool.methods.default.regression import dot
from causal_tool.preparing.timeline import dots


class Components(NamedTuple):
    """The k = min(p, q) principal components of some rows, the largest first."""

    rows: np.ndarray  # (p, q)
    variances: np.ndarray  # (k,)
    scores: np.ndarray  # (k, q), of length one


class Traces(NamedTuple):
    """Whose shocks depend on each source: its own, and those from which its effect was taken."""

    starts: np.ndarray  # (p + 1,)
    variables: np.ndarray  # those of source s are variables[starts[s] : starts[s + 1]]

    @classmethod
    def of(cls, sources_of_each: Sequence[np.ndarray]) -> "Traces":
        traced = [{source} for source in range(len(sources_of_each))]
        for target, sources in enumerate(sources_of_each):
            for source in sources:
                traced[source].add(target)
        return cls(np.cumsum([0, *map(len, traced)]), np.concatenate([*map(sorted, traced)]))


class Forecast(NamedTuple):
    """A ridge regression of each shock on all the others."""

    shocks: np.ndarray  # (p, q)
    values: np.ndarray  # (p, q): the forecasts
    duals: np.ndarray  # (p, q): duals[i] @ shocks[j] is the slope of shock i on shock j
    is_useful: bool  # whether the forecasts, on the whole, save more than the row that they cost

    def without(self, target: int, sources: np.ndarray, traces: Traces) -> np.ndarray:
        """(n, 1, q): the target's forecast, less what the traces of each of n sources add to it."""
        own = self.values[target], self.duals[target]
        return _without(*own, self.shocks, target, sources, *traces)


@kernel
def _without(
    values: np.ndarray,
    dual: np.ndarray,
    shocks: np.ndarray,
    target: int,
    sources: np.ndarray,
    starts: np.ndarray,
    variables: np.ndarray,
) -> np.ndarray:
    clean = np.empty((len(sources), 1, len(values)))
    for number, source in enumerate(sources):
        for t in range(len(values)):
            clean[number, 0, t] = values[t]
        for other in variables[starts[source] : starts[source + 1]]:
            slope = dot(shocks[other], dual) if other != target else 0.0
            for t in range(len(values)):
                clean[number, 0, t] -= slope * shocks[other, t]
    return clean


def forecast(components: Components, ridges: Sequence[float]) -> Forecast:
    """Each row is left out of its own fit, so a forecast cannot absorb a link by overfitting.

    The penalty is the one of `ridges` with the least such error.
    """
    shocks, variances, scores = components
    p, q = shocks.shape
    loadings, varies = shocks @ scores.T, shocks.any(axis=1)
    least, best = np.inf, (shocks, shocks)
    for ridge in ridges:
        # With G = (X' X + ridge I)^-1, leaving out one row and one series has a closed form.
        kept = variances / (variances + ridge)
        solved = (shocks - (loadings * kept) @ scores) / ridge
        diagonal = (1 - 1 / q - kept @ scores**2) / ridge
        unexplained = 1 - dots(shocks, solved)
        errors = solved / (np.outer(unexplained, diagonal) + solved**2)
        loss = np.log(np.maximum(dots(errors, errors), 1e-12))[varies].sum() / p
        if loss < least:
            least, best = loss, (errors, solved / unexplained[:, None])
    return Forecast(shocks, shocks - best[0], best[1], is_useful=bool(least < -2 / q))


def principal_components(rows: np.ndarray) -> Components:
    """Through the smaller of the two Gram matrices, so that a wide table needs none of p x p."""
    p, q = rows.shape
    variances, vectors = np.linalg.eigh(rows.T @ rows if q < p else rows @ rows.T)
    variances, vectors = np.maximum(variances[::-1], 1e-12), vectors.T[::-1]
    scores = vectors if q < p else vectors @ rows / np.sqrt(variances)[:, None]
    return Components(rows, variances, np.ascontiguousarray(scores))
