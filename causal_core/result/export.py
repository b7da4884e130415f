"""Save a network for `load` and for other tools, and load it again."""

import os
import re
import zipfile
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from causal_core.errors import InputError
from causal_core.links import LinkScores
from causal_core.result.folder import (
    MANIFEST,
    check_folder,
    checksum,
    last_complete,
    replace_results,
)
from causal_core.result.network import Network
from causal_core.settings import Settings
from causal_core.table.report import Name, Report

FORMAT_VERSION = 1
MATRICES = ("te", "p_values", "evidence", "adjacency")
FILES = (
    *(f"{name}.csv" for name in ("links", *MATRICES)),
    *("network.graphml", "network.png", "network.pdf", "heatmap.png", "summary.txt"),
    *("arrays.npz", "series.npy"),
)


def check_destination(folder: str | os.PathLike[str]) -> None:
    """Raise InputError now if a save there would be refused later."""
    check_folder(Path(folder).expanduser(), FILES)


def save(net: Network, folder: str | os.PathLike[str]) -> Path:
    """See `Network.save`."""
    path = Path(folder).expanduser()
    check_destination(path)
    description = {
        "format_version": FORMAT_VERSION,
        "causal_core_version": metadata.version("causal-core"),
        "settings": net.settings,
        "n_obs": net.n_obs,
        "variables": net.variables,
        "report": asdict(net._report) | {"left_out": list(net.left_out.items())},
    }
    replace_results(path, lambda staging: _write_files(net, staging), description)
    return path


def load(folder: str | os.PathLike[str]) -> Network:
    """The network that `Network.save` or `causal-core discover --out` wrote to `folder`."""
    path, saved = last_complete(Path(folder).expanduser())
    if saved is None:
        raise InputError(
            f"{folder} holds no saved network: its {MANIFEST} is missing or damaged. "
            "Give the folder that was passed to save or --out."
        )
    if saved.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {saved.get('format_version')}, and this release reads "
            f"version {FORMAT_VERSION}. Upgrade causal-core."
        )
    try:
        # The series may be withheld, as for publication; then only new computations need them.
        needed = ["arrays.npz", *["series.npy"] * (path / "series.npy").exists()]
        for name in needed:
            if checksum(path / name) != saved["files"][name]:
                raise ValueError(f"{name} was changed")
        with np.load(path / "arrays.npz") as file:
            arrays = dict(file)
        report = saved["report"]
        return Network(
            saved["variables"],
            LinkScores(*(arrays[name] for name in ("te", "log_p", "lag", "effect"))),
            arrays["linked"],
            arrays["allowed"],
            saved["n_obs"],
            Settings(**saved["settings"]),
            Report(report["notes"], report["cautions"], dict(report["left_out"])),
            np.load(path / "series.npy") if "series.npy" in needed else None,
            arrays.get("stability"),
        )
    except (OSError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"The network in {folder} is damaged ({error}). Save it again.") from None


def _write_files(net: Network, folder: Path) -> None:
    import networkx as nx

    from causal_core.result.plot import save_pictures

    links = net.links
    for role in ("source", "target"):
        links[role] = links[role].map(_as_cell)
    links.to_csv(folder / "links.csv", index=False)
    for name in (*MATRICES, "stability"):
        if (matrix := getattr(net, name)) is not None:
            matrix = matrix.astype(int) if name == "adjacency" else matrix
            _write_matrix(matrix, folder / f"{name}.csv")
    graph = nx.relabel_nodes(net.to_networkx(), _as_xml)
    nx.set_node_attributes(graph, {node: node for node in graph}, "label")
    nx.write_graphml(graph, folder / "network.graphml")
    save_pictures(net.links, net._scores.te, net._linked, net.variables, folder)
    (folder / "summary.txt").write_text(net.summary(None) + "\n", encoding="utf-8")
    arrays: dict[str, Any] = net._scores._asdict() | {
        "linked": net._linked,
        "allowed": net._allowed,
    }
    if net._stability is not None:
        arrays["stability"] = net._stability
    np.savez_compressed(folder / "arrays.npz", **arrays)
    if net._series is not None:
        np.save(folder / "series.npy", net._series)


def _write_matrix(matrix: pd.DataFrame, path: Path) -> None:
    matrix.rename(index=_as_cell, columns=_as_cell).to_csv(path, index_label="source\\target")


def _as_cell(name: Name) -> Name:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{name}" if isinstance(name, str) and re.match(r"\s*[=+\-@]|[\t\r]", name) else name


def _as_xml(name: Name) -> str:
    """XML has no way to hold control characters, so they are spelt out."""
    return re.sub(
        r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", lambda m: ascii(m[0])[1:-1], str(name)
    )
