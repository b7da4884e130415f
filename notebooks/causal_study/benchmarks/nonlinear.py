"""The nonlinear method beside the default, a random forest and PCMCI with a nonlinear test."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from causal_core.errors import InputError
from causal_core.validation import validate
from causal_study.benchmarks import curved, peers, speed
from causal_study.benchmarks.comparison import SEED, on_all_variables, ranking
from causal_study.benchmarks.outside import FOLDER_VARIABLE
from causal_study.running import paths
from causal_study.running.runner import Experiment
from causal_study.score import score
from causal_tool.discovery import discover
from causal_tool.runtime.messages import ignoring

Row = dict[str, Any]
OURS = ("auto", "nonlinear")
PEER_LAGS = 2  # The peers are told the longest lag of any simulated link. Ours choose their own.
SMALL_GRAPH_ROWS = (125, 1000)


def power(
    qs: Sequence[int] = (60, 200, 1000), n_processes: int = 20, p: int = 20, seed: int = SEED
) -> Experiment:
    """Our two methods on every kind of link."""
    return _simulated("nonlinear_power", OURS, list(curved.LINKED), qs, n_processes, p, seed)


def noise(n_processes: int = 200, seed: int = SEED) -> Experiment:
    """The nonlinear method on unlinked series."""
    return _simulated(
        "nonlinear_noise", ["nonlinear"], curved.UNLINKED, (60, 200), n_processes, 10, seed
    )


def rivals(n_processes: int = 4, seed: int = SEED) -> list[Experiment]:
    """Ours with the forest, and PCMCI apart, on problems that are small enough for it."""
    design = list(curved.LINKED), [200], n_processes, 8, seed
    return [
        _simulated("nonlinear_rivals", [*OURS, "forest"], *design),
        _simulated("nonlinear_rivals_peers", ["pcmci"], *design),
    ]


def outside(folder: str | Path | None = None) -> Experiment:
    """Other people's Lorenz-96 and small graphs, by default from $CAUSAL_CORE_BENCHMARKS."""
    folder = folder or os.environ.get(FOLDER_VARIABLE)
    root = Path(folder or f"${FOLDER_VARIABLE}")
    units: list[Row] = [
        {"family": family, "file": path.name, "rows": rows}
        for family, lengths in {"lorenz96": [250], "small_nonlinear": SMALL_GRAPH_ROWS}.items()
        for path in sorted((root / family).glob("*_[0-9]*.csv"))
        for rows in lengths
    ]
    if folder and not units:
        raise InputError(f"{folder} holds no lorenz96 or small_nonlinear folder with benchmarks.")
    settings = {"methods": [*OURS, "forest"], "forest": peers.FOREST}
    compute = partial(_one_file, root)
    return Experiment("outside_nonlinear", settings, units or [{}], compute, files=[root])


def race(repeats: int = 3, seed: int = SEED) -> Experiment:
    """Seconds against the default on a wide table, and against PCMCI on a narrow one."""
    settings, compute = {"repeats": repeats, "seed": seed}, partial(speed.with_machine, _race)
    return Experiment("nonlinear_speed", settings, [{}], compute, ["tigramite"], [paths.root()])


def experiments() -> list[Experiment]:
    """All of the above, as they are stored."""
    return [power(), noise(), *rivals(), outside(), race()]


def measured(method: str, series: np.ndarray, links: np.ndarray, lags: Any = "auto") -> Row:
    """One method's scores on one series. The forest only ranks."""
    if method == "forest":
        return {"method": method, **ranking(peers.forest(series, PEER_LAGS), links)}
    if method == "pcmci":
        evidence, warned = -np.log10(peers.pcmci_gpdc(series, PEER_LAGS) + 1e-300), False
    else:
        with ignoring():
            net = discover(series, lags, method=method)
        evidence, warned = on_all_variables(net.evidence, len(links)), "nonlinear" in net.flagged
    counts = score(validate(-evidence * np.log(10), 0.05, "fdr"), links)
    return {
        "method": method,
        **ranking(evidence, links),
        "links": counts.tp + counts.fp,
        "f1": counts.f1,
        "fdp": counts.false_discovery_proportion,
        "warned": float(warned),
    }


def _simulated(
    name: str,
    methods: Sequence[str],
    cases: Sequence[str],
    qs: Sequence[int],
    n_processes: int,
    p: int,
    seed: int,
) -> Experiment:
    settings: Row = {"methods": list(methods), "p": p, "seed": seed}
    for peer, own in {"forest": peers.FOREST, "pcmci": peers.PCMCI_GPDC}.items():
        if peer in methods:
            settings[peer] = own
    units = [
        {"case": case, "q": q, "number": number}
        for number in range(n_processes)
        for case in cases
        for q in qs
    ]
    packages = ["tigramite", "dcor"] if "pcmci" in methods else []
    return Experiment(name, settings, units, _one_series, packages)


def _one_series(
    case: str, q: int, number: int, methods: Sequence[str], p: int, seed: int, **_: Any
) -> list[Row]:
    # Each case has draws of its own, or one unlucky draw of noise would count in all of them.
    series, links = curved.case(case, q, p, (seed, number, *case.encode()))
    return [measured(method, series, links) for method in methods]


def _one_file(
    root: Path, family: str, file: str, rows: int, methods: Sequence[str], **_: Any
) -> list[Row]:
    network = file.rpartition("_")[0]
    frame = pd.read_csv(root / family / file)[:rows]
    truth = "truth.csv" if family == "lorenz96" else f"truth_{network}.csv"
    pairs, place = pd.read_csv(root / family / truth), frame.columns.get_indexer
    links = np.zeros((frame.shape[1],) * 2, dtype=bool)
    links[place(pairs["source"]), place(pairs["target"])] = True
    return [{"network": network} | measured(method, frame.to_numpy(), links) for method in methods]


def _race(repeats: int, seed: int) -> list[Row]:
    rows = []
    for p, lags, rival in (100, 5, "auto"), (100, "auto", "auto"), (20, PEER_LAGS, "pcmci"):
        series, links = curved.case("V-shaped", 200, p, (seed,))
        for method in rival, "nonlinear":
            measured(method, series[:50, :2], links[:2, :2], 1)  # Loads and compiles.
            calls = 1 if method == "pcmci" else repeats
            seconds, result = speed.timed(partial(measured, method, series, links, lags), calls)
            rows.append({"p": p, "lags": str(lags), "seconds": seconds} | result)
    return rows
