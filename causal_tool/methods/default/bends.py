"""Bent terms: a few fixed curves of each straight term, of which a sum can follow most others."""

from collections.abc import Callable, Sequence

import numpy as np

from causal_tool import constants
from causal_tool.methods.default.terms import Terms, weighted_rows

# Each takes a series in standard deviations from its median, and either rises or opens upwards.
BENDS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "V": np.abs,
    "parabola": np.square,
    "trough": lambda x: -np.cos(1.8 * x),
    "wave": lambda x: np.sin(1.8 * x),
    "narrow trough": lambda x: -np.cos(3.2 * x),
    "narrow wave": lambda x: np.sin(3.2 * x),
    "saturation": lambda x: np.tanh(2 * x),
    "high switch": lambda x: np.tanh(3 * (x - 0.7)),
    "low switch": lambda x: np.tanh(3 * (x + 0.7)),
    "threshold": lambda x: np.maximum(x - 0.5, 0),
    "ceiling": lambda x: np.minimum(x + 0.5, 0),
}


def with_bends(terms: Terms, weights: np.ndarray, bends: Sequence[str]) -> Terms:
    """The straight terms, whose rows have these `weights` (q,), and a group for each bend."""
    if not bends:
        return terms
    x = standardised(terms.straight / weights)
    bent = [weighted_rows(BENDS[name](x), weights) for name in bends]
    return terms._replace(
        values=np.vstack([terms.straight, *bent]),
        costs=np.r_[0, np.full(len(bent), constants.BEND_COST)],
        moderators=np.full(1 + len(bent), -1),
    )


def standardised(values: np.ndarray) -> np.ndarray:
    """Each row less its median, in Gaussian standard deviations, and clipped at FARTHEST_BEND."""
    x = values - np.median(values, axis=1, keepdims=True)
    spread = np.sqrt(np.pi / 2) * np.abs(x).mean(axis=1, keepdims=True)
    limit = constants.FARTHEST_BEND
    return np.clip(x / np.where(spread > 0, spread, 1), -limit, limit)
