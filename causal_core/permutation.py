"""Tests by shuffling: series that are uncoupled, and groups whose labels are dealt out anew."""

import numpy as np


def uncoupled(
    x: np.ndarray,
    follows: np.ndarray,
    piece: np.ndarray,
    place: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Surrogates (n, p) of the centred series x (n, p), in which none predicts another.

    Each series is x_t = r x_t-1 + e_t in the rows that `follows` (n,) marks. It is built again from
    its shocks e, whose pieces are shuffled in an order of its own. `piece` (n,) numbers those, and
    a shock keeps its `place` (n,) within a piece. So a series keeps its memory, tails and gaps.
    """
    before = np.where(follows[:, None], np.roll(x, 1, axis=0), np.nan)
    has_shock = ~np.isnan(x + before)
    now, last = np.where(has_shock, x, 0), np.where(has_shock, before, 0)
    memory = (now * last).sum(axis=0) / np.maximum((last**2).sum(axis=0), 1e-300)
    memory = np.clip(memory, -1, 1)
    surrogate = x - memory * last
    for shocks, movable in zip(surrogate.T, has_shock.T, strict=True):
        rows, order = np.flatnonzero(movable), rng.permutation(piece.max() + 1)
        slots = rows[np.lexsort([piece[rows], place[rows]])]
        shocks[slots] = shocks[rows[np.lexsort([order[piece[rows]], place[rows]])]]
    for t in range(1, len(x)):
        surrogate[t] += np.where(has_shock[t], memory * surrogate[t - 1], 0)
    return surrogate


def relabelled(
    labels: np.ndarray, strata: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """(1 + count, m): the `labels` (m,), and then shuffles of them within the `strata` (m,)."""
    shuffles, slots = np.tile(labels, (1 + count, 1)), np.argsort(strata, kind="stable")
    for shuffle in shuffles[1:]:
        shuffle[slots] = labels[np.lexsort([rng.random(len(labels)), strata])]
    return shuffles


def slope_differences(
    scores: np.ndarray, information: np.ndarray, in_second: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(B, k) each: the second group's slopes less the first's, and those over their errors.

    Let e be a target's residual in the pooled model, and x what its other regressors leave of one.
    For each of m units, `scores` (m, k) holds s = x'e and `information` (m, k) holds h = x'x. Each
    row of `in_second` (B, m) marks one group. A group's slope lies d = sum s / sum h from the
    pooled one, with the variance sum (s - d h)^2 / (sum h)^2 of Liang and Zeger (1986).
    """
    s, h = scores, information
    parts, difference, variance = np.array([s, h, s * s, s * h, h * h]), 0.0, 0.0
    for sign, members in (1, in_second), (-1, ~in_second):
        total, weight, ss, sh, hh = members.astype(float) @ parts
        weight = np.where(weight > 1e-10, weight, np.inf)  # A regressor may be idle in a group.
        d, units = total / weight, members.sum(axis=1, keepdims=True)
        difference = difference + sign * d
        variance = variance + (ss - 2 * d * sh + d * d * hh) / weight**2 * units / (units - 1)
    return np.asarray(difference), difference / np.sqrt(np.maximum(variance, 1e-20))


def share_as_large(statistics: np.ndarray, null: np.ndarray) -> np.ndarray:
    """Permutation p-values: for each of the `statistics`, the share of `null` (B,) that reach it.

    If `null` holds the largest of many statistics in each shuffle, they are corrected for all of
    those (Westfall and Young, 1993). It must include the true labels, so that no p-value is 0.
    """
    return 1 - np.searchsorted(np.sort(null), statistics - 1e-9 * np.abs(statistics)) / len(null)
