"""The p-value of a deviance, and of the best of several tries; for a few tests, or for millions."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from causal_core._solvers.kernels import kernel
from causal_tool.methods.default.elementary import exp, log, log_complement

_UNDERFLOW_Z = 35
NEAREST_TO_ONE = 1e-15  # p-values closer to 1 than this count as equal.


class Tests(NamedTuple):
    """A block of kept pairs, or the bins in which the others were counted."""

    codes: np.ndarray  # as in `Pairs`; a bin has the target p
    lag: np.ndarray
    deviance: np.ndarray
    n_pairs: np.ndarray  # how many tested pairs each entry stands for
    # These are filled in place, since fresh memory costs as much as the arithmetic.
    log_none: np.ndarray  # log(1 - p), which `sidak` only multiplies by the tries
    log_p: np.ndarray

    @classmethod
    def of(
        cls, codes: np.ndarray, lag: np.ndarray, deviance: np.ndarray, n_pairs: np.ndarray
    ) -> "Tests":
        return cls(codes, lag, deviance, n_pairs, np.empty(len(codes)), np.empty(len(codes)))


def single_log_p(deviance: np.ndarray | float) -> np.ndarray:
    """log P(chi-squared(1) > deviance)."""
    z = np.sqrt(np.maximum(deviance, 0))
    if np.max(z, initial=0) < _UNDERFLOW_Z:  # The plain formula is twice as fast.
        return np.log(special.erfc(z / np.sqrt(2)))
    return np.minimum(np.log(2) + special.log_ndtr(-z), 0)


def sidak(log_p: np.ndarray, tries: float | np.ndarray) -> np.ndarray:
    """log(1 - (1 - p)^tries), the p-value of the best of so many tries, without underflow."""
    p = np.exp(np.clip(log_p, -40, -NEAREST_TO_ONE))
    return np.log(-np.expm1(tries * np.log1p(-p))) + np.minimum(log_p + 40, 0)


@kernel
def start_log_none(tests: Tests) -> None:
    """That of a single try. A deviance beyond underflow counts as less, until `restore_far`."""
    _, _, deviance, _, log_none, _ = tests
    for k in range(len(deviance)):
        log_none[k] = math.erfc(np.sqrt(min(max(deviance[k], 0), _UNDERFLOW_Z**2) / 2))
    for k in range(len(deviance)):  # Apart from the call above, this loop can be vectorised.
        log_none[k] = log_complement(log_none[k])


@kernel
def fill_log_p(tests: Tests) -> None:
    """From `log_none`. An untested pair gets 0."""
    _, _, _, n_pairs, log_none, log_p = tests
    for k in range(len(log_p)):
        log_p[k] = log(1 - exp(min(log_none[k], -0.001)))
    for k in range(len(log_p)):
        if not n_pairs[k]:
            log_p[k] = 0.0
        elif log_none[k] > -0.001:  # The subtraction above would round a small p-value away.
            log_p[k] = np.log(-np.expm1(log_none[k]))


def restore_far(tests: Tests) -> None:
    """Give back what `start_log_none` took. The tries only multiply so small a p-value."""
    far = np.flatnonzero(tests.deviance > _UNDERFLOW_Z**2)
    tests.log_p[far] += single_log_p(tests.deviance[far]) - single_log_p(_UNDERFLOW_Z**2)
