"""The windows, laid out for the search: one row of length one for each variable and each term."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from causal_tool import constants
from causal_tool.methods.default import shocks
from causal_tool.methods.default.bends import with_bends
from causal_tool.methods.default.corrections import lagged_pairs, squared_autocorrelation
from causal_tool.methods.default.regression import constant, extended, forward_selection, residual
from causal_tool.methods.default.terms import Terms, unit_rows, weighted_rows
from causal_tool.preparing.series import Windows
from causal_tool.preparing.timeline import dots, is_rare


class Design(NamedTuple):
    present: np.ndarray  # (p, q)
    terms: Terms
    bends: Sequence[str]
    innovations: np.ndarray  # (p, q): each series less its own last values
    observed: np.ndarray  # (p, q): 1 or 0
    age: np.ndarray  # (q,)
    weights: np.ndarray  # (q,): by which the rows were multiplied
    rows: np.ndarray  # (p,): those observed, less what the preparation and the weights cost
    smoothness: np.ndarray  # (p,): how many rows are worth one independent row
    own_error: np.ndarray  # (p,): the share of the variance that a few own lags leave
    has_memory: np.ndarray  # (p,): whether any of them helps
    is_rare: np.ndarray  # (p,)

    @property
    def p(self) -> int:
        return len(self.present)

    @property
    def lags(self) -> int:
        return len(self.terms.straight) // self.p

    def own_lags(self, variable: int) -> np.ndarray:
        """(lags, q), and as many rows again for each way of bending them."""
        return np.ascontiguousarray(self.terms.values[variable :: self.p])

    def own_entry(self, straight: np.ndarray) -> np.ndarray:
        """What each of `own_lags` must gain, if the straight ones must gain this (lags,)."""
        bent = entry_deviances(self.lags) + 2 * self.terms.costs[1:, None]
        return np.concatenate([straight, bent.ravel()])

    def effective_rows(self, variable: int) -> float:
        return float(self.rows[variable] / self.smoothness[variable])


def design_of(windows: Windows, bends: Sequence[str] = ()) -> Design:
    """With any of `BENDS`, the terms may be bent in those ways, and multiplied too."""
    p, columns = len(windows.names), unit_rows(windows.Z.T)
    observed = np.ascontiguousarray(windows.observed.T, dtype=float)
    rare = is_rare(np.where(observed, columns[:p], np.nan))
    innovations, rows = _innovations(columns, observed), observed.sum(axis=1) * (1 - windows.spent)
    # In many short trials, the large rows are the response to what started each trial.
    short_trials = windows.age.max() < min(
        constants.SHORT_TRIAL, len(windows.age) / constants.MANY_TRIALS
    )
    weights = None if short_trials else _weights_if_needed(innovations[~rare], observed[~rare])
    if weights is not None:
        weighted = weighted_rows(columns, weights)
        # Rare events stay as they are: weighted, they would all trace the weights.
        columns = np.where(np.tile(rare, len(columns) // p)[:, None], columns, weighted)
        innovations = _innovations(columns, observed)
        # A series that was steady is now wild where the weights are large, and so are its terms.
        # That inflates the variance of their products, as in White's formula.
        usual = observed @ weights**2 / np.maximum(observed.sum(axis=1), 1)
        rows /= np.maximum(innovations**2 @ weights**2 / np.maximum(usual, 1e-300), 1)
    else:
        weights = np.ones(len(windows.Z))
    design = Design(
        present=columns[:p],
        terms=with_bends(Terms.of(columns[p:], p), weights, bends),
        bends=bends,
        innovations=innovations,
        observed=observed,
        age=windows.age,
        weights=weights,
        rows=rows,
        smoothness=np.ones(p),
        own_error=np.ones(p),
        has_memory=np.ones(p, dtype=bool),
        is_rare=rare,
    )
    smoothness, own_error = _smoothness(design)
    has_memory = own_error < 1 - 1e-9
    return design._replace(smoothness=smoothness, own_error=own_error, has_memory=has_memory)


def row_weights(
    residuals: np.ndarray, observed: np.ndarray, variance_if_steady: float = 0.0
) -> np.ndarray | None:
    """Weights (q,) that even out the rows in which all series (p, q) are wild; None if none is.

    A row's level is its mean absolute residual, shrunk to 1 as far as chance explains the levels.
    Their variance must exceed that of independent series, and `variance_if_steady` too.
    """
    counts, weights = observed.sum(axis=0), np.ones(observed.shape[1])
    rows = counts >= constants.FEWEST_VARIABLES
    if rows.sum() < 2:
        return None
    size, known, counts = np.abs(residuals[:, rows]), observed[:, rows], counts[rows]
    size /= np.maximum(size.sum(axis=1) / np.maximum(known.sum(axis=1), 1), 1e-300)[:, None]
    level = size.sum(axis=0) / counts
    chance = np.mean((known * (size - level) ** 2).sum(axis=0) / (counts - 1) / counts)
    three_standard_errors = 3 * np.sqrt(2 / len(level))
    if level.var() <= max(chance, variance_if_steady) * (1 + three_standard_errors):
        return None
    weights[rows] = 1 / np.maximum(
        1 + (1 - chance / level.var()) * (level - 1), constants.CALMEST_ROW
    )
    return weights


def _weights_if_needed(innovations: np.ndarray, observed: np.ndarray) -> np.ndarray | None:
    """A shared shock makes rows uneven too, and weights would then discount the telling ones.

    So the rows must be more uneven than the series' correlations explain, and also uneven in what
    the other series do not forecast.
    """
    if row_weights(innovations, observed) is None:
        return None
    components = shocks.principal_components(innovations)
    if (
        weights := row_weights(innovations, observed, _variance_of_steady_levels(components))
    ) is None:
        return None
    forecast = shocks.forecast(components, constants.RIDGES)
    shared = unit_rows(forecast.values)
    own = (innovations - shared * dots(shared, innovations)[:, None]) * observed
    return None if row_weights(own, observed) is None else weights


def _variance_of_steady_levels(components: shocks.Components) -> float:
    """That of the levels in `row_weights`, for Gaussian series with these correlations r.

    Two sizes |u| / E|u| have a covariance of about (pi / 2 - 1) r^2, which is exact at 0 and 1.
    """
    p, q = components.rows.shape
    mean_square = np.sum(components.variances**2) / p**2 - 1 / q  # Chance adds 1 / q to each r^2.
    return float((np.pi / 2 - 1) * mean_square)


def _innovations(columns: np.ndarray, observed: np.ndarray) -> np.ndarray:
    p, rests = len(observed), np.empty(observed.shape)
    for v, rows in enumerate(observed):
        own = np.ascontiguousarray(columns[p + v :: p][: constants.OWN_ORDER])
        rests[v] = residual(columns[v], extended(constant(rows), own, rows), rows)
    return unit_rows(rests)


def entry_deviances(lags: int) -> np.ndarray:
    """(lags,): what each own lag must gain, to become a condition."""
    first, later = constants.OWN_ENTRY
    return np.where(np.arange(lags) == 0, first, later)


def _smoothness(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """A filter leaves residuals that no number of lags makes white, and fewer independent rows.

    Against a source with the same filter, Bartlett's formula gives 1 + 2 sum of rho^2 rows for
    each. One short series says little, so no series is taken as rougher than the median one.
    """
    total, chance, own_error = np.zeros((3, design.p))
    entry = design.own_entry(entry_deviances(design.lags))
    for v, (y, observed) in enumerate(zip(design.present, design.observed, strict=True)):
        largest = min(constants.FILTER_ORDER + len(design.terms.costs), int(design.rows[v] // 2))
        mean = constant(observed)
        basis, _ = forward_selection(
            y, observed, mean, design.own_lags(v), entry, design.rows[v], largest
        )
        u, pairs = residual(y, basis, observed), lagged_pairs(observed, design.age)
        total[v], chance[v] = squared_autocorrelation(u, design.age, pairs)
        own_error[v] = (u @ u) / max(np.sum(residual(y, mean, observed) ** 2), 1e-300)
    excess = total - chance
    own = np.where(total > constants.FILTERED_RATIO * chance, excess, 0)
    return 1 + 2 * np.maximum(own, np.median(excess)), own_error
