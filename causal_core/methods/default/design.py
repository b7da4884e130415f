"""The windows, laid out for the search: one row of length one for each variable and each term."""

from typing import NamedTuple

import numpy as np

from causal_core._support import constants
from causal_core.lagged import unit_columns
from causal_core.methods.default.corrections import lagged_pairs, squared_autocorrelation
from causal_core.methods.default.regression import constant, forward_selection, residual
from causal_core.methods.default.search import adjacent_products
from causal_core.preparing.series import Windows
from causal_core.preparing.timeline import is_rare


class Terms(NamedTuple):
    """The candidates of the search."""

    values: np.ndarray  # (p * lags, q): variable v at lag l is row (l - 1) p + v
    adjacent: np.ndarray  # see `adjacent_products`

    @classmethod
    def of(cls, values: np.ndarray, p: int) -> "Terms":
        return cls(values, adjacent_products(values, p))


class Design(NamedTuple):
    present: np.ndarray  # (p, q)
    terms: Terms
    observed: np.ndarray  # (p, q): 1 or 0
    age: np.ndarray  # (q,)
    rows: np.ndarray  # (p,): those observed, less what the preparation spent
    smoothness: np.ndarray  # (p,): how many rows are worth one independent row
    own_error: np.ndarray  # (p,): the share of the variance that a few own lags leave
    has_memory: np.ndarray  # (p,): whether any of them helps
    is_rare: np.ndarray  # (p,)

    @property
    def p(self) -> int:
        return len(self.present)

    @property
    def lags(self) -> int:
        return len(self.terms.values) // self.p

    def own_lags(self, variable: int) -> np.ndarray:
        """(lags, q)."""
        return np.ascontiguousarray(self.terms.values[variable :: self.p])

    def effective_rows(self, variable: int) -> float:
        return float(self.rows[variable] / self.smoothness[variable])


def design_of(windows: Windows) -> Design:
    p, columns = len(windows.names), unit_rows(windows.Z.T)
    observed = np.ascontiguousarray(windows.observed.T, dtype=float)
    design = Design(
        present=columns[:p],
        terms=Terms.of(columns[p:], p),
        observed=observed,
        age=windows.age,
        rows=observed.sum(axis=1) * (1 - windows.spent),
        smoothness=np.ones(p),
        own_error=np.ones(p),
        has_memory=np.ones(p, dtype=bool),
        is_rare=is_rare(np.where(observed, columns[:p], np.nan)),
    )
    smoothness, own_error = _smoothness(design)
    return design._replace(
        smoothness=smoothness, own_error=own_error, has_memory=own_error < 1 - 1e-9
    )


def unit_rows(values: np.ndarray) -> np.ndarray:
    """Each row centred and of length one."""
    return np.ascontiguousarray(unit_columns(values.T).T)


def entry_deviances(lags: int) -> np.ndarray:
    """(lags,): what each own lag must gain, to become a condition."""
    first, later = constants.OWN_ENTRY
    return np.where(np.arange(lags) == 0, first, later)


def _smoothness(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """A filter leaves residuals that no number of lags makes white, and fewer independent rows.

    Against a source with the same filter, Bartlett's formula gives 1 + 2 sum of rho^2 rows for
    each. One short series says little, so no series is taken as rougher than the median one.
    """
    total, chance, own_error = np.zeros((3, design.p))
    entry = entry_deviances(design.lags)
    for v, (y, observed) in enumerate(zip(design.present, design.observed, strict=True)):
        largest = min(constants.FILTER_ORDER + 1, int(design.rows[v] // 2))
        mean = constant(observed)
        basis, _ = forward_selection(
            y, observed, mean, design.own_lags(v), entry, design.rows[v], largest
        )
        u, pairs = residual(y, basis, observed), lagged_pairs(observed, design.age)
        total[v], chance[v] = squared_autocorrelation(u, design.age, pairs)
        own_error[v] = (u @ u) / max(np.sum(residual(y, mean, observed) ** 2), 1e-300)
    excess = total - chance
    own = np.where(total > constants.FILTERED_RATIO * chance, excess, 0)
    return 1 + 2 * np.maximum(own, np.median(excess)), own_error
