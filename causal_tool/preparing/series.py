"""Series that are ready to be lagged, and their windows of time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from causal_core.lagged import lagged_matrix
from causal_tool.preparing.record import Preparation
from causal_tool.preparing.timeline import centred, dots
from causal_tool.runtime.messages import Name


class Windows(NamedTuple):
    """What a method is given: q windows of lags + 1 time points of p variables."""

    Z: np.ndarray  # (q, p * (lags + 1)): the lagged matrix, with missing cells filled
    observed: np.ndarray  # (q, p): whether a window may serve to explain a variable's present
    age: np.ndarray  # (q,): how many windows lead up to each, one step apart in real time
    spent: np.ndarray  # (p,): degrees of freedom that the preparation took, for each row
    names: list[Name]
    lags: int

    @classmethod
    def consecutive(cls, Z: np.ndarray, lags: int) -> "Windows":
        """The lagged matrix of one unbroken series, as it is."""
        q, p = len(Z), Z.shape[1] // (lags + 1)
        observed = np.ones((q, p), dtype=bool)
        return cls(Z, observed, np.arange(q), np.zeros(p), list(range(p)), lags)

    def matrix(self) -> np.ndarray:
        """Z, less the windows that serve no variable, as in a resample."""
        in_use = self.observed.any(axis=1)
        return self.Z if in_use.all() else self.Z[in_use]

    def only(self, variables: np.ndarray) -> "Windows":
        """The same windows of the variables that are marked (p,)."""
        Z = self.Z[:, np.tile(variables, self.lags + 1)]
        names = [name for name, kept in zip(self.names, variables, strict=True) if kept]
        observed, spent = self.observed[:, variables], self.spent[variables]
        return self._replace(Z=Z, observed=observed, spent=spent, names=names)


@dataclass(frozen=True, eq=False)
class Series:
    """`values` (n, p) has a row of NaN at each join and gap, across which nothing is lagged.

    If it `fills_gaps`, a single missing cell costs only its own variable a row. Otherwise every
    window that holds it is dropped.
    """

    values: np.ndarray
    names: list[Name]
    preparation: list[Preparation]
    fills_gaps: bool

    @cached_property
    def filled(self) -> np.ndarray:
        """The values, with each missing cell forecast from the one before it.

        A forecast knows nothing of the future, so unlike an interpolation it can invent no link.
        """
        missing, breaks = np.isnan(self.values.T), self._breaks
        if not self.fills_gaps or not missing[:, ~breaks].any():
            return self.values
        x = centred(self.values.T)
        pairs = ~missing[:, 1:] & ~missing[:, :-1]
        now, before = np.where(pairs, x[:, 1:], 0), np.where(pairs, x[:, :-1], 0)
        memory = np.clip(dots(now, before) / np.maximum(dots(before, before), 1e-300), -1, 1)
        for row in np.flatnonzero(missing.any(axis=0) & ~breaks):
            forecast = memory * np.nan_to_num(x[:, row - 1]) if row else 0
            x[:, row] = np.where(missing[:, row], forecast, x[:, row])
        return x.T

    def window_ends(self, lags: int) -> np.ndarray:
        """The rows at which a window of lags + 1 time points ends."""
        row = np.arange(len(self.values))
        since_break = row - np.maximum.accumulate(np.where(self._breaks, row + 1, 0))
        return np.flatnonzero(since_break >= lags)

    def windows(self, lags: int) -> Windows:
        ends = self.window_ends(lags)
        number = np.arange(len(ends))
        age = number - np.maximum.accumulate(number * (np.diff(ends, prepend=-1) != 1))
        known = ~np.isnan(self.values)
        spent = np.array([each.degrees_of_freedom_spent for each in self.preparation])
        spent = spent / np.maximum(known.sum(axis=0), 1)
        return Windows(lagged_matrix(self.filled, lags), known[ends], age, spent, self.names, lags)

    def without(self, columns: np.ndarray) -> "Series":
        kept = np.delete(np.arange(len(self.names)), columns)
        return replace(
            self,
            values=self.values[:, kept],
            names=[self.names[k] for k in kept],
            preparation=[self.preparation[k] for k in kept],
        )

    @cached_property
    def _breaks(self) -> np.ndarray:
        missing = np.isnan(self.values)
        return missing.all(axis=1) if self.fills_gaps else missing.any(axis=1)
