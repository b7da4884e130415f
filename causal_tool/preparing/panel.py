"""Series on a regular clock, in trials, with gaps: which windows of time are complete."""

from dataclasses import dataclass, replace

import numpy as np

from causal_core.errors import InputError
from causal_tool.preparing.missing_codes import warn_of_missing_codes
from causal_tool.reading.clock import Clock, positions
from causal_tool.reading.reader import Table
from causal_tool.runtime.messages import Name, Report, a_few, counted, listed
from causal_tool.runtime.remedy import Option, Remedy

LONGEST_FILL = 3
ORDINALS = {2: "second", 3: "third", 4: "fourth"}


@dataclass(frozen=True)
class Panel:
    """`values` (n, p), NaN where missing; each row's `trial`, `position` and `season` (n,)."""

    values: np.ndarray
    names: list[Name]
    trial: np.ndarray
    position: np.ndarray
    season: np.ndarray | None = None
    period: int | None = None

    def follows(self) -> np.ndarray:
        """(n,): whether each row comes one step after the row above, in the same trial."""
        return np.r_[False, (np.diff(self.position) == 1) & (np.diff(self.trial) == 0)]

    def depth(self, complete: np.ndarray | None = None) -> np.ndarray:
        """(n,): the most lags for which a complete window ends at each row, or -1."""
        complete = ~np.isnan(self.values).any(axis=1) if complete is None else complete
        row = np.arange(len(complete))
        start = np.where(complete, np.where(self.follows(), 0, row), row + 1)
        return row - np.maximum.accumulate(start)

    def windows(self, lags: int) -> np.ndarray:
        """The rows at which a complete window of lags + 1 time points ends."""
        return np.flatnonzero(self.depth() >= lags)

    def series(self) -> np.ndarray:
        """The values with a row of NaN at each join and gap, across which nothing is lagged."""
        return np.insert(self.values, np.flatnonzero(~self.follows())[1:], np.nan, axis=0)

    def trial_starts(self) -> np.ndarray:
        return np.flatnonzero(np.r_[True, np.diff(self.trial) != 0])

    def trial_means(self, values: np.ndarray) -> np.ndarray:
        """For each cell of `values` (n, k), the mean of its column within its trial."""
        starts, known = self.trial_starts(), ~np.isnan(values)
        sums = np.add.reduceat(np.where(known, values, 0), starts)
        counts = np.add.reduceat(known, starts, dtype=int)
        return (sums / np.maximum(counts, 1))[self.trial]

    def only(self, names: list[Name]) -> "Panel":
        """The panel with these of its columns, which come in its own order."""
        wanted = set(names)
        kept = [name in wanted for name in self.names]
        return self if all(kept) else replace(self, values=self.values[:, kept], names=names)

    def without(self, reasons: dict[int, str], report: Report) -> "Panel":
        """The panel less some columns, whose names and reasons go into the report."""
        if not reasons:
            return self
        report.leave_out({self.names[k]: reason for k, reason in sorted(reasons.items())})
        kept = [k for k in range(len(self.names)) if k not in reasons]
        panel = replace(self, values=self.values[:, kept], names=[self.names[k] for k in kept])
        require_two_variables(panel.names, report)
        return panel


def as_if_filled(panel: Panel) -> Panel:
    """For counting windows when single cells will be filled: only empty rows stay missing."""
    empty = np.isnan(panel.values).all(axis=1, keepdims=True)
    return replace(panel, values=np.broadcast_to(np.where(empty, np.nan, 0), panel.values.shape))


def require_two_variables(names: list[Name], report: Report) -> None:
    if len(names) < 2:
        reasons = "; ".join(f"{name!r} ({why})" for name, why in list(report.left_out.items())[:12])
        found = f"only {listed(names)}" if names else "none"
        cause = f"A network needs at least two variables, and there is {found}."
        if reasons:
            cause += f" Left out: {reasons}."
        raise InputError(cause, Remedy("Give one column of numbers for each variable."))


def as_panel(table: Table) -> Panel:
    """Put the table on its clock, and treat infinite values as missing."""
    report, values = table.report, table.values
    clock = positions(table.time.values, table.trial) if table.time else None
    clock = clock or Clock(np.arange(len(values)))
    gaps = int(((np.diff(clock.position) > 1) & (np.diff(table.trial) == 0)).sum())
    if table.time and clock.uneven and not table.time.is_counter:
        report.caution(
            f"The times in {a_few(table.time.names)} are unevenly spaced. Each row was taken as "
            "one step, so a lag has no fixed duration."
        )
    elif table.time and not table.time.is_counter and clock.step not in ("", "1"):
        unit = "" if table.time.values.dtype.kind in "mM" else f" in {listed(table.time.names)}"
        report.note(f"One lag is {'' if clock.step[0].isdigit() else 'one '}{clock.step}{unit}.")
    if gaps:
        report.note(
            f"Time stamps are skipped in {counted(gaps, 'place')}, and no window spans such a gap.",
            Remedy("{} would take the rows as consecutive.", Option("time", False)),
        )
    names = np.array(table.names, dtype=object)
    if (infinite := np.isinf(values)).any():
        found = names[infinite.any(axis=0)].tolist()
        cause = f"Infinite values in {a_few(found)} were read as missing."
        report.caution(cause, about={"infinite values": found})
        values = np.where(infinite, np.nan, values)
    warn_of_missing_codes(values, table.names, report)
    return Panel(values, table.names, table.trial, clock.position, clock.season, clock.period)


def seldom_recorded(panel: Panel) -> dict[int, str]:
    """The columns that never have values in two rows running, each with its usual spacing."""
    known = ~np.isnan(panel.values)
    found = {}
    for k in np.flatnonzero(
        ~(known[1:] & known[:-1]).any(axis=0) & (known.sum(axis=0) > 2)
    ).tolist():
        spacing = int(np.median(np.diff(np.flatnonzero(known[:, k]))))
        every = f"{ORDINALS[spacing]} row" if spacing in ORDINALS else f"{spacing} rows"
        found[k] = f"recorded only every {every}"
    return found


def interpolated(panel: Panel, report: Report) -> Panel:
    """Fill runs of at most LONGEST_FILL missing values or skipped stamps, linearly, in a trial."""
    steps = np.diff(panel.position)
    added = np.where((np.diff(panel.trial) == 0) & (steps <= LONGEST_FILL + 1), steps - 1, 0)
    origin = np.repeat(np.arange(len(panel.trial)), np.r_[added, 0] + 1)
    offset = np.arange(len(origin)) - np.searchsorted(origin, origin)
    values = np.where(offset[:, None] == 0, panel.values[origin], np.nan)
    season = None if panel.season is None else (panel.season[origin] + offset) % (panel.period or 1)
    trial, position = panel.trial[origin], panel.position[origin] + offset
    filled = 0
    for column in values.T:
        known, absent = np.flatnonzero(~np.isnan(column)), np.flatnonzero(np.isnan(column))
        absent = absent[(absent > known[0]) & (absent < known[-1])]
        following = np.searchsorted(known, absent)
        before, after = known[following - 1], known[following]
        near = position[after] - position[before] <= LONGEST_FILL + 1
        absent = absent[near & (trial[before] == trial[after])]
        column[absent] = np.interp(absent, known, column[known])
        filled += len(absent)
    if filled:
        report.caution(
            f"Interpolated {counted(filled, 'value')}. Each borrows from its future, "
            "which can suggest links that are not there."
        )
    return replace(panel, values=values, trial=trial, position=position, season=season)
