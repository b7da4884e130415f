"""Whether the intervals of `Network.fit` and the p-values of `compare` keep their promises."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from causal_study.benchmarks import designs
from causal_study.benchmarks.comparison import SEED
from causal_study.benchmarks.designs import Generator
from causal_study.running.runner import Experiment
from causal_tool.comparison import compare
from causal_tool.discovery import discover
from causal_tool.runtime.messages import ignoring

MEMORY, SPREAD = 0.5, 0.1  # each series' own coefficient; how far people's effects differ


def _one_series(rng: Generator, effect: float, rows: int = 200) -> pd.DataFrame:
    return pd.DataFrame(designs.trials(rng, 1, rows, effect)[0], columns=designs.NAMES)


# Each study, and its true effect of a on b.
STUDIES: dict[str, tuple[Callable[[Generator], pd.DataFrame], float]] = {
    "200 rows, a weak link": (lambda rng: _one_series(rng, 0.12), 0.12),
    "200 rows, a strong link": (lambda rng: _one_series(rng, 0.4), 0.4),
    "30 people who differ": (lambda rng: designs.people(rng, rng.normal(0.3, SPREAD, 30)), 0.3),
    "300 people in 6 waves": (lambda rng: designs.panel(rng, 300), 0.3),
}


def _groups(rng: Generator, difference: float, spread: float) -> pd.DataFrame:
    table = designs.people(rng, rng.normal(0.1, spread, 30) + difference * (np.arange(30) >= 15))
    return table.assign(group=table["person"] >= 15)


def _periods(rng: Generator, difference: float) -> pd.DataFrame:
    """The second period is also twice as noisy, which is no difference in its links."""
    table = pd.concat([_one_series(rng, 0.1, 300), 2 * _one_series(rng, 0.1 + difference, 300)])
    return table.reset_index(drop=True).assign(group=np.arange(600) >= 300)


CONTRASTS: dict[str, Callable[[Generator, float], pd.DataFrame]] = {
    "15 people of 50 rows in each group": lambda rng, difference: _groups(rng, difference, 0),
    "the same, with effects of their own": lambda rng, difference: _groups(rng, difference, SPREAD),
    "two periods of 300 rows": _periods,
}


def intervals(n_processes: int = 200, seed: int = SEED) -> Experiment:
    """The 95% intervals of every coefficient, and those of a -> b in the runs that select it."""
    units = [{"study": study, "number": n} for n in range(n_processes) for study in STUDIES]
    return Experiment("intervals", {"seed": seed}, units, _one_fit)


def comparisons(n_processes: int = 400, seed: int = SEED) -> Experiment:
    """Groups whose effects of a on b differ by 0 and by 0.3."""
    units = [
        {"study": study, "difference": difference, "number": number}
        for number in range(n_processes)
        for study in CONTRASTS
        for difference in (0.0, 0.3)
    ]
    return Experiment("comparisons", {"seed": seed}, units, _one_comparison)


def _one_fit(study: str, number: int, seed: int) -> list[dict[str, Any]]:
    simulate, effect = STUDIES[study]
    with ignoring():
        net = discover(simulate(np.random.default_rng((seed, number, *study.encode()))), lags=1)
        every, selected = (net.fit(pairs).coefficients for pairs in ("all", "links"))
    is_link = (every["source"] == "a") & (every["target"] == "b")
    truth = MEMORY * (every["source"] == every["target"]) + effect * is_link
    row = {"covered": ((every["low"] <= truth) & (truth <= every["high"])).mean()}
    for link in selected.query("source == 'a' and target == 'b'").to_dict("records"):
        row["link_covered"] = float(link["low"] <= effect <= link["high"])
        row["link_ratio"] = link["estimate"] / effect
    return [{"link_covered": np.nan, "link_ratio": np.nan} | row]


def _one_comparison(study: str, difference: float, number: int, seed: int) -> list[dict[str, Any]]:
    table = CONTRASTS[study](np.random.default_rng((seed, number, *study.encode())), difference)
    with ignoring():
        result = compare(table, by="group", lags=1)
    link = result.links.set_index(["source", "target"]).loc[("a", "b")]
    return [{"p_value": result.p_value, "link_p_value": link["p_value"]}]
