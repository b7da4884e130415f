"""Huber's regression, through pseudo-observations on which least squares gives the same fit.

Under heavy tails a few residuals make up most of the variance, and hide weak links.
"""

import numpy as np

from causal_tool import constants
from causal_tool.methods.default.regression import EXACT, extended, joint_deviance, residual
from causal_tool.methods.default.search import Found, Problem, search
from causal_tool.methods.default.terms import Terms, values_of

_NEWTON_STEPS = 3


def robust_search(terms: Terms, problem: Problem, found: Found) -> tuple[np.ndarray, Found]:
    """Search on with pseudo-observations (q,) for y, unless least squares is about as precise."""
    y, observed = problem.y, problem.observed

    def basis_with(members: np.ndarray) -> np.ndarray:
        return extended(problem.basis, values_of(terms, members[members >= 0]), observed)

    basis = basis_with(found.best)
    tamed = pseudo_observations(y, basis, observed)
    plain, robust = (np.sum(residual(each, basis, observed) ** 2) for each in (y, tamed))
    if not EXACT < robust < constants.HUBER_PAYS * plain:
        return y, found

    found = search(terms, problem._replace(y=tamed), found.best)
    # The fit that pulled the residuals in may have bent itself to an outlier, so Wald's test of
    # its own terms is too bold. The score test, which fits without the source, clips the signal
    # too and is too timid. Their mean lies between them, as the likelihood ratio does.
    for source in np.setdiff1d(terms.variables(found.best), problem.own):
        given = basis_with(found.sets[found.given[source]])
        tested = values_of(terms, terms.involving(source, found.best))
        wald, score = (
            joint_deviance(each, given, tested, observed, problem.rows)
            for each in (tamed, pseudo_observations(y, given, observed))
        )
        found.deviance[source] -= max(wald - score, 0) / 2
    return tamed, found


def pseudo_observations(y: np.ndarray, basis: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """(q,): the robust fit on the basis, plus clip(residual) / P(not clipped)."""
    seen, tamed = observed > 0, y
    for _ in range(_NEWTON_STEPS):
        fitted = tamed - residual(tamed, basis, observed)
        u = y - fitted
        limit = constants.HUBER_LIMIT * np.mean(np.abs(u[seen]))  # A median can be 0 in counts.
        tamed = fitted + np.clip(u, -limit, limit) / np.mean(np.abs(u[seen]) <= limit)
    return tamed
