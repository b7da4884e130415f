"""LoGo on each filtering graph. Called without arguments, each function names the stored run."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from causal_core.errors import InputError
from causal_core.filtering import FOREST_LEVEL, GRAPHS, LARGEST_CLIQUE, Graph, mfcf
from causal_core.lagged import correlation, lagged_matrix
from causal_core.precision import ridge, sparse_logo
from causal_core.process import random_process
from causal_core.transfer import inference_network, transfer_entropies
from causal_core.validation import log_p_values, validate
from causal_study.benchmarks import outside
from causal_study.benchmarks.comparison import ranking
from causal_study.paper.retrieval import score_networks
from causal_study.paper.sweep import NETWORKS, TABLE_QS
from causal_study.running.runner import Experiment

# Named here, so that a new graph in causal_core does not change what is stored.
NAMES = ("tmfg", "mst", "tmfg-likelihood", "mfcf", "untested")
# The control is the forest without its test. With cliques of four it has the TMFG's edge count.
UNTESTED_CLIQUE = 4
# A name, its reading of the paper's process, and its links for each variable.
PROCESSES = {"reference": ("reference", 1), "literal": ("literal", 1), "dense": ("literal", 3)}
TUNING_SEED = 1  # The results are reported on seed 0, that of the paper's tables.
LEVELS = (0.001, 0.01, 0.05, 0.2, 1.0)
CLIQUE_SIZES = (2, 3, 4, 6, 8)
GAMMAS = (1e-5, 0.01, 0.1)
ALPHAS = (1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.1, 0.2, 0.5)
FINANCE_WINDOWS = (*outside.WINDOWS, 4000)  # rows; the last is a whole file


def protocol(
    *,
    p: int = 100,
    lags: int = 5,
    qs: Sequence[int] = TABLE_QS,
    gamma: float = 0.1,
    alpha: float = 0.01,
    n_processes: int = 100,
    seed: int = 0,
) -> Experiment:
    """Every graph on the series behind the paper's tables, and on a denser process."""
    settings = {"p": p, "lags": lags, "gamma": gamma, "alpha": alpha, "seed": seed}
    return Experiment("graphs", settings | _fixed(), _units(n_processes, qs), _compare_graphs)


def sweep(protocol: Experiment) -> Experiment:
    """The same graphs on the same reference processes, at several gammas and levels of the test."""
    settings = {name: protocol.settings[name] for name in ("p", "lags", "seed")} | _fixed()
    units = [unit for unit in protocol.units if unit["process"] == "reference"]
    return Experiment(
        "graphs_sweep", settings | {"gammas": GAMMAS, "alphas": ALPHAS}, units, _sweep
    )


def tuning() -> Experiment:
    """The forest at each level and largest clique, on other processes."""
    settings: dict[str, Any] = {"p": 100, "lags": 5, "gamma": 0.1, "alpha": 0.01}
    settings |= {"seed": TUNING_SEED, "levels": LEVELS, "sizes": CLIQUE_SIZES}
    return Experiment(
        "graphs_tuning", settings, _units(12, (10, 20, 50, 200, 1000)), _try_constants
    )


def finance(folder: str | Path | None = None) -> Experiment:
    """Every graph on the finance files in the folder, as `outside.experiments` finds them.

    Beside them stand ridge, and a forest whose cliques may be of any size.
    """
    benchmarks = outside.experiments(folder)[0]
    files = sorted({unit["file"] for unit in benchmarks.units if unit.get("family") == "finance"})
    units: list[dict[str, Any]] = [
        {"file": file, "rows": rows, "start": start}
        for file in files
        for rows in FINANCE_WINDOWS
        for start in range(0, FINANCE_WINDOWS[-1] - rows + 1, outside.WINDOW_STEP)
    ]
    root = benchmarks.files[0] / "finance"
    settings = {"lags": outside.LAGS["finance"], "gamma": 0.1} | _fixed()
    needed = [root / file for file in files or ["NAME_returnsDAYS.csv"]]
    compute = partial(_one_window, root)
    return Experiment("outside_graphs", settings, units or [{}], compute, files=needed)


def experiments() -> list[Experiment]:
    """All of the above, as they are stored."""
    return [protocol(), sweep(protocol()), tuning(), finance()]


def grow(name: str, S: np.ndarray, q: int) -> Graph:
    """One of `NAMES`, for the correlation matrix (N, N) of q rows."""
    return mfcf(S, largest_clique=UNTESTED_CLIQUE) if name == "untested" else GRAPHS[name](S, q)


def _fixed() -> dict[str, Any]:
    """The constants are listed so that a change to one of them voids the stored results."""
    return {"graphs": NAMES, "constants": [FOREST_LEVEL, LARGEST_CLIQUE, UNTESTED_CLIQUE]}


def _units(n_processes: int, qs: Sequence[int]) -> list[dict[str, Any]]:
    if any(q < 5 for q in qs):
        raise InputError(f"A clique of four needs q of at least 5, which fails in {list(qs)}.")
    return [
        {"process": process, "number": number, "q": q}
        for number, process, q in product(range(n_processes), PROCESSES, sorted(set(qs)))
    ]


def _observed(
    process: str, number: int, q: int, p: int, lags: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """S (N, N) and the true links (p, p), seeded as for the paper's tables."""
    kind, density = PROCESSES[process]
    truth = random_process(kind, p, lags, n_links=density * p, seed=(seed, number))
    return correlation(lagged_matrix(truth.simulate(q + lags, (seed, number)), lags)), truth.links


def _compare_graphs(
    q: int, gamma: float, alpha: float, graphs: Sequence[str], constants: Any, **process: Any
) -> Iterator[dict[str, Any]]:
    S, links = _observed(q=q, **process)
    # Without conditioning J must be inverted, which costs more than all the rest.
    networks = NETWORKS if process["process"] == "reference" else ("inference", "conditional")
    for name in graphs:
        graph = grow(name, S, q)
        J = sparse_logo(S, gamma, graph).toarray()
        shape = {"edges": (np.count_nonzero(J) - len(J)) // 2, "largest": max(map(len, graph[0]))}
        for row in score_networks(J, links, q, networks, [alpha]):
            yield {"graph": name} | shape | row


def _sweep(
    q: int,
    gammas: Sequence[float],
    alphas: Sequence[float],
    graphs: Sequence[str],
    constants: Any,
    **process: Any,
) -> Iterator[dict[str, Any]]:
    S, links = _observed(q=q, **process)
    for name in graphs:
        graph = grow(name, S, q)
        for gamma in gammas:
            J = sparse_logo(S, gamma, graph).toarray()
            for row in score_networks(J, links, q, ["conditional"], alphas):
                yield {"graph": name, "gamma": gamma} | row


def _try_constants(
    q: int,
    gamma: float,
    alpha: float,
    levels: Sequence[float],
    sizes: Sequence[int],
    **process: Any,
) -> Iterator[dict[str, Any]]:
    S, links = _observed(q=q, **process)
    for level, size in product(levels, sizes):
        J = sparse_logo(S, gamma, mfcf(S, q, level=level, largest_clique=size)).toarray()
        for row in score_networks(J, links, q, ["conditional"], [alpha]):
            yield {"level": level, "largest_clique": size} | row


def _one_window(
    root: Path,
    file: str,
    rows: int,
    start: int,
    lags: int,
    gamma: float,
    graphs: Sequence[str],
    constants: Any,
) -> Iterator[dict[str, Any]]:
    (series,), links = outside.read(root / file)
    np.fill_diagonal(links, False)
    Z = lagged_matrix(series[start : start + rows], lags)
    S, q = correlation(Z), len(Z)
    fits = {name: sparse_logo(S, gamma, grow(name, S, q)).toarray() for name in graphs}
    fits["uncapped"] = sparse_logo(S, gamma, mfcf(S, q, largest_clique=len(S))).toarray()
    lag = np.repeat(np.arange(lags + 1), len(links))
    for name, J in (fits | {"ridge": ridge(S, gamma)}).items():
        log_p = log_p_values(transfer_entropies(J, lags), q, lags)
        found, (i, j) = validate(log_p, 0.05, "fdr"), np.nonzero(np.triu(J, 1))
        yield {
            "graph": name,
            "edges": len(i),
            "same_time_edges": int((lag[i] == lag[j]).sum()),
            "n": int(links.sum()),
            "in_graph": int((inference_network(J, lags) & links).sum()),
            "links": int(found.sum()),
            "true": int((found & links).sum()),
        } | ranking(-log_p, links)
