"""Counts of the weak pairs that a large problem does not keep. Its weights still need them.

Counts are whole numbers, so they add up exactly, in any order.
"""

import numpy as np

SOURCE_BINS = 64  # evenly spaced in the root of the deviance, from 0 to that from which pairs stay
_BINS_PER_OCTAVE, _LOWEST_OCTAVE, _OCTAVES = 512, -30, 40
_CENTRES = 2 ** (_LOWEST_OCTAVE + (np.arange(_OCTAVES * _BINS_PER_OCTAVE) + 0.5) / _BINS_PER_OCTAVE)


def source_bins(deviance: np.ndarray, kept_from: float) -> np.ndarray:
    """The bin of each deviance below `kept_from`."""
    return np.minimum(SOURCE_BINS * np.sqrt(deviance / kept_from), SOURCE_BINS - 1).astype(np.int64)


def source_deviances(bins: np.ndarray, kept_from: float) -> np.ndarray:
    """The deviance in the middle of each bin."""
    return kept_from * ((bins + 0.5) / SOURCE_BINS) ** 2


def histogram(values: np.ndarray) -> np.ndarray:
    """The counts of values from 0 to 1,000, in bins that are 0.14% wide."""
    octaves = np.log2(np.clip(values, _CENTRES[0], _CENTRES[-1])) - _LOWEST_OCTAVE
    return np.bincount((octaves * _BINS_PER_OCTAVE).astype(np.int64), None, len(_CENTRES))


def quantile(values: np.ndarray, counts: np.ndarray, share: float, set_aside: int = 0) -> float:
    """As `numpy.quantile`, of `values` together with those that a `histogram` has counted.

    The `set_aside` largest are left out. If nothing is left, it is 0.
    """
    n = len(values) + int(counts.sum()) - set_aside
    if n < 1:
        return 0.0
    position = share * (n - 1)
    values = np.sort(values)
    counted_before = np.r_[0, np.cumsum(counts)]
    first_rank = np.searchsorted(values, _CENTRES) + counted_before[:-1]  # of each bin

    def at_rank(rank: int) -> float:
        passed = int(np.searchsorted(first_rank + counts, rank, side="right"))
        if passed < len(counts) and rank >= first_rank[passed]:
            return float(_CENTRES[passed])
        return float(values[rank - counted_before[passed]])

    below, above = at_rank(int(np.floor(position))), at_rank(int(np.ceil(position)))
    return below + (position % 1) * (above - below)
