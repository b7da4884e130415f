"""The candidates of the search, in groups of N = p * lags terms.

The first group is straight: its term (lag - 1) p + variable is that variable at that lag, centred
and of length one. The default method has no other. The nonlinear method adds groups that bend each
straight term in one way, and groups that multiply each by one straight term, the moderator. So
term k comes from straight term k % N, and belongs to variable k % p.
"""

from typing import NamedTuple

import numpy as np

from causal_core._solvers.kernels import kernel
from causal_core.lagged import unit_columns


class Terms(NamedTuple):
    """Products differ from target to target, so they are formed when needed and never stored."""

    values: np.ndarray  # (groups * N, q): the straight group, then the bent ones
    adjacent: np.ndarray  # (N - p,): the correlation of each straight term with its next lag
    multipliers: np.ndarray  # (groups of products, q): their moderators, in standard deviations
    costs: np.ndarray  # (all groups,): minus the log prior odds against a straight term, in nats
    moderators: np.ndarray  # (all groups,): the number of a straight term, or -1

    @classmethod
    def of(cls, straight: np.ndarray, p: int) -> "Terms":
        """The straight terms (N, q) of p variables, and no others."""
        adjacent = np.einsum("kt,kt->k", straight[:-p], straight[p:])
        return cls(straight, adjacent, straight[:0], np.zeros(1), np.full(1, -1))

    @property
    def straight(self) -> np.ndarray:
        """(N, q)."""
        return self.values[: self.size]

    @property
    def size(self) -> int:
        """N."""
        return len(self.values) // (len(self.costs) - len(self.multipliers))

    @property
    def p(self) -> int:
        return self.size - len(self.adjacent)

    @property
    def is_nonlinear(self) -> bool:
        return len(self.costs) > 1

    @property
    def tries(self) -> float:
        """For how many straight terms each one counts in a test, with its bends and products."""
        return float(np.exp(-self.costs).sum())

    def group(self, terms: np.ndarray) -> np.ndarray:
        return terms // self.size

    def factors(self, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two straight terms that each term is made of: the same twice, unless a product."""
        first, moderator = terms % self.size, self.moderators[self.group(terms)]
        return first, np.where(moderator < 0, first, moderator)

    def variables(self, terms: np.ndarray) -> np.ndarray:
        """Those that take part in any of these terms."""
        return np.unique(np.concatenate(self.factors(terms)) % self.p)

    def involving(self, variable: int, terms: np.ndarray) -> np.ndarray:
        """Those of the terms in which the variable takes part."""
        first, second = self.factors(terms)
        return terms[(first % self.p == variable) | (second % self.p == variable)]


def unit_rows(values: np.ndarray) -> np.ndarray:
    """Each row centred and of length one."""
    return np.ascontiguousarray(unit_columns(values.T).T)


def weighted_rows(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The same for weighted least squares, with `weights` (q,)."""
    means = values @ weights**2 / (weights @ weights)
    return unit_rows((values - means[:, None]) * weights)


@kernel
def values_of(terms: Terms, chosen: np.ndarray) -> np.ndarray:
    """(k, q): the values of the k chosen terms."""
    stored, q = terms.values.shape
    size = stored // (len(terms.costs) - len(terms.multipliers))
    rows = np.empty((len(chosen), q))
    for row, term in enumerate(chosen):
        if term < stored:
            for t in range(q):
                rows[row, t] = terms.values[term, t]
        else:
            group, column = divmod(term - stored, size)
            for t in range(q):
                rows[row, t] = terms.multipliers[group, t] * terms.values[column, t]
    return rows


@kernel
def loadings_on(terms: Terms, vectors: np.ndarray) -> np.ndarray:
    """(k, all terms): the inner products of k vectors (k, q) with every term."""
    of_stored = np.dot(vectors, terms.values.T)
    if len(terms.multipliers) == 0:
        return of_stored
    (k, q), stored, groups = vectors.shape, len(terms.values), len(terms.multipliers)
    size = stored // (len(terms.costs) - groups)
    moderated = np.empty((k * groups, q))
    for row in range(k * groups):
        for t in range(q):
            moderated[row, t] = vectors[row // groups, t] * terms.multipliers[row % groups, t]
    of_products = np.dot(moderated, terms.values[:size].T).reshape(k, groups * size)
    loadings = np.empty((k, stored + groups * size))
    for row in range(k):
        for term in range(stored):
            loadings[row, term] = of_stored[row, term]
        for term in range(groups * size):
            loadings[row, stored + term] = of_products[row, term]
    return loadings


@kernel
def squared_lengths(terms: Terms, observed: np.ndarray) -> np.ndarray:
    """(all terms,): over the observed rows."""
    stored, groups = len(terms.values), len(terms.multipliers)
    size = stored // (len(terms.costs) - groups)
    lengths = np.ones(stored + groups * size)
    for t in range(len(observed)):
        if not observed[t]:
            for term in range(stored):
                lengths[term] -= terms.values[term, t] ** 2
    for group in range(groups):
        multiplier = terms.multipliers[group]
        for column in range(size):
            total = 0.0
            for t in range(len(observed)):
                total += observed[t] * (multiplier[t] * terms.values[column, t]) ** 2
            lengths[stored + group * size + column] = total
    return lengths
