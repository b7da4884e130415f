"""The user's own remedies for gaps, trends, seasons and levels. None reaches across a join."""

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
from causal_tool import constants
from causal_tool.preparing.series import Series
from causal_tool.preparing.timeline import group_means, within
from causal_tool.reading.options import as_list
from causal_tool.runtime.messages import Name, Report, counted, listed
from causal_tool.runtime.remedy import Option, Remedy

TRANSFORMS = (
    *("difference", "log-difference", "detrend", "deseasonalize", "center", "center-time"),
    *("log", "sqrt", "rank"),
)
FLAT = 1e-13  # The range below which a step has left only rounding.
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
    return {name: transform.get(str(name), ()) for name in names}


def transformed(series: Series, transform: Transform, period: int | None, report: Report) -> Series:
    """Apply the steps in order, and leave out the columns of which nothing is left."""
    if "center" in all_steps(transform):
        series = replace(series, groups=series.groups | {"level": series.subject})
    if "center-time" in all_steps(transform):
        if not series.trial[-1]:
            raise InputError(
                "center-time subtracts the trials' mean at each time, and there is only one trial.",
                Remedy("Name the column of the replicates with {}.", Option("trial")),
            )
        series = replace(series, groups=series.groups | {"course": series.course(series.time)})
    if not isinstance(transform, dict):
        for step in transform:
            series = _applied(series, step, period)
            flat = dict.fromkeys(series.flat(FLAT), f"constant after {step}")
            series = series.without(flat, report)
        report.note(f"Transformed by {', then '.join(transform)}.")
        return series
    values, groups = series.values.copy(), defaultdict(list)
    exists = np.ones(values.shape, bool)
    flat, records = {}, dict(enumerate(series.preparation))
    for column, name in enumerate(series.names):
        groups[transform.get(str(name), ())].append(column)
    groups.pop((), None)
    for steps, columns in groups.items():
        part = series.only([series.names[k] for k in columns])
        for step in steps:
            part = _applied(part, step, period)
        flat |= {columns[k]: f"constant after {steps[-1]}" for k in part.flat(FLAT)}
        records |= zip(columns, part.preparation, strict=True)
        rows = np.isin(series.position, part.position)  # Differences have no first value.
        values[:, columns], exists[:, columns] = np.nan, rows[:, None]
        values[np.flatnonzero(rows)[:, None], columns] = part.values
        report.note(f"Transformed {listed(part.names)} by {', then '.join(steps)}.")
    series = replace(series, values=values, preparation=[*records.values()]).without(flat, report)
    # A row that no window can use for that reason is no gap in the user's data.
    used = exists.any(axis=1) if series.fills_gaps else exists.all(axis=1)
    return series.at(np.flatnonzero(used))


def interpolated(series: Series, report: Report) -> Series:
    """Fill short runs of missing values or skipped stamps by straight lines, within a trial."""
    steps, widest = np.diff(series.position), constants.LONGEST_FILL + 1
    added = np.where((np.diff(series.trial) == 0) & (steps <= widest), steps - 1, 0)
    origin = np.repeat(np.arange(len(series.trial)), np.r_[added, 0] + 1)
    offset = np.arange(len(origin)) - np.searchsorted(origin, origin)
    series = series.at(origin, offset)
    values = np.where(offset[:, None] == 0, series.values, np.nan)
    trial, position = series.trial, series.position
    filled = 0
    for column in values.T:
        known, absent = np.flatnonzero(~np.isnan(column)), np.flatnonzero(np.isnan(column))
        absent = absent[(absent > known[0]) & (absent < known[-1])]
        following = np.searchsorted(known, absent)
        before, after = known[following - 1], known[following]
        near = position[after] - position[before] <= widest
        absent = absent[near & (trial[before] == trial[after])]
        column[absent] = np.interp(absent, known, column[known])
        filled += len(absent)
    if filled:
        report.caution(
            f"Interpolated {counted(filled, 'value')}. Each borrows from its future, "
            "which can suggest links that are not there."
        )
    return replace(series, values=values)


def _applied(series: Series, step: str, period: int | None) -> Series:
    if step == "rank":
        return _on_new_scale(series, _normal_scores(series.values))
    if step in ("log", "log-difference"):
        cause = step + " needs positive values, and {} reach zero or below."
        _refuse(series, series.values <= 0, cause, "rank" if step == "log" else "difference")
        series = _on_new_scale(series, np.log(series.values))
    if step == "sqrt":
        _refuse(series, series.values < 0, "sqrt cannot take the negative values in {}.", "rank")
        series = _on_new_scale(series, np.sqrt(series.values), 0.5)
    size = np.fmax.reduce(np.abs(series.values))
    size = np.where(size > 0, size, 1)
    series = series.divided(size, series.values / size)
    if step in ("center", "center-time"):
        group = series.groups["level" if step == "center" else "course"]
        return replace(series, values=within(series.values.T, [group]).T)
    if step == "detrend":
        return replace(series, values=_without_trend(series, series.values))
    if step == "deseasonalize":
        return _without_seasons(series, period)
    return series if step in ("log", "sqrt") else _differences(series)


def _on_new_scale(series: Series, values: np.ndarray, power: float = 0) -> Series:
    """A root takes the root of the unit. A logarithm or a rank forgets it."""
    records = [replace(record, unit=record.unit**power) for record in series.preparation]
    return replace(series, values=values, preparation=records)


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Each value's rank in its column, as the Gaussian quantile of that rank. Ties stay tied."""
    frame = pd.DataFrame(values)
    return special.ndtri((frame.rank() / (frame.count() + 1)).to_numpy())


def _without_trend(series: Series, values: np.ndarray) -> np.ndarray:
    """`values` (n, k) less the least-squares line of each column in each trial."""
    trial = series.trial
    time = within(np.where(np.isnan(values.T), np.nan, series.position), [trial])
    centred = within(values.T, [trial])
    slope = group_means(centred * time, trial) / np.maximum(group_means(time**2, trial), 1e-300)
    return (centred - slope * time).T


def _refuse(series: Series, unfit: np.ndarray, cause: str, instead: str) -> None:
    """Raise InputError if any cell is `unfit` (n, p). The `cause` has {} for their columns."""
    if names := [series.names[k] for k in np.flatnonzero(unfit.any(axis=0))]:
        options = Option("transform", instead), Option("columns")
        raise InputError(
            cause.format(listed(names)), Remedy("Use {}, or leave them out with {}.", *options)
        )


def _differences(series: Series) -> Series:
    rows = np.flatnonzero(series.follows)
    if not len(rows):
        raise InputError(
            "No two rows are one step apart, so none can be differenced.",
            Remedy("Check {}.", Option("time")),
        )
    return replace(series.at(rows), values=series.values[rows] - series.values[rows - 1])


def _without_seasons(series: Series, period: int | None) -> Series:
    """Subtract each season's mean deviation from the trend, pooled over the trials."""
    season = series.season
    if period is not None and period != series.period:
        first_row = np.searchsorted(series.trial, series.trial)
        season = (series.position - series.position[first_row]) % period
    period = period or series.period
    if season is None or period is None:
        raise InputError(
            "deseasonalize needs the length of the season, and the time column does not give it.",
            Remedy("Set {} in rows, such as 12 for months.", Option("period")),
        )
    if len(season) < (needed := constants.SEASONS_TO_AVERAGE * period):
        raise InputError(
            f"deseasonalize with a period of {period} needs {needed} rows, "
            f"and there are {len(season)}. Add rows, or leave the seasons in."
        )
    values = series.values.copy()
    for _ in range(5):  # Trend and seasons are nearly orthogonal, so alternating converges fast.
        values -= group_means(_without_trend(series, values).T, season).T
    return replace(series, values=values, season=season, period=period)
