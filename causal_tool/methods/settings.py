"""What the user has asked for, checked once: the settings, and the roles of the variables."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from causal_core._checks import is_finite_number, one_of, whole_number
from causal_core.errors import InputError
from causal_core.filtering import DEFAULT_GRAPH, GRAPHS
from causal_core.transfer import CONDITIONINGS
from causal_core.validation import CORRECTIONS
from causal_tool.methods import METHODS
from causal_tool.methods.method import Model
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.preparing.transforms import Transform, all_steps, checked_transform
from causal_tool.reading.options import as_list, find_names
from causal_tool.reading.reader import Table
from causal_tool.runtime.messages import Name, Report, listed
from causal_tool.runtime.remedy import Option, Remedy
from causal_tool.runtime.team import Team, blas_threads, thread_count

PREPARATIONS = ("auto", "none")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The settings of `discover` that are known before the data is: all but the lags."""

    method: str
    gamma: float
    conditioning: str
    alpha: float
    correction: str
    transform: Transform
    period: int | None
    interpolate: bool
    seed: int
    prepare: str = "none"  # as in every network that was saved in format 1
    graph: str = DEFAULT_GRAPH  # as in every network that was saved without one
    subject: Any = None  # None, False or a tuple of names
    inputs: tuple[Name, ...] = ()

    @staticmethod
    def of(arguments: dict[str, Any]) -> "Request":
        """From those of `discover`."""
        own = {each.name: arguments[each.name] for each in fields(Request)}
        for name in ("method", "graph", "conditioning", "correction", "prepare"):
            if isinstance(own[name], str):  # Prose spells them LoGo, TMFG and FDR.
                own[name] = own[name].lower()
        one_of("method", own["method"], METHODS)
        if own["prepare"] is None:
            own["prepare"] = METHODS[own["method"]].prepare
        return Request(**own)

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        one_of("graph", self.graph, GRAPHS)
        one_of("conditioning", self.conditioning, CONDITIONINGS)
        one_of("correction", self.correction, CORRECTIONS)
        one_of("prepare", self.prepare, PREPARATIONS)
        transform = checked_transform(self.transform)
        if not (is_finite_number(self.alpha) and 0 < self.alpha <= 1):
            raise InputError(f"alpha must be above 0 and at most 1, not {self.alpha!r}.")
        largest = METHODS[self.method].largest_gamma or 1
        if not (is_finite_number(self.gamma) and 0 <= self.gamma <= largest):
            limits = "of at least 0" if largest == math.inf else f"from 0 to {largest:g}"
            raise InputError(f"gamma must be a number {limits}, not {self.gamma!r}.")
        if not isinstance(self.interpolate, bool | np.bool_):
            raise InputError(f"interpolate must be True or False, not {self.interpolate!r}.")
        if self.period is not None and "deseasonalize" not in all_steps(transform):
            raise InputError(
                "period has no effect by itself.",
                Remedy("Add {}.", Option("transform", "deseasonalize")),
            )
        plain = {
            "gamma": float(self.gamma),
            "alpha": float(self.alpha),
            "transform": transform,
            "period": None if self.period is None else whole_number("period", self.period, 2),
            "interpolate": bool(self.interpolate),
            "subject": self.subject if self.subject is False else _names(self.subject) or None,
            "inputs": _names(self.inputs),
            "seed": whole_number("seed", self.seed, 0),
        }
        for name, value in plain.items():  # NumPy's scalars could not be saved as JSON.
            object.__setattr__(self, name, value)

    def model_at(self, lags: int) -> Model:
        return Model(lags, self.gamma, self.conditioning, self.alpha, self.correction, self.graph)

    @contextmanager
    def team(
        self, shape: tuple[int, ...], workers: int | None = None, scheduler: str | None = None
    ) -> Iterator[Team]:
        """For work on a table of this (rows, variables) shape."""
        # The cores go to the blocks or to BLAS, never both. One BLAS thread makes sums repeatable.
        in_blocks = METHODS[self.method].works_in_blocks
        team = Team(thread_count(workers, *shape) if in_blocks else 1, scheduler)
        with blas_threads(1 if in_blocks else workers):
            yield team


def _names(names: Any) -> tuple[Name, ...]:
    return tuple(int(n) if isinstance(n, int | np.integer) else str(n) for n in as_list(names))


@dataclass(frozen=True, kw_only=True)
class Settings(Request):
    """Those of a finished analysis, with the number of lags that it used."""

    lags: int

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("lags", self.lags, 1)

    @property
    def model(self) -> Model:
        return self.model_at(self.lags)

    def memory_needed(self, p: int, q: int, *, every_pair: bool = False) -> int:
        """Bytes for p variables over q rows: the method's peak, with its results, and the table."""
        model = self.model._replace(every_pair=every_pair)
        return METHODS[self.method].memory_with_table(model, p, q)


class Roles(NamedTuple):
    """The inputs, the sources and the forbidden pairs."""

    names: list[Name]  # of the table's variables
    inputs: list[Name]
    named: set[Name]  # as sources, or for a transform
    forbidden: list[list[Name]]  # as the user gave them
    allowed: Tested

    @classmethod
    def of(cls, table: Table, request: Request, sources: Any, forbidden: Any) -> "Roles":
        names, known = table.names, [*table.names, *table.report.left_out]
        place = {name: k for k, name in enumerate(names)}
        inputs = find_names(request.inputs, known, "inputs")
        named = find_names(sources, known, "sources")
        _require_inputs(inputs, table.report)
        if sources is not None and not named:
            raise InputError("sources is empty. Name at least one variable, or omit it.")
        may_drive = np.full(len(names), sources is None)
        may_drive[[place[name] for name in named + inputs if name in place]] = True
        if isinstance(request.transform, dict):
            named += find_names(list(request.transform), known, "transform")

        if hasattr(forbidden, "columns") and {"source", "target"} <= set(forbidden.columns):
            forbidden = zip(forbidden["source"], forbidden["target"], strict=True)
        pairs = [as_list(pair) for pair in as_list(forbidden)]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(
                "forbidden must be a list of (source, target) pairs, such as [('a', 'b')]."
            )
        ends = [
            place[name if name in place else find_names([name], names, "forbidden")[0]]
            for pair in pairs + [[source, target] for target in inputs for source in names]
            for name in pair
        ]
        allowed = Tested.of(may_drive, Pairs.of(len(names), ends[::2], ends[1::2]))
        return cls(names, inputs, set(named), pairs, allowed)

    def pairs_left(self, report: Report) -> Tested:
        """The allowed pairs among the variables that were not left out. Every input must be."""
        _require_inputs(self.inputs, report)
        if all(name in self.inputs or name in report.left_out for name in self.names):
            raise InputError("Every variable is an input, so there is nothing to explain.")
        return self.allowed.only(np.array([name not in report.left_out for name in self.names]))

    def warn_of_lost(self, report: Report) -> None:
        if lost := [name for name in report.left_out if name in self.named]:
            report.caution(
                f"The analysis ran without {listed(lost, len(lost))}, which you named.",
                about={"named and left out": lost},
            )


def _require_inputs(inputs: list[Name], report: Report) -> None:
    for name in inputs:
        if name in report.left_out:
            raise InputError(
                f"The input {name!r} cannot be used: {report.left_out[name]}.",
                Remedy("Correct it, or take it out of {}.", Option("inputs")),
            )
