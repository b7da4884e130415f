"""The coefficients of an autoregression and their errors, one target at a time.

y (q,) is the target's present, and X (q, k) holds k columns of the lagged matrix. Both are centred,
and the columns have about the same length.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

# From about no shrinkage to nearly all, for columns of length one.
PENALTIES = np.logspace(-3, 4, 29)


class Estimate(NamedTuple):
    """Of the slopes b in y = X b + e."""

    slopes: np.ndarray  # (k,)
    errors: np.ndarray  # (k,): standard errors, if the e are independent and alike
    dof: float  # of Student's t for their ratio
    influence: Callable[[], np.ndarray]  # gives W (k, q), with slopes = W y
    is_shrunk: bool


class Regressors:
    """X as U diag(s) V', which all the targets with these regressors can share."""

    def __init__(self, X: np.ndarray) -> None:
        U, s, Vt = np.linalg.svd(X, full_matrices=False)
        spanned = s > 1e-8 * s.max(initial=0)
        self.U, self.s, self.V = U[:, spanned], s[spanned], Vt[spanned].T

    @property
    def has_full_rank(self) -> bool:
        return len(self.s) == len(self.V)

    def least_squares(self, y: np.ndarray, rows: float) -> Estimate:
        """b = (X'X)^-1 X'y, with the covariance (X'X)^-1 e'e / (rows - k).

        `rows` is q, less the means and trends that were removed.
        """
        u, dual, dof = y @ self.U, self.V / self.s, rows - len(self.s)
        residual = y - self.U @ u
        variances = (dual**2).sum(axis=1) * (residual @ residual) / max(dof, 1)
        return Estimate(dual @ u, np.sqrt(variances), dof, lambda: dual @ self.U.T, False)

    def shrunk(self, y: np.ndarray, rows: float, free: np.ndarray) -> Estimate:
        """The posterior of b, if each is N(0, sigma^2 / penalty) but those of m `free` columns F.

        The penalty has the highest marginal likelihood (MacKay, 1992). With K = I + X X' / penalty,
        and the generalised least-squares residual r of y on F, twice its logarithm is

            - log det K - log det(F' K^-1 F) - (rows - m) log(r' K^-1 r).
        """
        U, s, V = self.U, self.s, self.V
        u, F, dof = y @ U, (V[free] * s).T, max(rows - len(free), 1)
        kept = PENALTIES[:, None] / (s**2 + PENALTIES[:, None])  # the eigenvalues of K^-1
        weighted = F.T * kept[:, None]
        products = weighted @ F + 1e-12 * np.eye(len(free))
        on_free = np.linalg.solve(products, weighted @ u[:, None])[..., 0]
        squares = np.maximum(y @ y - u @ u + (kept * (u - on_free @ F.T) ** 2).sum(axis=1), 1e-300)
        best = np.argmax(
            np.log(kept).sum(axis=1) - np.linalg.slogdet(products)[1] - dof * np.log(squares)
        )

        # Ridge regression on all columns, and then Woodbury's identity to set F free.
        penalty, inverse = PENALTIES[best], np.linalg.inv(products[best])
        gain, fitted = s / (s**2 + penalty), 1 - kept[best]
        freed = -V @ (V[free] * fitted).T
        freed[free, np.arange(len(free))] += 1
        variances = (1 - V**2 @ fitted) / penalty + (freed @ inverse * freed).sum(axis=1)
        return Estimate(
            slopes=V @ (gain * u) + freed @ on_free[best],
            errors=np.sqrt(np.maximum(variances, 0) * squares[best] / dof),
            dof=dof,
            influence=lambda: (V * gain + freed @ inverse @ weighted[best]) @ U.T,
            is_shrunk=True,
        )


def spread_of_slopes(
    X: np.ndarray, e: np.ndarray, influence: np.ndarray, subjects: Sequence[np.ndarray]
) -> np.ndarray:
    """(k,): the standard deviations tau of the subjects' own slopes, by the method of moments.

    `subjects` lists the rows of each. With the pooled residuals e and the `influence` W of least
    squares, subject i moves slope j by d_ij = W_ij e_i, and (compare Swamy, 1970)

        E d_ij^2 = sigma_i^2 |W_ij|^2 + sum over l of (W_ij X_il)^2 tau_l^2.
    """
    from scipy.optimize import nnls

    k = X.shape[1]
    excess, mixing = np.zeros(k), np.zeros((k, k))
    for rows in subjects:
        W = influence[:, rows]
        # The pooled slopes have absorbed the subject's own share of the rows.
        left = 1 - len(rows) / len(e)
        excess += (W @ e[rows]) ** 2 / left - np.mean(e[rows] ** 2) * (W**2).sum(axis=1)
        mixing += (W @ X[rows]) ** 2
    return np.sqrt(nnls(mixing, excess, maxiter=100 * k)[0])


def own_slopes(X: np.ndarray, e: np.ndarray, spread: np.ndarray, variance: float) -> np.ndarray:
    """(k,): how far one subject's slopes lie from the pooled ones, shrunk towards them.

    X and the pooled residuals e are that subject's rows. With T = diag(spread^2), the best linear
    unbiased predictor (Henderson, 1975) is (X'X + variance T^-1)^-1 X'e.
    """
    U, s, Vt = np.linalg.svd(X * spread, full_matrices=False)
    return spread * ((e @ U * s / (s**2 + variance)) @ Vt)
