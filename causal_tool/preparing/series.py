"""Series on a regular clock, in trials and with gaps, and their windows of time."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from causal_core.errors import InputError
from causal_tool import constants
from causal_tool.preparing.record import Preparation
from causal_tool.preparing.timeline import Timeline, centred, dots
from causal_tool.runtime.messages import Name, Report, listed
from causal_tool.runtime.remedy import Remedy


class Windows(NamedTuple):
    """What a method is given: q windows of lags + 1 time points of p variables."""

    Z: np.ndarray  # (q, p * (lags + 1)): the lagged matrix, with missing cells filled
    observed: np.ndarray  # (q, p): whether a window may serve to explain a variable's present
    age: np.ndarray  # (q,): how many windows lead up to each, one step apart in real time
    spent: np.ndarray  # (p,): degrees of freedom that the preparation took, for each row
    names: list[Name]
    lags: int
    is_input: np.ndarray  # (p,)
    groups: dict[str, np.ndarray]  # (q,) each: see `Series`

    @classmethod
    def consecutive(cls, Z: np.ndarray, lags: int) -> "Windows":
        """The lagged matrix of one unbroken series, as it is."""
        q, p = len(Z), Z.shape[1] // (lags + 1)
        observed = np.ones((q, p), dtype=bool)
        names: list[Name] = list(range(p))
        return cls(Z, observed, np.arange(q), np.zeros(p), names, lags, np.zeros(p, bool), {})

    @property
    def effects(self) -> list[np.ndarray]:
        """The groupings in which each group has a mean of its own."""
        return [self.groups[kind] for kind in ("course", "level", "by") if kind in self.groups]

    @property
    def n_means(self) -> int:
        """How many those are, beyond the overall mean."""
        return sum(len(np.unique(group)) - 1 for group in self.effects)

    @property
    def spent_with_means(self) -> np.ndarray:
        """`spent`, once every series has been centred on them."""
        return np.maximum(self.spent, self.n_means / len(self.Z))

    def of_subjects(self, kept: np.ndarray) -> "Windows":
        """Those that are marked (q,). They must be whole trials, for their ages to hold."""
        groups = {kind: labels[kept] for kind, labels in self.groups.items()}
        return self._replace(
            Z=self.Z[kept], observed=self.observed[kept], age=self.age[kept], groups=groups
        )

    def matrix(self) -> np.ndarray:
        """Z, less the windows that serve no variable, as in a resample."""
        in_use = self.observed.any(axis=1)
        return self.Z if in_use.all() else self.Z[in_use]

    def only(self, variables: np.ndarray) -> "Windows":
        """The same windows of the variables that are marked (p,)."""
        Z = self.Z[:, np.tile(variables, self.lags + 1)]
        names = [name for name, kept in zip(self.names, variables, strict=True) if kept]
        observed, spent = self.observed[:, variables], self.spent[variables]
        is_input = self.is_input[variables]
        return self._replace(Z=Z, observed=observed, spent=spent, names=names, is_input=is_input)


@dataclass(frozen=True, eq=False)
class Series:
    """n rows of p variables, at any stage of their preparation.

    If it `fills_gaps`, a single missing cell costs only its own variable a row. Otherwise every
    window that holds it is dropped. `groups` may number each row's "subject", the rows that were
    found or said to share a "level" or a point of a "course", and the groups "by" which they are
    compared. It also carries the user's own "subject label", "by label" and "stamp" of each row.
    """

    values: np.ndarray  # (n, p), NaN where missing
    names: list[Name]
    preparation: list[Preparation]  # what has been done to each
    fills_gaps: bool
    trial: np.ndarray  # (n,)
    position: np.ndarray  # (n,): on the clock, in steps
    time: np.ndarray  # (n,): steps since the start, on a clock that the trials share
    season: np.ndarray | None = None  # (n,): each row's place in the calendar's `period`
    period: int | None = None
    summer: np.ndarray | None = None  # (n,): steps by which the local clock is ahead
    groups: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def consecutive(
        cls,
        values: np.ndarray,
        names: list[Name],
        preparation: list[Preparation],
        fills_gaps: bool,
        groups: dict[str, np.ndarray],
    ) -> "Series":
        """From rows that are one step apart, as those of `with_breaks` are."""
        row, groups = np.arange(len(values)), dict(groups)
        trial, time = groups.pop("trial", 0 * row), groups.pop("time", row)
        return cls(values, names, preparation, fills_gaps, trial, row, time, groups=groups)

    def with_breaks(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The values with a row of NaN at each join and gap, and all that labels those rows."""
        breaks = np.flatnonzero(~self.follows)[1:]
        labels = self.groups | {"trial": self.trial, "time": self.time}
        groups = {kind: np.insert(each, breaks, each[breaks]) for kind, each in labels.items()}
        return np.insert(self.values, breaks, np.nan, axis=0), groups

    def part(self, marked: np.ndarray) -> "Series":
        """The rows that are `marked` (n,), as a study of their own."""
        part = self.at(np.flatnonzero(marked))
        levels = len(np.unique(part.groups.get("level", part.trial)))
        records = [replace(r, levels=min(r.levels, levels)) for r in self.preparation]
        return replace(part, preparation=records)

    def at(self, rows: np.ndarray, later: np.ndarray | int = 0) -> "Series":
        """These rows, each put so many steps `later` on the clock."""
        return replace(
            self,
            values=self.values[rows],
            trial=np.unique(self.trial[rows], return_inverse=True)[1],
            position=self.position[rows] + later,
            time=self.time[rows] + later,
            season=None if self.season is None else (self.season[rows] + later) % self.period,
            summer=None if self.summer is None else self.summer[rows],
            groups={kind: labels[rows] for kind, labels in self.groups.items()},
        )

    def index(self, rows: np.ndarray) -> pd.Index:
        """These rows as the user knows them: by subject, trial and time, as far as those differ."""
        levels = {"time": self.groups.get("stamp", self.time)}
        if len(np.unique(self.trial)) > len(np.unique(self.groups.get("subject", 0))):
            levels = {"trial": self.trial} | levels
        if "subject label" in self.groups:
            levels = {"subject": self.groups["subject label"]} | levels
        return pd.DataFrame(levels).iloc[rows].set_index(list(levels)).index

    def course(self, time: np.ndarray) -> np.ndarray:
        """(n,): the rows that share a point of a course. Compared groups each have their own."""
        return time + (time.max() + 1) * self.groups.get("by", 0)

    @property
    def is_input(self) -> np.ndarray:
        return np.array([record.input for record in self.preparation])

    @property
    def subject(self) -> np.ndarray:
        """(n,): unless subjects are known, each trial is one."""
        return self.groups.get("subject", self.trial)

    @cached_property
    def follows(self) -> np.ndarray:
        """(n,): whether each row comes one step after the row above, in the same trial."""
        return np.r_[False, (np.diff(self.position) == 1) & (np.diff(self.trial) == 0)]

    @cached_property
    def usable(self) -> np.ndarray:
        """(n,): the rows that a window may hold."""
        missing = np.isnan(self.values)
        return ~(missing.all(axis=1) if self.fills_gaps else missing.any(axis=1))

    def depth(self, usable: np.ndarray | bool) -> np.ndarray:
        """(n,): the most lags for which a complete window ends at each row, or -1.

        A window is complete if its rows are one step apart in one trial, and all `usable` (n,).
        """
        row = np.arange(len(self.values))
        start = np.where(usable, np.where(self.follows, 0, row), row + 1)
        return row - np.maximum.accumulate(start)

    def window_ends(self, lags: int) -> np.ndarray:
        """The rows at which a complete window of lags + 1 time points ends."""
        return np.flatnonzero(self.depth(self.usable) >= lags)

    def windows(self, lags: int) -> Windows:
        ends, known = self.window_ends(lags), ~np.isnan(self.values)
        Z = np.vstack([self._filled.take(ends - lag, axis=1) for lag in range(lags + 1)]).T
        age = self.depth(self.usable)[ends] - lags
        spent = np.array([each.degrees_of_freedom_spent for each in self.preparation])
        spent = spent / np.maximum(known.sum(axis=0), 1)
        groups = {kind: labels[ends] for kind, labels in self.groups.items()}
        return Windows(Z, known[ends], age, spent, self.names, lags, self.is_input, groups)

    @cached_property
    def _filled(self) -> np.ndarray:
        """(p, n): the series, with each missing cell forecast from the one before it.

        A forecast knows nothing of the future, so unlike an interpolation it can invent no link.
        """
        x = np.ascontiguousarray(self.values.T)
        missing = np.isnan(x)
        if not (holed := missing.any(axis=0) & self.usable).any():
            return x
        x, pairs = centred(x), ~missing[:, 1:] & ~missing[:, :-1] & self.follows[1:]
        now, before = np.where(pairs, x[:, 1:], 0), np.where(pairs, x[:, :-1], 0)
        memory = np.clip(dots(now, before) / np.maximum(dots(before, before), 1e-300), -1, 1)
        for row in np.flatnonzero(holed):
            forecast = memory * np.nan_to_num(x[:, row - 1]) if self.follows[row] else 0
            x[:, row] = np.where(missing[:, row], forecast, x[:, row])
        return x

    def scaled(self) -> np.ndarray:
        """(p, n): each series between -1 and 1, so that neither its unit nor its offset matters."""
        low, high = np.fmin.reduce(self.values) / 2, np.fmax.reduce(self.values) / 2
        return np.ascontiguousarray(((self.values - (low + high)) / self._half_range).T)

    def rescaled(self) -> "Series":
        """The same series as `scaled` gives them, with records that know their units."""
        return self.divided(self._half_range, self.scaled().T)

    def divided(self, sizes: np.ndarray, values: np.ndarray) -> "Series":
        """With `values` (n, p) that were divided by these `sizes` (p,)."""
        records = zip(self.preparation, sizes.tolist(), strict=True)
        preparation = [replace(record, unit=record.unit * size) for record, size in records]
        return replace(self, values=values, preparation=preparation)

    @property
    def _half_range(self) -> np.ndarray:
        low, high = np.fmin.reduce(self.values) / 2, np.fmax.reduce(self.values) / 2
        return np.where(high > low, high - low, 1)

    def flat(self, tolerance: float) -> list[int]:
        """The series that vary by no more than this, or have no values."""
        spread = np.fmax.reduce(self.values) - np.fmin.reduce(self.values)
        return np.flatnonzero(~(spread > tolerance)).tolist()

    def timeline(self) -> Timeline:
        time = self.time - self.time.min()
        if time.max() > constants.LONGEST_SPAN * len(time) + (self.period or 0):
            time = np.arange(len(time)) - np.searchsorted(self.trial, self.trial)
        return Timeline(time, self.depth(usable=True), self.period)

    def only(self, names: list[Name]) -> "Series":
        """The series with these names, in their own order."""
        wanted = set(names)
        kept = [k for k, name in enumerate(self.names) if name in wanted]
        if len(kept) == len(self.names):
            return self
        return replace(
            self,
            values=self.values[:, kept],
            names=[self.names[k] for k in kept],
            preparation=[self.preparation[k] for k in kept],
        )

    def without(
        self, reasons: dict[int, str], report: Report, remedy: Remedy | None = None
    ) -> "Series":
        """The series less some columns, whose names and reasons go into the report."""
        report.leave_out({self.names[k]: reason for k, reason in sorted(reasons.items())}, remedy)
        names = [name for k, name in enumerate(self.names) if k not in reasons]
        require_two_variables(names, report)
        return self.only(names)


def require_two_variables(names: list[Name], report: Report) -> None:
    if len(names) < 2:
        reasons = "; ".join(f"{name!r} ({why})" for name, why in list(report.left_out.items())[:12])
        found = f"only {listed(names)}" if names else "none"
        cause = f"A network needs at least two variables, and there is {found}."
        if reasons:
            cause += f" Left out: {reasons}."
        raise InputError(cause, Remedy("Give one column of numbers for each variable."))
