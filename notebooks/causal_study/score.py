"""How well a retrieved network matches the true one. Self-links are never scored."""

from dataclasses import dataclass

import numpy as np

from causal_core.errors import InputError
from causal_core.validation import network_log_p


@dataclass(frozen=True)
class Score:
    """Counts of true and false positives and negatives among the p^2 - p ordered pairs.

    A rate whose denominator is zero is 0.
    """

    tp: int
    fp: int
    fn: int
    tn: int

    @property
    def true_positive_rate(self) -> float:
        """TP / n, where n is the number of true links."""
        return self.tp / max(self.tp + self.fn, 1)

    @property
    def false_positive_rate(self) -> float:
        """FP / m, where m is the number of unlinked pairs."""
        return self.fp / max(self.fp + self.tn, 1)

    @property
    def fp_per_link(self) -> float:
        """FP / n, as in the paper's tables. It can exceed 1."""
        return self.fp / (self.tp + self.fn) if self.tp + self.fn else 0.0

    @property
    def false_discovery_proportion(self) -> float:
        """The share of retrieved links that are false."""
        return self.fp / max(self.tp + self.fp, 1)

    @property
    def f1(self) -> float:
        """2 TP / (2 TP + FP + FN), the harmonic mean of precision and recall."""
        return 2 * self.tp / max(2 * self.tp + self.fp + self.fn, 1)

    @property
    def log_p(self) -> float:
        """ln P that as many links picked at random hold TP or more true ones (Eq. 6)."""
        p = round(0.5 + np.sqrt(0.25 + self.tp + self.fp + self.fn + self.tn))
        return float(network_log_p(self.tp, self.tp + self.fp, self.tp + self.fn, p))


def score(found: np.ndarray, truth: np.ndarray) -> Score:
    """Compare two bool (p, p) networks, both [source, target]."""
    found, truth = np.asarray(found, dtype=bool), np.asarray(truth, dtype=bool)
    if truth.ndim != 2 or found.shape != truth.shape or len(truth) != truth.shape[1]:
        raise InputError(
            f"Both networks must have one shape (p, p), not {found.shape} and {truth.shape}."
        )
    tp, retrieved, true = (
        int(np.count_nonzero(links) - np.count_nonzero(links.diagonal()))
        for links in (found & truth, found, truth)
    )
    pairs = truth.size - len(truth)
    return Score(tp, retrieved - tp, true - tp, pairs - retrieved - true + tp)
