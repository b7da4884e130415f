"""What users would pick instead. Each returns p-values (p, p), [source, target], for one network.

A peer that tests each lag gives the pair the chance of so small a p-value among that many lags.
All then go through the same correction as ours. tigramite and statsmodels are optional.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from causal_core.lagged import lagged_matrix, unit_columns
from causal_tool.runtime.messages import ignoring

PACKAGES = {"pcmci": "tigramite", "var": "statsmodels", "lasso": "scikit-learn"}
SETTINGS: dict[str, dict[str, Any]] = {
    "pcmci": {"tau_min": 1, "pc_alpha": 0.01},
    "var": {"kind": "f"},
    "lasso": {"alphas": 20, "eps": 0.02, "cv": 5, "precompute": False},
}
PCMCI_PLUS: dict[str, Any] = {"tau_min": 0, "pc_alpha": 0.01}
PCMCI_GPDC: dict[str, Any] = {"pc_alpha": 0.01, "null_samples": 2000}
FOREST: dict[str, Any] = {"n_estimators": 100, "min_samples_leaf": 3, "random_state": 0}
MAX_VAR_COEFFICIENTS = 5000  # statsmodels builds the covariance matrix of all of them


def pcmci(trials: Sequence[np.ndarray], lags: int) -> np.ndarray:
    """tigramite's PCMCI with partial correlations, at lags 1 to `lags`."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    # Missing rows part the trials, since tigramite's own mode for many trials is far slower.
    flag = -999_999.0
    gap = np.full((2 * lags, trials[0].shape[1]), flag)
    stacked = np.vstack([part for trial in trials for part in (gap, trial)][1:])
    with ignoring():
        frame = DataFrame(stacked, missing_flag=flag if len(trials) > 1 else None)
        result = PCMCI(frame, ParCorr()).run_pcmci(tau_max=lags, **SETTINGS["pcmci"])
    return _best_lag(np.nan_to_num(result["p_matrix"][:, :, 1:], nan=1).transpose(2, 0, 1))


def pcmci_plus(series: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """tigramite's PCMCI+: lagged p-values, same-time p-values, and the same-time arrows."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    with ignoring():
        result = PCMCI(DataFrame(series), ParCorr()).run_pcmciplus(tau_max=lags, **PCMCI_PLUS)
    p_values = np.nan_to_num(result["p_matrix"], nan=1).transpose(2, 0, 1)
    same_time = np.maximum(p_values[0], p_values[0].T)
    return _best_lag(p_values[1:]), same_time, result["graph"][:, :, 0] == "-->"


def pcmci_gpdc(series: np.ndarray, lags: int) -> np.ndarray:
    """PCMCI with a nonlinear test: Gaussian-process regression, then distance correlation."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.gpdc import GPDC
    from tigramite.pcmci import PCMCI

    with ignoring():
        test = GPDC(sig_samples=PCMCI_GPDC["null_samples"], seed=0, recycle_residuals=True)
        result = PCMCI(DataFrame(series), test).run_pcmci(
            tau_min=1, tau_max=lags, pc_alpha=PCMCI_GPDC["pc_alpha"]
        )
    return _best_lag(result["p_matrix"][:, :, 1:].transpose(2, 0, 1))


def forest(series: np.ndarray, lags: int) -> np.ndarray:
    """No p-values: each source's importance in a random forest of each target, over all lags.

    A line in the target's last value is taken out first, or the trees spend their splits on it.
    """
    from sklearn.ensemble import RandomForestRegressor

    p, U = series.shape[1], unit_columns(lagged_matrix(series, lags))
    importance = np.empty((p, p))
    for target in range(p):
        now, last = U[:, target], U[:, p + target]
        fit = RandomForestRegressor(**FOREST).fit(U[:, p:], now - (now @ last) * last)
        importance[:, target] = fit.feature_importances_.reshape(lags, p).sum(axis=0)
    return importance


def var(trials: Sequence[np.ndarray], lags: int) -> np.ndarray | None:
    """statsmodels' F-test of Granger causality in a full VAR; None where it cannot run."""
    from statsmodels.tsa.api import VAR

    n_points, p = trials[0].shape
    if len(trials) > 1 or n_points - lags <= p * (lags + 1) or p * p * lags > MAX_VAR_COEFFICIENTS:
        return None
    fit, p_values = VAR(trials[0]).fit(lags), np.ones((p, p))
    for source, target in np.argwhere(~np.eye(p, dtype=bool)).tolist():
        p_values[source, target] = fit.test_causality(target, source, **SETTINGS["var"]).pvalue
    return p_values


def lasso(trials: Sequence[np.ndarray], lags: int) -> np.ndarray:
    """scikit-learn's cross-validated lasso for each target, then t-tests of the terms it keeps."""
    from sklearn.linear_model import LassoCV

    p = trials[0].shape[1]
    U = unit_columns(lagged_matrix(trials, lags))
    p_values = np.ones((lags * p, p))
    for target in range(p):
        with ignoring():
            model = LassoCV(**SETTINGS["lasso"])
            size = np.abs(model.fit(U[:, p:], U[:, target]).coef_)
        kept = np.argsort(-size)[: min(np.count_nonzero(size), len(U) // 2)]
        if len(kept):
            p_values[kept, target] = _t_tests(U, target, p + kept)[kept + p]
    return _best_lag(p_values.reshape(lags, p, p))


def oracle(trials: Sequence[np.ndarray], truth: np.ndarray) -> np.ndarray:
    """A t-test of every term given the target's true terms, bool (lags, p, p). Not a real rival."""
    lags, p, _ = truth.shape
    U = unit_columns(lagged_matrix(trials, lags))
    tests = [_t_tests(U, target, p + np.flatnonzero(truth[:, :, target])) for target in range(p)]
    return _best_lag(np.transpose(tests)[p:].reshape(lags, p, p))


def _t_tests(U: np.ndarray, target: int, given: np.ndarray) -> np.ndarray:
    """For each column of U, the p-value of its slope given the other columns in `given`."""
    pseudo_inverse = np.linalg.pinv(U[:, given])
    slopes = pseudo_inverse @ U
    rest = U - U[:, given] @ slopes
    left = rest[:, target] @ rest[:, target]
    explained = (rest[:, target] @ rest) ** 2 / np.maximum((rest**2).sum(axis=0), 1e-300)
    share, dof = 1 - explained / left, np.full(U.shape[1], len(U) - len(given) - 2)
    share[given] = left / (left + slopes[:, target] ** 2 / (pseudo_inverse**2).sum(axis=1))
    dof[given] += 1
    return special.betainc(np.maximum(dof, 1) / 2, 0.5, np.clip(share, 0, 1))


def _best_lag(p_values: np.ndarray) -> np.ndarray:
    return -np.expm1(len(p_values) * np.log1p(-np.minimum(p_values.min(axis=0), 1 - 1e-16)))
