"""Lagged and same-time links together, beside PCMCI+: on planted networks, and on rivers and scans.

The outside data is read from a folder that the user supplies. The rivers are as in `rivers.py`,
and netsim/subject_K.csv likewise has a truth.csv beside it.
"""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from causal_core.validation import validate, validate_undirected
from causal_study.benchmarks import messy, peers, rivers
from causal_study.benchmarks.comparison import SEED, on_all_variables, ranking
from causal_study.benchmarks.outside import FOLDER_VARIABLE
from causal_study.running.runner import Experiment
from causal_study.score import score
from causal_tool.discovery import discover
from causal_tool.runtime.messages import ignoring

RECORDS = [
    *({"family": "netsim", "file": f"subject_{k}.csv", "start": 0} for k in (0, 1)),
    *rivers.WINDOWS,
]


class Found(NamedTuple):
    """(p, p) each."""

    lagged_log_p: np.ndarray
    same_time_log_p: np.ndarray
    directed: np.ndarray


def planted(
    qs: Sequence[int] = (60, 200), n_processes: int = 10, seed: int = SEED
) -> list[Experiment]:
    """Ours, and PCMCI+, on 20 variables with 20 lagged and 10 same-time links."""
    units = [{"q": q, "number": number} for number in range(n_processes) for q in qs]
    return _for_each_method("same_time", {"p": 20, "seed": seed}, units, _one_planted, [])


def recorded(folder: str | Path | None = None) -> list[Experiment]:
    """Ours, and PCMCI+, on the data in the folder, by default $CAUSAL_CORE_BENCHMARKS."""
    root = Path(folder or os.environ.get(FOLDER_VARIABLE) or f"${FOLDER_VARIABLE}")
    files = [root / family for family in ("netsim", "danube", "flood")]
    return _for_each_method("rivers_and_scans", {}, RECORDS, partial(_one_record, root), files)


def _for_each_method(
    name: str, settings: dict[str, Any], units: list[Any], compute: Any, files: list[Path]
) -> list[Experiment]:
    settings = settings | {"lags": messy.LAGS}
    theirs = settings | {"method": "pcmci+", "peer_settings": peers.PCMCI_PLUS}
    return [
        Experiment(name, settings | {"method": "auto"}, units, compute, files=files),
        Experiment(f"{name}_peers", theirs, units, compute, ["tigramite"], files),
    ]


def _find(method: str, series: np.ndarray, lags: int) -> Found:
    """PCMCI+ is told the lags. The default chooses its own."""
    if method == "pcmci+":
        lagged, same_time, directed = peers.pcmci_plus(series, lags)
        return Found(np.log(lagged + 1e-300), np.log(same_time + 1e-300), directed)
    with ignoring():
        net = discover(series)
    p = series.shape[1]
    directed, arrows = np.zeros((p, p), dtype=bool), net.same_time.query("directed")
    directed[arrows["a"].to_numpy(int), arrows["b"].to_numpy(int)] = True
    lagged, same_time = (on_all_variables(m, p) for m in (net.evidence, net.same_time_evidence))
    return Found(-np.log(10) * lagged, -np.log(10) * same_time, directed)


def _rows(
    found: Found, links: np.ndarray, same_time: np.ndarray, method: str
) -> list[dict[str, Any]]:
    ties = validate_undirected(found.same_time_log_p, 0.05, "fdr")
    kinds = {
        "lagged": (validate(found.lagged_log_p, 0.05, "fdr"), found.lagged_log_p, links),
        "same time": (ties, found.same_time_log_p, same_time | same_time.T),
    }
    rows = []
    for kind, (passed, log_p, truth) in kinds.items():
        counts = score(passed, truth)
        scores = {"f1": counts.f1, "fdp": counts.false_discovery_proportion}
        rows.append({"method": method, "kind": kind, **scores, **ranking(-log_p, truth)})
    arrows = found.directed & ties
    right, wrong = int((arrows & same_time).sum()), int((arrows & same_time.T).sum())
    return [row | {"right_way": right, "wrong_way": wrong} for row in rows]


def _one_planted(
    q: int, number: int, p: int, seed: int, lags: int, method: str, **_: Any
) -> list[dict[str, Any]]:
    case = messy.case("same-time links", q, p, (seed, number))
    return _rows(_find(method, case.data, lags), case.links, case.same_time, method)


def _one_record(
    root: Path, family: str, file: str, start: int, lags: int, method: str, **_: Any
) -> list[dict[str, Any]]:
    """The truth does not say how fast a link acts, so both kinds are scored against all of it."""
    series, truth = rivers.read(root, family, file, start)
    return _rows(_find(method, series, lags), truth, truth, method)
