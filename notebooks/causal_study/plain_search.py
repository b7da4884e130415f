"""Step 3 of notebook 11 in plain NumPy: slow, short, and the check on the package's search.

Every fit is a fresh least-squares regression. Term k is variable k % p at lag k // p + 1, and a
conditioning set is a set of such numbers. Start reading at `deviances`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from causal_tool.methods.default.search import Prior

Set = frozenset[int]


@dataclass
class PlainSearch:
    terms: np.ndarray  # (p * lags, rows)
    y: np.ndarray  # (rows,)
    conditions: np.ndarray  # (k, rows): always in the regression, the constant among them
    p: int
    own: int  # the target's own variable
    prior: Prior

    def error(self, members: Set) -> float:
        """The residual sum of squares of the target, given these terms."""
        X = np.vstack([self.conditions, self.terms[sorted(members)]]).T
        return float(np.sum((self.y - X @ np.linalg.lstsq(X, self.y)[0]) ** 2))

    def dof(self, members: Set) -> int:
        """The residual degrees of freedom."""
        return len(self.y) - len(self.conditions) - len(members)

    def cost(self, members: Set) -> float:
        """Minus the log prior: a penalty for each source, and a smaller one for further lags."""
        sources = len({k % self.p for k in members} - {self.own})
        return sources * self.prior.source + (len(members) - sources) * self.prior.further

    def log_weight(self, members: Set) -> float:
        """log w(W): the log likelihood ratio against the empty set, plus the log prior."""
        fit = np.log(self.error(members) / self.error(frozenset()))
        return -(self.dof(members) - 0.5) / 2 * fit - self.cost(members)

    def offer(self, members: Set, source: int) -> tuple[float, Set]:
        """A source's best addition to a set: half its deviance, and its terms.

        The addition is one lag, or two adjacent lags with an extra penalty.
        """
        new = [k for k in range(source, len(self.terms), self.p) if k not in members]
        options = [(0.0, 1.5, frozenset([k])) for k in new]
        options += [
            (self.prior.pair, 2, frozenset([k, k + self.p])) for k in new if k + self.p in new
        ]
        offers = [(0.0, frozenset[int]())]
        for cost, spent, added in options:
            fit = np.log(self.error(members) / self.error(members | added))
            offers.append(((self.dof(members) - spent) / 2 * fit - cost, added))
        return max(offers, key=lambda offer: offer[0])

    def climb(self, current: Set, sources: list[int], seen: set[Set]) -> Set:
        """Stepwise regression from `current`. Returns the best set, and adds all others to `seen`.

        A term is dropped if that beats the best set so far. Otherwise the best addition is tried.
        """
        top = None
        while True:
            seen.add(current)
            improved = top is None or self.log_weight(current) > self.log_weight(top) + 1e-9
            top = current if improved or top is None else top
            smaller = max((current - {k} for k in current), key=self.log_weight, default=top)
            may_drop = improved or len(current) > len(top)
            if may_drop and self.log_weight(smaller) > self.log_weight(top) + 1e-6:
                current = smaller
                continue
            inside = {k % self.p for k in current} | {self.own}
            offers = [
                (gain - (self.prior.further if source in inside else self.prior.source), added)
                for source in sources
                for gain, added in [self.offer(current, source)]
                if gain > 1e-6
            ]
            if not improved or not offers:
                return top
            current |= max(offers, key=lambda offer: offer[0])[1]

    def deviances(self) -> tuple[np.ndarray, Set]:
        """Each source's deviance (p,), averaged over the sets without it; and the best set."""
        seen: set[Set] = set()
        best = self.climb(frozenset(), list(range(self.p)), seen)
        for source in {k % self.p for k in best} - {self.own}:
            others = [other for other in range(self.p) if other != source]
            self.climb(frozenset(k for k in best if k % self.p != source), others, seen)

        result = np.zeros(self.p)
        for source in set(range(self.p)) - {self.own}:
            without = [each for each in seen if all(k % self.p != source for k in each)]
            weights = np.array([self.log_weight(each) for each in without])
            gains = np.array([self.offer(each, source)[0] for each in without])
            result[source] = 2 * (logsumexp(weights + gains) - logsumexp(weights))
            # A source with several lags in the best set is also tested through all of them at once.
            if (further := sum(k % self.p == source for k in best) - 1) > 0:
                odds = self.log_weight(best) - logsumexp(weights) - further
                result[source] = max(result[source], 2 * (odds + self.prior.source))
        return result, best
