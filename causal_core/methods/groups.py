"""Transfer entropy from one group of variables to another, Eq. 1, with its test.

Z is the lagged matrix (q, p * (lags + 1)). `source` and `target` are lists of variable numbers.
"""

from collections.abc import Callable

import numpy as np

from causal_core._support.memory import require_memory
from causal_core._support.remedy import Remedy
from causal_core.information import transfer_entropy
from causal_core.lagged import columns, correlation
from causal_core.methods.method import GroupTransfer, Model
from causal_core.validation import log_p_values

ROWS_PER_COLUMN_UNCORRECTED = 20  # From here on, 2 q T is chi-squared without Bartlett's help.
SQUARE_MATRICES = 5  # S, J, and the copies that a Schur complement takes.


def columns_used(Z: np.ndarray, model: Model, source: list[int], target: list[int]) -> int:
    """How many columns of Z the test involves: the targets' present and all its regressors."""
    given = _conditions(Z, model, source, target)
    return len(given) + model.lags * (len(source) + len(target)) + len(target)


def transfer_by_least_squares(
    Z: np.ndarray, model: Model, source: list[int], target: list[int]
) -> GroupTransfer:
    """The likelihood-ratio test of two regressions, with Bartlett's correction."""
    given, p = _conditions(Z, model, source, target), Z.shape[1] // (model.lags + 1)
    te = transfer_entropy(_correlation(Z), p, source, target, given=given)
    regressors = columns_used(Z, model, source, target) - len(target)
    rows = round(len(Z) - 1 - regressors + (model.lags * len(source) - len(target) - 1) / 2)
    dof = model.lags * len(source) * len(target)
    return GroupTransfer(te, _p_value(te, rows, dof), dof, "least squares", calibrated=True)


def transfer_by_precision(
    Z: np.ndarray,
    model: Model,
    source: list[int],
    target: list[int],
    *,
    estimator: Callable[[np.ndarray, float], np.ndarray],
    exact_at_zero: bool,
) -> GroupTransfer:
    """The paper's test on an estimator's own J, so that groups of one give the network's entry.

    `exact_at_zero` says that the estimator with gamma = 0 is the plain inverse of S.
    """
    given, p = _conditions(Z, model, source, target), Z.shape[1] // (model.lags + 1)
    J = estimator(_correlation(Z), model.gamma)
    te = transfer_entropy(J, p, source, target, given=given, precision=True)
    dof = model.lags * len(source) * len(target)
    long = len(Z) >= ROWS_PER_COLUMN_UNCORRECTED * columns_used(Z, model, source, target)
    calibrated = exact_at_zero and model.gamma == 0 and long
    return GroupTransfer(te, _p_value(te, len(Z), dof), dof, estimator.__name__, calibrated)


def _conditions(Z: np.ndarray, model: Model, source: list[int], target: list[int]) -> np.ndarray:
    """The columns W of Eq. 1."""
    p = Z.shape[1] // (model.lags + 1)
    others = np.setdiff1d(np.arange(p), source + target)
    if model.conditioning == "none":
        return others[:0]
    past = columns(others, np.arange(1, model.lags + 1), p)
    # As in Eq. 3, "all" includes the present of the source.
    return np.r_[past, others, source] if model.conditioning == "all" else past


def _correlation(Z: np.ndarray) -> np.ndarray:
    q, size = Z.shape
    require_memory(
        8 * (SQUARE_MATRICES * size**2 + 4 * size * q),
        f"Transfer entropy between groups, among {size:,} lagged columns,",
        Remedy("Run discover on fewer variables or with fewer lags."),
    )
    return correlation(Z)


def _p_value(te: float, rows: int, dof: int) -> float:
    return float(np.exp(log_p_values([te], rows, dof)[0]))
