"""Replicates of coupled chaotic maps: the systems for which cross mapping was made."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import exp2

from causal_core._checks import one_of

BURN_IN = 100
# For each rule, a range of the growth rate r in which a map on its own is mostly chaotic.
GROWTH_RATES = {"logistic": (3.7, 3.8), "Ricker": (2.8, 3.1)}
# Those with a fixed shape: (source, target) pairs. Variables from 2 on are not observed.
PAIRS = {
    "one way": [(0, 1)],
    "both ways": [(0, 1), (1, 0)],
    "unlinked": [],
    "hidden go-between": [(0, 2), (2, 1)],
    "hidden second driver": [(0, 1), (2, 1)],
    "hidden common driver": [(2, 0), (2, 1)],
}
NETWORK_SIZE = 5


@dataclass(frozen=True)
class Maps:
    """Populations that grow, crowd themselves, and are held back by their sources.

    With c = coupling times the sum of its sources' values, a variable x goes in one step to
    x (r - r x - c) under the logistic rule, and to x exp(r - r x - c) under Ricker's.

    Parameters
    ----------
    wiring : str, default "one way"
        A key of `PAIRS`, or "network" for five variables with five random links.
    rule : {"logistic", "Ricker"}, default "logistic"
    coupling : float, default 0.1
    noise : float, default 0.05
        The error of measurement, in standard deviations of the variable.
    shocks : float, default 0
        The standard deviation of a random change to each r at each step.
    n_replicates, length : int, default 20 and 10
        Replicates share their equations, and start from different values.
    stride : int, default 1
        The steps from one observation to the next.

    Examples
    --------
    >>> trials, links = Maps().simulate(seed=[0])
    >>> len(trials), trials[0].shape, links.tolist()
    (20, (10, 2), [[False, True], [False, False]])
    """

    wiring: str = "one way"
    rule: str = "logistic"
    coupling: float = 0.1
    noise: float = 0.05
    shocks: float = 0.0
    n_replicates: int = 20
    length: int = 10
    stride: int = 1

    def simulate(self, seed: Sequence[int]) -> tuple[list[np.ndarray], np.ndarray]:
        """The replicates, each (length, p), and the true network, bool [source, target].

        A path through a hidden variable counts as a link.
        """
        one_of("wiring", self.wiring, [*PAIRS, "network"])
        one_of("rule", self.rule, GROWTH_RATES)
        rng = np.random.default_rng(seed)
        wired, p = self._wired(rng)
        rates = rng.uniform(*GROWTH_RATES[self.rule], len(wired))
        x, history = rng.uniform(0.2, 0.8, (self.n_replicates, len(wired))), []
        for _ in range(BURN_IN + self.length * self.stride):
            r = rates + self.shocks * rng.standard_normal(x.shape)
            # Chaos magnifies a last digit, and those of `@` and np.exp differ between processors.
            growth = r - r * x - (self.coupling * x[:, :, None] * wired).sum(axis=1)
            if self.rule == "Ricker":
                x = x * exp2(growth / np.log(2))
            else:  # It would diverge if strong coupling or a shock pushed it out of (0, 1).
                x = np.clip(x * growth, 0.01, 0.99)
            history.append(x[:, :p])
        states = np.stack(history[BURN_IN :: self.stride], axis=1)
        errors = self.noise * states.std(axis=(0, 1)) * rng.standard_normal(states.shape)
        return list(states + errors), wired[:p, :p] | wired[:p, p:] @ wired[p:, :p]

    def _wired(self, rng: np.random.Generator) -> tuple[np.ndarray, int]:
        """The links among all variables, and how many of the variables are observed."""
        if self.wiring == "network":
            wired = np.zeros((NETWORK_SIZE, NETWORK_SIZE), dtype=bool)
            pairs = np.flatnonzero(~np.eye(NETWORK_SIZE, dtype=bool))
            wired.flat[rng.choice(pairs, NETWORK_SIZE, replace=False)] = True
            return wired, NETWORK_SIZE
        wired = np.zeros((3, 3), dtype=bool)
        for source, target in PAIRS[self.wiring]:
            wired[source, target] = True
        return wired, 2
