"""The one reader behind `discover`, the command line and the report notebook."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from causal_core._support.messages import Name, Report, counted, listed
from causal_core._support.remedy import Option, Remedy
from causal_core.errors import InputError
from causal_core.reading.layout import EMPTY_ROWS
from causal_core.reading.options import ReadOptions, find_names
from causal_core.reading.sheet import Sheet, group_numbers, labels_of, words
from causal_core.reading.sources import read_sheet
from causal_core.reading.time_column import COUNTER_NAME, PARTS, Time, find_times, named_time
from causal_core.reading.trials import key_that_tells_apart, named_keys, restarts

RESTART = "restart"  # The name of the index level that numbers stacked trials.


@dataclass
class Table:
    """`values` (n, p), sorted by `trial` (n,) and time. `keys` hold the labels of the trials."""

    values: np.ndarray
    names: list[Name]
    trial: np.ndarray
    keys: dict[Name, np.ndarray]
    time: Time | None
    report: Report

    def describe(self) -> str:
        """Such as: 120 rows of 5 variables in 3 trials (by 'subject'); time from 'date'."""
        text = f"{counted(len(self.values), 'row')} of {counted(len(self.names), 'variable')}"
        if self.trial[-1]:
            by = ["restarts of time" if key == RESTART else repr(key) for key in self.keys]
            text += f" in {self.trial[-1] + 1} trials (by {' and '.join(by)})"
        if self.time is None:
            return f"Read {text}; no time column, so the rows are taken in order."
        role = "rows counted by" if self.time.is_counter else "time from"
        return f"Read {text}; {role} {listed(self.time.names)}."


def read_table(
    source: Any,
    *,
    time: Name | Sequence[Name] | Literal[False] | None = None,
    trial: Name | Sequence[Name] | Literal[False] | None = None,
    columns: Sequence[Name] | None = None,
    transpose: bool = False,
    missing: str | float | Sequence[str | float] = (),
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a file, or tidy anything else that `discover` takes. Options left out are detected.

    Parameters
    ----------
    source : path, DataFrame, array, or a list of them
        CSV, TSV, spaced text, xlsx or npy, also gzipped. A list holds trials.
    time : name, list of names or False, optional
        The column of times, or the parts of a date. False takes the rows as they stand.
    trial : name, list of names or False, optional
        The columns that label trials. False ignores such labels.
    columns : list of names, optional
        The variables to keep.
    transpose : bool, default False
        Whether the variables are in rows, and time runs across.
    missing : str, float or a list of them
        Further spellings or codes of a missing value, such as -999.
    header : bool, optional
        Whether the first row holds names.
    separator, decimal : str, optional
        The character between cells, and the decimal mark.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    encoding : str, optional
        Of a text file, such as "cp1250".
    sheet : str, optional
        The name of a workbook's sheet.

    Returns
    -------
    DataFrame of shape (rows, variables)
        Floats, oldest row first, with the trial (if any) and the time in the index. `.attrs` says
        what was understood: "summary", "variables", "time", "trial", "left_out" (name: reason),
        "notes" and "warnings".

    Examples
    --------
    >>> file = folder / "harvest.csv"
    >>> _ = file.write_text("year;rye;oats\\n2003;4,5;3,1\\n2002;4,2;2,9\\n2001;3,9;3,3\\n")
    >>> harvest = cc.read_table(file)
    >>> harvest.attrs["summary"]
    "Read 3 rows of 2 variables; time from 'year'."
    >>> harvest["rye"].tolist()
    [3.9, 4.2, 4.5]
    """
    options = ReadOptions(
        time, trial, columns, transpose, missing,
        header, separator, decimal, dayfirst, encoding, sheet,
    )  # fmt: skip
    table = tidy(source, options)
    table.report.warn()
    return _as_frame(table)


def tidy(data: Any, options: ReadOptions) -> Table:
    """Give every column of `data` its role, and put the rows in order."""
    earlier = data.attrs if isinstance(data, pd.DataFrame) and "summary" in data.attrs else {}
    report = Report.from_texts(
        earlier.get("notes", ()), earlier.get("warnings", ()), dict(earlier.get("left_out", ()))
    )
    sheet = read_sheet(data, options, report)
    chosen = find_names(options.columns, sheet.columns, "columns")
    time_names = find_names(options.time, sheet.columns, "time")
    keys = find_names(options.trial, sheet.columns, "trial")
    sheet.variables = {*earlier.get("variables", ()), *chosen, *time_names, *keys} - {*sheet.index}

    if options.trial is None:
        keys = [name for name in named_keys(sheet) if name not in time_names]
    sheet.variables.update(keys)
    labels = {name: labels_of(sheet.columns[name]) for name in keys}
    if len(sheet.given.categories) > 1:
        labels = {_unused("trial", sheet): np.asarray(sheet.given)} | labels
    group = group_numbers(sheet.given.codes, *(labels[name] for name in keys))
    times = ([named_time(sheet, time_names)] if time_names else []) + find_times(sheet, group)
    time = times[0] if times and options.time is not False else None

    rows = _usable_rows(sheet, time, group, report)
    sheet.columns = {name: values[rows] for name, values in sheet.columns.items()}
    labels, group = {name: values[rows] for name, values in labels.items()}, group[rows]
    stacked_by = None
    if time:
        time = time._replace(values=time.values[rows])
        if group_numbers(group, time.values).max() + 1 < len(group):
            if options.trial is None and not time.is_counter:
                stacked_by = key_that_tells_apart(sheet, time, group)
            key = _unused(RESTART, sheet) if stacked_by is None else stacked_by
            labels[key] = (
                restarts(time, group) if stacked_by is None else labels_of(sheet.columns[key])
            )
            group = group_numbers(group, labels[key])

    if not times and not labels and any(note.cause.startswith(EMPTY_ROWS) for note in report.notes):
        report.caution(
            "The rows on either side of an empty row were taken as consecutive. If it stands for "
            "a new trial or a missing time point, add a column of trials or of times."
        )
    names = _variables(sheet, chosen, time, times, list(labels), report)
    values = np.array([sheet.columns[name] for name in names]).T
    table = _in_order(Table(values, names, group_numbers(group), labels, time, report))
    if stacked_by is not None and len(names) == 1 and len(labels) == 1:
        return _one_column_each(table, stacked_by)
    return table


def _unused(name: str, sheet: Sheet) -> str:
    return _unused(name + "_", sheet) if name in sheet.columns else name


def _usable_rows(sheet: Sheet, time: Time | None, group: np.ndarray, report: Report) -> Any:
    """All rows but a last one of totals, those without a time, and exact repeats."""
    keep = np.ones(len(group), dtype=bool)
    numeric = [
        v for name, v in sheet.columns.items() if v.dtype == float and name not in sheet.index
    ]
    with np.errstate(all="ignore"):
        summed = sum(v[-1] != 0 and abs(np.nansum(v[:-1]) / v[-1] - 1) < 1e-4 for v in numeric[:10])
    if len(keep) > 5 and summed >= max(2, len(numeric[:10]) - 1):
        keep[-1] = False
        report.note("Skipped the last row, which is the total of the others.")
    if time is None:
        return slice(None) if keep.all() else keep
    if undated := int((pd.isna(time.values) & keep).sum()):
        keep &= ~pd.isna(time.values)
        report.caution(f"Left out {counted(undated, 'row')} with no time in {listed(time.names)}.")
    slots = group_numbers(group, time.values)
    # Only a few repeats can be slips. Many are trials, which may well share a first row.
    if 0 < len(slots) - slots.max() - 1 <= max(1, len(slots) // 10) and numeric:
        repeats = pd.DataFrame(np.array([slots, *numeric]).T).duplicated().to_numpy() & keep
        if repeats.any() and len(set(slots[keep & ~repeats])) == (keep & ~repeats).sum():
            keep &= ~repeats
            report.caution(
                f"Left out {counted(repeats.sum(), 'row')} that repeated another exactly."
            )
    if not keep.any():
        raise InputError(
            f"{listed(time.names)} holds no times.",
            Remedy("Name another column with {}.", Option("time")),
        )
    return slice(None) if keep.all() else keep


def _variables(
    sheet: Sheet,
    chosen: list[Name],
    time: Time | None,
    times: list[Time],
    keys: list[Name],
    report: Report,
) -> list[Name]:
    """The columns that are left for variables. The report gets the reason for each other."""
    used = {*keys, *(time.names if time else ())}
    clocks = {name for other in times for name in other.names}
    for counter in [other.names[0] for other in times if other.is_counter]:
        if not COUNTER_NAME.fullmatch(words(counter)):
            report.caution(
                f"{counter!r} moves in equal steps, so it was taken for a counter of rows and "
                "not a variable.",
                Remedy(
                    "If it is the time, and should order the rows, name it with {}.", Option("time")
                ),
            )
    names, expected, unexpected = [], {}, {}
    for name in chosen or sheet.columns:
        values = sheet.columns[name]
        if name in used or (name in sheet.index and not chosen):
            continue
        if values.dtype == object:
            unexpected[name] = "text"
        elif name in sheet.variables and values.dtype == float:
            names.append(name)
        elif name in clocks or values.dtype != float or (time and _is_calendar(name, values)):
            expected[name] = "a date, a time or a row number"
        elif COUNTER_NAME.fullmatch(words(name)) and _is_row_number(values):
            expected[name] = "a leftover index"
        else:
            names.append(name)
    report.leave_out(expected, expected=True)
    may_label_trials = any(_in_blocks(sheet.columns[name]) for name in unexpected)
    remedy = Remedy("If such a column labels trials, set {}.", Option("trial"))
    report.leave_out(unexpected, remedy if may_label_trials else None)
    if not names:
        raise InputError(
            f"No column holds a numeric variable: found {listed(sheet.columns)}.",
            Remedy(
                "If these should be numbers, check {}, {} and {}.",
                Option("separator"),
                Option("decimal"),
                Option("missing"),
            ),
        )
    return names


def _in_blocks(labels: np.ndarray) -> bool:
    changes = int(np.count_nonzero(np.diff(pd.factorize(labels.astype(str))[0])))
    return 0 < changes == len(set(map(str, labels))) - 1 < len(labels) / 3


def _is_calendar(name: Name, values: np.ndarray) -> bool:
    largest = {"year": 2200, "quarter": 4, "month": 12, "week": 53, "day": 31, "hour": 24}
    limit = largest.get(PARTS.get(words(name), ""))
    return limit is not None and bool(np.isin(values, np.arange(limit + 1)).all())


def _is_row_number(values: np.ndarray) -> bool:
    """Whole numbers that fill their range, in any order, as an index does after sorting."""
    distinct = np.unique(values)
    fills = np.isfinite(distinct).all() and np.ptp(distinct) < 2 * len(distinct)
    return bool(fills and (distinct % 1 == 0).all() and len(distinct) == len(values))


def _in_order(table: Table) -> Table:
    time = table.time
    by_time = [] if time is None or time.is_counter else [time.values]
    order = np.lexsort([*by_time, table.trial])
    if (np.diff(order) == 1).all():
        return table
    if (np.diff(order)[np.diff(table.trial[order]) == 0] < 0).any():
        table.report.note("The rows were sorted by time, oldest first.")
    return replace(
        table,
        values=table.values[order],
        trial=table.trial[order],
        keys={name: labels[order] for name, labels in table.keys.items()},
        time=time._replace(values=time.values[order]) if time else None,
    )


def _one_column_each(table: Table, key: Name) -> Table:
    """A table of (time, name, value) has one variable for each name, and not one trial."""
    assert table.time is not None
    wide = pd.Series(table.values[:, 0], [table.time.values, table.keys[key]]).unstack()
    table.report.note(f"Each {key!r} was read as a variable, with values from {table.names[0]!r}.")
    time = table.time._replace(values=wide.index.to_numpy())
    return Table(
        wide.to_numpy(), wide.columns.tolist(), np.zeros(len(wide), int), {}, time, table.report
    )


def _as_frame(table: Table) -> pd.DataFrame:
    levels = dict(table.keys)
    if table.time:
        times, name = table.time.values, table.time.names[0]
        if times.dtype == float and (times % 1 == 0).all() and np.abs(times).max() < 2**53:
            times = times.astype(np.int64)
        label = name if len(table.time.names) == 1 else " ".join(map(str, table.time.names))
        levels[label] = times
    elif levels:
        levels["row"] = np.arange(len(table.trial)) - np.searchsorted(table.trial, table.trial)
    frame = pd.DataFrame(table.values, columns=table.names, copy=True)
    if levels:
        index = pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
        frame.index = index if len(levels) > 1 else index.get_level_values(0)
    frame.attrs = {
        "summary": table.describe(),
        "variables": list(table.names),
        "time": table.time.names if table.time else [],
        "trial": list(table.keys),
        "left_out": table.report.left_out,
        "notes": [str(note) for note in table.report.notes],
        "warnings": [str(caution) for caution in table.report.cautions],
    }
    return frame
