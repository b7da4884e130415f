"""Remedies for trends, unit roots, seasons and unequal levels. None reaches across a join."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from causal_core._checks import one_of
from causal_core.errors import InputError
from causal_tool.preparing.panel import Panel
from causal_tool.reading.options import as_list, find_names
from causal_tool.runtime.messages import Name, Report, listed
from causal_tool.runtime.remedy import Option, Remedy

TRANSFORMS = (
    *("difference", "log-difference", "detrend", "deseasonalize", "center"),
    *("log", "sqrt", "rank"),
)
Steps = tuple[str, ...]
Transform = Steps | dict[str, Steps]  # for all columns, or for those named


def checked_transform(transform: Any) -> Transform:
    """From None, a name, a list of names, or a mapping from columns to any of these."""
    if isinstance(transform, Mapping):
        return {str(column): _checked_steps(steps) for column, steps in transform.items()}
    return _checked_steps(transform)


def _checked_steps(steps: Any) -> Steps:
    for step in (steps := as_list(steps)):
        one_of("transform", step, TRANSFORMS)
    return tuple(steps)


def all_steps(transform: Transform) -> set[str]:
    return set(chain(*transform.values()) if isinstance(transform, dict) else transform)


def steps_by_column(transform: Transform, names: list[Name]) -> dict[Name, Steps]:
    if not isinstance(transform, dict):
        return dict.fromkeys(names, transform)
    by_text = {str(name): name for name in names}
    find_names([column for column in transform if column not in by_text], names, "transform")
    return {name: transform.get(text, ()) for text, name in by_text.items()}


def transformed(panel: Panel, transform: Transform, period: int | None, report: Report) -> Panel:
    """Apply the steps in order, and leave out the columns of which nothing is left."""
    if not isinstance(transform, dict):
        for step in transform:
            panel = _applied(panel, step, period)
            panel = panel.without(dict.fromkeys(_flat(panel), f"constant after {step}"), report)
        report.note(f"Transformed by {', then '.join(transform)}.")
        return panel
    values, groups = panel.values.copy(), defaultdict(list)
    flat: dict[int, str] = {}
    for column, name in enumerate(panel.names):
        groups[transform.get(str(name), ())].append(column)
    groups.pop((), None)
    for steps, columns in groups.items():
        part = panel.only([panel.names[k] for k in columns])
        for step in steps:
            part = _applied(part, step, period)
        flat |= {columns[k]: f"constant after {steps[-1]}" for k in _flat(part)}
        values[:, columns] = np.nan  # Differences have no first value.
        values[np.searchsorted(panel.position, part.position)[:, None], columns] = part.values
        report.note(f"Transformed {listed(part.names)} by {', then '.join(steps)}.")
    return replace(panel, values=values).without(flat, report)


def _applied(panel: Panel, step: str, period: int | None) -> Panel:
    if step == "rank":
        return replace(panel, values=_normal_scores(panel.values))
    if step in ("log", "log-difference"):
        panel = _logarithm(panel, step)
    if step == "sqrt":
        panel = _square_root(panel)
    size = np.fmax.reduce(np.abs(panel.values))
    panel = replace(panel, values=panel.values / np.where(size > 0, size, 1))
    if step == "center":
        return replace(panel, values=panel.values - panel.trial_means(panel.values))
    if step == "detrend":
        return replace(panel, values=without_trend(panel, panel.values))
    if step == "deseasonalize":
        return _without_seasons(panel, period)
    return panel if step in ("log", "sqrt") else _differences(panel)


def _flat(panel: Panel) -> list[int]:
    spread = np.fmax.reduce(panel.values) - np.fmin.reduce(panel.values)
    return np.flatnonzero(~(spread > 1e-13)).tolist()


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Each value's rank in its column, as the Gaussian quantile of that rank. Ties stay tied."""
    frame = pd.DataFrame(values)
    return special.ndtri((frame.rank() / (frame.count() + 1)).to_numpy())


def without_trend(panel: Panel, values: np.ndarray) -> np.ndarray:
    """`values` (n, k) less the least-squares line of each column in each trial."""
    time = np.where(np.isnan(values), np.nan, panel.position[:, None])
    time = time - panel.trial_means(time)
    centred = values - panel.trial_means(values)
    slope = panel.trial_means(centred * time) / np.maximum(panel.trial_means(time**2), 1e-300)
    return centred - slope * time


def _logarithm(panel: Panel, step: str) -> Panel:
    if len(unfit := np.flatnonzero((panel.values <= 0).any(axis=0))):
        raise InputError(
            f"{step} needs positive values, and {listed(panel.names[k] for k in unfit)} "
            "reach zero or below.",
            Remedy(
                "Use {}, or leave them out with {}.",
                Option("transform", "rank" if step == "log" else "difference"),
                Option("columns"),
            ),
        )
    return replace(panel, values=np.log(panel.values))


def _square_root(panel: Panel) -> Panel:
    if len(unfit := np.flatnonzero((panel.values < 0).any(axis=0))):
        raise InputError(
            f"sqrt cannot take the negative values in {listed(panel.names[k] for k in unfit)}.",
            Remedy(
                "Use {}, or leave them out with {}.", Option("transform", "rank"), Option("columns")
            ),
        )
    return replace(panel, values=np.sqrt(panel.values))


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
