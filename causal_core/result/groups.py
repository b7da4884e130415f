"""Transfer entropy from one group of variables to another, with its test."""

from typing import NamedTuple

import numpy as np

from causal_core.errors import InputError
from causal_core.information import transfer_entropy
from causal_core.lagged import columns, correlation
from causal_core.links import memory_needed
from causal_core.precision import glasso, logo, ridge
from causal_core.runtime.memory import require_memory
from causal_core.settings import Settings
from causal_core.validation import log_p_values

FALLBACK_GAMMA = 0.1


class GroupTransfer(NamedTuple):
    """`te` in nats, and the test of 2 q T against chi-squared on `dof` degrees of freedom.

    `calibrated` is True if `p_value` is an error rate, which takes least squares on enough rows.
    With a regularised `estimator` it is only a threshold, by which to compare groups.
    """

    te: float
    p_value: float
    dof: int
    estimator: str
    calibrated: bool


def group_transfer(
    Z: np.ndarray, source: list[int], target: list[int], settings: Settings
) -> GroupTransfer:
    """T(source -> target | W), Eq. 1, from Z (q, p * (lags + 1)).

    The paper's methods use their own J, so that groups of one give the network's own entry. The
    default method has no J: it uses least squares if there are twice as many rows as columns.
    """
    if not source or not target or set(source) & set(target):
        raise InputError("source and target must each name a variable, and share none.")
    q, lags = len(Z), settings.lags
    p = Z.shape[1] // (lags + 1)
    past, others = np.arange(1, lags + 1), np.setdiff1d(np.arange(p), source + target)
    given = columns(others if settings.conditioning != "none" else [], past, p)
    if settings.conditioning == "all":  # As in Eq. 3, this includes the present of the source.
        given = np.r_[given, others, source]
    dof = lags * len(source) * len(target)
    regressors = len(given) + lags * (len(source) + len(target))
    enough = q >= 2 * (regressors + len(target))
    require_memory(
        memory_needed("ridge", "all", p, lags, q),
        f"Transfer entropy between groups of {p:,} variables",
        "Run discover on fewer variables or with fewer lags.",
    )
    S = correlation(Z)
    if settings.method == "auto" and enough:
        te = transfer_entropy(S, p, source, target, given=given)
        # Bartlett's correction: q less what the regression spent.
        rows = round(q - 1 - regressors + (lags * len(source) - len(target) - 1) / 2)
        return GroupTransfer(
            te, float(np.exp(log_p_values([te], rows, dof)[0])), dof, "least squares", True
        )
    name = "logo" if settings.method == "auto" else settings.method
    gamma = FALLBACK_GAMMA if settings.method == "auto" else settings.gamma
    J = {"logo": logo, "glasso": glasso, "ridge": ridge}[name](S, gamma)  # type: ignore[operator]
    te = transfer_entropy(J, p, source, target, given=given, precision=True)
    plain = gamma == 0 and name != "logo" and q >= 20 * (regressors + len(target))
    return GroupTransfer(te, float(np.exp(log_p_values([te], q, dof)[0])), dof, name, plain)
