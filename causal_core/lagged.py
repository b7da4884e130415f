"""The lagged matrix Z: every variable at every lag, one row for each window of time.

Variable v at lag l is column `l * p + v`, so the first p columns are the present.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from causal_core.errors import InputError


def lagged_matrix(trials: np.ndarray | Sequence[np.ndarray], lags: int) -> np.ndarray:
    """Stack the windows (Z_t, Z_t-1, ..., Z_t-lags) of one (T, p) array, or of a list of them.

    Returns (q, p * (lags + 1)). No window spans two trials, and one that holds a NaN is dropped.
    """
    if isinstance(trials, np.ndarray) and trials.ndim == 2:
        trials = [trials]
    blocks = []
    for trial in trials:
        series = np.asarray(trial, dtype=float)
        rows = max(len(series) - lags, 0)
        blocks.append(np.hstack([series[lags - lag :][:rows] for lag in range(lags + 1)]))
    Z = blocks[0] if len(blocks) == 1 else np.vstack(blocks)
    incomplete = np.isnan(Z).any(axis=1)
    return Z[~incomplete] if incomplete.any() else Z


def columns(variables: ArrayLike, lags: ArrayLike, p: int) -> np.ndarray:
    """The columns of Z that hold each of `variables` (of p) at each of `lags`."""
    variables, lags = np.array(variables, dtype=int, ndmin=1), np.array(lags, dtype=int, ndmin=1)
    if ((variables < 0) | (variables >= p)).any() or (lags < 0).any():
        raise InputError(f"Variables are numbered 0 to {p - 1}, and a lag cannot be negative.")
    return (lags[:, None] * p + variables).ravel()


def unit_columns(Z: np.ndarray) -> np.ndarray:
    """Z (q, N) with each column centred and of length one. A constant column becomes zero."""
    size = np.abs(Z).max(axis=0)
    U = Z / np.where(size > 0, size, 1)  # First, so that extreme units cannot overflow.
    U -= U.mean(axis=0)
    length = np.sqrt(np.einsum("tn,tn->n", U, U))
    U /= np.where(length > 0, length, 1)
    return U


def correlation(Z: np.ndarray) -> np.ndarray:
    """The (N, N) correlation matrix S of Z (q, N). A constant column correlates with nothing."""
    U = unit_columns(Z)
    S = U.T @ U
    np.fill_diagonal(S, 1)
    return S
