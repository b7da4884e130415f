"""Tests of links and of whole networks. P-values are natural logarithms, so none underflows."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from causal_core.errors import InputError

CORRECTIONS = ("fdr", "bonferroni", "none")


def log_p_values(te: ArrayLike, n_obs: int, dof: int) -> np.ndarray:
    """The likelihood-ratio test, log P(chi-squared(dof) > 2 q T), in the shape of `te` (nats).

    `dof` is the number of lags, times both sizes for groups of variables.
    """
    half_statistic, half_dof = n_obs * np.asarray(te, dtype=float), dof / 2
    log_p = np.zeros(half_statistic.shape)
    positive = half_statistic > 0
    x = half_statistic[positive]
    tail = special.gammaincc(half_dof, x)
    logs = np.log(np.maximum(tail, 1e-300))
    # Further out, use Gamma(a, x) = x^a e^-x U(1, 1 + a, x), whose last factor is near 1 / x.
    far = x[tail < 1e-300]
    logs[tail < 1e-300] = (
        half_dof * np.log(far)
        - far
        + np.log(special.hyperu(1, 1 + half_dof, far))
        - special.gammaln(half_dof)
    )
    log_p[positive] = logs
    return log_p


def validate(
    log_p: np.ndarray, alpha: float, correction: str, tested: np.ndarray | None = None
) -> np.ndarray:
    """The (p, p) links that pass at level alpha, among the m `tested` pairs (by default, all).

    "none" asks for p <= alpha, "bonferroni" for p <= alpha / m, and "fdr" is the rule of
    Benjamini and Hochberg. Self-links are never tested.
    """
    if correction not in CORRECTIONS:
        raise InputError(f"correction must be one of {CORRECTIONS}, not {correction!r}.")
    pairs = ~np.eye(len(log_p), dtype=bool)
    if tested is not None:
        pairs &= tested
    links = pairs & (log_p <= np.log(alpha))
    if correction == "none" or not links.any():
        return links
    if correction == "bonferroni":
        return links & (log_p <= np.log(alpha / pairs.sum()))
    from scipy.stats import false_discovery_control  # Slow to import.

    # Only these pairs can pass, so it is enough to sort them, at a level scaled to match.
    adjusted = false_discovery_control(np.exp(log_p[links])) * pairs.sum() / links.sum()
    links[links.copy()] = adjusted <= alpha
    return links


def network_log_p(true_positives: int, retrieved: int, true_links: int, p: int) -> float:
    """The hypergeometric test of a network: log P(at least this many true links by chance).

    Chance draws `retrieved` of the p^2 - p possible links, of which `true_links` are true.
    """
    pairs = p * p - p
    if not 0 <= true_positives <= min(retrieved, true_links) or max(retrieved, true_links) > pairs:
        raise InputError("These counts cannot come from one network of p variables.")
    if true_positives <= max(0, retrieved + true_links - pairs):
        return 0.0
    hits = np.arange(true_positives, min(retrieved, true_links) + 1)
    ways = _log_choose(true_links, hits) + _log_choose(pairs - true_links, retrieved - hits)
    return min(float(np.logaddexp.reduce(ways) - _log_choose(pairs, retrieved)), 0.0)


def _log_choose(n: int, k: int | np.ndarray) -> np.ndarray:
    return -np.log(n + 1) - special.betaln(n - k + 1, k + 1)
