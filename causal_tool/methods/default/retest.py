"""Test some sources of one target again, each under other conditions. Compiled."""

import numpy as np

from causal_core._solvers.kernels import kernel
from causal_tool.methods.default.regression import extended, joint_deviance
from causal_tool.methods.default.search import Found
from causal_tool.methods.default.terms import Terms, values_of


@kernel
def retest(
    terms: Terms,
    y: np.ndarray,
    observed: np.ndarray,
    rows: float,
    own_past: np.ndarray,
    pair_cost: float,
    found: Found,
    places: np.ndarray,
    sources: np.ndarray,
    conditions: np.ndarray,
) -> np.ndarray:
    """The deviances of n `sources`, which stand at these `places` in `found`.

    Each is given the own past, the set that it was given before, and its `conditions` (n, k, q).
    """
    size = len(terms.values) // (len(terms.costs) - len(terms.multipliers))
    p, deviances = size - len(terms.adjacent), np.zeros(len(sources))
    for number, place in enumerate(places):
        given = np.array([term for term in found.sets[found.given[place]] if term >= 0], np.int64)
        basis = extended(own_past, values_of(terms, given), observed)
        basis = extended(basis, conditions[number], observed)
        strongest, partner = found.term[place], found.partner[place]
        tried = [np.full(1, strongest)]
        if partner >= 0:
            several = [
                term
                for term in found.best
                if sources[number] in _variables(terms.moderators[term // size], term, p)
            ]
            tried.append(np.array(several if len(several) > 1 else [strongest, partner]))
        for chosen in tried:
            cost = pair_cost * (len(chosen) - 1)
            for term in chosen:
                cost += terms.costs[term // size]
            deviance = joint_deviance(y, basis, values_of(terms, chosen), observed, rows)
            deviances[number] = max(deviances[number], deviance - 2 * cost)
    return deviances


@kernel
def _variables(moderator: int, term: int, p: int) -> tuple[int, int]:
    return term % p, (moderator if moderator >= 0 else term) % p
