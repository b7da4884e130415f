"""Evidence is discounted where the residuals show that the chi-squared law is too generous.

Every discount compares u, the target less what the conditions explain, with x, the term less what
they explain. None can add evidence, and for Gaussian white residuals they take almost nothing.
"""

import numpy as np

from causal_core._support.kernels import kernel

_VOLATILITY_REACH = 3  # steps
_MOST_CANCELLED = 0.75  # of the deviance, so that enough rows still reveal a link that cancels


@kernel
def basis(series: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span these rows of `series` (columns, q). Entries of -1 are skipped."""
    rows = np.empty((len(given), series.shape[1]))
    size = 0
    for column in given:
        if column >= 0:
            rest = residual(series[column], rows[:size])
            length = np.sqrt(_dot(rest, rest))
            if length > 1e-7:
                for t in range(len(rest)):
                    rows[size, t] = rest[t] / length
                size += 1
    return rows[:size]


@kernel
def residual(values: np.ndarray, orthonormal: np.ndarray) -> np.ndarray:
    """`values` (q,) less their projection on the rows of `orthonormal`."""
    rest = values.copy()
    for row in orthonormal:
        weight = _dot(rest, row)
        for t in range(len(rest)):
            rest[t] -= weight * row[t]
    return rest


@kernel
def discounted(
    series: np.ndarray,
    target: int,
    sets: np.ndarray,
    given: np.ndarray,
    terms: np.ndarray,
    deviances: np.ndarray,
    has_memory: np.ndarray,
    age: np.ndarray,
) -> np.ndarray:
    """The deviances of some terms for one target, after every discount.

    Term k was tested given sets[given[k]], and has_memory[k] says if it is autocorrelated.
    `age` (q,) counts the consecutive rows before each row.
    """
    q, result = len(age), deviances.copy()
    reach = int(min(2 * np.sqrt(q), q / 2))
    own_past = basis(series, sets[0])
    alone = residual(series[target], own_past)
    for index in range(len(sets)):
        tested = np.nonzero(given == index)[0]
        if len(tested) == 0:
            continue
        conditions = basis(series, sets[index])
        u = residual(series[target], conditions)
        if _dot(u, u) < 1e-14:
            continue
        tame_u = _tamed(u)
        u_memory = np.zeros(reach + 1)
        if has_memory[tested].any():
            u_memory = _memory_weights(tame_u, age, reach)
        skew, kurtosis = _shape(tame_u)
        nearby = _nearby_excess(tame_u, age)
        for k in tested:
            x = residual(series[terms[k]], conditions)
            if _dot(x, x) < 1e-14:
                continue
            if index > 0:
                slope = _dot(u, x) / _dot(x, x)
                doubt = _cancellation(slope, alone, residual(series[terms[k]], own_past))
                result[k] -= min(doubt, _MOST_CANCELLED * result[k])
            raw = _dot(u, x) ** 2 / (_dot(u, u) * _dot(x, x))
            x = _tamed(x)
            tame = _tail_corrected(_dot(tame_u, x) / q, skew, kurtosis, x)
            if tame < raw:
                result[k] *= np.log1p(-min(tame, 1 - 1e-12)) / np.log1p(-min(raw, 1 - 1e-12))
            # Bartlett's formula: series with memory agree by chance for longer.
            memory, bursts = 1.0, 1.0
            for lag in range(1, reach + 1 if has_memory[k] else 0):
                memory += u_memory[lag] * _lagged_product(x, age, lag) / q
            for t in range(q):  # So do series whose calm and wild spells coincide.
                bursts += nearby[t] * (x[t] ** 2 - 1)
            result[k] /= max(memory, 1.0) * max(bursts, 1.0)
    return result


@kernel
def _cancellation(slope: float, u: np.ndarray, x: np.ndarray) -> float:
    """How much better "no effect" than this slope fits u and x given only the target's past.

    A term that merely undoes another condition has a large slope beside it, and none alone.
    """
    scale = np.sqrt(len(u) / _dot(u, u))
    expected = abs(slope) * np.sqrt(_dot(x, x)) * scale
    seen = abs(_dot(u, x)) / np.sqrt(_dot(x, x)) * scale
    return max(expected * (expected - 2 * seen), 0.0)


@kernel
def _tamed(values: np.ndarray) -> np.ndarray:
    """Standardised, and clipped at q^(1/4), so that no row adds more than 1 to a z-score."""
    q, tame = len(values), values.copy()
    for _ in range(20):
        spread = np.sqrt(_dot(tame, tame) / q)
        limit, total, beyond = q**0.25 * spread, 0.0, 0
        for t in range(q):
            beyond += abs(tame[t]) > 1.02 * limit
        if beyond == 0:
            break
        for t in range(q):
            tame[t] = min(max(tame[t], -limit), limit)
            total += tame[t]
        tame -= total / q
    tame *= np.sqrt(q / _dot(tame, tame))
    return tame


@kernel
def _shape(values: np.ndarray) -> tuple[float, float]:
    """The skewness and the excess kurtosis, if positive, of standardised values."""
    third, fourth = 0.0, 0.0
    for t in range(len(values)):
        third += values[t] ** 3
        fourth += values[t] ** 4
    return third / len(values), max(fourth / len(values) - 3, 0.0)


@kernel
def _tail_corrected(r: float, u_skew: float, u_kurtosis: float, x: np.ndarray) -> float:
    """The r^2 that would be as rare for Gaussian series as r is for series of these shapes.

    Under shuffling, z = r sqrt(q) has the skewness and kurtosis below. A sum of jumps of one size
    has the same, and Chernoff's bound gives its tail.
    """
    q, (x_skew, x_kurtosis) = len(x), _shape(x)
    skew = max(np.sign(r) * u_skew * x_skew, 0.0) / np.sqrt(q)
    jump = max(skew, np.sqrt(u_kurtosis * x_kurtosis / q))
    size = jump * abs(r) * np.sqrt(q)
    if size < 1e-3:
        return r**2
    bias = skew / jump
    tilt = np.log((size + bias + np.sqrt(size * (size + 2 * bias) + 1)) / (1 + bias))
    rate = tilt * size - (np.cosh(tilt) - 1) - bias * (np.sinh(tilt) - tilt)
    return r**2 * 2 * rate / size**2


@kernel
def _memory_weights(u: np.ndarray, age: np.ndarray, reach: int) -> np.ndarray:
    """Twice the autocorrelation of u at each lag, tapered."""
    weights = np.zeros(reach + 1)
    for lag in range(1, reach + 1):
        pairs = 0
        for t in range(len(age)):
            pairs += age[t] >= lag
        taper = 1 - (lag / (reach + 1)) ** 2
        weights[lag] = 2 * taper * _lagged_product(u, age, lag) / max(pairs, 1)
    return weights


@kernel
def _nearby_excess(u: np.ndarray, age: np.ndarray) -> np.ndarray:
    """u^2 - 1 summed around each row but not in it, where a true link would show; per pair."""
    nearby, pairs = np.zeros(len(u)), 0
    for lag in range(1, _VOLATILITY_REACH + 1):
        for t in range(lag, len(u)):
            if age[t] >= lag:
                nearby[t] += u[t - lag] ** 2 - 1
                nearby[t - lag] += u[t] ** 2 - 1
                pairs += 2
    nearby /= max(pairs, 1)
    return nearby


@kernel
def _lagged_product(values: np.ndarray, age: np.ndarray, lag: int) -> float:
    later, ages, total = values[lag:], age[lag:], 0.0
    for t in range(len(later)):
        total += values[t] * later[t] * (ages[t] >= lag)
    return total


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total
