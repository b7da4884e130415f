"""What the user has said of the variables: the inputs, the sources and the forbidden pairs."""

from typing import Any, NamedTuple

import numpy as np

from causal_core.errors import InputError
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.methods.settings import Request
from causal_tool.reading.options import as_list, find_names
from causal_tool.reading.reader import Table
from causal_tool.runtime.messages import Name, Report, listed
from causal_tool.runtime.remedy import Option, Remedy


class Roles(NamedTuple):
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
