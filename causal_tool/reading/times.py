"""The evidence that a column tells the time."""

import re

import numpy as np
import pandas as pd

from causal_core.errors import InputError
from causal_tool.reading import names
from causal_tool.reading.date_parts import combined, is_part
from causal_tool.reading.dates import (
    STAMP,
    YEAR,
    clock_changes,
    from_number,
    is_date,
    numbered_labels,
)
from causal_tool.reading.labels import (
    FEW,
    count_groups,
    group_numbers,
    in_blocks,
    keys_that_tell_apart,
)
from causal_tool.reading.sheet import Sheet, Time
from causal_tool.runtime.messages import Name, listed

# One for each rule by which clocks change: most of Europe, North America and the south Pacific.
ZONES = ["Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York"]
ZONES += ["Australia/Sydney", "Pacific/Auckland"]


def declared_time(sheet: Sheet, wanted: list[Name]) -> Time:
    """The time in the columns that the user named."""
    if len(wanted) == 1:
        found = [_as_time(wanted[0], sheet.columns[wanted[0]], "as asked")]
    else:
        parts = combined({name: sheet.columns[name] for name in wanted}, declared=True)
        found = [Time(used, dates, "as asked") for used, dates in parts if {*used} == {*wanted}]
    if not found or found[0] is None:
        raise InputError(
            f"Cannot read {listed(wanted)} as time. Name one column of numbers or of dates such as "
            "2024-01-31, or the parts of a date: year, quarter, month, day, hour, minute."
        )
    return found[0]


def find_times(sheet: Sheet, group: np.ndarray, labels: dict[Name, np.ndarray]) -> list[Time]:
    """Every reading of time that the columns offer, the best first.

    The best tells the most rows of a `group` (n,) apart, and dates win ties. `labels` are the
    columns that might explain why a time repeats.
    """
    columns = sheet.open_columns()
    found = [Time(*each, "parts of a date") for each in combined(columns, declared=False)]
    steady = _start_steadily(columns)
    for name, values in sorted(columns.items(), key=lambda column: str(column[0])):
        is_sure = names.is_named(name, names.DATE, names.TIME) or values.dtype.kind in "mM"
        is_counter = names.is_named(name, names.COUNTER)
        is_hinted = (
            is_sure or names.suggests_time(name) or (name in sheet.index[-1:] and not is_counter)
        )
        is_long = values.dtype == float and 1900_01_01_00 <= values[0] <= 2200_12_31_23_59_59
        if not is_hinted and (
            values.dtype == object or not (is_counter or is_long or name in steady)
        ):
            continue
        time = _as_time(name, values, "named like time, and moves like it")
        if time is None or pd.Series(time.values).nunique() < 2:
            continue
        times = time.values
        if times.dtype.kind in "mM":
            found.append(time._replace(reason="dates or times of day"))
        elif time.trial is not None:  # '2-D10' could be a well on a plate.
            found += [time] if is_sure else []
        elif is_hinted:
            others = {key: each for key, each in labels.items() if key != name}
            keys = [labels[key] for key in keys_that_tell_apart(others, times, group)]
            if any(_keeps_time(times, g, is_sure) for g in (group, group_numbers(group, *keys))):
                found.append(time)
        elif 1700 < times.min() < times.max() < 2100 and (np.diff(times) == -1).all():
            found.append(time._replace(reason="years, newest first"))
        elif _counts_rows(times, 0.5 if is_counter else 0.8):
            found.append(Time([name], times, "rises in equal steps", is_counter=True))
        elif not is_counter and _counts_rows(-times, 0.8):
            found.append(Time([name], -times, "falls in equal steps", is_counter=True))
    return sorted(found, key=lambda time: merit(time, found, sheet, group), reverse=True)


def merit(time: Time, clocks: list[Time], sheet: Sheet, group: np.ndarray) -> tuple[int, ...]:
    """A day and a prompt number every row, while a missed prompt has no time stamp."""
    known = ~pd.isna(time.values)
    keys = [group, time.values, group if time.trial is None else time.trial]
    counts = [c.values for c in clocks if c.values.dtype == float and not c.is_counter]
    return (
        not time.is_counter,
        count_groups(*(key[known] for key in keys + counts)),
        count_groups(*(key[known] for key in keys)),
        known.sum(),
        time.values.dtype.kind == "M",
        -len(time.names),
        time.names[0] in sheet.index and not time.is_counter,
        names.is_named(time.names[0], names.DATE, names.TIME),
        in_blocks(group_numbers(*keys)),
    )


def without_summer_time(time: Time, group: np.ndarray) -> tuple[Time, dict[str, float]]:
    """Local times in which the clocks go back, as standard times; and their `clock_changes`.

    The repeats of a `group` (n,) must fall in the hour that one of the ZONES has twice.
    """
    repeated = pd.DataFrame({"group": group, "time": time.values}).duplicated().to_numpy()
    if time.values.dtype.kind == "M" and repeated.any():
        local, is_falling = pd.DatetimeIndex(time.values), time.values[-1] < time.values[0]
        for zone in ZONES:
            zoned = local.tz_localize(zone, ambiguous=repeated == is_falling, nonexistent="NaT")
            ahead = local - zoned.tz_convert(None)
            winter = pd.Timestamp("2020-01-01", tz=zone)
            standard = (local - ahead + winter.utcoffset() - winter.dst()).to_numpy()
            is_whole = zoned.isna().sum() == local.isna().sum()
            if is_whole and count_groups(group, standard) > count_groups(group, time.values):
                return time._replace(values=standard), clock_changes(zoned, standard)
    return time, {}


def is_time_point(name: Name) -> bool:
    """Whether the name of a column is a time: a year, a date, or a label such as 'D10'."""
    text = str(name)
    return bool(
        re.fullmatch(rf"\D{{0,2}}{YEAR}(\.0| \[.*)?", text) or is_date(text) or STAMP.search(text)
    )


def in_other_units(columns: dict[Name, np.ndarray], time: Time) -> set[Name]:
    """The columns that only restate the time: a decimal year, or a part such as the month."""
    order = np.argsort(time.values, stable=True)
    elapsed = pd.Series(time.values) - pd.Series(time.values).min()
    share = (elapsed / elapsed.max()).to_numpy(float)
    found = set()
    for name in _start_steadily(columns):
        values = columns[name]
        if np.isfinite(values + share).all() and values.min() > 1500 and values.max() < 2200:
            error = values - np.polyval(np.polyfit(share, values, 1), share)
            found |= {name} if np.abs(error).max() < 0.01 else set()
    for name, values in columns.items():
        if values.dtype == float and is_part(name, values):
            # A part of a date falls back only from near its top.
            tops = values[order][:-1][np.diff(values[order]) < 0]
            turns_over = len(tops) == 0 or np.median(tops) >= 0.8 * np.nanmax(values)
            found |= {name} if turns_over else set()
    return found


def _as_time(name: Name, values: np.ndarray, reason: str) -> Time | None:
    if values.dtype == object:
        if (numbered := numbered_labels(values)) is None:
            return None
        trial = numbered[1] if len(set(numbered[1])) > 1 else None
        return Time([name], numbered[0], reason, trial=trial)
    if values.dtype.kind == "m":  # Times of day that pass midnight go on into the next day.
        hours = values / np.timedelta64(1, "h")
        midnights = np.cumsum(np.r_[False, (hours[:-1] >= 20) & (hours[1:] < 4)])
        values = values + (0 if (hours >= 24).any() else midnights) * np.timedelta64(1, "D")
    elif values.dtype == float:
        named_date = names.is_named(name, names.DATE, "day|week|month|quarter")
        values = from_number(np.where(np.isfinite(values), values, np.nan), named_date=named_date)
    return Time([name], values, reason)


def _start_steadily(columns: dict[Name, np.ndarray]) -> set[Name]:
    """The numeric columns whose first steps are mostly equal: a cheap sieve for counters."""
    numeric = {name: v[:12] for name, v in columns.items() if v.dtype == float and len(v) > 5}
    if not numeric:
        return set()
    with np.errstate(all="ignore"):
        steps = np.diff(list(numeric.values()), axis=1)
        equal = (np.abs(np.diff(steps)) < 0.05 * np.abs(steps[:, 1:])).mean(axis=1) >= 0.4
    return {name for name, steady in zip(numeric, equal, strict=True) if steady}


def _counts_rows(values: np.ndarray, share: float) -> bool:
    """Whether the values rise in equal steps, but for skips and for returns to the start."""
    steps = np.diff(values)
    rising = steps[steps > 0]
    if np.isnan(values).any() or len(rising) < 0.5 * len(steps):
        return False
    ratio = rising / np.median(rising)
    on_grid = (np.abs(ratio - np.rint(ratio)) < 1e-6).all() and (ratio < 1.5).mean() >= share
    return bool(on_grid and ratio.min() > 0.5 and (values[1:][steps <= 0] <= values[0]).all())


def _keeps_time(values: np.ndarray, group: np.ndarray, is_sure: bool) -> bool:
    """Whether a column named like time also behaves like it, unlike a reaction time."""
    known = ~np.isnan(values)
    values, group = values[known], group[known]
    order = np.argsort(group, kind="stable")
    steps = np.diff(values[order])[np.diff(group[order]) == 0]
    one_way = max((steps > 0).sum(), (steps < 0).sum()) / max((steps != 0).sum(), 1)
    distinct, counts = np.unique(values, return_counts=True)
    spacing = np.diff(distinct)
    on_grid = (np.abs(spacing / np.median(spacing) - 1) < 0.05).mean() >= 0.6
    told_apart = count_groups(group, values) / len(values)
    in_step = (np.abs(np.abs(steps) / np.median(spacing) - 1) < 0.05).mean() if len(steps) else 0
    is_shared = on_grid or len(distinct) <= len(values) / 2
    return bool(
        (is_sure and (one_way >= 0.75 or (told_apart >= 1 - FEW and is_shared)))
        or (one_way == 1 and (told_apart == 1 or on_grid))
        or counts.min() == counts.max() > 1
        or (on_grid and told_apart == 1)
        or (on_grid and one_way >= 0.6 and in_step >= 0.6 and (steps == 0).mean() < 0.05)
    )
