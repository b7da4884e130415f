"""Warn of what makes unrelated series predict each other: unit roots, trends and seasons.

These are screens, set so that a table of white noise practically never trips them.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from causal_tool.preparing.panel import Panel
from causal_tool.preparing.transforms import without_trend
from causal_tool.runtime.messages import Report, a_few
from causal_tool.runtime.remedy import Option, Remedy

FALSE_ALARM = 2e-5  # For one screen of a whole table.
CELLS_INSPECTED = 2_000_000
# For a random walk of L points, L times von Neumann's ratio averages 6 over many trials. It is
# below 35 in 98% of single walks, and that excess shrinks with the square root of the trials.
WALK_RATIO_MEAN = 6
WALK_RATIO_EXCESS = 35 - WALK_RATIO_MEAN
# Over many trials a tighter bound holds: each walk's variance is about gamma, of this shape.
WALK_VARIANCE_SHAPE = 1.25
WALK_RATIO_POOLED = 14  # for the median over a table's columns


def warn_if_nonstationary(panel: Panel, report: Report) -> None:
    """Caution against each fault that the columns show, with its remedy."""
    rows = slice(max(CELLS_INSPECTED // len(panel.names), 1000))
    season = None if panel.season is None else panel.season[rows]
    X = panel.values[rows] / np.fmax.reduce(np.abs(panel.values))
    panel = replace(
        panel, values=X, trial=panel.trial[rows], position=panel.position[rows], season=season
    )
    level = FALSE_ALARM / len(panel.names)
    with np.errstate(all="ignore"):  # A column with nothing to test gives NaN, which flags nothing.
        centred, flat = X - panel.trial_means(X), without_trend(panel, X)
        drifting = _unit_roots(panel, centred, level) | _trends(panel, centred, flat, level)
        seasonal, period = _seasons(panel, flat, level)
        shifted = _unequal_levels(panel, centred, level)
    names = np.array(panel.names, dtype=object)
    if found := names[drifting].tolist():
        report.caution(
            f"A trend or a unit root may produce false links in {a_few(found)}.",
            Remedy("Try {}.", Option("transform", "difference"))
            + Remedy("For a straight line, try {}.", Option("transform", "detrend")),
            about={"trend or unit root": found},
        )
    if found := names[seasonal].tolist():
        report.caution(
            f"A season of about {period:.3g} rows may produce false links in {a_few(found)}.",
            Remedy("Try {}.", Option("transform", "deseasonalize"))
            + Remedy("Set {}.", Option("period", round(period))),
            about={"season": found},
        )
    if found := names[shifted & ~drifting].tolist():
        report.caution(
            f"Trials differ in their mean level, which may produce false links in {a_few(found)}.",
            Remedy("Try {}.", Option("transform", "center")),
            about={"unequal levels": found},
        )


def _autocorrelation(panel: Panel, centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One minus half of von Neumann's ratio, and the number of steps behind it.

    Unlike the usual estimate it has mean zero for white noise, however short the trials.
    """
    steps = np.diff(centred, axis=0)[panel.follows()[1:]]
    n_steps = (~np.isnan(steps)).sum(axis=0)
    variance = np.nansum(centred**2, axis=0) / _degrees_of_freedom(panel, centred)
    return 1 - np.nansum(steps**2, axis=0) / n_steps / variance / 2, n_steps


def _degrees_of_freedom(panel: Panel, centred: np.ndarray) -> np.ndarray:
    return np.maximum((~np.isnan(centred)).sum(axis=0) - (panel.trial[-1] + 1), 1)


def _unit_roots(panel: Panel, centred: np.ndarray, level: float) -> np.ndarray:
    """Columns that are surely not white noise and may well be random walks.

    Short walks show only when the columns are pooled.
    """
    rho, n_steps = _autocorrelation(panel, centred)
    trials = panel.trial[-1] + 1
    length = len(centred) / trials
    ratio = 2 * (1 - rho) * length
    shape = WALK_VARIANCE_SHAPE * trials
    many_trials = (
        WALK_RATIO_MEAN * length / (length + 1) * shape / special.gammaincinv(shape, 0.002)
    )
    like_a_walk = ratio < min(WALK_RATIO_MEAN + WALK_RATIO_EXCESS / np.sqrt(trials), many_trials)
    z = np.arctanh(np.clip(rho, -1, 1)) * np.sqrt(n_steps)
    alone = (z > -special.ndtri(level)) & (rho > min(0.8, 1 - WALK_RATIO_MEAN / length))
    known = ~np.isnan(z)
    together = (
        known.any()
        and np.median(ratio[known]) < min(WALK_RATIO_POOLED, length)
        and np.median(z[known]) > max(1.5, -special.ndtri(FALSE_ALARM) * 1.3 / np.sqrt(known.sum()))
    )
    return like_a_walk & (rho > 0.3 if together else alone)


def _trends(panel: Panel, centred: np.ndarray, flat: np.ndarray, level: float) -> np.ndarray:
    """An F-test of a line in each trial, with rows discounted for their autocorrelation."""
    trials = panel.trial[-1] + 1
    left = np.nansum(flat**2, axis=0) / np.nansum(centred**2, axis=0)
    # A line through a short trial takes up much of its autocorrelation.
    rho = np.clip(_autocorrelation(panel, flat)[0] + 3 * trials / len(flat), 0, 1)
    freedom = (_degrees_of_freedom(panel, centred) - trials) * (1 - rho) / (1 + rho)
    return (special.betainc(freedom / 2, trials / 2, np.clip(left, 0, 1)) < level) & (left < 0.9)


def _unequal_levels(panel: Panel, centred: np.ndarray, level: float) -> np.ndarray:
    """The same test of a mean for each trial."""
    if not panel.trial[-1]:
        return np.zeros(len(panel.names), dtype=bool)
    X = panel.values
    mean = np.nansum(X, axis=0) / (~np.isnan(X)).sum(axis=0)
    left = np.nansum(centred**2, axis=0) / np.nansum((X - mean) ** 2, axis=0)
    length = len(X) / (panel.trial[-1] + 1)
    rho = np.clip(_autocorrelation(panel, centred)[0] * (1 + 4 / length), 0, 1)
    freedom = _degrees_of_freedom(panel, centred) * (1 - rho) / (1 + rho)
    return (special.betainc(freedom / 2, panel.trial[-1] / 2, np.clip(left, 0, 1)) < level) & (
        left < 0.8
    )


def _seasons(panel: Panel, flat: np.ndarray, level: float) -> tuple[np.ndarray, float]:
    """The seasonal columns and their period: the calendar's, or else a peak of the spectrum."""
    peaked, periods = _spectral_peaks(panel, flat, level)
    if panel.season is not None and panel.period and len(flat) >= 3 * panel.period:
        # A walk hides its seasons in levels, so it is tested in differences.
        follows = panel.follows()[1:]
        rho = np.clip(_autocorrelation(panel, flat)[0], 0, 1)
        rho = np.where(rho > 0.5, rho, 0)
        changes, season = (flat[1:] - rho * flat[:-1])[follows], panel.season[1:][follows]
        member = (season == np.unique(season)[:, None]).astype(float)
        known, changes = ~np.isnan(changes), np.nan_to_num(changes)
        between = ((member @ changes) ** 2 / np.maximum(member @ known, 1)).sum(axis=0)
        left = np.clip(1 - between / (changes**2).sum(axis=0), 0, 1)
        chance = special.betainc((known.sum(axis=0) - len(member)) / 2, len(member) / 2, left)
        if (calendar := (chance < level) & (left < 0.9)).any():
            return calendar | peaked, panel.period
    return peaked, float(np.sort(periods[peaked])[peaked.sum() // 2]) if peaked.any() else 0.0


def _spectral_peaks(panel: Panel, flat: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Fisher's test of the largest ordinate in the longest trial, against an AR(1) background."""
    series = np.nan_to_num(flat[panel.trial == np.bincount(panel.trial).argmax()][:4096])
    n, p = series.shape
    if n < 24:
        return np.zeros(p, dtype=bool), np.zeros(p)
    # Twice the usual number of frequencies, so that a cycle cannot fall between two of them.
    power = np.abs(np.fft.rfft(series, 2 * n, axis=0)[1:]) ** 2
    index = np.arange(1, n + 1)[:, None]
    cosine = np.cos(np.pi * index / n)

    def whitened(background: np.ndarray) -> np.ndarray:
        rho = (background * cosine).sum(axis=0) / background.sum(axis=0)
        return power * (1 + rho**2 - 2 * rho * cosine)

    peak = whitened(power)[5:].argmax(axis=0) + 5  # At least three cycles.
    outside = np.abs(index - 1 - peak) > 2
    white = whitened(power * outside)
    height = np.take_along_axis(white, peak[None], axis=0)[0]
    # A broad bump, as in filtered signals, is no season: the peak must top its neighbours too.
    near = outside & (np.abs(index - 1 - peak) <= max(24, n // 16))
    floor = np.maximum(*((white * m).sum(axis=0) / m.sum(axis=0) for m in (outside, near)))
    ordinates = outside.sum(axis=0) / 2
    chance = n * (1 + height / floor / ordinates) ** -ordinates
    return (chance < level / 10) & (height > 0.02 * white.sum(axis=0)), 2 * n / (peak + 1)
