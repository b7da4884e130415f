"""Hidden factors: directions in which the shocks of many series move together."""

from functools import partial
from typing import NamedTuple

import numpy as np

from causal_tool import constants
from causal_tool.methods.default.design import Design
from causal_tool.methods.default.shocks import Components, principal_components
from causal_tool.methods.default.terms import Terms, unit_rows
from causal_tool.preparing.timeline import dots
from causal_tool.runtime.team import VARIABLES_PER_BLOCK, Team, blocks

_ITERATIONS = 5


class Factors(NamedTuple):
    shocks: np.ndarray  # (p, q), of length one
    weights: np.ndarray  # (p, r): the factors' shocks are weights.T @ shocks
    scores: np.ndarray  # (r, q): that product
    noise: np.ndarray  # (p,): the length that each shock had, beside a series of length one
    strong: int  # how many exceed noise even beside the whole variance
    share: float  # of the shocks' variance

    def present(self, target: int) -> np.ndarray:
        """(r, q): the factors' shocks, as the other series show them."""
        return unit_rows(self.scores - np.outer(self.weights[target], self.shocks[target]))

    def lagged(self, design: Design) -> np.ndarray:
        """(lags, r, q): the same mixtures of the series' past values."""
        by_lag = design.terms.straight.reshape(design.lags, design.p, -1)
        return np.array([unit_rows((self.weights.T / self.noise) @ past) for past in by_lag])


def hidden_factors(
    components: Components, noise: np.ndarray, dof: float, team: Team
) -> Factors | None:
    """By factor analysis of the shocks, which have about `dof` degrees of freedom."""
    shocks, variances, _ = components
    count = _count(components, dof, team)
    if not count:
        return None
    unique = np.ones(len(shocks))
    for _ in range(_ITERATIONS):  # Lawley's, for the maximum of the likelihood.
        _, strengths, scores = principal_components(shocks / np.sqrt(unique)[:, None])
        shrinkage = np.sqrt(np.maximum(1 - 1 / strengths[:count], 1e-3))
        loadings = shocks @ scores[:count].T * shrinkage
        unique = np.maximum(1 - dots(loadings, loadings), constants.LEAST_UNIQUE)
    weights = loadings / unique[:, None]
    strong = int((variances[:count] > _noise_edge(len(shocks), dof)).sum())
    share = float(variances[:count].sum() / len(shocks))
    return Factors(shocks, weights, weights.T @ shocks, noise, strong, share)


def individual_terms(design: Design, lagged_factors: np.ndarray) -> tuple[Terms, np.ndarray]:
    """Each term less the factors at its lag, and the length (p * lags,) that was left of it."""
    parts = design.terms.straight.copy()
    for part, factors in zip(np.split(parts, design.lags), lagged_factors, strict=True):
        basis = np.linalg.qr(factors.T)[0]
        part -= part @ basis @ basis.T
    lengths = np.maximum(np.sqrt(dots(parts, parts)), 1e-9)
    return Terms.of(parts / lengths[:, None], design.p), lengths


def _noise_edge(p: int, dof: float) -> float:
    """The largest principal variance of independent shocks, by the law of Marchenko and Pastur."""
    return float((1 + np.sqrt(p / dof)) ** 2)


def _count(components: Components, dof: float, team: Team) -> int:
    """The leading components that exceed noise, also without each variable's few neighbours.

    A small cluster of same-time links exceeds noise too, but its variance lies in a few large
    correlations. Each component is judged in what the earlier ones leave, or a strong first factor
    would hide the others.
    """
    shocks, scores = components.rows, components.scores
    p, few = len(shocks), constants.FEW_NEIGHBOURS
    # A factor needs more than a few variables, and each costs every target some rows.
    most = min(p // (few + 1), int(dof // constants.ROWS_PER_FACTOR))
    for k in range(most):
        if k:
            components = principal_components(
                unit_rows(shocks - shocks @ scores[:k].T @ scores[:k])
            )
        rest, edge = components.rows, _noise_edge(p, dof) * p / (p - k)
        if components.variances[0] <= edge:
            return k
        direction = rest @ components.scores[0] / np.sqrt(components.variances[0])
        spread_in = partial(_beyond_neighbours, rest * direction[:, None])
        spread = sum(team.map(spread_in, blocks(p, VARIABLES_PER_BLOCK)))
        if 1 + spread * p / (p - few) <= edge:
            return k
    return most


def _beyond_neighbours(weighted: np.ndarray, block: slice) -> float:
    """The sum of these rows' products with all others, less each row's few largest."""
    parts, few = weighted[block] @ weighted.T, constants.FEW_NEIGHBOURS
    np.fill_diagonal(parts[:, block], 0)
    return float(np.partition(parts, -few, axis=1)[:, :-few].sum())
