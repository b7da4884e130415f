"""Conditioning sets for one target, and each source's evidence averaged over them.

S is the correlation matrix of the columns [present | lag 1 | ... | last lag | further conditions].
A term is one lagged column, and a set is an array of columns. The evidence for a term is the
deviance 2 (dof - 1/2) T, where T is its transfer entropy and dof the degrees of freedom left. That
is chi-squared(1) far into the tail, even from 20 rows.
"""

from typing import NamedTuple

import numpy as np

from causal_core._support.kernels import kernel

# The deviance at which the target's own first lag, and a later one, becomes a condition.
OWN_ENTRY = (4.0, 6.0)
MAX_TERMS = 60
_REDUNDANT = 1e-9  # Variance left, below which a term only repeats the conditions.
_EXACT = 1e-12  # Variance left, below which the target is fully explained.


class Found(NamedTuple):
    """The outcome for one target. Arrays of shape (p,) are indexed by source."""

    sets: np.ndarray  # (sets, longest), padded with -1; the first holds no other source
    best: int  # the set that explains the target best
    log_weight: float  # of that set
    deviance: np.ndarray  # averaged over the sets without the source
    given: np.ndarray  # the set that contributes most to that average
    term: np.ndarray  # the source's strongest column
    te: np.ndarray  # nats, given that set
    effect: np.ndarray  # the coefficient of that column
    term_deviance: np.ndarray  # of each column of the best set, given the rest of it


def search(
    S: np.ndarray, q: int, lags: int, target: int, forced: np.ndarray, sources: np.ndarray
) -> Found:
    """Explain a target from q rows: by the `forced` columns, its own past, then `sources`.

    `sources` (p,) marks the variables that may enter a set. Every variable is tested.
    """
    return Found(*_search(S, q, lags, target, forced, sources))


@kernel
def _search(
    S: np.ndarray, q: int, lags: int, target: int, forced: np.ndarray, sources: np.ndarray
) -> tuple:
    p = len(sources)
    longest = min(len(forced) + MAX_TERMS, q // 2)
    work = np.empty((longest + len(forced) + 2, p * lags))
    start = _own_past(S, q, p, target, forced, longest, work)
    # Minus the log prior odds of a source's first term, and of one more lag of the same source.
    first_cost = np.log(max(int(np.count_nonzero(sources)), 1) * lags) + 1
    costs = (first_cost, min(first_cost, np.log(lags * np.sqrt(q))))

    sets, fits = [start], [_fit(S, q, p, target, start, work)]
    weights, best = [0.0], 0
    # One climb from the start, and then one without each source of the set that it reaches.
    banned = [-1]
    for ban in banned:
        current = _without(sets[best], len(start), p, ban)
        top, top_weight = 0, -np.inf
        while True:
            index = _position(sets, current)
            counts, cost = _prior(current, len(start), p, target, costs)
            dof = q - len(current) - 0.5
            if index == len(sets):
                sets.append(current)
                fits.append(_fit(S, q, p, target, current, work))
                weights.append(-dof / 2 * np.log(fits[index][0] / fits[0][0]) - cost)
            left, gain, term, _, _, rise = fits[index]
            improved = weights[index] > top_weight + 1e-9
            if improved:
                top, top_weight = index, weights[index]

            drop, drop_weight = -1, top_weight + 1e-6
            for k in range(len(start), len(current)):
                saving = costs[1] if counts[current[k] % p] > 1 else costs[0]
                weight = -(dof + 1) / 2 * np.log((left + rise[k]) / fits[0][0]) - cost + saving
                if weight > drop_weight:
                    drop, drop_weight = k, weight
            add, add_worth = -1, -np.inf
            for source in range(p):
                if source != ban and gain[source] > 1e-6 and (sources[source] or source == target):
                    worth = gain[source] - (costs[1] if counts[source] else costs[0])
                    if worth > add_worth:
                        add, add_worth = term[source], worth
            # The best addition is tried even if it does not pay, since it may displace a term.
            if drop >= 0 and (improved or len(current) > len(sets[top])):
                current = _changed(current, len(start), current[drop])
            elif improved and add >= 0 and len(current) < longest:
                current = _changed(current, len(start), add)
            else:
                break
        if ban < 0:
            best = top
            for column in sets[best][len(start) :]:
                if column % p != target and column % p not in banned:
                    banned.append(column % p)
    return _average(sets, fits, weights, best, q, p, first_cost)


@kernel
def _average(
    sets: list, fits: list, weights: list, best: int, q: int, p: int, first_cost: float
) -> tuple:
    """exp(deviance / 2) is averaged over the sets without the source, by their weights."""
    n_start = len(sets[0])
    padded = np.full((len(sets), max([len(each) for each in sets])), -1)
    holds = np.zeros((len(sets), p), np.int8)
    gains, log_weights = np.empty((len(sets), p)), np.array(weights)
    for index, each in enumerate(sets):
        for k, column in enumerate(each):
            padded[index, k] = column
            holds[index, column % p] += k >= n_start
        gain = fits[index][1]
        for source in range(p):
            gains[index, source] = gain[source]

    left, _, _, _, coefficients, rise = fits[best]
    deviance, te, effect = np.zeros(p), np.zeros(p), np.zeros(p)
    given, term = np.zeros(p, np.int64), np.zeros(p, np.int64)
    for source in range(p):
        heaviest, strongest, main = -np.inf, -np.inf, 0
        for index in range(len(sets)):
            if not holds[index, source]:
                heaviest = max(heaviest, log_weights[index])
                if log_weights[index] + gains[index, source] > strongest:
                    strongest, main = log_weights[index] + gains[index, source], index
        with_source, without = 0.0, 0.0
        for index in range(len(sets)):
            if not holds[index, source]:
                with_source += np.exp(log_weights[index] + gains[index, source] - strongest)
                without += np.exp(log_weights[index] - heaviest)
        deviance[source] = 2 * (strongest - heaviest + np.log(with_source / without))
        given[source], term[source] = main, fits[main][2][source]
        te[source] = gains[main, source] / (q - len(sets[main]) - 1.5)
        effect[source] = fits[main][3][source]

        if holds[best, source] > 1:  # It acts at several lags, so they are tested together.
            rest = _position(sets, _without(sets[best], n_start, p, source))
            if rest == len(sets):  # Only the target itself is never left out.
                continue
            # Each further lag pays one nat more than in the search, which keeps the test's size.
            odds = log_weights[best] - heaviest - np.log(without) - (holds[best, source] - 1)
            deviance[source] = max(deviance[source], 2 * (odds + first_cost))
            given[source], te[source], effect[source] = rest, np.log(fits[rest][0] / left) / 2, 0
            for k in range(n_start, len(sets[best])):
                if sets[best][k] % p == source and abs(coefficients[k]) > abs(effect[source]):
                    term[source], effect[source] = sets[best][k], coefficients[k]
    term_deviance = (q - len(rise) - 0.5) * np.log1p(rise / left)
    # The start is charged as well, so that searches with different starts can be compared.
    log_weight = -q / 2 * np.log(left) - first_cost * (len(rise) - n_start) - 2 * n_start
    return padded, best, log_weight, deviance, given, term, te, effect, term_deviance


@kernel
def _own_past(
    S: np.ndarray, q: int, p: int, target: int, chosen: np.ndarray, longest: int, work: np.ndarray
) -> np.ndarray:
    """The chosen columns, followed by those lags of the target that help to predict it."""
    while len(chosen) < longest - 1:
        factor = _partial_out(S, p, target, chosen, work)
        left, add, add_worth = factor[-1, -1] ** 2, -1, 0.0
        for k in range(target, work.shape[1], p):
            if work[-1, k] > _REDUNDANT and left > 2 * _EXACT:
                explained = work[-2, k] ** 2 / work[-1, k] / left
                deviance = -(q - len(chosen) - 1.5) * np.log(max(1 - explained, _EXACT))
                worth = deviance - OWN_ENTRY[0 if k == target else 1]
                if worth > add_worth:
                    add, add_worth = p + k, worth
        if add < 0:
            break
        chosen = _changed(chosen, len(chosen), add)
    return chosen


@kernel
def _fit(S: np.ndarray, q: int, p: int, target: int, given: np.ndarray, work: np.ndarray) -> tuple:
    """Regress the target on a set, and try every source on top of it.

    Returns the variance left; each source's half deviance, best column and its coefficient; and
    for each column of the set, its coefficient and the rise in variance if it were dropped.
    """
    factor = _partial_out(S, p, target, given, work)
    size, left, covariance, variance = len(given), factor[-1, -1] ** 2, work[-2], work[-1]
    gain, term, slope = np.zeros(p), np.arange(p, 2 * p), np.zeros(p)
    for offset in range(0, len(variance) if left > 2 * _EXACT else 0, p):
        for source in range(p):
            k = offset + source
            explained = covariance[k] ** 2 / variance[k] if variance[k] > _REDUNDANT else 0.0
            if explained > gain[source]:
                gain[source], term[source] = explained, p + k
    for source in range(p):
        if gain[source] > 0:
            slope[source] = covariance[term[source] - p] / variance[term[source] - p]
            gain[source] = -(q - size - 1.5) / 2 * np.log(max(1 - gain[source] / left, _EXACT))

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
    return left, gain, term, slope, coefficients, rise


@kernel
def _partial_out(
    S: np.ndarray, p: int, target: int, given: np.ndarray, work: np.ndarray
) -> np.ndarray:
    """The Cholesky factor of S on (given, target).

    The last two rows of `work` receive each term's covariance with the target and its variance,
    given the set.
    """
    size, n_terms = len(given), work.shape[1]
    factor = np.zeros((size + 1, size + 1))
    for a in range(size + 1):
        for b in range(a + 1):
            value = S[given[a] if a < size else target, given[b] if b < size else target]
            for c in range(b):
                value -= factor[a, c] * factor[b, c]
            factor[a, b] = value / factor[b, b] if b < a else np.sqrt(max(value, _EXACT))
    covariance, variance, row = work[-2], work[-1], S[target, p:]
    for k in range(n_terms):
        covariance[k], variance[k] = row[k], 1.0
    for a in range(size):
        loading, row = work[a], S[given[a], p:]
        for k in range(n_terms):
            loading[k] = row[k]
        for b in range(a):
            earlier, weight = work[b], factor[a, b]
            for k in range(n_terms):
                loading[k] -= weight * earlier[k]
        scale, weight = 1 / factor[a, a], factor[size, a]
        for k in range(n_terms):
            loading[k] *= scale
            covariance[k] -= weight * loading[k]
            variance[k] -= loading[k] ** 2
    return factor


@kernel
def _prior(
    columns: np.ndarray, n_start: int, p: int, target: int, costs: tuple[float, float]
) -> tuple[np.ndarray, float]:
    """How many terms each variable has in a set, and minus the set's log prior."""
    counts, cost = np.zeros(p, np.int64), 0.0
    counts[target] = 1
    for column in columns[n_start:]:
        cost += costs[1] if counts[column % p] else costs[0]
        counts[column % p] += 1
    return counts, cost


@kernel
def _changed(columns: np.ndarray, n_start: int, column: int) -> np.ndarray:
    """The set with the column added, or dropped if it is there. After the start it is sorted."""
    result, size, placed = np.empty(len(columns) + 1, np.int64), 0, False
    for k, other in enumerate(columns):
        if k >= n_start and not placed and other >= column:
            placed = True
            if other == column:
                continue
            result[size] = column
            size += 1
        result[size] = other
        size += 1
    result[size] = column
    return result[: size + (not placed)]


@kernel
def _without(columns: np.ndarray, n_start: int, p: int, source: int) -> np.ndarray:
    return np.array([c for k, c in enumerate(columns) if k < n_start or c % p != source], np.int64)


@kernel
def _position(sets: list, columns: np.ndarray) -> int:
    """Where the set stands in the list, or the length of the list."""
    for index, other in enumerate(sets):
        same = len(other) == len(columns)
        for k in range(len(columns) if same else 0):
            same &= other[k] == columns[k]
        if same:
            return index
    return len(sets)
