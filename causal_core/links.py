"""From the lagged matrix to a score for every pair of variables, by any of the four methods."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from causal_core.errors import InputError
from causal_core.filtering import tmfg
from causal_core.lagged import correlation, lagged_matrix
from causal_core.precision import glasso, ridge, shrink, sparse_logo
from causal_core.selection import scoring
from causal_core.transfer import CONDITIONINGS, pairwise_transfers, transfers
from causal_core.validation import log_p_values

METHODS = ("auto", "logo", "glasso", "ridge")
Progress = Callable[[int, int], object]


class LinkScores(NamedTuple):
    """Four (p, p) arrays, [source, target]."""

    te: np.ndarray  # nats
    log_p: np.ndarray  # natural logarithm
    lag: np.ndarray  # of the source's strongest term
    effect: np.ndarray  # that term's coefficient, in standard deviations


def measure_links(
    Z: np.ndarray,
    lags: int,
    *,
    method: str = "auto",
    gamma: float = 0.1,
    conditioning: str = "all",
    allowed: np.ndarray | None = None,
    progress: Progress | None = None,
) -> LinkScores:
    """Score every pair from Z (q, p * (lags + 1)). Pairs not `allowed` (p, p) score zero."""
    if method not in METHODS:
        raise InputError(f"method must be one of {METHODS}, not {method!r}.")
    if conditioning not in CONDITIONINGS:
        raise InputError(f"conditioning must be one of {CONDITIONINGS}, not {conditioning!r}.")
    candidates = ~np.eye(Z.shape[1] // (lags + 1), dtype=bool)
    if allowed is not None:
        candidates &= allowed
    if method == "auto":
        best = scoring.select(Z, lags, conditioning, candidates, progress)
        log_p = scoring.log_p_values(best.deviance, lags, candidates)
        return LinkScores(best.te * candidates, log_p, best.lag, best.effect * candidates)
    te, coefficients = _published_transfers(Z, lags, method, gamma, conditioning, progress)
    te[~candidates] = 0
    strongest = np.abs(coefficients).argmax(axis=1)
    effect = np.take_along_axis(coefficients, strongest[:, None], axis=1)[:, 0]
    return LinkScores(te, log_p_values(te, len(Z), lags), strongest + 1, effect * candidates)


def _published_transfers(
    Z: np.ndarray,
    lags: int,
    method: str,
    gamma: float,
    conditioning: str,
    progress: Progress | None,
) -> tuple[np.ndarray, np.ndarray]:
    report = progress or (lambda done, total: None)
    report(0, 3)
    S = correlation(Z)
    report(1, 3)
    if method == "ridge" and conditioning == "none":
        return pairwise_transfers(shrink(S, gamma), lags)  # Exists even where J does not.
    if method == "glasso":
        return transfers(glasso(S, gamma, progress=progress), lags, conditioning)
    J = sparse_logo(S, gamma, tmfg(S)) if method == "logo" else ridge(S, gamma)
    del S  # By far the largest array of LoGo.
    report(2, 3)
    return transfers(J, lags, conditioning)


def minimum_rows(method: str, gamma: float, conditioning: str, p: int, lags: int) -> int:
    """The fewest rows of Z with which the method can work."""
    if method == "auto":
        return 8
    if gamma > 0 or method == "logo":
        return 5  # A clique of four columns, and their means.
    if method == "ridge" and conditioning == "none":
        return 2 * lags + 2
    return p * (lags + 1) + 1


def memory_needed(method: str, conditioning: str, p: int, lags: int, q: int) -> int:
    """An estimate of the peak memory of `measure_links`, in bytes."""
    size = p * (lags + 1)
    if method == "auto":  # One more column for each target, if the series share shocks.
        return 8 * ((size + p) ** 2 + 14 * p * p + 7 * size * q)
    squares = {"logo": 6 if conditioning == "none" else 1, "ridge": 5, "glasso": 14}
    return 8 * (squares[method] * size**2 + 4 * size * p + 4 * size * q)


def choose_lags(trials: Sequence[np.ndarray], progress: Progress | None = None) -> int:
    """The longest lag that the default method needs beyond doubt in these (T, p) series.

    It looks back as far as leaves three quarters of the rows and 12,000 columns, and at most 10.
    """
    p, deepest = trials[0].shape[1], 1
    complete = [np.where(np.isnan(trial).any(axis=1, keepdims=True), np.nan, 0) for trial in trials]
    enough = max(0.75 * len(lagged_matrix(complete, 1)), minimum_rows("auto", 0, "all", p, 1))
    while (
        deepest < min(10, 12_000 // p - 1) and len(lagged_matrix(complete, deepest + 1)) >= enough
    ):
        deepest += 1
    if deepest == 1:
        return 1
    Z = lagged_matrix(trials, deepest)
    best = scoring.select(Z, deepest, "all", ~np.eye(p, dtype=bool), progress)
    return max(int(best.deepest.max()), 1)
