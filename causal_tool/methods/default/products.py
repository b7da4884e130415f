"""Search among products too. There are too many to list, so the moderators are found by rounds."""

import numpy as np

from causal_tool import constants
from causal_tool.methods.default.regression import constant, deviance, extended, residual
from causal_tool.methods.default.search import NO_TERMS, Found, Problem, search
from causal_tool.methods.default.terms import Terms, values_of


def search_with_products(
    terms: Terms, problem: Problem, weights: np.ndarray
) -> tuple[Terms, Found]:
    """The terms with this target's products, and the outcome. The rows have `weights` (q,).

    The later own lags of a smooth series stand in for its sources so well that no single term
    helps, although all of them together would. The search then starts without those lags.
    """
    y, observed, own = problem.y, problem.observed, problem.own
    terms, start = _with_moderators(terms, [own], weights), NO_TERMS
    last_value = extended(constant(observed), terms.straight[[own]], observed)
    given_all, given_last = (residual(y, basis, observed) for basis in (problem.basis, last_value))
    if given_all @ given_all < constants.OWN_PAST_HIDES * (given_last @ given_last):
        others = problem.may_enter.copy()
        others[own] = False
        shallow = problem._replace(basis=last_value, may_enter=others)
        terms, found = _in_rounds(terms, shallow, start, weights)
        start = found.best
    return _in_rounds(terms, problem, start, weights)


def _in_rounds(
    terms: Terms, problem: Problem, start: np.ndarray, weights: np.ndarray
) -> tuple[Terms, Found]:
    """Search, make a moderator of each column of the best set, and search on from that set."""
    found = search(terms, problem, start)
    for _ in range(constants.MOST_ROUNDS - 1):
        columns = np.concatenate(terms.factors(found.best))
        # The two factors of a product can tie.
        strength = found.deviance[columns % len(found.deviance)].round(6)
        strongest_first = np.argsort(-strength, kind="stable")
        grown = _with_moderators(terms, columns[strongest_first].tolist(), weights)
        start = found.best
        if pair := _pure_product(terms, problem, found):
            moderator, column = pair
            grown = _with_moderators(grown, [moderator], weights)
            groups = np.flatnonzero(grown.moderators == moderator)
            start = np.union1d(start, groups * terms.size + column)
        if len(grown.costs) == len(terms.costs) and len(start) == len(found.best):
            break
        terms, found = grown, search(grown, problem, start)
    return terms, found


def _with_moderators(terms: Terms, columns: list[int], weights: np.ndarray) -> Terms:
    """A group of products for each of these straight terms that has none, as far as room allows."""
    known = terms.moderators.tolist()
    new = [column for column in dict.fromkeys(columns) if column not in known]
    if not (new := new[: constants.MOST_MODERATORS - len(terms.multipliers)]):
        return terms
    multipliers = terms.straight[new] / weights  # The other factor carries the weights.
    multipliers /= np.sqrt(np.maximum((multipliers**2).mean(axis=1, keepdims=True), 1e-300))
    return terms._replace(
        multipliers=np.vstack([terms.multipliers, multipliers]),
        costs=np.r_[terms.costs, np.full(len(new), constants.PRODUCT_COST)],
        moderators=np.r_[terms.moderators, new],
    )


def _pure_product(terms: Terms, problem: Problem, found: Found) -> tuple[int, int] | None:
    """Two straight terms whose product would pay for both, though neither may help alone.

    Such a factor widens the residual where it is large, so only the columns that do so most are
    multiplied with all the others.
    """
    y, observed, prior, straight = problem.y, problem.observed, problem.prior, terms.straight
    basis = extended(problem.basis, values_of(terms, found.best), observed)
    u, dof = residual(y, basis, observed), problem.rows - len(basis)
    allowed = np.flatnonzero(np.tile(problem.may_enter, len(straight) // len(problem.may_enter)))
    if len(allowed) < 2 or len(found.best) >= problem.longest:
        return None
    widening = np.einsum("kt,kt,t->k", straight, straight, u**2)[allowed]
    screened = allowed[np.argsort(-widening, kind="stable")[: constants.SCREENED_FACTORS]]
    # Of the variance left, if the two factors are independent.
    share = len(u) * ((straight[screened] * u) @ straight.T)[:, allowed] ** 2 / max(u @ u, 1e-300)
    # A column is not multiplied by itself, and two screened columns meet only once.
    for row in range(len(screened)):
        share[row, np.isin(allowed, screened[: row + 1])] = 0
    first, second = np.unravel_index(share.argmax(), share.shape)
    price = 2 * prior.source - prior.further + constants.PRODUCT_COST
    if deviance(share[first, second], dof) / 2 < price:
        return None
    return int(screened[first]), int(allowed[second])
