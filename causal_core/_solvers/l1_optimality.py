"""How far an estimate is from Glasso's optimum."""

import numpy as np
from scipy.linalg import lapack

from causal_core._solvers.kernels import kernel


def kkt_violation(S: np.ndarray, J: np.ndarray, gamma: float) -> float:
    """The largest violation of an optimality condition; infinite if J is not positive definite.

    At the optimum, J^-1 - S is gamma sign(J_ij) where J_ij is not zero, and within gamma elsewhere.
    """
    W, log_det = _lower_inverse(J)
    if not np.isfinite(log_det):
        return np.inf
    return float(_largest_violation(np.ascontiguousarray(S), np.ascontiguousarray(J), W, gamma))


@kernel
def duality_gap(U: np.ndarray, J: np.ndarray) -> float:
    """For J = (S + gamma U)^-1, gamma times this bounds the objective's distance from its best."""
    gap = 0.0
    for i in range(len(U)):
        for j in range(len(U)):
            gap += abs(J[i, j]) - U[i, j] * J[i, j]
    return gap


def invert(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse and the log determinant, which is -inf if the matrix is not positive definite."""
    inverse, log_det = _lower_inverse(matrix)
    _mirror(inverse)
    return inverse, log_det


def _lower_inverse(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """As `invert`, but only the lower triangle is meant."""
    factor, failed = lapack.dpotrf(matrix.T, clean=False)
    if failed or not np.isfinite(np.diag(factor)).all():
        return np.zeros(matrix.shape), -np.inf
    log_det = 2 * np.log(np.diag(factor)).sum()
    return lapack.dpotri(factor, overwrite_c=True)[0].T, log_det


@kernel
def _mirror(lower: np.ndarray) -> None:
    for i in range(len(lower)):
        for j in range(i):
            lower[j, i] = lower[i, j]


@kernel
def _largest_violation(S: np.ndarray, J: np.ndarray, W: np.ndarray, gamma: float) -> float:
    largest = 0.0
    for i in range(len(S)):
        for j in range(i + 1):
            gap = W[i, j] - S[i, j]
            error = abs(gap) - gamma if J[i, j] == 0 else abs(gap - gamma * np.sign(J[i, j]))
            largest = max(largest, error)
    return largest
