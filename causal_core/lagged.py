"""The lagged matrix Z: every variable at every lag, one row for each window of time.

Variable v at lag l is column `l * p + v`, so the first p columns are the present.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from causal_core.errors import InputError


def lagged_matrix(trials: np.ndarray | Sequence[np.ndarray], lags: int) -> np.ndarray:
    """Stack the windows (Z_t, Z_t-1, ..., Z_t-lags) of a series, or of several trials.

    Parameters
    ----------
    trials : array of shape (T, p), or a list of them
    lags : int

    Returns
    -------
    Z : array of shape (q, p * (lags + 1))
        No window spans two trials, and one that holds a NaN is dropped.

    Examples
    --------
    >>> lagged_matrix(np.array([[1, 10], [2, 20], [3, 30]]), lags=1)
    array([[ 2., 20.,  1., 10.],
           [ 3., 30.,  2., 20.]])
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
    """The columns of Z that hold each of `variables` (of p) at each of `lags`.

    Examples
    --------
    >>> columns([0, 2], lags=[1, 2], p=10).tolist()
    [10, 12, 20, 22]
    """
    variables, lags = indices(variables, p), indices(lags)
    if ((variables < 0) | (variables >= p)).any() or (lags < 0).any():
        raise InputError(f"Variables are numbered 0 to {p - 1}, and a lag cannot be negative.")
    return (lags[:, None] * p + variables).ravel()


def indices(chosen: ArrayLike, size: int | None = None) -> np.ndarray:
    """Whole numbers (k,) from one number, a list of them, or a boolean mask over `size` items.

    Examples
    --------
    >>> indices(2).tolist(), indices([False, True, True], 3).tolist()
    ([2], [1, 2])
    """
    try:
        items = np.array(chosen, ndmin=1)
    except ValueError:  # Lists of unequal lengths.
        items = np.array([None])
    if items.dtype == bool:
        if items.shape != (size,):
            or_mask = "" if size is None else f", or a mask of length {size}"
            raise InputError(f"Got a mask of length {items.size}. Give numbers{or_mask}.")
        return np.flatnonzero(items)
    with suppress(TypeError, ValueError), np.errstate(invalid="ignore"):
        if items.ndim == 1 and (items.real.astype(int) == items.astype(complex)).all():
            return items.real.astype(int)
    raise InputError(f"Columns, variables and lags are given by whole numbers, not {chosen!r}.")


def is_constant(values: np.ndarray) -> np.ndarray:
    """(p,): whether each column of `values` (n, p) varies only in its last digits."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    spread, size = high / 2 - low / 2, np.maximum(np.abs(low), np.abs(high))
    with np.errstate(over="ignore"):
        single = (low == low.astype(np.float32)) & (high == high.astype(np.float32))
    single &= (low % 1 != 0) | (high % 1 != 0)
    return spread <= np.where(single, 2e-7, 2e-13) * size


def unit_columns(Z: np.ndarray) -> np.ndarray:
    """Z (q, N) with each column centred and of length one. A constant column becomes zero.

    Examples
    --------
    >>> unit_columns(np.array([[1.0, 5.0], [3.0, 5.0]])).round(2).tolist()
    [[-0.71, 0.0], [0.71, 0.0]]
    """
    size = np.abs(Z).max(axis=0)
    U = Z / np.where(size > 0, size, 1)  # First, so that extreme units cannot overflow.
    U -= U.mean(axis=0)
    length = np.sqrt(np.einsum("tn,tn->n", U, U))
    U /= np.where(length > 0, length, 1)
    return U


def correlation(Z: np.ndarray) -> np.ndarray:
    """The (N, N) correlation matrix S of Z (q, N). A constant column correlates with nothing.

    Examples
    --------
    >>> np.allclose(correlation(table.to_numpy()), table.corr())
    True
    """
    U = unit_columns(Z)
    S = U.T @ U
    np.fill_diagonal(S, 1)
    return S
