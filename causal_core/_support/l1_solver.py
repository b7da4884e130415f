"""Glasso's solvers. Both raise log det W, where W = J^-1 stays within gamma of S.

Block coordinate descent (Friedman, Hastie and Tibshirani, 2008) replaces each column of W in turn
by W beta, where beta solves a lasso problem on the other columns. It is fast while J is sparse.
For a tiny gamma, or columns that all move together, the problem is ill-conditioned, and projected
gradient steps on all of W do better.
"""

from collections import deque
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from causal_core._support.kernels import kernel
from causal_core.errors import InputError

TINY_GAMMA = 0.005
_GAP_PER_COLUMN = 1e-4
_STEPS_PER_SWEEP = 5  # Gradient steps that count as one iteration.
_OVER_RELAXATION = 1.3
_COLLINEAR = 0.4  # The mean size of a correlation from which gradient steps should go first.
_PATIENCE = 100  # sweeps
_BATCH = 64  # Columns between returns to Python, where Ctrl-C is noticed.


def solve(
    S: np.ndarray,
    gamma: float,
    tol: float,
    max_iter: int,
    start: np.ndarray | None,
    tick: Callable[[], object],
) -> tuple[np.ndarray, bool]:
    """A positive definite J, and whether it converged. `tick` is called after each iteration."""
    W = _initial(S, gamma, start)
    if gamma < TINY_GAMMA:
        W, start, converged = _ascend(S, W, gamma, _STEPS_PER_SWEEP * max_iter, tick)
        pruned = np.where(np.abs(W - S) < gamma * (1 - 1e-6), 0, start)
        if converged and kkt_violation(S, pruned, gamma) <= min(tol, gamma):
            return pruned, True
        if not converged or kkt_violation(S, start, gamma) <= tol:
            return start, converged
    else:
        tol = min(tol, gamma / 5)
        if start is None and np.abs(S).mean() > _COLLINEAR * np.diag(S).mean():
            W, start, _ = _ascend(S, W, gamma, max_iter, tick)
    betas = np.zeros_like(S) if start is None else -start / np.diag(start)[:, None]
    np.fill_diagonal(betas, 0)
    return _descend(S, W, betas, gamma, tol, max_iter, tick)


def kkt_violation(S: np.ndarray, J: np.ndarray, gamma: float) -> float:
    """How far J is from the optimum; infinite if J is not positive definite.

    At the optimum, J^-1 - S is gamma sign(J_ij) where J_ij is not zero, and within gamma elsewhere.
    """
    W, log_det = _invert(J)
    if not np.isfinite(log_det):
        return np.inf
    return float(_largest_violation(np.ascontiguousarray(S), np.ascontiguousarray(J), W, gamma))


def _descend(
    S: np.ndarray,
    W: np.ndarray,
    betas: np.ndarray,
    gamma: float,
    tol: float,
    max_iter: int,
    tick: Callable[[], object],
) -> tuple[np.ndarray, bool]:
    fallback, scratch = W.copy(), np.empty(S.size)
    accuracy, next_check, relaxation = gamma / 10, tol, _OVER_RELAXATION
    for sweep in range(max_iter):
        change = max(
            _sweep(S, W, betas, first, gamma, accuracy, relaxation, scratch)
            for first in range(0, len(S), _BATCH)
        )
        tick()
        if not change < 10 * gamma:  # Short cuts have cost W its definiteness: go on without.
            W, betas = fallback.copy(), np.zeros_like(S)
            accuracy, relaxation = accuracy / 100, 1.0
            continue
        accuracy = min(accuracy, 0.03 * change)
        stalled = sweep >= _PATIENCE and sweep % 10 == 0
        if stalled:  # By near copies among the columns, which need exact updates.
            accuracy, relaxation = min(accuracy, 3e-4 * change), 1.0
        # A check costs an inversion, so aim for the sweep that passes.
        if change <= next_check or stalled:
            J = _precision(W, betas)
            error = kkt_violation(S, J, gamma)
            if error <= tol:
                return J, True
            next_check = change * np.clip(tol / error, 0.05, 0.7)
    candidates = [_precision(W, betas), _invert(W)[0], _invert(fallback)[0]]
    J = next(J for J in candidates if kkt_violation(S, J, gamma) < np.inf)
    return J, kkt_violation(S, J, gamma) <= tol


def _ascend(
    S: np.ndarray, W: np.ndarray, gamma: float, max_steps: int, tick: Callable[[], object]
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Projected gradient steps of Barzilai-Borwein length. Returns W, J and whether it converged.

    It stops on the duality gap, which bounds how far the objective is from its maximum.
    """
    U = np.clip(W - S, -gamma, gamma)
    J, log_det = _invert(S + U)
    recent, length = deque([log_det], maxlen=20), 0.5
    for step in range(max_steps):
        if gamma * np.abs(J).sum() - np.vdot(U, J) <= _GAP_PER_COLUMN * len(S):
            return S + U, J, True
        if step % _STEPS_PER_SWEEP == 0:
            tick()
        if step % 50 == 0:
            curvature = np.outer(np.diag(J), np.diag(J))
        for _ in range(40):
            next_U = np.clip(U + length * J / curvature, -gamma, gamma)
            next_J, log_det = _invert(S + next_U)
            if log_det >= min(recent):
                break
            length /= 3
        else:
            break
        moved = next_U - U
        turned = (J - next_J) * (moved != 0)
        if (bend := np.vdot(moved, turned)) > 0:
            long, short = np.vdot(moved, moved * curvature), np.vdot(turned, turned / curvature)
            length = float(long / bend if step % 2 else bend / short)
        U, J = next_U, next_J
        recent.append(log_det)
    return S + U, J, False


def _initial(S: np.ndarray, gamma: float, start: np.ndarray | None) -> np.ndarray:
    """A positive definite W within gamma of S."""
    cold = S + gamma * np.eye(len(S))
    if lapack.dpotrf(cold)[1]:
        raise InputError(
            "S + gamma I has an eigenvalue that is not positive. Is S a covariance? "
            "If so, use a larger gamma."
        )
    if start is None:
        return cold
    earlier, log_det = _invert(start)
    if not np.isfinite(log_det):
        raise InputError("start must be positive definite, like the J of an earlier fit.")
    gap = earlier - S
    W = S + gap * (gamma / max(np.abs(gap).max(), gamma))
    np.fill_diagonal(W, np.diag(cold))
    return cold if lapack.dpotrf(W)[1] else W


def _invert(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse and the log determinant, which is -inf if the matrix is not positive definite."""
    factor, failed = lapack.dpotrf(matrix.T)
    if failed or not np.isfinite(np.diag(factor)).all():
        return np.zeros_like(matrix), -np.inf
    log_det = 2 * np.log(np.diag(factor)).sum()
    upper = lapack.dpotri(factor, overwrite_c=True)[0]
    inverse = upper.T + upper
    np.fill_diagonal(inverse, np.diag(upper))
    return np.ascontiguousarray(inverse), log_det


@kernel
def _largest_violation(S: np.ndarray, J: np.ndarray, W: np.ndarray, gamma: float) -> float:
    largest = 0.0
    for i in range(len(S)):
        for j in range(i + 1):
            gap = W[i, j] - S[i, j]
            error = abs(gap) - gamma if J[i, j] == 0 else abs(gap - gamma * np.sign(J[i, j]))
            largest = max(largest, error)
    return largest


def _precision(W: np.ndarray, betas: np.ndarray) -> np.ndarray:
    diagonal = 1 / (np.diag(W) - np.einsum("ij,ij->i", W, betas))
    J = -betas * diagonal[:, None]
    J = (J + J.T) / 2
    np.fill_diagonal(J, diagonal)
    return J


@kernel
def _sweep(
    S: np.ndarray,
    W: np.ndarray,
    betas: np.ndarray,
    first: int,
    gamma: float,
    accuracy: float,
    relaxation: float,
    scratch: np.ndarray,
) -> float:
    """Update a batch of columns of W, and return the largest change."""
    n = len(S)
    column, active = np.empty(n), np.empty(n, np.uint32)
    change = 0.0
    for j in range(first, min(first + _BATCH, n)):
        beta, s = betas[j], S[j]
        _combine_rows(W, beta, column)
        for attempt in range(10):
            size, worst = 0, 0.0
            for k in range(n):
                if k != j and (beta[k] != 0 or abs(s[k] - column[k]) > gamma):
                    active[size] = k
                    size += 1
                    if beta[k] == 0:
                        worst = max(worst, abs(s[k] - column[k]) - gamma)
            if size == 0 or (attempt > 0 and worst <= accuracy):
                break
            _lasso(W, s, column, beta, active[:size], gamma, accuracy, scratch)
            _combine_rows(W, beta, column)
        for k in range(n):
            if k != j:
                step = column[k] - W[j, k]
                if step != 0:
                    change = max(change, abs(step))
                    W[j, k] = W[k, j] = W[j, k] + relaxation * step
    return change if np.isfinite(column).all() else np.inf


@kernel
def _combine_rows(W: np.ndarray, beta: np.ndarray, out: np.ndarray) -> None:
    """out = W beta, skipping the zeros of beta."""
    out[:] = 0
    for k in range(len(W)):
        weight = beta[k]
        if weight != 0:
            for m in range(len(out)):
                out[m] += weight * W[k, m]


@kernel
def _lasso(
    W: np.ndarray,
    s: np.ndarray,
    fitted: np.ndarray,
    beta: np.ndarray,
    active: np.ndarray,
    gamma: float,
    accuracy: float,
    scratch: np.ndarray,
) -> None:
    """Minimise beta' W beta / 2 - s' beta + gamma |beta| over the active coordinates."""
    size = len(active)
    block = scratch[: size * size].reshape(size, size)  # Contiguous, so that updates vectorise.
    residual = np.empty(size)
    for a in range(size):
        row = W[active[a]]
        residual[a] = s[active[a]] - fitted[active[a]]
        for b in range(size):
            block[a, b] = row[active[b]]
    for _ in range(100):
        largest = 0.0
        for a in range(size):
            old = beta[active[a]]
            pull = residual[a] + block[a, a] * old
            new = (pull - min(max(pull, -gamma), gamma)) / block[a, a]
            if new != old:
                beta[active[a]] = new
                step = new - old
                largest = max(largest, abs(step) * block[a, a])
                for b in range(size):
                    residual[b] -= step * block[a, b]
        if largest <= accuracy:
            break
