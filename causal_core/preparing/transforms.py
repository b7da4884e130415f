"""Remedies for trends, unit roots, seasons and unequal levels. None reaches across a join."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from causal_core._support.messages import Report, listed
from causal_core._support.remedy import Option, Remedy
from causal_core.errors import InputError
from causal_core.preparing.panel import Panel

TRANSFORMS = ("difference", "log-difference", "detrend", "deseasonalize", "center")


def transformed(panel: Panel, steps: Sequence[str], period: int | None, report: Report) -> Panel:
    """Apply the `steps` in order, and leave out the columns of which nothing is left."""
    for step in steps:
        if step == "log-difference":
            panel = _logarithm(panel)
        size = np.fmax.reduce(np.abs(panel.values))
        panel = replace(panel, values=panel.values / np.where(size > 0, size, 1))
        if step == "center":
            panel = replace(panel, values=panel.values - panel.trial_means(panel.values))
        elif step == "detrend":
            panel = replace(panel, values=without_trend(panel, panel.values))
        elif step == "deseasonalize":
            panel = _without_seasons(panel, period)
        else:
            panel = _differences(panel)
        spread = np.fmax.reduce(panel.values) - np.fmin.reduce(panel.values)
        flat = np.flatnonzero(~(spread > 1e-13))
        panel = panel.without(dict.fromkeys(flat, f"constant after {step}"), report)
    if steps:
        report.note(f"Transformed by {', then '.join(steps)}.")
    return panel


def without_trend(panel: Panel, values: np.ndarray) -> np.ndarray:
    """`values` (n, k) less the least-squares line of each column in each trial."""
    time = np.where(np.isnan(values), np.nan, panel.position[:, None])
    time = time - panel.trial_means(time)
    centred = values - panel.trial_means(values)
    slope = panel.trial_means(centred * time) / np.maximum(panel.trial_means(time**2), 1e-300)
    return centred - slope * time


def _logarithm(panel: Panel) -> Panel:
    if len(unfit := np.flatnonzero((panel.values <= 0).any(axis=0))):
        raise InputError(
            f"log-difference needs positive values, and {listed(panel.names[k] for k in unfit)} "
            "reach zero or below.",
            Remedy(
                "Use {}, or leave them out with {}.",
                Option("transform", "difference"),
                Option("columns"),
            ),
        )
    return replace(panel, values=np.log(panel.values))


def _differences(panel: Panel) -> Panel:
    rows = np.flatnonzero(panel.follows())
    if not len(rows):
        raise InputError(
            "No two rows are one step apart, so none can be differenced.",
            Remedy("Check {}.", Option("time")),
        )
    return replace(
        panel,
        values=panel.values[rows] - panel.values[rows - 1],
        trial=np.unique(panel.trial[rows], return_inverse=True)[1],
        position=panel.position[rows],
        season=None if panel.season is None else panel.season[rows],
    )


def _without_seasons(panel: Panel, period: int | None) -> Panel:
    """Subtract each season's mean deviation from the trend, pooled over the trials."""
    season = panel.season
    if period is not None and period != panel.period:
        season = (panel.position - panel.position[panel.trial_starts()][panel.trial]) % period
    period = period or panel.period
    if season is None or period is None:
        raise InputError(
            "deseasonalize needs the length of the season, and the time column does not give it.",
            Remedy("Set {} in rows, such as 12 for months.", Option("period")),
        )
    if len(season) < 3 * period:
        raise InputError(
            f"deseasonalize with a period of {period} needs {3 * period} rows, "
            f"and there are {len(season)}. Add rows, or leave the seasons in."
        )
    values = panel.values.copy()
    for _ in range(5):  # Trend and seasons are nearly orthogonal, so alternating converges fast.
        deviations = without_trend(panel, values)
        for phase in np.unique(season):
            part = deviations[season == phase]
            values[season == phase] -= np.nansum(part, 0) / np.maximum((~np.isnan(part)).sum(0), 1)
    return replace(panel, values=values, season=season, period=period)
