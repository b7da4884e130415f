"""Hidden factors: directions in which the shocks of many series move together."""

from typing import NamedTuple

import numpy as np

from causal_core._support import constants
from causal_core.methods.default.design import Design, Terms, unit_rows
from causal_core.methods.default.shocks import Components, principal_components
from causal_core.preparing.timeline import dots

_BLOCK = 512  # rows of the shocks' correlation matrix at a time
_ITERATIONS = 5


class Factors(NamedTuple):
    shocks: np.ndarray  # (p, q), of length one
    weights: np.ndarray  # (p, r): the factors' shocks are weights.T @ shocks
    scores: np.ndarray  # (r, q): that product
    noise: np.ndarray  # (p,): the length that each shock had, beside a series of length one
    share: float  # of the shocks' variance

    def present(self, target: int) -> np.ndarray:
        """(r, q): the factors' shocks, as the other series show them."""
        return unit_rows(self.scores - np.outer(self.weights[target], self.shocks[target]))

    def lagged(self, design: Design) -> np.ndarray:
        """(lags, r, q): the same mixtures of the series' past values."""
        by_lag = design.terms.values.reshape(design.lags, design.p, -1)
        return np.array([unit_rows((self.weights.T / self.noise) @ past) for past in by_lag])


def hidden_factors(components: Components, noise: np.ndarray, dof: float) -> Factors | None:
    """By factor analysis of the shocks, which have about `dof` degrees of freedom."""
    shocks, variances, scores = components
    count = _count(shocks, variances, scores, max(dof, 1))
    if not count:
        return None
    unique = np.ones(len(shocks))
    for _ in range(_ITERATIONS):  # Lawley's, for the maximum of the likelihood.
        _, strengths, scores = principal_components(shocks / np.sqrt(unique)[:, None])
        shrinkage = np.sqrt(np.maximum(1 - 1 / strengths[:count], 1e-3))
        loadings = shocks @ scores[:count].T * shrinkage
        unique = np.maximum(1 - dots(loadings, loadings), constants.LEAST_UNIQUE)
    weights = loadings / unique[:, None]
    share = float(variances[:count].sum() / len(shocks))
    return Factors(shocks, weights, weights.T @ shocks, noise, share)


def individual_terms(design: Design, lagged_factors: np.ndarray) -> tuple[Terms, np.ndarray]:
    """Each term less the factors at its lag, and the length (p * lags,) that was left of it."""
    parts = design.terms.values.copy()
    for part, factors in zip(np.split(parts, design.lags), lagged_factors, strict=True):
        basis = np.linalg.qr(factors.T)[0]
        part -= part @ basis @ basis.T
    lengths = np.maximum(np.sqrt(dots(parts, parts)), 1e-9)
    return Terms.of(parts / lengths[:, None], design.p), lengths


def _count(shocks: np.ndarray, variances: np.ndarray, scores: np.ndarray, dof: float) -> int:
    """The leading components that exceed noise, also without each variable's few neighbours.

    Noise reaches the edge of the law of Marchenko and Pastur. A small cluster of same-time links
    passes it too, but its variance lies in a few large correlations.
    """
    p, few = len(shocks), constants.FEW_NEIGHBOURS
    edge = (1 + np.sqrt(p / dof)) ** 2
    # A factor needs more than a few variables, and each costs every target some rows.
    most = min(p // (few + 1), int(dof // 6), int((variances > edge).sum()))
    directions = shocks @ scores[:most].T / np.sqrt(variances[:most])
    for k in range(most):
        spread, earlier = 0.0, directions[:, :k]
        for rows in np.array_split(np.arange(p), p // _BLOCK + 1):
            correlation = shocks[rows] @ shocks.T - earlier[rows] * (variances[:k] - 1) @ earlier.T
            correlation[np.arange(len(rows)), rows] = 0
            parts = correlation * np.outer(directions[rows, k], directions[:, k])
            spread += np.sort(parts, axis=1)[:, :-few].sum()
        if 1 + spread * p / (p - few) <= edge:
            return k
    return most
