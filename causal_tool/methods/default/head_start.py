"""Read the terms once for several targets, which is most of the work of a search.

The terms of a large problem do not fit in the processor's cache. Their products with one vector
then take about as long as those with ten, so the vectors of all the targets go in one matrix.
"""

from collections.abc import Sequence

import numpy as np

from causal_core._solvers.kernels import kernel
from causal_tool.methods.default.fitting import given_basis, residual_and_basis
from causal_tool.methods.default.regression import REDUNDANT, residual
from causal_tool.methods.default.search import NO_TERMS, HeadStart, Problem
from causal_tool.methods.default.terms import Terms

# Terms that take less are read so fast that a guess costs more than it saves.
CACHE_BYTES = 2e6
GUESSED_STEPS = 2  # Most searches end there: with one source, and a second that does not pay.


def head_starts(terms: Terms, problems: Sequence[Problem]) -> list[HeadStart]:
    """One for each problem, among straight `terms`. A wrong guess only costs the search time."""
    vectors = [residual_and_basis(each.y, each.observed, each.basis) for each in problems]
    none_yet = np.empty((0, terms.size))
    starts = [
        HeadStart(given_basis(terms, own[0], each.observed, loadings), NO_TERMS, none_yet)
        for each, own, loadings in zip(problems, vectors, _loadings(terms, vectors), strict=True)
    ]
    if terms.values.nbytes <= CACHE_BYTES:
        return starts
    for _ in range(GUESSED_STEPS):
        guesses = [_next_terms(terms.values, *each) for each in zip(problems, starts, strict=True)]
        likely, residuals = zip(*guesses, strict=True)
        starts = [
            HeadStart(moments, np.concatenate([old, new]), np.concatenate([known, covariances]))
            for (moments, old, known), new, covariances in zip(
                starts, likely, _loadings(terms, residuals), strict=True
            )
        ]
    return starts


def _loadings(terms: Terms, vectors: Sequence[np.ndarray]) -> list[np.ndarray]:
    """(k, N) for each (k, q)."""
    ends = np.cumsum([len(each) for each in vectors])
    return np.split(np.concatenate(vectors) @ terms.values.T, ends[:-1])


@kernel
def _next_terms(values: np.ndarray, problem: Problem, start: HeadStart) -> tuple:
    """The terms that the search will probably try next, and their residuals (terms, q).

    It tries the best term first, and the best of another source. Then it adds to the first.
    """
    p, remaining = len(problem.may_enter), _remaining(problem, start)
    terms, size = np.empty(2, np.int64), 0
    residuals = np.empty((2, len(problem.y)))
    for _ in range(1 if len(start.likely) else 2):
        best, least = -1, np.inf
        for term in range(len(remaining)):
            if remaining[term] < least and problem.may_enter[term % p]:
                best, least = term, remaining[term]
        if best >= 0:
            remaining[best % p :: p] = np.inf
            rest = residual(values[best], problem.basis, problem.observed)
            for t in range(len(rest)):
                residuals[size, t] = rest[t]
            terms[size], size = best, size + 1
    return terms[:size], residuals[:size]


@kernel
def _remaining(problem: Problem, start: HeadStart) -> np.ndarray:
    """(N,): the variance that each term leaves, beside the first likely one if there is any.

    A source that is in pays less for a further term, so what that leaves is discounted to match.
    """
    p, (left, covariance, variance, _) = len(problem.may_enter), start.moments
    shared, slope, inverse, inside = covariance, 0.0, 0.0, problem.own  # as if nothing were given
    if len(start.likely):
        first, shared = start.likely[0], start.covariances[0]
        slope, inverse, inside = covariance[first] / variance[first], 1 / variance[first], first % p
        left -= slope * covariance[first]
    remaining = np.empty(len(covariance))
    for k in range(len(remaining)):
        unique = variance[k] - inverse * shared[k] ** 2
        explained = (covariance[k] - slope * shared[k]) ** 2 / unique
        remaining[k] = left - explained if unique > REDUNDANT else np.inf
    dof, prior = problem.rows - len(problem.basis), problem.prior
    discount = np.exp(2 * (prior.further - prior.source) / max(dof - 2, 1))
    for k in range(0, len(remaining), p):
        remaining[k + problem.own] *= discount
        remaining[k + inside] *= discount if inside != problem.own else 1.0
    return remaining
