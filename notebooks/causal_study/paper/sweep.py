"""The paper's experiments. Called without arguments, each function names the stored one."""

from collections.abc import Sequence
from typing import Any

from causal_core.errors import InputError
from causal_core.process import KINDS
from causal_study.paper.retrieval import retrieve
from causal_study.running.runner import Experiment

METHODS = ("ridge", "glasso", "logo")
NETWORKS = ("inference", "conditional", "unconditional")
TABLE_QS = (10, 20, 30, 50, 200, 300, 1000, 20000)
QS = (10, 15, 20, 30, 40, 50, 100, 200, 300, 500, 1000, 2000, 5000, 20000)
GAMMAS = (1e-8, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.2, 0.5)
ALPHAS = (1e-8, 5e-6, 1e-4, 1e-3, 0.01, 0.05, 0.1)
COSTLY_BELOW = 0.03  # Glasso's gamma
CORNER_PROCESSES = 50


def bonferroni(alpha: float, p: int) -> float:
    """The level for each of the p^2 - p links."""
    if p < 2:
        raise InputError(f"A network needs at least 2 variables, and p is {p}.")
    return alpha / (p * p - p)


def tables(
    *,
    p: int = 100,
    lags: int = 5,
    qs: Sequence[int] = TABLE_QS,
    gamma: float = 0.1,
    alpha: float = 0.01,
    n_processes: int = 100,
    seed: int = 0,
) -> Experiment:
    """Tables 1 to 5, on both readings of the process."""
    settings = _settings(p, lags, seed, METHODS, [gamma], [alpha, bonferroni(alpha, p)])
    return Experiment("tables", settings, _units(KINDS, n_processes, qs), retrieve)


def sweeps(
    *,
    p: int = 100,
    lags: int = 5,
    qs: Sequence[int] = QS,
    gammas: Sequence[float] = GAMMAS,
    alphas: Sequence[float] = ALPHAS,
    n_processes: int = 100,
    n_corner: int = CORNER_PROCESSES,
    seed: int = 0,
) -> list[Experiment]:
    """The grid behind the figures, on the reference process, in three parts of rising cost.

    The Bonferroni level of 1% is added to `alphas`. Glasso with a small gamma gets only the
    first `n_corner` processes.
    """
    cheap = [gamma for gamma in gammas if gamma >= COSTLY_BELOW]
    costly = [gamma for gamma in gammas if gamma < COSTLY_BELOW]
    parts = [
        ("sweep", ["ridge", "logo"], gammas, n_processes),
        ("sweep_glasso", ["glasso"], cheap, n_processes),
        ("sweep_corner", ["glasso"], costly, min(n_corner, n_processes)),
    ]
    return [
        Experiment(
            name,
            _settings(p, lags, seed, methods, values, [*alphas, bonferroni(0.01, p)]),
            _units(["reference"], count, qs),
            retrieve,
        )
        for name, methods, values, count in parts
        if values and count
    ]


def robustness(
    *,
    p: int = 100,
    lags: int = 5,
    qs: Sequence[int] = (30, 100, 1000),
    gamma: float = 0.1,
    alpha: float = 0.01,
    n_processes: int = 20,
    seed: int = 0,
) -> Experiment:
    """The reference process, changed in one respect at a time; every conditioning and graph."""
    changes = {
        "p": [max(p // 5, 3), p // 2, 2 * p],
        "n_links": [p // 2, 2 * p, 5 * p],
        "lags": [1, 2, 10],
        "hubs": [1, 5],
        "added_isolated": [p // 2],
    }
    settings = _settings(p, lags, seed, [*METHODS, "mst"], [gamma], [alpha])
    settings["networks"] = ["conditional", "past", "unconditional"]
    cases = [("nothing", 0)] + [
        (changed, level)
        for changed, levels in changes.items()
        for level in sorted(set(levels) - {settings.get(changed)})
    ]
    units = [
        unit | {"changed": changed, "level": level}
        for unit in _units(["reference"], n_processes, qs)
        for changed, level in cases
    ]
    return Experiment("robustness", settings, units, _retrieve_changed)


def _retrieve_changed(changed: str, level: int, **settings: Any) -> list[dict[str, Any]]:
    if changed != "nothing":
        settings[changed] = level
    return retrieve(**settings)


def _settings(
    p: int,
    lags: int,
    seed: int,
    methods: Sequence[str],
    gammas: Sequence[float],
    alphas: Sequence[float],
) -> dict[str, Any]:
    if not all(0 < alpha < 1 for alpha in alphas):
        raise InputError(f"alpha must lie between 0 and 1, which fails in {list(alphas)}.")
    return {
        "p": p,
        "lags": lags,
        "seed": seed,
        "methods": methods,
        "gammas": sorted(set(gammas)),
        "networks": NETWORKS,
        "alphas": sorted(set(alphas)),
    }


def _units(kinds: Sequence[str], n_processes: int, qs: Sequence[int]) -> list[dict[str, Any]]:
    """Process by process, so that the cost so far predicts the time left."""
    if any(q < 3 for q in qs):
        raise InputError(f"A correlation needs q of at least 3, which fails in {list(qs)}.")
    return [
        {"process": kind, "number": number, "q": q}
        for number in range(n_processes)
        for kind in kinds
        for q in sorted(set(qs))
    ]
