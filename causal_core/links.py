"""From the lagged matrix to a score for every pair of variables, by any of the four methods."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from causal_core.errors import InputError
from causal_core.filtering import tmfg
from causal_core.lagged import correlation
from causal_core.precision import glasso, ridge, shrink, sparse_logo
from causal_core.transfer import pairwise_transfers, transfers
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
    seed: int = 0,
    progress: Progress | None = None,
) -> LinkScores:
    """Score every pair from Z (q, p * (lags + 1)). Pairs not `allowed` (p, p) score zero."""
    if method not in METHODS:
        raise InputError(f"method must be one of {METHODS}, not {method!r}.")
    candidates = ~np.eye(Z.shape[1] // (lags + 1), dtype=bool)
    if allowed is not None:
        candidates &= allowed
    te, coefficients = _published_transfers(correlation(Z), lags, method, gamma, conditioning)
    te[~candidates] = 0
    strongest = np.abs(coefficients).argmax(axis=1)
    effect = np.take_along_axis(coefficients, strongest[:, None], axis=1)[:, 0]
    return LinkScores(te, log_p_values(te, len(Z), lags), strongest + 1, effect * candidates)


def _published_transfers(
    S: np.ndarray, lags: int, method: str, gamma: float, conditioning: str
) -> tuple[np.ndarray, np.ndarray]:
    if method == "ridge" and conditioning == "none":
        return pairwise_transfers(shrink(S, gamma), lags)  # Exists even where J does not.
    if method in ("logo", "auto"):
        return transfers(sparse_logo(S, gamma, tmfg(S)), lags, conditioning)
    estimator = ridge if method == "ridge" else glasso
    return transfers(estimator(S, gamma), lags, conditioning)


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
    squares = {"auto": 0, "logo": 5 if conditioning == "none" else 1, "ridge": 5, "glasso": 10}
    return 8 * (squares[method] * size**2 + 4 * size * p + 4 * size * q)


def choose_lags(trials: np.ndarray | Sequence[np.ndarray], max_lags: int | None = None) -> int:
    return 1
