"""LoGo as a scikit-learn covariance estimator."""

from typing import Any, Self

import numpy as np
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import validate_data

from causal_core.errors import InputError
from causal_core.precision import inverse, logo
from causal_core.table.degenerate import is_constant


class LoGo(EmpiricalCovariance):
    """A sparse precision matrix on a filtering graph, in the units of the data.

    gamma: the shrinkage of each clique's correlation matrix, from 0 to 1.
    graph: "tmfg" or "mst".
    assume_centered: take the mean as zero.

    `fit` sets `location_` (N,), `precision_` and `covariance_` (N, N). `score` is the mean
    Gaussian log-likelihood, so `GridSearchCV` can choose gamma and the graph.
    """

    store_precision = True

    def __init__(self, gamma: float = 0.1, *, graph: str = "tmfg", assume_centered: bool = False):
        self.gamma = gamma
        self.graph = graph
        self.assume_centered = assume_centered

    def fit(self, X: Any, y: None = None) -> Self:
        """Estimate from X (samples, N). `y` is ignored."""
        X = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        if (constant := is_constant(X)).any():
            raise InputError(
                f"Columns {np.flatnonzero(constant).tolist()} are constant and so have no "
                "precision. Remove them, for instance with VarianceThreshold."
            )
        self.location_ = np.zeros(X.shape[1]) if self.assume_centered else X.mean(axis=0)
        centred = X - self.location_
        scale = np.sqrt((centred**2).mean(axis=0))
        standard = centred / scale
        J = logo(standard.T @ standard / len(X), self.gamma, self.graph)
        self.precision_ = J / np.outer(scale, scale)
        self.covariance_ = inverse(J) * np.outer(scale, scale)
        return self
