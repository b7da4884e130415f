"""The files for people and for other tools: CSV, GraphML and a summary."""

import csv
import io
import os
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from causal_tool.preparing.record import as_frame
from causal_tool.result import matrices
from causal_tool.result.analysis import Analysis
from causal_tool.result.summary import as_text
from causal_tool.runtime.messages import Name

FILES = (
    *("links.csv", "te.csv", "p_values.csv", "evidence.csv", "adjacency.csv", "preparation.csv"),
    *("network.graphml", "network.png", "network.pdf", "heatmap.png", "summary.txt"),
)
MOST_PAIRS = 1_000_000  # rows of pairs.csv, so that a spreadsheet opens it
UTF_8: dict[str, Any] = {"encoding": "utf-8", "errors": "backslashreplace"}

Step = Callable[[], object]


def export_steps(
    analysis: Analysis, complete: Analysis | None, others: dict[str, Any], folder: Path
) -> list[Step]:
    """Each writes one or a few files. See `storage.write`."""
    # Python would leave a carriage return unquoted.
    has_return = any("\r" in str(name) for name in analysis.names)
    quoting = csv.QUOTE_NONNUMERIC if has_return else csv.QUOTE_MINIMAL
    tables: dict[str, Callable[[], pd.DataFrame]] = {"links": analysis.links}
    graphs: dict[str, Callable[[], Any]] = {"network": analysis.graph}
    if analysis.same_time is not None:
        tables["same_time"], graphs["same_time"] = (
            analysis.same_time_links,
            analysis.same_time_graph,
        )
    if analysis.leads is not None:
        tables["leads"] = analysis.lead_table
    if not analysis.pairs.is_complete:
        tables["pairs"] = partial(analysis.ranked_pairs, MOST_PAIRS)
    preparation = as_frame(analysis.preparation, analysis.names).rename(index=_as_cell)

    steps: list[Step] = [
        lambda: preparation.to_csv(folder / "preparation.csv", quoting=quoting, **UTF_8),
        lambda: (folder / "summary.txt").write_text(as_text(analysis, None) + "\n", **UTF_8),
    ]
    for name, table in tables.items():
        steps.append(partial(_write_pairs, table, folder / f"{name}.csv", quoting))
    for name, content in others.items():
        if isinstance(content, pd.DataFrame):
            steps.append(partial(_write_pairs, content.copy, folder / name, quoting))
        elif isinstance(content, str):
            steps.append(partial((folder / name).write_text, content + "\n", **UTF_8))
        else:
            steps.append(partial(content.savefig, folder / name, dpi=150))
    for name, graph in graphs.items():
        steps.append(partial(_write_graph, graph, folder / f"{name}.graphml"))
    if complete is not None:
        for name, matrix in _matrices(complete).items():
            steps.append(partial(_write_matrix, matrix, complete, folder / f"{name}.csv", quoting))
    return steps


def _matrices(analysis: Analysis) -> dict[str, Callable[[Analysis], Any]]:
    chosen: dict[str, Callable[[Analysis], Any]] = {
        "te": matrices.te,
        "p_values": matrices.p_values,
        "evidence": matrices.evidence,
        "adjacency": lambda each: matrices.adjacency(each).astype(np.int8),
    }
    if analysis.stability is not None:
        chosen["stability"] = matrices.stability
    if analysis.same_time is not None:
        chosen["same_time_evidence"] = matrices.same_time_evidence
    return chosen


def _write_pairs(table: Callable[[], pd.DataFrame], path: Path, quoting: Any) -> None:
    pairs = table()
    for column in pairs.select_dtypes(exclude=["number", "bool"]):
        pairs[column] = pairs[column].map(cache(_as_cell))
    pairs.to_csv(path, index=False, quoting=quoting, **UTF_8)


def _write_matrix(
    matrix: Callable[[Analysis], np.ndarray], analysis: Analysis, path: Path, quoting: Any
) -> None:
    """A row of JSON is a row of CSV, and orjson prints exact numbers many times faster."""
    names = [_as_cell(name) for name in analysis.names]
    with path.open("w", newline="", **UTF_8) as file:
        file.write(_as_line(["source\\target", *names], quoting) + os.linesep)
        for name, row in zip(names, matrix(analysis), strict=True):
            numbers = orjson.dumps(row, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode()
            file.write(f"{_as_line([name], quoting)},{numbers}{os.linesep}")


def _as_line(cells: list[Name], quoting: Any) -> str:
    csv.writer(line := io.StringIO(), quoting=quoting).writerow(cells)
    return line.getvalue().removesuffix("\r\n")


def _write_graph(make: Callable[[], Any], path: Path) -> None:
    import networkx as nx

    graph = nx.relabel_nodes(make(), _as_xml)
    nx.set_node_attributes(graph, {node: node for node in graph}, "label")
    for *_, attributes in graph.edges(data=True):
        for key in attributes.keys() & {"cause", "moderator"}:
            attributes[key] = _as_xml(attributes[key])
    nx.write_graphml(graph, path)


def _as_cell(name: Name) -> Name:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.

    One that parts cells by semicolons or tabs, and so ignores our quotes, may start one mid-name.
    """
    formula = r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])|^(?=[\t\r])"""
    return re.sub(formula, r"\1'", name) if isinstance(name, str) else name


def _as_xml(name: Name) -> str:
    """XML has no way to hold control characters or lone surrogates, so they are spelt out."""
    unfit = r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
    return re.sub(unfit, lambda match: ascii(match[0])[1:-1], str(name))
