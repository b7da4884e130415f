"""A fitted autoregression's equations: each target's present on some columns of the windows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from causal_core.fitting import Estimate, Regressors
from causal_core.lagged import columns
from causal_tool import constants
from causal_tool.methods.default.centring import without_bias
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.preparing.series import Windows
from causal_tool.preparing.timeline import within

Terms = dict[int, np.ndarray]  # for each target, its regressors among the columns of Z


def terms_of(windows: Windows, pairs: Pairs | Tested, at_once: Pairs | None = None) -> Terms:
    """Every lag of each target and of its sources in the `pairs`, and the present of its inputs.

    With `at_once`, only the inputs that it pairs with the target act within the step.
    """
    p, terms = len(windows.names), {}
    for target in np.flatnonzero(~windows.is_input).tolist():
        sources = pairs.sources_of(target)
        now = sources if at_once is None else at_once.sources_of(target)
        past = columns(np.union1d(sources, target), np.arange(1, windows.lags + 1), p)
        terms[target] = np.r_[now[windows.is_input[now]], past]
    return terms


class Equation(NamedTuple):
    """One target's regression on k centred columns of length one, in the m rows that have it."""

    target: int
    terms: np.ndarray  # (k,)
    rows: np.ndarray  # (m,)
    X: np.ndarray  # (m, k)
    y: np.ndarray  # (m,), with the bias of centring added back
    estimate: Estimate
    scale: np.ndarray  # (k,): what turns its slopes into those of the windows

    @property
    def slopes(self) -> np.ndarray:
        return self.estimate.slopes * self.scale

    @property
    def residual(self) -> np.ndarray:
        return self.y - self.X @ self.estimate.slopes


class Centred:
    """The windows less their means, for any equations. `links` guide the correction of bias."""

    def __init__(self, windows: Windows, links: Pairs) -> None:
        p = len(windows.names)
        Z = within(windows.Z.T, windows.effects or [np.zeros(len(windows.Z), int)])
        lengths = np.linalg.norm(Z, axis=1)
        self.lengths = np.where(lengths > 1e-9, lengths, 1)
        self.windows, self.Z = windows, Z * ((lengths > 1e-9) / self.lengths)[:, None]
        self.present = self.Z[:p]
        if "level" in windows.groups:
            sources = [links.sources_of(target).tolist() for target in range(p)]
            self.present = without_bias(self.Z, windows, sources)

    def equations(self, terms: Terms, shrink: bool | None = None) -> Iterator[Equation]:
        """By default, least squares where the rows allow. Shrinkage spares a target's own past."""
        windows, p, shared = self.windows, len(self.windows.names), None
        spent = windows.spent_with_means
        for target, own in terms.items():
            if not len(rows := np.flatnonzero(windows.observed[:, target])):
                continue
            if shared != (key := (own.tobytes(), rows.tobytes())):
                X = self.Z[own][:, rows].T
                X = X - X.mean(axis=0)
                shared, regressors = key, Regressors(X)
            y = self.present[target, rows] - self.present[target, rows].mean()
            left = len(rows) * (1 - spent[target]) - 1
            has_room = regressors.has_full_rank and left - len(own) >= constants.SPARE_SHARE * left
            if shrink or (shrink is None and not has_room):
                free = np.flatnonzero(own % p == target)[: int(max(left, 0)) // 2]
                estimate = regressors.shrunk(y, left, free)
            else:
                estimate = regressors.least_squares(y, left)
            scale = self.lengths[target] / self.lengths[own]
            yield Equation(target, own, rows, X, y, estimate, scale)


def jackknife(windows: Windows, links: Pairs, terms: Terms) -> dict[int, np.ndarray]:
    """For each target, deviations D (k, folds) of its least-squares slopes, with covariance D D'.

    Each subject is left out in turn, or many subjects a fold at a time. This clusters the errors by
    subject (MacKinnon et al., 2023), and takes in the uncertainty of the correction for centring.
    """
    fold = np.unique(windows.groups["subject"], return_inverse=True)[1] % constants.MOST_FOLDS
    slopes: dict[int, list[np.ndarray]] = {target: [] for target in terms}
    for left_out in range(fold.max() + 1 if terms else 0):
        for each in Centred(windows.of_subjects(fold != left_out), links).equations(terms, False):
            slopes[each.target].append(each.slopes)
    return {
        target: (np.array(each) - np.mean(each, axis=0)).T * np.sqrt(1 - 1 / len(each))
        for target, each in slopes.items()
    }


def rows_by_subject(subject: np.ndarray) -> Sequence[np.ndarray]:
    """The rows of each subject that occurs, in the order of their numbers."""
    order = np.argsort(subject, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(subject[order])) + 1)
