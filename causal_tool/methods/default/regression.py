"""Least squares on a few columns, compiled. Vectors are (q,), and a basis has one in each row.

`observed` is 1 in the rows that count and 0 in the others, where every residual is 0 too.
"""

import numpy as np

from causal_core._solvers.kernels import kernel

REDUNDANT = 1e-9  # Variance left, below which a term only repeats the conditions.
EXACT = 1e-12  # Variance left, below which the target is fully explained.
TIE = 1e-9  # Nats. The product a b is also the term b a, and rounding must not choose between them.


@kernel
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@kernel
def residual(values: np.ndarray, basis: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """`values` in the observed rows, less their projection on an orthonormal basis."""
    rest = np.empty(len(values))
    for t in range(len(rest)):
        rest[t] = values[t] * observed[t]
    project_out(rest, basis)
    return rest


@kernel
def project_out(values: np.ndarray, basis: np.ndarray) -> None:
    """Subtract their projection on an orthonormal basis from the `values`, in place."""
    for k in range(len(basis)):
        weight = 0.0
        for t in range(len(values)):
            weight += values[t] * basis[k, t]
        for t in range(len(values)):
            values[t] -= weight * basis[k, t]


@kernel
def extended(basis: np.ndarray, columns: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """An orthonormal basis that starts with `basis`, and spans the rows of `columns` too."""
    vectors, size = np.empty((len(basis) + len(columns), len(observed))), len(basis)
    for k in range(size):
        for t in range(len(observed)):
            vectors[k, t] = basis[k, t]
    for k in range(len(columns)):
        rest = residual(columns[k], vectors[:size], observed)
        length = np.sqrt(dot(rest, rest))
        if length > 1e-7:
            for t in range(len(rest)):
                vectors[size, t] = rest[t] / length
            size += 1
    return vectors[:size]


@kernel
def deviance(explained: float, dof: float) -> float:
    """Of one more term, which explains this share of what is left with `dof` degrees of freedom.

    It is 2 (dof - 3/2) T, where T is the term's transfer entropy. That is chi-squared(1) far into
    the tail, even from 20 rows.
    """
    return -(dof - 1.5) * np.log(max(1 - explained, EXACT))


@kernel
def forward_selection(
    y: np.ndarray,
    observed: np.ndarray,
    basis: np.ndarray,
    candidates: np.ndarray,
    entry: np.ndarray,
    rows: float,
    largest: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Add candidates to the basis, up to `largest` vectors, while one exceeds its `entry` deviance.

    Returns the basis, and the deviance with which each candidate entered, or 0.
    """
    entered, u = np.zeros(len(candidates)), residual(y, basis, observed)
    rests = [residual(candidates[k], basis, observed) for k in range(len(candidates))]
    while len(basis) < largest:
        left, best, best_margin = dot(u, u), -1, 0.0
        for k, x in enumerate(rests):
            variance = dot(x, x)
            if variance > REDUNDANT and left > 2 * EXACT:
                margin = deviance(dot(u, x) ** 2 / variance / left, rows - len(basis)) - entry[k]
                if margin > best_margin:
                    best, best_margin = k, margin
        if best < 0:
            break
        entered[best] = best_margin + entry[best]
        basis = extended(basis, candidates[best : best + 1], observed)
        newest = basis[len(basis) - 1 :]
        u = residual(u, newest, observed)
        rests = [residual(x, newest, observed) for x in rests]
    return basis, entered


def constant(observed: np.ndarray) -> np.ndarray:
    """The basis (1, q) that removes the mean of the observed rows."""
    return observed[None] / np.sqrt(max(observed.sum(), 1))


@kernel
def joint_deviance(
    y: np.ndarray, basis: np.ndarray, terms: np.ndarray, observed: np.ndarray, rows: float
) -> float:
    """What the rows of `terms` together add to the basis, in explaining y."""
    before = residual(y, basis, observed)
    after = residual(before, extended(basis, terms, observed), observed)
    left = dot(before, before)
    if left <= EXACT:
        return 0.0
    return max(deviance(1 - dot(after, after) / left, rows - len(basis)), 0.0)
