"""Conditioning sets for one target, and each source's evidence averaged over them.

A set is a sorted array of terms, which are numbered as in `terms.py`.
"""

from typing import NamedTuple

import numpy as np

from causal_core._solvers.kernels import kernel
from causal_tool.methods.default.elementary import exp, log
from causal_tool.methods.default.fitting import (
    Moments,
    Prior,
    Target,
    fit_of,
    given_basis,
    residual_and_basis,
    term_counts,
    variables_of,
)
from causal_tool.methods.default.regression import TIE
from causal_tool.methods.default.terms import Terms, loadings_on

NO_TERMS = np.empty(0, np.int64)


class Problem(NamedTuple):
    """What is to be explained, and by what."""

    y: np.ndarray  # (q,): the target's present
    observed: np.ndarray  # (q,): 1 or 0
    rows: float  # effective
    basis: np.ndarray  # (k, q): the conditions that always hold
    own: int  # the target's variable
    may_enter: np.ndarray  # (p,): the variables that may enter a set. Every variable is tested.
    prior: Prior
    longest: int  # about the most terms that a set may hold


class Found(NamedTuple):
    """The outcome for one target. The arrays from `deviance` on are (p,), by source."""

    sets: np.ndarray  # (sets, longest), padded with -1; the first is empty
    best: np.ndarray  # the set that explains the target best
    left: float  # the target's variance, given that set
    deviance: np.ndarray  # averaged over the sets without the source
    given: np.ndarray  # the number of the set that contributes most to that average
    term: np.ndarray  # the source's strongest term
    partner: np.ndarray  # its second strongest, if it acts through several; or -1
    te: np.ndarray  # nats, given that set
    effect: np.ndarray  # the coefficient of `term`


class HeadStart(NamedTuple):
    """Inner products with all N terms, which several searches can get from one matrix product."""

    moments: Moments  # given the basis
    likely: np.ndarray  # (n,): terms that the search will probably try
    covariances: np.ndarray  # (n, N): theirs, given the basis


def search(
    terms: Terms, problem: Problem, suggested: np.ndarray, head_start: HeadStart | None = None
) -> Found:
    """Explain the target by sets of terms, from the empty set and from the `suggested` one."""
    if head_start is None:
        vectors = residual_and_basis(problem.y, problem.observed, problem.basis)
        loadings = loadings_on(terms, vectors)
        moments = given_basis(terms, vectors[0], problem.observed, loadings)
        head_start = HeadStart(moments, NO_TERMS, loadings[:0])
    return Found(*_search(terms, problem, suggested, head_start))


@kernel
def _search(terms: Terms, problem: Problem, suggested: np.ndarray, head_start: HeadStart) -> tuple:
    _, observed, rows, basis, own, may_enter, prior, longest = problem
    p, dof, moments = len(may_enter), rows - len(basis), head_start.moments
    moderator = np.array([term % p if term >= 0 else -1 for term in terms.moderators])
    slot = np.full(len(moments.variance), -1)
    target = Target(terms, observed, basis, moments, dof, prior, p, own, moderator, slot)
    covariances = [head_start.covariances[k] for k in range(len(head_start.likely))]
    for k, term in enumerate(head_start.likely):
        slot[term] = k
    sets = [np.empty(0, np.int64)]
    fits, weights = [fit_of(target, covariances, sets[0])], [0.0]

    # One greedy search from the empty set, then one without each source of the set that it finds.
    best = _climb(target, covariances, sets, fits, weights, sets[0], may_enter, longest)
    if len(suggested):
        rival = _climb(target, covariances, sets, fits, weights, suggested, may_enter, longest)
        best = rival if weights[rival] > weights[best] + TIE else best
    done = np.zeros(p, np.bool_)
    done[own] = True
    for term in sets[best]:
        for source in variables_of(target, term):
            if not done[source]:
                done[source], others = True, may_enter.copy()
                others[source] = False
                start = _without(target, sets[best], source)
                _climb(target, covariances, sets, fits, weights, start, others, longest)
    return _average(target, sets, fits, weights, best)


@kernel
def _climb(
    target: Target,
    covariances: list,
    sets: list,
    fits: list,
    weights: list,
    current: np.ndarray,
    may_enter: np.ndarray,
    longest: int,
) -> int:
    """Add and drop terms while the log weight rises. Returns the number of the best set seen.

    Each new set joins `sets`, with its fit and its log weight.
    """
    p, prior, start = target.p, target.prior, target.moments.left
    top, top_weight = 0, -np.inf
    while True:
        counts, cost = term_counts(target, current), _cost(target, current)
        index, dof = _position(sets, current), target.dof - len(current) - 0.5
        if index == len(sets):
            sets.append(current)
            fits.append(fit_of(target, covariances, current))
            weights.append(-dof / 2 * np.log(fits[index].left / start) - cost)
        fit = fits[index]
        improved = weights[index] > top_weight + TIE
        if improved:
            top, top_weight = index, weights[index]

        drop, drop_weight = -1, top_weight + 1e-6
        for k, term in enumerate(current):
            weight = -(dof + 1) / 2 * np.log((fit.left + fit.rise[k]) / start)
            weight -= _cost(target, _toggled(current, term))
            if weight > drop_weight:
                drop, drop_weight = term, weight
        add, add_worth, gain = -1, -np.inf, fit.offers.gain
        for source in range(p):
            if may_enter[source] and gain[source] > 1e-6:
                is_in = counts[source] > 0 or source == target.own
                worth = gain[source] - (prior.further if is_in else prior.source)
                if worth > add_worth + TIE:
                    add, add_worth = source, worth
        # The best addition is tried even if it does not pay, since it may displace a term.
        if drop >= 0 and (improved or len(current) > len(sets[top])):
            current = _toggled(current, drop)
        elif improved and add >= 0 and len(current) < longest:
            current = _toggled(current, fit.offers.term[add])
            if fit.offers.partner[add] >= 0:
                current = _toggled(current, fit.offers.partner[add])
        else:
            return top


@kernel
def _average(target: Target, sets: list, fits: list, weights: list, best: int) -> tuple:
    """exp(deviance / 2) is averaged over the sets without the source, by their weights.

    Returns the fields of `Found`.
    """
    p, prior = target.p, target.prior
    padded = np.full((len(sets), max([len(each) for each in sets])), -1)
    holds, is_held = np.zeros((len(sets), p), np.int8), np.zeros(p, np.bool_)
    for index, each in enumerate(sets):
        for k, member in enumerate(each):
            padded[index, k] = member
        for source, count in enumerate(term_counts(target, each)):
            holds[index, source] = count
            is_held[source] |= count > 0

    # The sum of exp(weight + gain) is kept as `total` times its `strongest` term. It starts with
    # the empty set, which holds no source.
    strongest, total = weights[0] + fits[0].offers.gain, np.ones(p)
    given, ratio = np.zeros(p, np.int64), np.empty(p)
    for index in range(1, len(sets)):
        weight, gain, held = weights[index], fits[index].offers.gain, holds[index]
        for source in range(p):
            ratio[source] = exp(-abs(weight + gain[source] - strongest[source]))
        for source in range(p):  # No branch: which set wins is a toss-up for most sources.
            new, old, so_far = weight + gain[source], strongest[source], total[source]
            counts, each = held[source] == 0, ratio[source]
            wins = counts & (new > old + TIE)
            total[source] = so_far * each + 1 if wins else so_far + each * counts
            strongest[source] = new if wins else old
            given[source] = index if wins else given[source]
    term, partner = np.zeros(p, np.int64), np.zeros(p, np.int64)
    te, effect = np.zeros(p), np.zeros(p)
    for index, fit in enumerate(fits):
        _take_where(given, index, fit.offers.term, term)
        _take_where(given, index, fit.offers.partner, partner)
        _take_where(given, index, fit.offers.te, te)
        _take_where(given, index, fit.offers.slope, effect)

    # The weight of all the sets without the source. Nearly every source is in none of them.
    log_weights = np.array(weights)
    log_without, averaged = np.full(p, _log_sum_exp(log_weights)), np.empty(p)
    for source in range(p):
        if is_held[source]:
            log_without[source] = _log_sum_exp(log_weights[holds[:, source] == 0])
    for source in range(p):
        averaged[source] = 2 * (strongest[source] + log(total[source]) - log_without[source])

    # No single offer shows a source that acts through several terms, or in a product.
    members, fit, jointly = sets[best], fits[best], holds[best] > 1
    for member in members:
        first, second = variables_of(target, member)
        if first != second:
            jointly[first] = jointly[second] = True
    for source in range(p):
        rest = _position(sets, _without(target, members, source)) if jointly[source] else -1
        if 0 <= rest < len(sets):
            # Each further term pays one nat more than in the search, which keeps the test's size.
            odds = log_weights[best] - log_without[source] - (holds[best, source] - 1)
            averaged[source] = max(averaged[source], 2 * (odds + prior.source))
            given[source], te[source] = rest, np.log(fits[rest].left / fit.left) / 2
            term[source], effect[source], runner_up = -1, 0.0, -1.0
            for k, member in enumerate(members):
                size = abs(fit.coefficients[k]) if source in variables_of(target, member) else -1.0
                if size >= abs(effect[source]):
                    partner[source], runner_up = term[source], abs(effect[source])
                    term[source], effect[source] = member, fit.coefficients[k]
                elif size > max(runner_up, 0.0):
                    partner[source], runner_up = member, size
    return padded, members, fit.left, averaged, given, term, partner, te, effect


@kernel
def _toggled(members: np.ndarray, term: int) -> np.ndarray:
    """The set with the term added, or dropped if it is there."""
    result = [member for member in members if member < term]
    if len(result) == len(members) or members[len(result)] != term:
        result.append(term)
    for member in members:
        if member > term:
            result.append(member)
    return np.array(result, np.int64)


@kernel
def _cost(target: Target, members: np.ndarray) -> float:
    """Minus the log prior odds of a set: for its terms, their shapes, and its sources."""
    prior, size = target.prior, len(target.moments.adjacent) + target.p
    cost, seen = 0.0, [target.own]
    for member in members:
        cost += prior.further + target.terms.costs[member // size]
        for source in variables_of(target, member):
            if source not in seen:
                seen.append(source)
                cost += prior.source - prior.further
    return cost


@kernel
def _without(target: Target, members: np.ndarray, source: int) -> np.ndarray:
    kept = [member for member in members if source not in variables_of(target, member)]
    return np.array(kept, np.int64)


@kernel
def _position(sets: list, members: np.ndarray) -> int:
    """Where the set stands in the list, or the length of the list."""
    for index, other in enumerate(sets):
        same = len(other) == len(members)
        for k in range(len(members) if same else 0):
            same &= other[k] == members[k]
        if same:
            return index
    return len(sets)


@kernel
def _log_sum_exp(values: np.ndarray) -> float:
    largest, total = values.max(), 0.0
    for value in values:
        total += np.exp(value - largest)
    return largest + np.log(total)


@kernel
def _take_where(given: np.ndarray, index: int, offered: np.ndarray, taken: np.ndarray) -> None:
    """taken = where(given == index, offered, taken), in place."""
    for source in range(len(given)):
        new, old = offered[source], taken[source]
        taken[source] = new if given[source] == index else old
