"""Find the column, or the columns, that tell the time."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from causal_core._support.messages import Name, listed
from causal_core.errors import InputError
from causal_core.reading.dates import MONTHS, from_number, from_parts
from causal_core.reading.sheet import Sheet, group_numbers, labels_of, words

DATE_NAME = re.compile(
    r"(?:\w+ )?(?:date|datetime|timestamp|time stamp)|datum|fecha|data|yyyymm(?:dd)?"
)
TIME_NAME = re.compile(
    r"(?:time ?(?:point|step)?s?|zeit|temps|tiempo|year|yr|jahr)"
    r"(?: (?:in )?(?:s|sec|seconds|ms|min|minutes|h|hr|hrs|hours|d|days|id|index))?"
)
# These are also plausible names of variables, so their values must look like a clock's.
DOUBTFUL_NAME = re.compile(
    r"t(?: (?:s|ms|min|h))?|tp|tr|(?:day|week|month|quarter|hour|minute|second)s?|qtr|min|sec|ms"
    r"|step|frame|sample|period|wave|visit|scan|tick|epoch|beep|occasion|\w+ time|elapsed"
)
COUNTER_NAME = re.compile(r"|unnamed \d+|index|level 0|row(?: ?names?)?|obs")
PARTS = {"yr": "year", "jahr": "year", "qtr": "quarter", "mon": "month", "monat": "month"} | {
    part: part for part in ("year", "quarter", "month", "week", "day", "hour", "minute", "second")
}
SECONDS = {"week": 604800, "hour": 3600, "minute": 60, "second": 1}


class Time(NamedTuple):
    """`values` (n,) come from the columns `names`. A mere row counter shows gaps and restarts,
    but does not put rows in order."""

    names: list[Name]
    values: np.ndarray
    is_counter: bool = False


def has_time_name(name: Name) -> bool:
    return bool(DATE_NAME.fullmatch(words(name)) or TIME_NAME.fullmatch(words(name)))


def named_time(sheet: Sheet, names: list[Name]) -> Time:
    """The time in the columns that the user named."""
    columns = {name: sheet.columns[name] for name in names}
    if len(names) == 1:
        values = _as_times(names[0], columns[names[0]], dated=True)
        time = None if values is None else Time(names, values)
    else:
        time = _combined(columns)
    if time is None or set(time.names) != set(names):
        raise InputError(
            f"Cannot read {listed(names)} as time. Name one column of numbers or of dates such as "
            "2024-01-31, or the parts of a date: year, quarter, month, day, hour, minute."
        )
    return time


def find_times(sheet: Sheet, group: np.ndarray) -> list[Time]:
    """Every reading of time that the columns offer, the best first.

    The best tells the most rows of a `group` (n,) apart; dates win ties.
    """
    columns = sheet.open_columns()
    found = [time] if (time := _combined(columns)) else []
    steady = _start_steadily(columns)
    for name, values in columns.items():
        word = words(name)
        certain = has_time_name(name) or values.dtype.kind in "mM"
        counter = COUNTER_NAME.fullmatch(word) is not None
        doubtful = DOUBTFUL_NAME.fullmatch(word) or (name in sheet.index[-1:] and not counter)
        if not (certain or doubtful or counter or name in steady):
            continue
        times = _as_times(name, values, dated=bool(certain or doubtful))
        if times is None or len(np.unique(times[~pd.isna(times)])) < 2:
            continue
        if times.dtype.kind in "mM" and values.dtype != object:
            found.append(Time([name], times))
        elif certain or doubtful:
            texts = [labels_of(v) for v in columns.values() if v.dtype == object][:5]
            groupings = [group] + [
                group_numbers(group, t) for t in texts if 2 * len(set(t)) < len(t)
            ]
            if any(_keeps_time(times, g, certain) for g in groupings):
                found.append(Time([name], times))
        elif 1700 < times.min() < times.max() < 2100 and (np.diff(times) == -1).all():
            found.append(Time([name], times))  # Years, newest first.
        elif _counts_rows(times, 0.5 if counter else 0.8):
            found.append(Time([name], times, is_counter=True))
        elif not counter and _counts_rows(-times, 0.8):
            found.append(Time([name], -times, is_counter=True))

    def merit(time: Time) -> tuple[bool, int, bool, int, bool, bool]:
        told_apart = int(group_numbers(group, time.values).max()) if len(found) > 1 else 0
        name, dated = time.names[0], time.values.dtype.kind == "M"
        in_index = name in sheet.index and not time.is_counter
        return (
            not time.is_counter,
            told_apart,
            dated,
            len(time.names),
            in_index,
            has_time_name(name),
        )

    return sorted(found, key=merit, reverse=True)


def _as_times(name: Name, values: np.ndarray, *, dated: bool) -> np.ndarray | None:
    if values.dtype.kind == "m":  # Times of day that pass midnight go on into the next day.
        hours = values / np.timedelta64(1, "h")
        midnights = np.cumsum(np.r_[False, (hours[:-1] >= 20) & (hours[1:] < 4)])
        return values + (0 if (hours >= 24).any() else midnights) * np.timedelta64(1, "D")
    if values.dtype.kind == "M":
        return values
    if values.dtype == float:
        finite = np.where(np.isfinite(values), values, np.nan)
        calendar = words(name) in ("day", "week", "month", "quarter")
        return from_number(finite, named_date=calendar or bool(DATE_NAME.fullmatch(words(name))))
    if not dated:
        return None
    # Labels that differ only in one number, such as "day 3" or "12h".
    parts = pd.Series(values).astype(str).str.extract(r"^\s*(\D*?)(\d+\.?\d*)(\D*)$").dropna()
    if len(parts) < len(values) or parts[0].nunique() > 1 or parts[2].nunique() > 1:
        return None
    return parts[1].to_numpy(dtype=float) * (-1 if parts[0].iloc[0] == "-" else 1)


def _combined(columns: dict[Name, np.ndarray]) -> Time | None:
    """Year and quarter, year, month and day, date and hour, or date and time of day."""
    parts: dict[str, tuple[Name, np.ndarray]] = {}
    for name, values in columns.items():
        if values.dtype.kind in "mM":
            parts.setdefault("date" if values.dtype.kind == "M" else "clock", (name, values))
        elif words(name) in PARTS and (numbers := _part_numbers(values)) is not None:
            parts[PARTS[words(name)]] = (name, numbers)
    used: list[Name] = []

    def take(part: str, default: float = 1) -> np.ndarray:
        used.extend([parts[part][0]] if part in parts else [])
        return parts[part][1] if part in parts else np.array(default)

    if "date" in parts:
        times, finer = take("date"), ["hour", "minute", "second"]
        known = times[~np.isnat(times)]
        if (known != known.astype("datetime64[D]")).any():
            return None
    elif "year" in parts and "month" in parts:
        times = from_parts(take("year"), take("month"), take("day"))
        finer = ["hour", "minute", "second"] if "day" in parts else []
    elif "year" in parts and "quarter" in parts:
        times, finer = from_parts(take("year"), 3 * take("quarter") - 2), []
    elif "year" in parts and "week" in parts:
        fourth = from_parts(take("year"), 1, 4).astype("datetime64[D]")  # Always in ISO week 1.
        monday = np.busday_offset(fourth, -1, roll="backward", weekmask="Mon")
        times, finer = monday.astype("datetime64[us]"), ["week"]
    else:
        return None
    if "clock" in parts and "hour" in finer:
        times, finer = times + take("clock"), []
    # One row a day needs no hour: a column of that name is then a variable.
    if "week" in finer or len(np.unique(times)) < len(times):
        for part in [part for part in finer if part in parts]:
            times = times + pd.to_timedelta(take(part) * SECONDS[part], unit="s").to_numpy()
    return Time(used, times) if len(used) > 1 and np.isnat(times).mean() < 0.5 else None


def _part_numbers(values: np.ndarray) -> np.ndarray | None:
    if values.dtype == object:  # "March" or "Q1"
        spelled = {month: k + 1.0 for k, month in enumerate(MONTHS)}
        spelled |= {f"q{k}": k for k in range(1, 5)} | {f"m{k:02}": k for k in range(1, 13)}
        values = np.array([spelled.get(str(cell).strip().lower()[:3], np.nan) for cell in values])
    known = values[~np.isnan(values)]
    return values if len(known) and np.abs(known).max() < 1e4 and (known % 1 == 0).all() else None


def _start_steadily(columns: dict[Name, np.ndarray]) -> set[Name]:
    """The numeric columns whose first steps are mostly equal: a cheap sieve for counters."""
    names = [name for name, values in columns.items() if values.dtype == float and len(values) > 5]
    if not names:
        return set()
    with np.errstate(all="ignore"):
        steps = np.diff([columns[name][:12] for name in names], axis=1)
        equal = (np.abs(np.diff(steps)) < 0.02 * np.abs(steps[:, 1:])).mean(axis=1) >= 0.4
    return {name for name, steady in zip(names, equal, strict=True) if steady}


def _counts_rows(values: np.ndarray, share: float) -> bool:
    """Whether the values rise in equal steps, but for skips and for returns to the start."""
    steps = np.diff(values)
    rising = steps[steps > 0]
    if np.isnan(values).any() or len(rising) < 0.5 * len(steps):
        return False
    ratio = rising / np.median(rising)
    on_grid = (np.abs(ratio - np.rint(ratio)) < 1e-6).all() and (ratio < 1.5).mean() >= share
    return bool(on_grid and ratio.min() > 0.5 and (values[1:][steps <= 0] <= values[0]).all())


def _keeps_time(values: np.ndarray, group: np.ndarray, certain: bool) -> bool:
    """Whether a column named like time also behaves like it, unlike a reaction time."""
    known = ~np.isnan(values)
    values, group = values[known], group[known]
    order = np.argsort(group, kind="stable")
    steps = np.diff(values[order])[np.diff(group[order]) == 0]
    one_way = max((steps > 0).sum(), (steps < 0).sum()) / max((steps != 0).sum(), 1)
    distinct, counts = np.unique(values, return_counts=True)
    spacing = np.diff(distinct)
    on_grid = (np.abs(spacing / np.median(spacing) - 1) < 0.05).mean() >= 0.6
    if certain:
        return bool(on_grid or one_way >= 0.75 or len(distinct) <= len(values) / 2)
    once_each = group_numbers(group, values).max() + 1 == len(values)
    in_step = (np.abs(np.abs(steps) / np.median(spacing) - 1) < 0.05).mean() if len(steps) else 0
    repeats_evenly = counts.min() == counts.max() > 1
    return bool(
        (one_way == 1 and (once_each or on_grid))
        or repeats_evenly
        or (
            on_grid
            and (once_each or (one_way >= 0.6 and in_step >= 0.6 and (steps == 0).mean() < 0.05))
        )
    )
