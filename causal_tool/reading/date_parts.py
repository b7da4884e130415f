"""A time that is spread over several columns: year, month, day, hour and so on."""

import numpy as np
import pandas as pd

from causal_tool.reading import names
from causal_tool.reading.clock import is_regular
from causal_tool.reading.dates import MONTHS, from_parts
from causal_tool.reading.labels import may_be_label
from causal_tool.runtime.messages import Name

WITHIN_A_DAY = ["hour", "minute", "second"]
CHAINS = [
    ["year", "month", "day", *WITHIN_A_DAY],
    ["year", "quarter"],
    ["year", "week"],
    ["year", "day of year", *WITHIN_A_DAY],
    ["date", "time of day"],
    ["date", *WITHIN_A_DAY],
]
RANGES = {
    "year": (1500, 2200), "quarter": (1, 4), "month": (1, 12), "week": (0, 53), "day": (1, 31),
    "day of year": (0, 366), "hour": (0, 24), "minute": (0, 59), "second": (0, 60),
}  # fmt: skip
SECONDS = {"week": 604800, "day of year": 86400, "hour": 3600, "minute": 60, "second": 1}
SPELLED = {month: k + 1 for k, month in enumerate(MONTHS)} | {f"q{k}": k for k in range(1, 5)}
SPELLED |= {f"m{k:02}": k for k in range(1, 13)}
Parts = dict[str, tuple[Name, np.ndarray]]


def combined(
    columns: dict[Name, np.ndarray], declared: bool
) -> list[tuple[list[Name], np.ndarray]]:
    """Each set of columns that makes a date, and those dates (n,).

    A part is the column of that name, or else the one after the part before. Unless the user has
    `declared` them, parts without a name must make the rows tick like a clock.
    """
    named = [name for name in columns if names.is_named(name, names.DATE_PART)]
    dated = [name for name, values in columns.items() if values.dtype.kind in "mM"]
    leading = list(columns)[:10]  # Dates that have no names are sought only there.
    after = dict(zip(leading, leading[1:], strict=False))
    found = []
    for chain in CHAINS:
        parts: Parts = {}
        for part in chain:
            taken = [name for name, _ in parts.values()]
            hinted = [n for n in named if names.is_named(n, names.DATE_PARTS.get(part, "-"))]
            beside = [after[n] for n in taken[-1:] if n in after] if taken else leading
            unnamed = [name for name in beside if name not in named]
            fitting = (
                (name, values)
                for name in (hinted + unnamed if part in RANGES else dated)
                if name not in taken
                and (values := _values_of(part, name, columns[name])) is not None
            )
            if (fit := next(fitting, None)) is None:
                break
            # One row a day needs no hour: a column of that name is then a variable.
            is_spare = len(parts) > 1 or ("date" in parts and part == "hour")
            if is_spare and not declared and part != "day" and pd.Index(_dates(parts)).is_unique:
                break
            parts[part] = fit
        while len(parts) > 1:
            used, dates = [name for name, _ in parts.values()], _dates(parts)
            is_known = declared or set(used) <= {*named, *dated}
            if np.isnat(dates).mean() < 0.5 and (is_known or _ticks(parts)):
                found.append((used, dates))
                break
            parts.popitem()
    return found


def is_part(name: Name, values: np.ndarray) -> bool:
    """Whether the column is named like a part of a date, and holds values that such a part can."""
    if not names.is_named(name, names.DATE_PART):
        return False
    parts = [part for part, pattern in names.DATE_PARTS.items() if names.is_named(name, pattern)]
    return any(_values_of(part, name, values) is not None for part in parts)


def _values_of(part: str, name: Name, values: np.ndarray) -> np.ndarray | None:
    """The column as that part of a date, if its values can be."""
    if part == "time of day":
        return values if values.dtype.kind == "m" else None
    if part == "date":
        is_daily = values.dtype.kind == "M" and not (values > values.astype("datetime64[D]")).any()
        return values if is_daily else None
    if values.dtype == object:  # "March" or "Q1"
        values = np.array(
            [SPELLED.get(str(cell).strip().lower()[:3], np.nan) for cell in values], float
        )
    if values.dtype != float or not may_be_label(values):
        return None
    low, high = RANGES[part]
    if part == "year" and names.words(name) == "yy":
        values = np.where(values < 100, values + np.where(values < 69, 2000, 1900), values)
    elif part == "year" and names.is_named(name, names.DATE_PARTS[part]):
        low, high = 1, 9999
    elif part == "month" and names.is_named(name, names.DATE_PARTS[part]):
        high = 13  # Some offices give the year's mean as a thirteenth month, which makes no date.
    return values if low <= np.nanmin(values) and np.nanmax(values) <= high else None


def _dates(parts: Parts) -> np.ndarray:
    value = {part: values for part, (_, values) in parts.items()}
    if "date" in value:
        dates = value["date"] + value.get("time of day", np.timedelta64(0, "s"))
    elif "week" in value:
        fourth = from_parts(value["year"], 1, 4).astype("datetime64[D]")  # Always in ISO week 1.
        dates = np.busday_offset(fourth, -1, roll="backward", weekmask="Mon").astype("M8[us]")
    elif "day of year" in value:
        dates = from_parts(value["year"] - 1, 12, 31)
    else:
        month = 3 * value["quarter"] - 2 if "quarter" in value else value.get("month", 1)
        dates = from_parts(value["year"], month, value.get("day", 1))
    for part in SECONDS.keys() & value.keys():
        dates = dates + pd.to_timedelta(value[part] * SECONDS[part], unit="s").to_numpy()
    return dates


def _ticks(parts: Parts) -> bool:
    """Whether the dates move one way a step at a time, also where the last part turns over."""
    dates, coarser = _dates(parts), _dates(dict(list(parts.items())[:-1]))
    steps = np.diff(dates) / np.timedelta64(1, "s")
    moves, turns = np.abs(steps) > 0, coarser[1:] != coarser[:-1]
    if moves.sum() <= max(5, turns.sum()) or 0.1 < (steps[moves] > 0).mean() < 0.9:
        return False
    leaps = np.abs(steps[turns]) > 4 * np.median(np.abs(steps[moves]))  # more than a long weekend
    return bool(2 * leaps.sum() <= turns.sum() and is_regular(dates))
