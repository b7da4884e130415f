"""Take the logarithm of a series if its likelihood prefers that (Box and Cox, 1964)."""

import numpy as np

from causal_tool import constants
from causal_tool.preparing.timeline import Autoregression, Timeline, favoured, quantiles


def logarithms(x: np.ndarray, timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """The series (p, n) on their better scale, and which (p,) are now logarithms."""
    origin = _origins(x)
    tried, logged = np.flatnonzero(~np.isnan(origin)), np.zeros(len(x), dtype=bool)
    if not len(tried):
        return x, logged
    logs = np.log(x[tried] - origin[tried, None])
    plain, on_logs = Autoregression.of(x[tried], timeline), Autoregression.of(logs, timeline)
    jacobian = -np.where(plain.used, logs, 0).sum(axis=1)
    gain = _log_likelihood(on_logs, timeline) + jacobian - _log_likelihood(plain, timeline)
    parameters = np.where(origin[tried] == 0, 1, 2)  # An estimated origin must pay for itself.
    logged[tried] = favoured(gain - parameters * constants.STRONG_EVIDENCE)
    scaled = x.copy()
    scaled[logged] = logs[logged[tried]]
    return scaled, logged


def _origins(x: np.ndarray) -> np.ndarray:
    """(p,): from where to take logarithms; NaN if there is no such point.

    It is zero for a positive series. For one that is skewed to the right, it is the point from
    which the median is the geometric mean of the extremes (Stedinger, 1980).
    """
    low, lower, middle, upper, high = quantiles(x, 0, 0.1, 0.5, 0.9, 1)
    below, above = middle - low, high - middle
    extremes, deciles = constants.SKEW_RATIOS
    # The bulk must be skewed too, and not only a few spikes.
    skewed = (
        (above > extremes * below)
        & (upper - middle > deciles * (middle - lower))
        & (below > 1e-6 * above)
    )
    origin = low - below**2 / np.where(skewed, above - below, np.nan)
    return np.where(low > 0, 0, np.where(origin < low, origin, np.nan))


def _log_likelihood(fit: Autoregression, timeline: Timeline) -> np.ndarray:
    """(p,): of the residuals about a line under Student's t, up to a constant."""
    squares, nu = fit.including(timeline.time).residual ** 2, constants.TAIL_DEGREES
    variance = squares.sum(axis=1) / fit.rows + 1e-300
    for _ in range(8):
        weighted = (nu + 1) * squares / (nu + squares / variance[:, None])
        variance = weighted.sum(axis=1) / fit.rows + 1e-300
    misfit = np.log1p(squares / variance[:, None] / nu).sum(axis=1)
    return -fit.rows / 2 * np.log(variance) - (nu + 1) / 2 * misfit
