"""What a method is given, and what it must provide."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from causal_core._support.progress import Progress


class Model(NamedTuple):
    """The settings that decide the scores."""

    lags: int
    gamma: float
    conditioning: str


class LinkScores(NamedTuple):
    """Four (p, p) arrays, [source, target]."""

    te: np.ndarray  # nats
    log_p: np.ndarray  # natural logarithm
    lag: np.ndarray  # of the source's strongest term
    effect: np.ndarray  # that term's coefficient, in standard deviations


class GroupTransfer(NamedTuple):
    """Transfer entropy from one group of variables to another, with its test.

    Attributes
    ----------
    te : float
        The transfer entropy T, in nats.
    p_value : float
        Of the statistic 2 q T against chi-squared on `dof` degrees of freedom.
    dof : int
        The number of lags, times the sizes of both groups.
    estimator : str
        "least squares", or the name of a regularised estimator.
    calibrated : bool
        Whether `p_value` is an error rate, which takes least squares on enough rows. Otherwise it
        is only a threshold, by which to compare groups.

    Examples
    --------
    >>> flow = net.transfer_entropy(["rain", "wind"], "river")
    >>> flow.dof, flow.estimator, flow.calibrated
    (4, 'least squares', True)
    """

    te: float
    p_value: float
    dof: int
    estimator: str
    calibrated: bool


@dataclass(frozen=True)
class Method:
    """One way to score links. Z is the lagged matrix, of q rows and p (lags + 1) columns.

    Attributes
    ----------
    score : callable (Z, model, tested, progress) -> LinkScores
        `tested` (p, p) marks the pairs to score. The others get 0 for `te`, `log_p` and `effect`.
    score_groups : callable (Z, model, source, target) -> GroupTransfer
        `source` and `target` are lists of variable numbers.
    rows_needed : callable (model, p) -> int
        The fewest rows of Z with which it can work.
    memory_needed : callable (model, p, q) -> int
        An estimate of the peak of `score`, in bytes.
    largest_gamma : float or None
        None if the method takes no gamma.
    """

    score: Callable[[np.ndarray, Model, np.ndarray, Progress], LinkScores]
    score_groups: Callable[[np.ndarray, Model, list[int], list[int]], GroupTransfer]
    rows_needed: Callable[[Model, int], int]
    memory_needed: Callable[[Model, int, int], int]
    largest_gamma: float | None = None
