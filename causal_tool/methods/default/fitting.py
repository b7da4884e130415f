"""The regression of one target on one set of terms, and what each source could add to it.

It takes the covariances of a term with all the others only when that term enters a set, so it needs
no N x N matrix, and no target needs another. Here N counts all terms, straight or not.
"""

from typing import NamedTuple

import numpy as np

from causal_core._solvers.kernels import kernel
from causal_tool.methods.default.elementary import log
from causal_tool.methods.default.regression import EXACT, REDUNDANT, TIE, dot, residual
from causal_tool.methods.default.terms import Terms, loadings_on, squared_lengths, values_of


class Prior(NamedTuple):
    """Minus the log prior odds of adding something to a set, in nats."""

    source: float  # a source's first term
    further: float  # one more term of a source that is in
    pair: float  # what a source pays on top for entering with two adjacent lags at once


class Moments(NamedTuple):
    """Of the target and the terms, given some conditions."""

    left: float  # the target's variance
    covariance: np.ndarray  # (N,): of each term with the target
    variance: np.ndarray  # (N,)
    adjacent: np.ndarray  # of each straight term with the next lag of its variable


class Target(NamedTuple):
    """What stays the same from set to set."""

    terms: Terms
    observed: np.ndarray
    basis: np.ndarray
    moments: Moments  # given the basis
    dof: float
    prior: Prior
    p: int
    own: int
    moderator: np.ndarray  # (groups,): the variable that moderates each, or -1
    slot: np.ndarray  # (N,): where a term's covariances are kept, or -1


class Offers(NamedTuple):
    """(p,): the best that each source can add to a set."""

    gain: np.ndarray  # half its deviance, less the cost of a pair or of a shape
    te: np.ndarray  # nats
    term: np.ndarray
    partner: np.ndarray
    slope: np.ndarray


class Fit(NamedTuple):
    """The regression of the target on one set."""

    left: float
    offers: Offers
    coefficients: np.ndarray  # of the set's terms
    rise: np.ndarray  # in the variance left, if one of them were dropped


@kernel
def residual_and_basis(y: np.ndarray, observed: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """(1 + k, q): what the basis leaves of y, and then the basis."""
    u = residual(y, basis, observed)
    vectors = np.empty((len(basis) + 1, len(u)))
    for t in range(len(u)):
        vectors[0, t] = u[t]
        for k in range(len(basis)):
            vectors[k + 1, t] = basis[k, t]
    return vectors


def given_basis(terms: Terms, u: np.ndarray, observed: np.ndarray, loadings: np.ndarray) -> Moments:
    """From the residual u, and the `loadings` of all terms on `residual_and_basis`."""
    return Moments(*_given_basis(terms, u, observed, loadings, terms.p))


@kernel
def _given_basis(
    terms: Terms, u: np.ndarray, observed: np.ndarray, loadings: np.ndarray, p: int
) -> tuple:
    adjacent = terms.adjacent.copy()
    for t in range(len(u)):
        if not observed[t]:
            for k in range(len(adjacent)):
                adjacent[k] -= terms.values[k, t] * terms.values[k + p, t]
    left = max(dot(u, u), EXACT)
    moments = Moments(left, loadings[0].copy(), squared_lengths(terms, observed), adjacent)
    for k in range(1, len(loadings)):
        _partial_out(moments, loadings[k], 0.0, p)
    return left, moments.covariance, moments.variance, moments.adjacent


@kernel
def fit_of(target: Target, covariances: list, members: np.ndarray) -> Fit:
    """Regress the target on a set through its Cholesky factor, and try every source on top."""
    size, start = len(members), target.moments
    moments = Moments(0.0, start.covariance.copy(), start.variance.copy(), start.adjacent.copy())
    loadings, factor = np.empty((size, len(start.variance))), np.zeros((size + 1, size))
    left = start.left
    for a, member in enumerate(members):
        loading, row = loadings[a], _covariances(target, covariances, member)
        for k in range(len(row)):
            loading[k] = row[k]
        for b in range(a):
            earlier = loadings[b]
            weight = factor[a, b] = earlier[member]
            for k in range(len(row)):
                loading[k] -= weight * earlier[k]
        factor[a, a] = np.sqrt(max(loading[member], EXACT))
        scale = 1 / factor[a, a]
        for k in range(len(row)):
            loading[k] *= scale
        factor[size, a] = moments.covariance[member] * scale
        left = max(left - factor[size, a] ** 2, EXACT)
        _partial_out(moments, loading, factor[size, a], target.p)

    coefficients, rise, solved = np.zeros(size), np.zeros(size), np.zeros(size)
    for k in range(size):  # Column k of the factor's inverse, by forward substitution.
        length = 0.0
        for a in range(k, size):
            value = 1.0 if a == k else 0.0
            for b in range(k, a):
                value -= factor[a, b] * solved[b]
            solved[a] = value / factor[a, a]
            coefficients[k] += solved[a] * factor[size, a]
            length += solved[a] ** 2
        rise[k] = coefficients[k] ** 2 / length
    offers = _offers(target, members, moments, left)
    return Fit(left, offers, coefficients, rise)


@kernel
def _offers(target: Target, members: np.ndarray, moments: Moments, left: float) -> Offers:
    """Each source's best term, or its best two adjacent ones if they pay for the second.

    A smooth source often acts through its change, of which neither lag shows anything alone. A
    product is offered only if its moderator is in the set.
    """
    p, dof, pair_cost = target.p, target.dof - len(members), target.prior.pair
    covariance, variance, adjacent = moments.covariance, moments.variance, moments.adjacent
    gain, te, slope = np.zeros(p), np.zeros(p), np.zeros(p)
    term, partner = np.arange(p), np.full(p, -1)
    if left <= 2 * EXACT or dof <= 2:
        return Offers(gain, te, term, partner, slope)
    counts, size = term_counts(target, members), len(adjacent) + p
    for group, moderator in enumerate(target.moderator):
        if moderator >= 0 and moderator != target.own and counts[moderator] == 0:
            continue
        most, best = np.zeros(p), np.zeros(p, np.int64)
        for offset in range(group * size, (group + 1) * size, p):
            covariances, variances = covariance[offset : offset + p], variance[offset : offset + p]
            for source in range(p):  # No branch: which lag wins is a toss-up for most sources.
                explained = covariances[source] ** 2 / variances[source] / left
                wins = (variances[source] > REDUNDANT) & (explained > most[source])
                most[source] = explained if wins else most[source]
                best[source] = offset + source if wins else best[source]
        cost, nats = target.terms.costs[group], np.empty(p)
        for source in range(p):
            nats[source] = _transfer_entropy(most[source])
        for source in range(p):
            worth = (dof - 1.5) * nats[source] - cost  # half the `deviance`, less the cost
            if worth > gain[source] + TIE:
                gain[source], te[source], term[source] = worth, nats[source], best[source]
                slope[source] = covariance[best[source]] / variance[best[source]]

    least = -np.expm1(-2 * pair_cost / (dof - 2)) * left  # that a pair must explain, to pay at all
    for k in range(len(adjacent)):
        a, b, c = variance[k], variance[k + p], adjacent[k]
        determinant = a * b - c * c
        first = b * covariance[k] - c * covariance[k + p]
        second = a * covariance[k + p] - c * covariance[k]
        explained = first * covariance[k] + second * covariance[k + p]  # times the determinant
        if explained > least * determinant and min(a, b, determinant) > REDUNDANT:
            source, both = k % p, _transfer_entropy(explained / determinant / left)
            worth = (dof - 2) * both - pair_cost
            if worth > gain[source]:
                gain[source], te[source] = worth, both
                if abs(first) > abs(second):
                    term[source], partner[source], slope[source] = k, k + p, first / determinant
                else:
                    term[source], partner[source], slope[source] = k + p, k, second / determinant
    return Offers(gain, te, term, partner, slope)


@kernel
def _transfer_entropy(explained: float) -> float:
    """In nats, of terms that explain this share of the variance left."""
    return -log(max(1 - explained, EXACT)) / 2


@kernel
def _partial_out(moments: Moments, loading: np.ndarray, weight: float, p: int) -> None:
    """Condition on a unit vector, given its products with the terms and with the target."""
    covariance, variance, adjacent = moments.covariance, moments.variance, moments.adjacent
    for k in range(len(loading)):
        covariance[k] -= weight * loading[k]
        variance[k] -= loading[k] ** 2
    later = loading[p:]
    for k in range(len(adjacent)):
        adjacent[k] -= loading[k] * later[k]


@kernel
def _covariances(target: Target, covariances: list, term: int) -> np.ndarray:
    """(N,): the covariance of one term with all of them, given the basis."""
    if target.slot[term] < 0:
        target.slot[term] = len(covariances)
        rest = residual(values_of(target.terms, np.full(1, term))[0], target.basis, target.observed)
        covariances.append(loadings_on(target.terms, rest.reshape(1, -1))[0])
    return covariances[target.slot[term]]


@kernel
def variables_of(target: Target, term: int) -> tuple[int, int]:
    """The two that a term is made of: the same twice, unless it is a product."""
    moderator = target.moderator[term // (len(target.moments.adjacent) + target.p)]
    return term % target.p, moderator if moderator >= 0 else term % target.p


@kernel
def term_counts(target: Target, members: np.ndarray) -> np.ndarray:
    """(p,): in how many terms of the set each variable takes part."""
    counts = np.zeros(target.p, np.int64)
    for member in members:
        first, second = variables_of(target, member)
        counts[first] += 1
        counts[second] += first != second
    return counts
