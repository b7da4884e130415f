"""The logarithm and the exponential, in a form that the compiler can vectorise.

Each pair of variables needs about a dozen of them, and the C library's take one number at a time.
These agree with it to rounding. They read the layout of a double: a sign, 11 bits for the power of
two, and 52 for the mantissa.
"""

import math

import numpy as np

from causal_core._solvers.kernels import kernel

_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_LOG_TWO = math.log(2)
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
# Power series, the highest power first. Their next terms are below the rounding.
_ATANH_SERIES = tuple(1 / k for k in range(21, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@kernel
def log(x: float) -> float:
    """For 1e-307 < x < inf. With x = 2^k m and m near 1, log m = 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS
    m = np.int64(bits - (k << _MANTISSA_BITS)).view(np.float64)
    s, series = (m - 1) / (m + 1), 0.0
    for coefficient in _ATANH_SERIES:
        series = series * (s * s) + coefficient
    return np.int32(k) * _LOG_TWO + 2 * s * series


@kernel
def log_complement(chance: float) -> float:
    """log(1 - chance), to 12 digits even for a tiny chance. A chance of 1 gives about -700."""
    series = -chance * (1 + chance / 2 + chance**2 / 3)
    plain = log(max(1 - chance, 1e-304))
    return series if chance < 1e-4 else plain


@kernel
def exp(x: float) -> float:
    """With x = k log 2 + r and r near 0, it is 2^k e^r. x is first clipped to -700 and 700."""
    x = min(max(x, -700.0), 700.0)
    k = np.floor(x / _LOG_TWO + 0.5)
    r, series = x - k * _LOG_TWO, 0.0
    for coefficient in _EXP_SERIES:
        series = series * r + coefficient
    return series * np.int64((np.int32(k) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
