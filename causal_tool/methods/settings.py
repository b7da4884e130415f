"""The settings of one analysis, checked once."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from causal_core._checks import is_finite_number, one_of, whole_number
from causal_core.errors import InputError
from causal_core.filtering import DEFAULT_GRAPH, GRAPHS
from causal_core.transfer import CONDITIONINGS
from causal_core.validation import CORRECTIONS
from causal_tool.methods import METHODS
from causal_tool.methods.method import Model
from causal_tool.preparing.transforms import Transform, all_steps, checked_transform
from causal_tool.reading.options import as_list
from causal_tool.runtime.messages import Name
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
