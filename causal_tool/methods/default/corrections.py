"""How far the chi-squared law overstates a term's evidence, as its residuals show.

Each correction compares u, the target less what the conditions explain, with x, the term less what
they explain. None can add evidence, and for Gaussian white residuals they take almost nothing.
`age` (q,) counts the consecutive windows before each, so no product reaches across a gap.
"""

from typing import NamedTuple

import numpy as np

from causal_core._solvers.kernels import kernel
from causal_tool import constants
from causal_tool.methods.default.regression import dot, extended, project_out, residual
from causal_tool.methods.default.search import Found
from causal_tool.methods.default.terms import Terms, values_of

_NOTHING_LEFT = 1e-14


class Corrections(NamedTuple):
    """For each pair that was inspected. All but the first divide its deviance."""

    cancellation: np.ndarray  # a deviance to subtract: the term only undoes another condition
    tails: np.ndarray  # outliers, skewness and kurtosis
    memory: np.ndarray  # both residuals are autocorrelated (Bartlett's formula)
    volatility: np.ndarray  # their calm and wild spells coincide


def corrections(
    terms: Terms,
    y: np.ndarray,
    observed: np.ndarray,
    basis: np.ndarray,
    found: Found,
    sources: np.ndarray,
    has_memory: np.ndarray,
    age: np.ndarray,
    shrinkage: float,
) -> Corrections:
    """For these `sources` of one target. `has_memory` (p,) marks the autocorrelated variables.

    The autocorrelation of u is trusted as far as it exceeds `shrinkage` times that of chance.
    """
    return Corrections(
        *_corrections(terms, y, observed, basis, found, sources, has_memory, age, shrinkage)
    )


@kernel
def _corrections(
    terms: Terms,
    y: np.ndarray,
    observed: np.ndarray,
    basis: np.ndarray,
    found: Found,
    sources: np.ndarray,
    has_memory: np.ndarray,
    age: np.ndarray,
    shrinkage: float,
) -> tuple:
    size, n = len(sources), int(dot(observed, observed))
    cancellation, tails = np.zeros(size), np.ones(size)
    memory, volatility = np.ones(size), np.ones(size)
    u_alone, pairs = residual(y, basis, observed), lagged_pairs(observed, age)
    strongest = values_of(terms, found.term[sources])
    x_alone, x = np.empty(len(y)), np.empty(len(y))  # Allocating them anew would take longer.
    for index in range(len(found.sets)):
        tested = [k for k in range(size) if found.given[sources[k]] == index]
        if len(tested) == 0:
            continue
        members = np.array([member for member in found.sets[index] if member >= 0], np.int64)
        selected = extended(basis, values_of(terms, members), observed)[len(basis) :]
        u = residual(u_alone, selected, observed)
        if dot(u, u) < _NOTHING_LEFT:
            continue
        tame_u = u.copy()
        _winsorize(tame_u, observed, n)
        u_skew, u_kurtosis = _shape(tame_u, n)
        u_memory = _memory_weights(tame_u, age, pairs, shrinkage)
        nearby = _nearby_excess(tame_u, observed, age)
        for k in tested:
            for t in range(len(x)):
                x_alone[t] = strongest[k, t] * observed[t]
            project_out(x_alone, basis)
            if found.partner[sources[k]] >= 0:
                second = values_of(terms, np.full(1, found.partner[sources[k]]))[0]
                _combine(x_alone, residual(second, basis, observed), u, selected, observed)
            for t in range(len(x)):
                x[t] = x_alone[t]
            project_out(x, selected)
            if dot(x, x) < _NOTHING_LEFT:
                continue
            if index > 0:
                slope = dot(u, x) / dot(x, x)
                cancellation[k] = _cancellation(slope, u_alone, x_alone, n)
            raw = dot(u, x) ** 2 / (dot(u, u) * dot(x, x))
            _winsorize(x, observed, n)
            tame = _tail_corrected(dot(tame_u, x) / n, u_skew, u_kurtosis, x, n)
            if tame < raw:
                tails[k] = np.log1p(-min(raw, 1 - 1e-12)) / np.log1p(-max(tame, 1e-300))
            together, bursts = 0.0, 0.0
            for lag in range(1, len(pairs) if has_memory[sources[k]] else 0):
                together += u_memory[lag] * _lagged_product(x, age, lag) / n
            for t in range(len(x)):
                bursts += nearby[t] * (x[t] ** 2 - observed[t])
            memory[k], volatility[k] = 1 + max(together, 0.0), 1 + max(bursts, 0.0)
            if found.term[sources[k]] >= len(terms.values):
                volatility[k] = max(volatility[k], _white_factor(tame_u, x, n))
    return cancellation, tails, memory, volatility


@kernel
def squared_autocorrelation(
    u: np.ndarray, age: np.ndarray, pairs: np.ndarray
) -> tuple[float, float]:
    """The tapered sum of u's squared autocorrelations, and what white noise would give."""
    variance, total, chance = max(dot(u, u) / pairs[0], 1e-300), 0.0, 0.0
    for lag in range(1, len(pairs)):
        if pairs[lag] > pairs[0] / 4:  # Short trials say too little of long lags.
            taper = 1 - (lag / len(pairs)) ** 2
            total += taper * (_lagged_product(u, age, lag) / pairs[lag] / variance) ** 2
            chance += taper / pairs[lag]
    return total, chance


@kernel
def lagged_pairs(observed: np.ndarray, age: np.ndarray) -> np.ndarray:
    """How many pairs of observed rows lie 0, 1, 2, ... steps apart, up to twice the root of n."""
    n = dot(observed, observed)
    pairs = np.ones(int(min(2 * np.sqrt(n), n / 2)) + 1)
    for lag in range(len(pairs)):
        pairs[lag] = max(_lagged_product(observed, age, lag), 1.0)
    return pairs


@kernel
def _combine(
    first: np.ndarray, second: np.ndarray, u: np.ndarray, selected: np.ndarray, observed: np.ndarray
) -> None:
    """Turn `first` into the mixture of two lags that fits u, so that it counts as one term."""
    x, z = residual(first, selected, observed), residual(second, selected, observed)
    a = dot(z, z) * dot(u, x) - dot(x, z) * dot(u, z)
    b = dot(x, x) * dot(u, z) - dot(x, z) * dot(u, x)
    for t in range(len(first)):
        first[t] = (a * first[t] + b * second[t]) / (abs(a) + abs(b) + 1e-300)


@kernel
def _cancellation(slope: float, u: np.ndarray, x: np.ndarray, n: int) -> float:
    """How much better "no effect" than this slope fits u and x, given no other source.

    A term that merely undoes another condition has a large slope beside it, and none alone.
    """
    scale = np.sqrt(n / dot(u, u))
    expected = abs(slope) * np.sqrt(dot(x, x)) * scale
    seen = abs(dot(u, x)) / np.sqrt(dot(x, x)) * scale
    return max(expected * (expected - 2 * seen), 0.0)


@kernel
def _winsorize(values: np.ndarray, observed: np.ndarray, n: int) -> None:
    """Standardise in place, and clip at n^(1/4), so that no row adds more than 1 to a z-score."""
    for _ in range(20):
        limit, total, beyond = np.sqrt(dot(values, values) / np.sqrt(n)), 0.0, 0
        for t in range(len(values)):
            beyond += abs(values[t]) > 1.02 * limit
        if beyond == 0:
            break
        for t in range(len(values)):
            values[t] = min(max(values[t], -limit), limit)
            total += values[t]
        for t in range(len(values)):
            values[t] -= total / n * observed[t]
    scale = np.sqrt(n / dot(values, values))
    for t in range(len(values)):
        values[t] *= scale


@kernel
def _shape(values: np.ndarray, n: int) -> tuple[float, float]:
    """The skewness and the excess kurtosis, if positive, of n standardised values."""
    third, fourth = 0.0, 0.0
    for t in range(len(values)):
        third += values[t] ** 3
        fourth += values[t] ** 4
    return third / n, max(fourth / n - 3, 0.0)


@kernel
def _tail_corrected(r: float, u_skew: float, u_kurtosis: float, x: np.ndarray, n: int) -> float:
    """The r^2 that would be as rare for Gaussian series as r is for series of these shapes.

    Under shuffling, z = r sqrt(n) has the skewness and kurtosis below. A sum of jumps of one size
    has the same, and Chernoff's bound gives its tail.
    """
    x_skew, x_kurtosis = _shape(x, n)
    skew = max(np.sign(r) * u_skew * x_skew, 0.0) / np.sqrt(n)
    jump = max(skew, np.sqrt(u_kurtosis * x_kurtosis / n))
    size = jump * abs(r) * np.sqrt(n)
    if size < 1e-3:
        return min(r**2, 1 - 1e-12)
    bias = skew / jump
    tilt = np.log((size + bias + np.sqrt(size * (size + 2 * bias) + 1)) / (1 + bias))
    rate = tilt * size - (np.cosh(tilt) - 1) - bias * (np.sinh(tilt) - tilt)
    return min(r**2 * 2 * rate / size**2, 1 - 1e-12)


@kernel
def _memory_weights(
    u: np.ndarray, age: np.ndarray, pairs: np.ndarray, shrinkage: float
) -> np.ndarray:
    """Twice the autocorrelation of u at each lag, tapered, and shrunk as by James and Stein."""
    total, chance = squared_autocorrelation(u, age, pairs)
    weights, trust = np.zeros(len(pairs)), max(1 - shrinkage * chance / max(total, 1e-300), 0.0)
    for lag in range(1, len(pairs)):
        taper = 1 - (lag / len(pairs)) ** 2
        weights[lag] = 2 * trust * taper * _lagged_product(u, age, lag) / pairs[lag]
    return weights


@kernel
def _nearby_excess(u: np.ndarray, observed: np.ndarray, age: np.ndarray) -> np.ndarray:
    """u^2 - 1 summed around each row but not in it, where a true link would show; per pair."""
    nearby, pairs = np.zeros(len(u)), 0
    for lag in range(1, constants.VOLATILITY_REACH + 1):
        for t in range(lag, len(u)):
            if age[t] >= lag and observed[t] and observed[t - lag]:
                nearby[t] += u[t - lag] ** 2 - 1
                nearby[t - lag] += u[t] ** 2 - 1
                pairs += 2
    for t in range(len(u)):
        nearby[t] /= max(pairs, 1)
    return nearby


@kernel
def _white_factor(u: np.ndarray, x: np.ndarray, n: int) -> float:
    """White's variance of the slope of standardised u on x, over the usual one.

    A product is large where its moderator is, and the noise often is too, as in counts.
    """
    slope, together, alone = dot(u, x) / n, 0.0, _NOTHING_LEFT
    for t in range(len(u)):
        together += ((u[t] - slope * x[t]) * x[t]) ** 2
        alone += (u[t] - slope * x[t]) ** 2
    return together / alone


@kernel
def _lagged_product(values: np.ndarray, age: np.ndarray, lag: int) -> float:
    later, ages, total = values[lag:], age[lag:], 0.0
    if age[-1] >= len(age) - 1:  # There is no gap.
        return dot(later, values)
    for t in range(len(later)):
        total += values[t] * later[t] * (ages[t] >= lag)
    return total
