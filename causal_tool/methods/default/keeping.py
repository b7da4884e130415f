"""Which pairs are kept. A small problem keeps them all, and a large one those that could be links.

The rule is a `level`: a pair stays if its p-value, before any weights, is at most that.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from causal_tool import constants
from causal_tool.methods.method import Model
from causal_tool.runtime.memory import require_memory
from causal_tool.runtime.remedy import Option, Remedy

BYTES_PER_PAIR = 220  # at the peak, over all passes and the same-time tests


def first_level(model: Model, p: int) -> float:
    """One that is enough for any sparse network; 1 keeps every pair."""
    if model.every_pair or p <= constants.MOST_VARIABLES_WITH_EVERY_PAIR:
        return 1.0
    uncorrected = model.alpha if model.correction == "none" else 0
    return min(max(constants.CHANCE_PAIRS_KEPT / p, 2 * constants.KEPT_MARGIN * uncorrected), 1.0)


def least_deviance(level: float) -> float:
    """That of a pair which is kept at this level."""
    return float(special.chdtri(1, level)) if level < 1 else 0.0


def could_pass(p_value: float, n_links: int, n_tests: int, alpha: float, correction: str) -> bool:
    """Whether a pair with this p-value would come near to being the next link."""
    needed = {
        "none": alpha,
        "bonferroni": alpha / max(n_tests, 1),
        "fdr": alpha * (n_links + 1) / max(n_tests, 1),
    }
    return p_value < constants.KEPT_MARGIN * needed[correction]


class Columns:
    """Arrays with one entry for each kept pair of p variables, filled a block at a time."""

    def __init__(self, p: int, kept_from: float) -> None:
        self._room = p if kept_from else p * p
        self._arrays: list[np.ndarray] = []
        self._size = 0

    def add(self, block: Sequence[np.ndarray]) -> None:
        start, self._size = self._size, self._size + len(block[0])
        if not self._arrays:
            self._arrays = [np.empty(self._room, values.dtype) for values in block]
        if self._size > self._room:
            self._grow()
        for array, values in zip(self._arrays, block, strict=True):
            array[start : self._size] = values

    def filled(self) -> list[np.ndarray]:
        return [array[: self._size] for array in self._arrays]

    def _grow(self) -> None:
        require_memory(
            BYTES_PER_PAIR * self._size,
            f"Keeping the first {self._size:,} pairs that could be links",
            Remedy("Use fewer {}, or a smaller {}.", Option("columns"), Option("alpha")),
        )
        self._room = self._size * 3 // 2
        self._arrays = [np.resize(array, self._room) for array in self._arrays]
