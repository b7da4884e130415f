"""One step of the paper's study: simulate a series, estimate J, score the networks it gives."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from causal_core._solvers.l1_solver import TINY_GAMMA
from causal_core.errors import ConvergenceWarning, InputError
from causal_core.lagged import correlation, lagged_matrix
from causal_core.precision import GRAPHS, glasso, ridge, sparse_logo
from causal_core.process import random_process
from causal_core.transfer import inference_network, transfer_entropies
from causal_core.validation import log_p_values, validate
from causal_study.score import score

# The tables' name for a network, and what its transfer entropies are conditioned on.
CONDITIONING = {"conditional": "all", "past": "past", "unconditional": "none"}
GRAPH = {"logo": "tmfg", "mst": "mst"}
_WARNINGS = threading.Lock()  # a Dask worker's threads share one list of caught warnings


def retrieve(
    *,
    process: str,
    number: int,
    q: int,
    seed: int,
    p: int,
    lags: int,
    methods: Sequence[str],
    gammas: Sequence[float],
    networks: Sequence[str],
    alphas: Sequence[float],
    max_iter: int = 200,
    added_isolated: int = 0,
    **shape: int,
) -> list[dict[str, Any]]:
    """Rows of counts for each method, gamma, network and alpha, from q rows of one process.

    (seed, number) fixes the process and its series, so shorter lengths are the start of longer
    ones and all methods see the same data. `shape` goes to `random_process`. `added_isolated`
    columns of white noise are put beside the series, which leaves its links as dense as they were.
    """
    truth = random_process(process, p, lags, seed=(seed, number), **shape)
    series = truth.simulate(q + lags, (seed, number))
    isolated = np.random.default_rng((seed, number)).standard_normal((q + lags, added_isolated))
    S = correlation(lagged_matrix(np.hstack([series, isolated]), lags))
    links = np.pad(truth.links, (0, added_isolated))
    return [
        {"method": method, "gamma": gamma, "converged": converged} | row
        for method in methods
        for gamma, J, converged in estimates(S, method, gammas, max_iter)
        for row in score_networks(J, links, q, networks, alphas)
    ]


def estimates(
    S: np.ndarray, method: str, gammas: Sequence[float], max_iter: int = 200
) -> Iterator[tuple[float, np.ndarray, bool]]:
    """Yield (gamma, J, converged) from the largest gamma down, sharing work between them."""
    gammas = sorted(map(float, gammas), reverse=True)
    if method == "ridge":
        yield from ((gamma, ridge(S, gamma), True) for gamma in gammas)
    elif method in GRAPH:
        graph = GRAPHS[GRAPH[method]](S)
        yield from ((gamma, sparse_logo(S, gamma, graph).toarray(), True) for gamma in gammas)
    elif method == "glasso":
        J = None
        for gamma in gammas:
            # For a tiny gamma the duality gap decides, and the tolerance only has to scale along.
            tol = max(1e-3, 3 * gamma) if gamma < TINY_GAMMA else 1e-3
            with _WARNINGS, warnings.catch_warnings(record=True, action="always") as caught:
                J = glasso(S, gamma, tol=tol, max_iter=max_iter, start=J)
            yield gamma, J, ConvergenceWarning not in [each.category for each in caught]
    else:
        raise InputError(f"The study's methods are ridge, glasso, logo and mst, not {method!r}.")


def score_networks(
    J: np.ndarray, truth: np.ndarray, q: int, networks: Sequence[str], alphas: Sequence[float]
) -> Iterator[dict[str, Any]]:
    """The confusion counts of each network at each alpha. "inference" is untested: alpha is 1."""
    lags = len(J) // len(truth) - 1
    for network in networks:
        if network == "inference":
            found = {1.0: inference_network(J, lags)}
        else:
            log_p = log_p_values(transfer_entropies(J, lags, CONDITIONING[network]), q, lags)
            found = {alpha: validate(log_p, alpha, "none") for alpha in alphas}
        for alpha, links in found.items():
            counts = score(links, truth)
            yield {
                "network": network,
                "alpha": alpha,
                "tp": counts.tp,
                "fp": counts.fp,
                "n": counts.tp + counts.fn,
                "m": counts.fp + counts.tn,
            }
