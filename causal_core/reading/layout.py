"""The one place where each column gets its role, with the reason. Nothing is moved here."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from causal_core._support.messages import Name, Report, a_few, counted, listed
from causal_core._support.remedy import Option, Remedy
from causal_core.errors import InputError
from causal_core.reading import labels, names, times
from causal_core.reading.clock import is_regular
from causal_core.reading.date_parts import RANGES
from causal_core.reading.labels import count_groups, group_numbers, labels_of
from causal_core.reading.numbers import is_number
from causal_core.reading.options import ReadOptions, find_names
from causal_core.reading.rows import EMPTY_ROWS
from causal_core.reading.sheet import Sheet
from causal_core.reading.times import Time

RESTART = "restart"  # The name of the index level that numbers stacked trials.
RARE = 0.01  # of the rows. If no more contradict each other, leaving them out costs little.
AS_THEY_STAND = Remedy("To take the rows as they stand, set {}.", Option("time", False))


class Role(NamedTuple):
    kind: str  # "time", "trial", "series" (of a long table), "variable" or "left out"
    reason: str


@dataclass
class Layout:
    """How to read a sheet of n rows. `trials` and `series` hold labels (n,), by column."""

    kept: np.ndarray  # (n,): the rows that are data
    time: Time | None = None
    trials: dict[Name, np.ndarray] = field(default_factory=dict)
    series: dict[Name, np.ndarray] = field(default_factory=dict)
    roles: dict[Name, Role] = field(default_factory=dict)

    @property
    def group(self) -> np.ndarray:
        """(n,): a number for each run of rows that has its own clock."""
        return group_numbers(np.zeros(len(self.kept)), *self.trials.values(), *self.series.values())

    def having(self, kind: str) -> list[Name]:
        return [name for name, role in self.roles.items() if role.kind == kind]

    def add_trials(self, name: Name, values: np.ndarray, reason: str) -> None:
        self.trials[name], self.roles[name] = values, Role("trial", reason)


def decide(sheet: Sheet, options: ReadOptions, report: Report) -> Layout:
    """Labels in blocks, then the time, then whatever explains its repeats, then the variables."""
    chosen = find_names(options.columns, sheet.columns, "columns")
    time_names = find_names(options.time, sheet.columns, "time")
    keys = find_names(options.trial, sheet.columns, "trial")
    sheet.settled |= {*chosen, *time_names, *keys} - {*sheet.index}
    layout = Layout(_without_total(sheet, report))
    if len(sheet.given.categories) > 1:
        layout.add_trials(_unused("trial", sheet), np.asarray(sheet.given), "a list of tables")
    for name in keys:
        layout.add_trials(name, labels_of(sheet.columns[name]), "as asked")
    candidates = _possible_labels(sheet, [*keys, *time_names])
    if options.trial is None:
        _add_named_trials(layout, sheet, candidates)

    sheet.settled |= set(layout.trials)
    clocks = times.find_times(sheet, layout.group, candidates)
    if time_names:
        layout.time = times.declared_time(sheet, time_names)
    elif clocks and options.time is not False:
        layout.time = _best_time(clocks, sheet, layout.group)
    stacked = []
    if time := layout.time:
        layout.roles |= dict.fromkeys(time.names, Role("time", time.reason))
        if time.trial is not None:
            layout.add_trials(_unused("trial", sheet), time.trial, f"the rest of {time.names[0]!r}")
        if options.trial is None:
            _add_named_trials(layout, sheet, candidates, time)
            _add_outer_clocks(layout, candidates, time)
        others = {} if time.is_counter else candidates
        others = {name: values for name, values in others.items() if name not in layout.roles}
        stacked = labels.keys_that_tell_apart(others, time.values, layout.group)
        layout.series = {name: others[name] for name in stacked}
        layout.roles |= dict.fromkeys(stacked, Role("series", "tells rows of one time apart"))

    _add_variables(layout, sheet, chosen, clocks)
    if stacked:
        _settle_stacking(layout, sheet, options)
    if time:
        _settle_repeats(layout, time, sheet, report)
    _report_columns(layout, sheet, clocks, report)
    if options.time is None and (time is None or time.is_counter):
        _question_order(layout, sheet, options, report)
    return layout


def _unused(name: str, sheet: Sheet) -> str:
    return _unused(name + "_", sheet) if name in sheet.columns else name


def _without_total(sheet: Sheet, report: Report) -> np.ndarray:
    kept = np.ones(len(sheet.given), dtype=bool)
    numeric = [
        v for name, v in sheet.columns.items() if v.dtype == float and name not in sheet.index
    ][:10]
    with np.errstate(all="ignore"):
        summed = sum(v[-1] != 0 and abs(np.nansum(v[:-1]) / v[-1] - 1) < 1e-4 for v in numeric)
    if len(kept) > 5 and summed >= max(2, len(numeric) - 1):
        kept[-1] = False
        report.note("Skipped the last row, which is the total of the others.")
    return kept


def _possible_labels(sheet: Sheet, taken: list[Name]) -> dict[Name, np.ndarray]:
    """Of thousands of columns of counts, only those at the ends of the table are tried."""
    columns = sheet.open_columns()
    ends = {*list(columns)[:20], *list(columns)[-20:]}
    return {
        name: labels_of(values)
        for name, values in columns.items()
        if name not in taken
        and (name in ends or values.dtype != float or names.is_named(name, names.TRIAL))
        and (labels.may_be_label(values) or name in sheet.index[:-1])
    }


def _add_named_trials(
    layout: Layout, sheet: Sheet, candidates: dict[Name, np.ndarray], time: Time | None = None
) -> None:
    """The outer levels of an index, and columns named like a label whose values bear that out."""
    for name in sheet.index[:-1]:
        is_time = names.suggests_time(name) or sheet.columns[name].dtype.kind in "mM"
        if name in candidates and name not in layout.roles and not is_time:
            layout.add_trials(name, candidates[name], "an outer level of the index")
    named = [name for level in names.TRIALS for name in candidates if names.is_named(name, level)]
    for name in named:
        if name in layout.trials and name not in sheet.index:
            layout.trials[name] = layout.trials.pop(name)  # Keep them in order, outermost first.
        elif name not in layout.roles and (
            reason := _labels_trials(candidates[name], layout.group, time)
        ):
            layout.add_trials(name, candidates[name], f"named like a label, and {reason}")


def _labels_trials(values: np.ndarray, group: np.ndarray, time: Time | None) -> str:
    """The evidence that `values` (n,) part each `group` into trials, or ""."""
    finer, n = group_numbers(group, values), len(group)
    if count_groups(finer) > 0.75 * n:
        return ""
    in_time = finer if time is None else finer[np.lexsort([finer, time.values, group])]
    if labels.in_blocks(in_time):
        return "comes in blocks"
    if labels.in_turn(in_time):
        return "comes in turn"
    if (
        time is None
        or time.is_counter
        or not (values.dtype == object or labels.are_all_common(values))
    ):
        return ""
    # Subjects may be mixed in the order of time. One regular clock is one series, though.
    is_one_series = count_groups(group, time.values) == n and is_regular(time.values)
    is_told_apart = count_groups(finer, time.values) >= (1 - labels.FEW) * n
    return "parts the times" if is_told_apart and not is_one_series else ""


def _add_outer_clocks(layout: Layout, candidates: dict[Name, np.ndarray], time: Time) -> None:
    """A column such as the day, if the time steps back where it changes and nowhere else."""
    if time.is_counter or time.values.dtype != float:
        return
    steps_back = (np.diff(time.values) < 0) & (np.diff(layout.group) == 0)
    for name, values in candidates.items():
        if name not in layout.roles and names.is_named(name, names.DATE, names.DATE_PART):
            changes = values[1:] != values[:-1]
            if (
                steps_back.any()
                and changes[steps_back].all()
                and labels.in_blocks(group_numbers(layout.group, values))
            ):
                return layout.add_trials(name, values, "the time starts again where it changes")


def _best_time(clocks: list[Time], sheet: Sheet, group: np.ndarray) -> Time:
    best, n = clocks[0], len(group)
    for other in clocks[1:]:
        if other.is_counter or set(other.names) & set(best.names):
            continue
        if times.merit(other, sheet, group) == times.merit(best, sheet, group):
            order = np.lexsort([best.values, group])
            backwards = np.diff(group_numbers(group, other.values)[order]) < 0
            if backwards.mean() > labels.FEW:
                raise InputError(
                    f"{listed(best.names)} and {listed(other.names)} both look like the time, and "
                    "order the rows differently.",
                    Remedy("Choose with {}.", Option("time")),
                )
        # Days come in blocks, and the prompts within a day tell its rows apart.
        is_outer = labels.in_blocks(group_numbers(group, best.values)) and not names.is_named(
            best.names[0], names.TIME
        )
        is_inner = count_groups(group, best.values, other.values) >= (1 - labels.FEW) * n
        if is_outer and is_inner and not names.is_named(other.names[0], f"sample{names.NUMBERED}"):
            return other
    return best


def _add_variables(layout: Layout, sheet: Sheet, chosen: list[Name], clocks: list[Time]) -> None:
    """Every other column of numbers is a variable, unless it only repeats the time."""
    timekeepers = {name for clock in clocks for name in clock.names}
    if layout.time:
        for name in times.start_steadily(sheet.open_columns()):
            timekeepers |= {name} if times.follows(sheet.columns[name], layout.time) else set()
    for name in [*chosen, *([] if chosen else sheet.columns)]:
        values = sheet.columns[name]
        if name in layout.roles or (name in sheet.index and not chosen):
            continue
        if values.dtype == object:
            role = Role("left out", "text")
        elif name in sheet.settled and values.dtype == float:
            role = Role("variable", "numbers")
        elif (
            name in timekeepers
            or values.dtype != float
            or (layout.time and _is_calendar(name, values))
        ):
            role = Role("left out", "a date, a time or a row number")
        elif names.is_named(name, names.COUNTER) and _is_row_number(values):
            role = Role("left out", "a leftover index")
        else:
            role = Role("variable", "numbers")
        layout.roles[name] = role
    if not layout.having("variable"):
        raise InputError(
            f"No column holds a numeric variable: found {listed(sheet.columns)}.",
            Remedy(
                "If these should be numbers, check {}, {} and {}.",
                *map(Option, ("separator", "decimal", "missing")),
            ),
        )


def _is_calendar(name: Name, values: np.ndarray) -> bool:
    parts = ("year", "quarter", "month", "week", "day", "day of year", "hour")
    limits = [RANGES[part][1] for part in parts if names.is_named(name, names.DATE_PARTS[part])]
    return bool(limits) and bool(np.isin(values, np.arange(limits[0] + 1)).all())


def _is_row_number(values: np.ndarray) -> bool:
    """Whole numbers that fill their range, in any order, as an index does after sorting."""
    distinct = np.unique(values)
    fills = np.isfinite(distinct).all() and np.ptp(distinct) < 2 * len(distinct)
    return bool(fills and (distinct % 1 == 0).all() and len(distinct) == len(values))


def _settle_stacking(layout: Layout, sheet: Sheet, options: ReadOptions) -> None:
    """Rows of one time are several trials of the variables, or several series of one value."""
    keys, group, variables = list(layout.series), layout.group, layout.having("variable")
    series = [name for name in keys if names.is_named(name, names.SERIES)]
    measured = [
        name for name in variables if series and names.is_named(name, "values?")
    ] or variables
    if len(measured) <= 20 and any(layout.series[name].dtype == object for name in keys):
        # A number that never changes within a series, such as its latitude, only describes it.
        measured = [n for n in measured if count_groups(group, sheet.columns[n]) > group.max() + 1]
    if len(measured) == 1:
        unnamed = [name for name in keys if not names.is_named(name, names.TRIAL)]
        if options.trial is None and len(unnamed) > 1 and not series:
            raise InputError(
                f"The values in {measured[0]!r} are told apart by {listed(keys)}, and any of these "
                "may label trials or variables.",
                Remedy("Name the trials with {}.", Option("trial"))
                + Remedy("For a variable of each combination, set {}.", Option("trial", False)),
            )
        series = keys if options.trial is not None else series or unnamed
    else:
        series = []
    for name in [name for name in keys if name not in series]:
        values = layout.series.pop(name)
        if options.trial is None:
            layout.add_trials(name, values, "tells rows of one time apart")
        else:
            layout.roles[name] = (
                Role("left out", "text") if values.dtype == object else Role("variable", "numbers")
            )
    if series:
        spare = [name for name in [*variables, *layout.having("left out")] if name not in measured]
        layout.roles |= dict.fromkeys(
            spare, Role("left out", f"beside {measured[0]!r} in a long table")
        )


def _settle_repeats(layout: Layout, time: Time, sheet: Sheet, report: Report) -> None:
    """Leave out rows without a time and idle repeats of one. Other repeats must be new trials."""
    values = pd.DataFrame(np.transpose([sheet.columns[name] for name in layout.having("variable")]))
    kept, is_empty = layout.kept, values.isna().all(axis=1).to_numpy()
    if undated := int((pd.isna(time.values) & kept & ~is_empty).sum()):
        report.caution(f"Left out {counted(undated, 'row')} with no time in {listed(time.names)}.")
    kept &= ~pd.isna(time.values)
    if not kept.any():
        remedy = Remedy("Name another column with {}.", Option("time"))
        raise InputError(f"{listed(time.names)} holds no times.", remedy)
    slots = group_numbers(layout.group, time.values)

    def repeated(rows: np.ndarray) -> np.ndarray:
        return rows & (np.bincount(slots[rows], minlength=len(slots))[slots] > 1)

    def leave_out(rows: np.ndarray, why: str) -> None:
        report.caution(
            f"Left out {counted(rows.sum(), 'row')} that {why}: {_stamp(layout, time, rows)}."
        )
        kept[rows] = False

    # Only a few repeats can be slips. Many are trials, which may well share a first row.
    if 0 < kept.sum() - len(set(slots[kept])) <= max(1, labels.FEW * len(kept)):
        is_copy = values.assign(slot=slots).duplicated().to_numpy()
        idle = repeated(kept) & (is_copy | (is_empty & np.isin(slots, slots[~is_empty])))
        if idle.any() and repeated(kept & ~idle).sum() <= RARE * len(kept):
            leave_out(idle, "repeated a time, with no new values")
    if not (twice := repeated(kept)).any():
        return
    counts = labels.restarts(time.values[kept], layout.group[kept])
    # A row that is added late to a trial would be a trial of its own.
    if counts is not None and (twice.sum() > RARE * len(kept) or np.bincount(counts).min() > 1):
        trial = np.zeros(len(kept), dtype=int)
        trial[kept] = counts
        layout.add_trials(_unused(RESTART, sheet), trial, "the time starts again")
    elif twice.sum() <= RARE * len(kept):
        leave_out(twice, "gave one time different values")
    else:
        stamp = _stamp(layout, time, twice)
        raise InputError(
            f"The time {stamp} occurs more than once in {listed(time.names)}.",
            Remedy("If a column labels trials or subjects, name it with {}.", Option("trial"))
            + AS_THEY_STAND,
        )


def _stamp(layout: Layout, time: Time, rows: np.ndarray) -> str:
    """The time of the first of these rows, and whose it is."""
    row = np.flatnonzero(rows)[0]
    value = time.values[row]
    text = f"{value:g}" if value.dtype == float else str(pd.Series([value]).astype(str)[0])
    owners = [each[row] for each in (layout.trials | layout.series).values()]
    return f"{text} of {listed(owners)}" if owners else text


def _report_columns(layout: Layout, sheet: Sheet, clocks: list[Time], report: Report) -> None:
    for name in [clock.names[0] for clock in clocks if clock.is_counter]:
        is_part_of_time = layout.time and not layout.time.is_counter and name in layout.time.names
        if not is_part_of_time and not names.is_named(name, names.COUNTER):
            report.caution(
                f"{name!r} moves in equal steps, so it was taken for a counter of rows and "
                "not a variable.",
                Remedy(
                    "If it is the time, and should order the rows, name it with {}.", Option("time")
                ),
            )
    reasons = {name: layout.roles[name].reason for name in layout.having("left out")}
    text = {name: reason for name, reason in reasons.items() if reason == "text"}
    report.leave_out({name: reasons[name] for name in reasons if name not in text}, expected=True)
    groups = [group_numbers(layout.group, labels_of(sheet.columns[name])) for name in text]
    may_label = any(g.max() > layout.group.max() and labels.in_blocks(g) for g in groups)
    remedy = Remedy("If such a column labels trials, set {}.", Option("trial"))
    report.leave_out(text, remedy if may_label else None)


def _question_order(layout: Layout, sheet: Sheet, options: ReadOptions, report: Report) -> None:
    """No clock has proved the order of the rows, so point out whatever might be one."""
    variables = layout.having("variable")
    points = [name for name in variables if times.is_time_point(name)]
    if not options.transpose and len(points) >= max(5, 0.8 * len(variables)):
        cause = f"Time seems to run across the columns, from {points[0]!r} to {points[-1]!r}."
        remedy = Remedy("To turn the table, set {}.", Option("transpose", True))
        has_row_names = any(values.dtype == object for values in sheet.columns.values())
        is_calendar = times.are_calendar_steps(points)
        if is_calendar and has_row_names:
            raise InputError(cause, remedy + AS_THEY_STAND)
        if is_calendar or (
            not is_number(points[0]) and (has_row_names or len(points) > len(layout.kept))
        ):
            report.caution(cause, remedy)
    used = {*layout.trials, *(layout.time.names if layout.time else ())}
    columns = {n: v for n, v in sheet.columns.items() if n not in used and n not in sheet.settled}
    if unused := [name for name, v in columns.items() if times.looks_like_a_clock(name, v)]:
        report.caution(
            f"The rows were taken in the order given, though {a_few(unused)} may be the time.",
            Remedy(
                "Name the time with {}, or confirm with {}.", Option("time"), Option("time", False)
            ),
        )
    elif not used and any(note.cause.startswith(EMPTY_ROWS) for note in report.notes):
        report.caution(
            "The rows on either side of an empty row were taken as consecutive. If it stands for "
            "a new trial or a missing time point, add a column of trials or of times."
        )
