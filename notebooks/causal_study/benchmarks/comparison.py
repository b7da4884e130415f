"""The default method beside the paper's and the peers, on the same simulated series."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from causal_core.validation import validate
from causal_study.benchmarks import peers
from causal_study.benchmarks.scenarios import FAULTS, NOISES, SHAPES, scenario
from causal_study.running.runner import Experiment, results
from causal_study.score import score
from causal_tool.discovery import discover
from causal_tool.runtime.messages import ignoring

# Named here, so that a new method in causal_core does not change what is stored.
PAPER_METHODS = ("logo", "glasso", "ridge")
METHODS = ("auto", *PAPER_METHODS)
PEERS = ("pcmci", "var", "lasso")
PAPER_ALPHA = 0.01  # The paper's own rule: this level and no correction.
SEED = 2026  # The default method's constants were chosen on other seeds.


def power(
    qs: Sequence[int] = (10, 20, 30, 50, 100, 200, 1000),
    n_processes: int = 50,
    p: int = 100,
    lags: int = 5,
    seed: int = SEED,
) -> Experiment:
    """Our four methods and the oracle on the reference process."""
    return _compare("power", [*METHODS, "oracle"], ["reference"], qs, n_processes, p, lags, seed)


def noise(n_processes: int = 200, seed: int = SEED) -> Experiment:
    """The default method on unlinked series."""
    return _compare("noise", ["auto"], NOISES, (30, 200), n_processes, 50, 3, seed)


def shapes(n_processes: int = 20, seed: int = SEED) -> Experiment:
    """Our four methods on processes unlike the paper's."""
    return _compare("shapes", METHODS, SHAPES, (30, 100, 500), n_processes, 50, 3, seed)


def wide(n_processes: int = 6, seed: int = SEED) -> list[Experiment]:
    """Ours, and the peers, on the reference process at full size."""
    return _with_peers("wide", ["reference"], (20, 30, 50, 200), n_processes, 100, 5, seed)


def narrow(n_processes: int = 10, seed: int = SEED) -> list[Experiment]:
    """Ours, and the peers, on problems small enough for a full VAR."""
    names = ["reference", *SHAPES[:2], SHAPES[4], *NOISES[:2], NOISES[3], NOISES[5]]
    return _with_peers("narrow", names, (30, 200), n_processes, 15, 3, seed)


def faults(q: int = 300, n_processes: int = 20, seed: int = SEED) -> list[Experiment]:
    """Ours, and the peers, where an assumption of all of them is broken."""
    return _with_peers("faults", FAULTS, [q], n_processes, 10, 2, seed)


def experiments() -> list[Experiment]:
    """All of the above, as they are stored."""
    return [power(), noise(), shapes(), *wide(), *narrow(), *faults()]


def side_by_side(ours: Experiment, theirs: Experiment) -> pd.DataFrame:
    """The rows of both; or ours alone, saying so, if the peers must run and are not installed."""
    if not theirs.is_stored() and (absent := theirs.missing()):
        print(f"The peers are left out: these settings are not stored, and need {absent}.")
        return results(ours)
    return pd.concat([results(ours), results(theirs)])


def summary(rows: pd.DataFrame, alpha: float = 0.05, correction: str = "fdr") -> pd.DataFrame:
    """Means over the processes at one level, indexed by scenario, q and method."""
    rows = rows[(rows["alpha"] == alpha) & (rows["correction"] == correction)]
    groups = rows.assign(any_link=rows["links"] > 0).groupby(
        ["scenario", "q", "method"], sort=False
    )
    measures = ["f1", "tpr", "fdp", "any_link", "average_precision", "warned", "seconds"]
    return groups[measures].mean().assign(f1_se=groups["f1"].sem(), fdp_se=groups["fdp"].sem())


def evidence(
    method: str, trials: Sequence[np.ndarray], lags: int
) -> tuple[np.ndarray | None, bool]:
    """-log10 p (p, p) at default settings, or None if the method cannot run; and if it warned."""
    if method in PEERS:
        return _from_p_values(getattr(peers, method)(trials, lags)), False
    with ignoring():
        net = discover(list(trials), lags, method=method)
    return on_all_variables(net.evidence, trials[0].shape[1]), bool(net.warnings)


def on_all_variables(matrix: pd.DataFrame, p: int) -> np.ndarray:
    """A network's matrix as (p, p), with zeros for any column that was left out as degenerate."""
    return matrix.astype(float).reindex(index=range(p), columns=range(p), fill_value=0).to_numpy()


def ranking(scores: np.ndarray, links: np.ndarray) -> dict[str, float]:
    """How well (p, p) scores put the true links first; NaN if there are none."""
    from sklearn.metrics import average_precision_score, roc_auc_score

    pairs = ~np.eye(len(links), dtype=bool)
    if not links[pairs].any():
        return {"average_precision": np.nan, "auroc": np.nan}
    return {
        "average_precision": average_precision_score(links[pairs], scores[pairs]),
        "auroc": roc_auc_score(links[pairs], scores[pairs]),
    }


def _from_p_values(p_values: np.ndarray | None) -> np.ndarray | None:
    return None if p_values is None else -np.log10(np.maximum(p_values, 1e-300))


def _with_peers(name: str, *design: Any) -> list[Experiment]:
    """Stored apart, so that ours can be checked live where the peers are not installed."""
    return [_compare(name, METHODS, *design), _compare(f"{name}_peers", PEERS, *design)]


def _compare(
    name: str,
    methods: Sequence[str],
    scenarios: Sequence[str],
    qs: Sequence[int],
    n_processes: int,
    p: int,
    lags: int,
    seed: int,
) -> Experiment:
    settings: dict[str, Any] = {"methods": list(methods), "p": p, "lags": lags, "seed": seed}
    settings["alphas"] = [0.01, 0.02, 0.05, 0.1, 0.2] if name == "power" else [0.05]
    packages = [peers.PACKAGES[method] for method in methods if method in PEERS]
    if packages:
        settings["peer_settings"] = peers.SETTINGS
    units = [
        {"scenario": each, "q": q, "number": number}
        for number in range(n_processes)
        for each in scenarios
        for q in qs
    ]
    return Experiment(name, settings, units, _one_series, packages)


def _one_series(
    q: int,
    number: int,
    methods: Sequence[str],
    p: int,
    lags: int,
    seed: int,
    alphas: Sequence[float],
    **labels: Any,
) -> list[dict[str, Any]]:
    series, truth = scenario(labels["scenario"], p, lags, q + lags, (seed, number))
    links, rows = truth.max(axis=0), []
    for method in methods:
        start = time.thread_time()
        if method == "oracle":
            scores, warned = _from_p_values(peers.oracle([series], truth)), False
        else:
            scores, warned = evidence(method, [series], lags)
        if scores is None:
            continue
        shared = {"method": method, "warned": warned, "seconds": time.thread_time() - start}
        shared |= ranking(scores, links)
        rules = [(alpha, "fdr") for alpha in alphas]
        if method in PAPER_METHODS:
            rules.append((PAPER_ALPHA, "none"))
        for alpha, correction in rules:
            counts = score(validate(-scores * np.log(10), alpha, correction), links)
            rows.append(
                shared
                | {
                    "alpha": alpha,
                    "correction": correction,
                    "links": counts.tp + counts.fp,
                    "f1": counts.f1,
                    "tpr": counts.true_positive_rate,
                    "fdp": counts.false_discovery_proportion,
                }
            )
    return rows
