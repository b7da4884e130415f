"""What moves a target without being a link: its own cycles, and shocks that all series share.

Arrays are (q, columns), and their columns are centred and of length one.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from causal_core.lagged import unit_columns
from causal_tool.methods.default import design, shocks

MANY = 10  # Variables needed to see what most of them share.
_MAX_CYCLES = 3
_ENTRY = 6.0  # The deviance at which a cycle becomes a condition.
_RIDGES = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0)
_COMMON_SHRINKAGE = 0.3


class Shared(NamedTuple):
    """What p series have in common at the same time."""

    forecast: np.ndarray  # (q, p): each series, as the others predict it
    useful: bool  # whether the forecasts, on the whole, save more than the row that they cost
    largest_share: float  # of the total variance, in the first principal component


def ages(Z: np.ndarray, p: int) -> np.ndarray:
    """For each row of Z, how many rows lead up to it with no gap or change of trial: (q,)."""
    rows = np.arange(len(Z))
    breaks = np.append(True, (Z[1:, p:] != Z[:-1, :-p]).any(axis=1))
    return rows - np.maximum.accumulate(rows * breaks)


def has_memory(series: np.ndarray, age: np.ndarray, lags: int) -> np.ndarray:
    """Which series (q, p) are autocorrelated, at the 1% level; all, if that is a third of them."""
    q, found = len(series), np.zeros(series.shape[1], dtype=bool)
    reach = min(max(lags, 3), q // 4)
    for lag in range(1, reach + 1):
        later = np.flatnonzero(age >= lag)
        products = q * np.einsum("tv,tv->v", series[later], series[later - lag])
        level = 0.01 if lag == 1 else 0.01 / reach
        found |= products**2 > special.chdtri(1, level) * max(len(later), 1)
    return found | (found.mean() > 1 / 3)


def cycles(present: np.ndarray, past: np.ndarray, age: np.ndarray) -> np.ndarray:
    """Cosines and sines (q, 0 to 6) of fixed period that predict a series beyond its own lags.

    A few lags cannot follow a steady rhythm through noise, and any other series with that rhythm
    would then seem to drive this one.
    """
    q, span = len(age), int(age.max()) + 1
    size = fft.next_fast_len(16 * span, real=True)  # Padded, to find the period precisely.
    waves, rest, left = np.empty((q, 0)), present, None
    for _ in range(_MAX_CYCLES):
        dof = q - past.shape[1] - waves.shape[1] - 3
        peak = np.abs(fft.rfft(np.bincount(age, rest), size)).argmax()
        if dof < q / 2 or peak * span < 2 * size:  # Fewer than two turns are a trend, not a cycle.
            break
        phase = 2 * np.pi * peak / size * age
        more = np.column_stack([waves, np.cos(phase), np.sin(phase)])
        before = left or np.sum(_unexplained(present, past) ** 2)
        left = np.sum(_unexplained(present, np.column_stack([past, more])) ** 2)
        # The period is the best of about `span`, which costs 2 log(span) of deviance.
        if before < 1e-12 or left > before * np.exp(-(2 * np.log(span) + _ENTRY) / dof):
            break
        waves, rest = more, _unexplained(present, more)
    return waves[:, waves.std(axis=0) > 1e-3] if waves.size else waves


def shared(series: np.ndarray) -> Shared:
    """Predict each series (q, p) from the others in the same row."""
    components = shocks.principal_components(series.T)
    forecast = shocks.forecast(components, _RIDGES)
    largest_share = components.variances[0] / series.shape[1]
    return Shared(unit_columns(forecast.values.T), forecast.is_useful, largest_share)


def row_weights(residuals: np.ndarray, common: Shared) -> np.ndarray | None:
    """Weights (q,) that even out spells in which all series are wild; None if there are none."""
    own = residuals - common.useful * common.forecast * _dots(common.forecast, residuals)
    return design.row_weights(own.T, np.ones(own.T.shape))


def individual_parts(U: np.ndarray, p: int) -> np.ndarray:
    """U with each lagged column less what the other variables at that lag predict of it."""
    first = U[:, p : 2 * p]
    J = np.linalg.inv((1 - _COMMON_SHRINKAGE) * first.T @ first + _COMMON_SHRINKAGE * np.eye(p))
    return np.hstack([U[:, :p], (U[:, p:].reshape(-1, p) @ J).reshape(len(U), -1)])


def _unexplained(values: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    centred = regressors - regressors.mean(axis=0)
    return values - centred @ np.linalg.lstsq(centred, values, rcond=1e-9)[0]


def _dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("tv,tv->v", a, b)
