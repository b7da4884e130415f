"""Find which rows belong to one trial: by labels, or by a time that restarts."""

import re

import numpy as np

from causal_core._support.messages import Name, listed
from causal_core._support.remedy import Option, Remedy
from causal_core.errors import InputError
from causal_core.reading.sheet import Sheet, group_numbers, labels_of, words
from causal_core.reading.time_column import DOUBTFUL_NAME, Time, has_time_name

SUFFIX = r"(?: ?(?:id|no|nr|num|number|name|code|index))?"
# From the outside in: a subject has sessions, and a session has trials.
TRIAL_NAMES = [
    re.compile(rf"(?:{names}){SUFFIX}")
    for names in (
        "subject|subj|sub|participant|patient|person|individual|animal|mouse|id|pid",
        "session|experiment|replicate|rep|recording",
        "run|block|segment|episode",
        "trial",
    )
]


def named_keys(sheet: Sheet) -> list[Name]:
    """The columns whose name, or place in the index, says that they label trials."""
    columns = sheet.open_columns()
    outer = [name for name in sheet.index[:-1] if not _is_time(name, sheet.columns[name])]
    named = [name for pattern in TRIAL_NAMES for name in columns if pattern.fullmatch(words(name))]
    keys: list[Name] = []
    group = np.asarray(sheet.given.codes)
    for name in dict.fromkeys(outer + named):
        if name not in outer and not _is_label(sheet.columns[name], in_blocks=words(name) == "sub"):
            continue
        finer = group_numbers(group, labels_of(sheet.columns[name]))
        if name in outer or finer.max() + 1 <= 0.75 * len(finer):
            keys.append(name)
            group = finer
    return keys


def _is_time(name: Name, values: np.ndarray) -> bool:
    return (
        values.dtype.kind in "mM"
        or has_time_name(name)
        or bool(DOUBTFUL_NAME.fullmatch(words(name)))
    )


def _is_label(values: np.ndarray, *, in_blocks: bool = False) -> bool:
    if values.dtype != float:
        return values.dtype == object
    known = values[~np.isnan(values)]
    whole = len(known) > 0 and np.isfinite(known).all() and (known % 1 == 0).all()
    return bool(whole and (not in_blocks or (np.diff(known) == 0).mean() >= 0.5))


def key_that_tells_apart(sheet: Sheet, time: Time, group: np.ndarray) -> Name | None:
    """The column, such as a city or a ticker, that explains why time stamps repeat."""
    slots = group_numbers(group, time.values)
    most_repeats = np.bincount(slots).max()
    found = []
    for name, values in sheet.open_columns().items():
        if name in time.names or not _is_label(values[:50]) or not _is_label(values):
            continue
        labels = labels_of(values)
        levels = len(set(labels))
        # Counts can tell a few rows apart by chance, but not with so few distinct values.
        limit = len(labels) / 2 if values.dtype == object else 1.5 * most_repeats
        if levels <= limit and group_numbers(slots, labels).max() + 1 == len(labels):
            found.append((levels, values.dtype != object, str(name), name))
    return min(found)[-1] if found else None


def restarts(time: Time, group: np.ndarray) -> np.ndarray:
    """For each row, how often the time has restarted within its `group` (n,)."""
    order = np.argsort(group, kind="stable")
    rank = group_numbers(time.values)[order]
    new_group = np.r_[True, np.diff(group[order]) != 0]
    steps = np.r_[0, np.diff(rank)]
    forward = 1 if (steps[~new_group] > 0).sum() >= (steps[~new_group] < 0).sum() else -1
    restart = ~new_group & (forward * steps <= 0)
    starts = rank[restart | new_group]
    # Trials of one row repeat the first stamp; any other repeat is a fault or a missing label.
    stalls = restart & (steps == 0) & (rank != starts[0])
    start_alike = np.bincount(starts).max() > 0.6 * len(starts)
    if stalls.any() or not (start_alike or len(rank) >= 4 * len(starts)):
        slots = group_numbers(group, time.values)
        row = int(np.flatnonzero(np.bincount(slots)[slots] > 1)[0])
        value = time.values[row]
        stamp = f"{value:g}" if value.dtype == float else str(value).split("T00:00:00")[0]
        raise InputError(
            f"The time {stamp} occurs more than once in {listed(time.names)}.",
            Remedy(
                "If the rows belong to different trials or subjects, name the column that says so "
                "with {}. Otherwise remove the repeats, or take the rows as they stand with {}.",
                Option("trial"),
                Option("time", False),
            ),
        )
    count = np.cumsum(restart)
    numbers = np.empty_like(count)
    numbers[order] = count - np.maximum.accumulate(np.where(new_group, count, 0))
    return numbers
