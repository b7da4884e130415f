"""The non-parametric LoGo that the paper proposes, beside plain LoGo and LoGo on ranks.

LoGo takes the density to be the product of the cliques' densities over that of the separators'.
Nothing in that is Gaussian, so nearest neighbours can estimate each part, of four columns at most.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, permutations
from typing import Any

import numpy as np
import pandas as pd

from causal_core import information
from causal_core._checks import one_of
from causal_core.filtering import Graph, tmfg
from causal_core.lagged import lagged_matrix
from causal_study.benchmarks.comparison import SEED, on_all_variables, ranking
from causal_study.running.runner import Experiment
from causal_tool.discovery import discover
from causal_tool.runtime.messages import ignoring

METHODS = ("logo", "logo-ranks", "logo-neighbours")
SCENARIOS = ("straight", "skewed", "V-shaped")
BURN_IN = 100
MEMORY = 0.3  # The share of its last value that each variable keeps.
STANDARD_ERRORS = 2  # A gain counts when it is larger than this many.


def neighbours_for(q: int) -> int:
    """k = sqrt(q). To rank links, a small variance matters more than a small bias."""
    return int(np.sqrt(q))


def information_graph(Z: np.ndarray) -> Graph:
    """The TMFG of the columns of Z (q, N), grown on mutual information instead of correlation.

    An information I enters as sqrt(1 - exp(-2 I)), the correlation at which two Gaussians share as
    much. So on Gaussian data this graph tends to the usual one.

    Examples
    --------
    >>> information_graph(np.random.default_rng(0).standard_normal((50, 6)))[0].shape
    (3, 4)
    """
    k, correlations = neighbours_for(len(Z)), np.eye(Z.shape[1])
    for a, b in combinations(range(Z.shape[1]), 2):
        shared = max(information.knn_mutual_information(Z[:, a], Z[:, b], k=k), 0)
        correlations[a, b] = correlations[b, a] = np.sqrt(1 - np.exp(-2 * shared))
    return tmfg(_with_exact_ties(correlations))


def entropy(Z: np.ndarray, graph: Graph) -> float:
    """H(Z) = the sum of H(clique) less the sum of H(separator), in nats, for samples Z (q, N).

    Examples
    --------
    Six independent standard Gaussians have the entropy 3 log(2 pi e), or 8.5.

    >>> Z = np.random.default_rng(0).standard_normal((2000, 6))
    >>> abs(entropy(Z, information_graph(Z)) - 8.5) < 0.2
    True
    """
    cliques, separators = (
        sum(information.knn_entropy(Z[:, block]) for block in blocks) for blocks in graph
    )
    return cliques - separators


def link_scores(Z: np.ndarray, p: int, graph: Graph) -> np.ndarray:
    """A local transfer entropy for each pair of variables, (p, p) in nats, [source, target].

    An edge joins a lag u of the source to the present v of the target. If one clique holds it, then
    cutting it raises `entropy` by I(u; v | the rest of the clique), which under the graph is also
    I(u; v | all other columns). If several cliques hold it, no local term is exact, and the edge
    gets the mean of theirs. A pair gets the sum over its edges. There is no p-value.

    Examples
    --------
    >>> Z = lagged_matrix(table.to_numpy(), lags=1)
    >>> scores = link_scores(Z, 4, information_graph(Z))
    >>> table.columns[list(divmod(scores.argmax(), 4))].tolist()
    ['rain', 'river']
    """
    k, terms = neighbours_for(len(Z)), defaultdict(list)
    for clique in graph[0]:
        for past, present in permutations(clique, 2):
            if present < p <= past and past % p != present:
                rest = Z[:, np.setdiff1d(clique, [past, present])]
                terms[past, present].append(
                    information.knn_conditional_mutual_information(
                        Z[:, past], Z[:, present], rest if rest.size else None, k=k
                    )
                )
    scores = np.zeros((p, p))
    for (past, present), values in terms.items():
        scores[past % p, present] += max(np.mean(values), 0)
    return _with_exact_ties(scores)


def planted(
    scenario: str, p: int, lags: int, n_points: int, seed: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """A series (n_points, p) with p links and no cycle, and its network, bool [source, target].

    A link passes on its standardised source, or, if "V-shaped", the standardised absolute value of
    that. "skewed" is the exponential of "straight". One seed gives all three the same network.

    Examples
    --------
    >>> series, links = planted("V-shaped", p=5, lags=2, n_points=30, seed=[0])
    >>> series.shape, int(links.sum())
    ((30, 5), 5)
    """
    one_of("scenario", scenario, SCENARIOS)
    rng = np.random.default_rng(seed)
    pairs = rng.permutation(np.transpose(np.triu_indices(p, 1)))[:p]
    weights = np.zeros((lags, p, p))
    sizes = rng.choice([-1, 1], len(pairs)) * rng.uniform(0.4, 0.8, len(pairs))
    weights[rng.integers(lags, size=len(pairs)), *pairs.T] = sizes
    series = rng.standard_normal((BURN_IN + n_points, p))
    passed = np.zeros_like(series)
    for target, values in enumerate(series.T):  # Sources come before their targets.
        for lag in range(1, lags + 1):
            values[lag:] += passed[:-lag] @ weights[lag - 1, :, target]
        for t in range(1, len(values)):
            values[t] += MEMORY * values[t - 1]
        passed[:, target] = _standardised(np.abs(values) if scenario == "V-shaped" else values)
    if scenario == "skewed":
        series = np.exp(_standardised(series))
    return series[BURN_IN:], (weights != 0).max(axis=0)


def lengths(
    qs: Sequence[int] = (12, 25, 50, 100, 200, 400, 800),
    n_processes: int = 20,
    p: int = 10,
    lags: int = 2,
    seed: int = SEED,
) -> Experiment:
    """How well the three LoGos rank the links, in each scenario and at each length.

    Examples
    --------
    >>> lengths().name
    'nonparametric_logo'
    """
    units = [
        {"scenario": scenario, "q": q, "number": number}
        for number in range(n_processes)
        for scenario in SCENARIOS
        for q in qs
    ]
    return Experiment(
        "nonparametric_logo", {"p": p, "lags": lags, "seed": seed}, units, _one_series
    )


def gains(rows: pd.DataFrame, method: str, over: str) -> pd.DataFrame:
    """The `mean` and `sem` of one method's lead in average precision, by scenario and q.

    Both saw the same series, so the lead is taken series by series.

    Examples
    --------
    >>> from causal_study.running.runner import results
    >>> gains(results(lengths()), "logo-ranks", over="logo").columns.tolist()
    ['mean', 'sem']
    """
    scores = rows.pivot(index=["scenario", "q", "number"], columns="method")["average_precision"]
    return (scores[method] - scores[over]).groupby(["scenario", "q"]).agg(["mean", "sem"])


def pays_from(gain: pd.DataFrame) -> int | None:
    """The least q from which a gain, indexed by q, stays above two standard errors; or None.

    Examples
    --------
    >>> pays_from(pd.DataFrame({"mean": [0.3, 0.1, 0.3, 0.4], "sem": 0.1}, index=[10, 20, 40, 80]))
    40
    """
    clear = (gain["mean"] > STANDARD_ERRORS * gain["sem"]).sort_index(ascending=False).cummin()
    return int(clear[clear].index.min()) if clear.any() else None


def _with_exact_ties(estimates: np.ndarray) -> np.ndarray:
    """Estimates from counts often tie, and the processor's rounding must not rank them.

    Multiples of 2^-20 can be squared and added exactly, so the TMFG's gains tie exactly too.
    """
    return np.round(estimates * 2**20) / 2**20


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def _scores(method: str, series: np.ndarray, lags: int) -> np.ndarray:
    p = series.shape[1]
    if method == "logo-neighbours":
        Z = lagged_matrix(series, lags)
        return link_scores(Z, p, information_graph(Z))
    with ignoring():
        transform = "rank" if method == "logo-ranks" else None
        return on_all_variables(discover(series, lags, method="logo", transform=transform).te, p)


def _one_series(
    scenario: str, q: int, number: int, p: int, lags: int, seed: int
) -> list[dict[str, Any]]:
    series, links = planted(scenario, p, lags, q + lags, (seed, number))
    rows = []
    for method in METHODS:
        start = time.thread_time()
        scores = _scores(method, series, lags)
        seconds = time.thread_time() - start
        rows.append({"method": method, "seconds": seconds} | ranking(scores, links))
    return rows
