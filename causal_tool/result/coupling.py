"""The evidence that two variables are directly connected, in either direction and at any lag."""

import numpy as np
from scipy import special

from causal_core.lagged import unit_columns
from causal_tool import constants
from causal_tool.methods.equations import Centred, terms_of
from causal_tool.methods.pairs import Tested
from causal_tool.result.analysis import Analysis


def coupling(analysis: Analysis) -> np.ndarray:
    """Symmetric (p, p), as a deviance: after Geweke (1982), a sum of same-time and lagged parts.

    Each part is measured twice: by the method, which selects a few conditions, and by a shrunken
    autoregression on every pair, which selects none. That gives q r^2 for the partial correlation
    r of its residuals (Ledoit and Wolf, 2004), and the sum of (slope / error)^2 over the lags.
    A lagged part is the larger of the two directions, and counts half.
    """
    from sklearn.covariance import LedoitWolf

    p, lags = len(analysis.names), min(analysis.settings.lags, constants.FEWEST_LAGS)
    windows = analysis.as_series().rescaled().windows(lags)
    residuals, lagged = np.zeros(windows.observed.shape), np.zeros((p, p))
    terms = terms_of(windows, Tested.of(np.ones(p, bool)), at_once=analysis.pairs[:0])
    centred = Centred(windows, analysis.pairs[analysis.linked])
    residuals[:, windows.is_input] = centred.present[windows.is_input].T
    for each in centred.equations(terms, shrink=True):
        residuals[each.rows, each.target] = each.residual
        z = each.estimate.slopes / np.maximum(each.estimate.errors, 1e-12)
        lagged[:, each.target] = np.bincount(each.terms % p, z**2, p)
    J = LedoitWolf().fit(unit_columns(residuals)).precision_
    at_once = len(residuals) * J**2 / np.maximum(np.outer(np.diag(J), np.diag(J)), 1e-300)

    selected = _deviance(analysis.evidence())
    total = at_once + _deviance(analysis.same_time_evidence())
    total += (np.maximum(lagged, lagged.T) + np.maximum(selected, selected.T)) / 2
    np.fill_diagonal(total, 0)
    return (total + total.T) / 2


def _deviance(evidence: np.ndarray) -> np.ndarray:
    """That of one test with this -log10 p."""
    return special.ndtri_exp(-evidence * np.log(10) - np.log(2)) ** 2
