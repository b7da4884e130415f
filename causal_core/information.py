"""Information measures of Gaussian variables, in nats (Appendices A to C).

`matrix` is an (N, N) covariance, or its inverse J if `precision=True`. `x`, `y` and `given` are
column numbers: one, or a group.
"""

import numpy as np
from numpy.typing import ArrayLike

from causal_core.errors import InputError
from causal_core.lagged import columns


def conditional_covariance(
    matrix: np.ndarray, x: ArrayLike, given: ArrayLike = (), *, precision: bool = False
) -> np.ndarray:
    """Cov(X | W), of shape (len(x), len(x)).

    From a covariance it is the Schur complement C_xx - C_xw C_ww^-1 C_wx. From J it is
    (J_xx - J_xr J_rr^-1 J_rx)^-1, where r is every column outside X and W.
    """
    matrix = np.asarray(matrix, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
        raise InputError("The matrix must be square and finite.")
    x, given = _group(x), _group(given)
    used = _group(x, given)
    if len(set(used)) < len(used) or ((used < 0) | (used >= len(matrix))).any():
        raise InputError(f"Groups must not overlap, and columns run from 0 to {len(matrix) - 1}.")
    if precision:
        rest = np.setdiff1d(np.arange(len(matrix)), used)
        return np.linalg.inv(_schur_complement(matrix, x, rest))
    return _schur_complement(matrix, x, given)


def conditional_entropy(
    matrix: np.ndarray, x: ArrayLike, given: ArrayLike, *, precision: bool = False
) -> float:
    """H(X | W) = 1/2 log det(2 pi e Cov(X | W))."""
    covariance = conditional_covariance(matrix, x, given, precision=precision)
    return float(np.linalg.slogdet(2 * np.pi * np.e * covariance)[1] / 2)


def entropy(matrix: np.ndarray, x: ArrayLike, *, precision: bool = False) -> float:
    """H(X) = 1/2 log det(2 pi e Cov(X))."""
    return conditional_entropy(matrix, x, (), precision=precision)


def conditional_mutual_information(
    matrix: np.ndarray, x: ArrayLike, y: ArrayLike, given: ArrayLike, *, precision: bool = False
) -> float:
    """I(X; Y | W) = H(X | W) - H(X | Y, W)."""
    before = conditional_entropy(matrix, x, given, precision=precision)
    after = conditional_entropy(matrix, x, _group(y, given), precision=precision)
    return max(before - after, 0.0)  # Only rounding can make it negative.


def mutual_information(
    matrix: np.ndarray, x: ArrayLike, y: ArrayLike, *, precision: bool = False
) -> float:
    """I(X; Y) = H(X) - H(X | Y)."""
    return conditional_mutual_information(matrix, x, y, (), precision=precision)


def transfer_entropy(
    matrix: np.ndarray,
    p: int,
    source: ArrayLike,
    target: ArrayLike,
    *,
    source_lags: ArrayLike | None = None,
    target_lags: ArrayLike | None = None,
    given: ArrayLike = (),
    precision: bool = False,
) -> float:
    """T(X -> Y | W) = I(Y_t; past of X | past of Y, W), Eq. 1.

    `matrix` belongs to a lagged matrix of p variables. `source` and `target` are variables or
    groups of them, and each past is at the given lags (by default, all). `given` holds columns.
    """
    every_lag = np.arange(1, _time_points(matrix, p))
    source_past = columns(source, every_lag if source_lags is None else source_lags, p)
    target_past = columns(target, every_lag if target_lags is None else target_lags, p)
    return conditional_mutual_information(
        matrix, columns(target, 0, p), source_past, _group(target_past, given), precision=precision
    )


def directed_information(
    matrix: np.ndarray,
    p: int,
    source: ArrayLike,
    target: ArrayLike,
    *,
    given: ArrayLike = (),
    precision: bool = False,
) -> float:
    """I(X -> Y | W) = sum over s of I(Y_s; X_1..s | Y_1..s-1, W), over the lags + 1 time points.

    The arguments are those of `transfer_entropy`.
    """
    lags = np.arange(_time_points(matrix, p))
    return sum(
        conditional_mutual_information(
            matrix,
            columns(target, now, p),
            columns(source, lags[now:], p),
            _group(columns(target, lags[now + 1 :], p), given),
            precision=precision,
        )
        for now in range(len(lags))
    )


def _group(*parts: ArrayLike) -> np.ndarray:
    return np.concatenate([np.array(part, dtype=int, ndmin=1) for part in parts])


def _time_points(matrix: np.ndarray, p: int) -> int:
    if p < 1 or len(matrix) % p:
        raise InputError(f"A matrix of size {len(matrix)} is not p * (lags + 1) for p = {p}.")
    return len(matrix) // p


def _schur_complement(matrix: np.ndarray, kept: np.ndarray, removed: np.ndarray) -> np.ndarray:
    """M_kk - M_kr M_rr^-1 M_rk: the last block of a Cholesky factor, times its transpose."""
    order = _group(removed, kept)
    try:
        factor = np.linalg.cholesky(matrix[np.ix_(order, order)])
    except np.linalg.LinAlgError:
        raise InputError(
            "The matrix is not positive definite on these columns. Use more rows or fewer "
            "columns, or estimate it with ridge, glasso or logo."
        ) from None
    last = factor[len(removed) :, len(removed) :]
    return last @ last.T
