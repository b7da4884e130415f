"""Links within one step: the test of each pair, a block of variables at a time.

A pair is linked if it is correlated given the other series, and also given only the past.

The second test removes the pairs that a common lagged source joins, and those that only a common
same-time effect does. The first is made twice, and the z-scores are averaged: given the few
neighbours that the search selects, and given all series under a small ridge penalty.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from causal_core.precision import inverse
from causal_tool import constants
from causal_tool.methods.default import tally
from causal_tool.methods.default.design import Design
from causal_tool.methods.default.factors import Factors
from causal_tool.methods.default.keeping import Columns
from causal_tool.methods.default.lagged_links import Evidence
from causal_tool.methods.default.p_values import single_log_p
from causal_tool.methods.default.regression import constant
from causal_tool.methods.default.search import NO_TERMS, Problem, search
from causal_tool.methods.default.target import Explanation, corrected, inspected_from, prior_for
from causal_tool.methods.default.terms import Terms, unit_rows
from causal_tool.methods.method import SameTimeScores
from causal_tool.methods.pairs import Pairs
from causal_tool.preparing.timeline import dots
from causal_tool.runtime.team import PAIRS_PER_BLOCK, Team, blocks


class _Inputs(NamedTuple):
    design: Design
    shocks: np.ndarray  # (p, q), of length one
    rows: np.ndarray  # (p,): those that each shock has left
    partial_factors: tuple[np.ndarray, np.ndarray]  # see `_partial_factors`
    factor_bases: np.ndarray | None  # (p, r, q): the strong factors as the other series show them
    kept_from: float


class _Kept(NamedTuple):
    """One entry for each pair (a, b) that is kept, with a < b."""

    codes: np.ndarray  # as in `Pairs`
    given_past: np.ndarray  # a deviance
    given_factors: np.ndarray  # likewise
    given_all: np.ndarray  # a partial correlation
    plain_sign: np.ndarray  # that of the correlation itself


class _Searched(NamedTuple):
    """One entry for each kept pair, either way round, whose target had a search for neighbours."""

    codes: np.ndarray
    deviance: np.ndarray
    correlation: np.ndarray  # partial


def same_time_scores(design: Design, evidence: Evidence, team: Team) -> SameTimeScores:
    """Of the pairs that are kept, so far without directions."""
    inputs, dropped = _inputs(design, evidence), tally.histogram(np.empty(0))
    kept_columns, searched_columns = (Columns(design.p, inputs.kept_from) for _ in range(2))
    for kept, searched, counts in team.over_variables(partial(_in_block, inputs), design.p):
        kept_columns.add(kept)
        searched_columns.add(searched)
        dropped += counts
    kept, searched = _Kept(*kept_columns.filled()), _Searched(*searched_columns.filled())
    typical = tally.quantile(np.abs(kept.given_all), dropped, 0.5)
    pairs = Pairs(design.p, kept.codes)
    has_search = np.bincount(searched.codes // design.p, minlength=design.p) > 0
    test = partial(_test_pairs, inputs, kept, searched, has_search, typical)
    tests = team.map(test, blocks(len(pairs), PAIRS_PER_BLOCK))
    log_p, correlation = map(np.concatenate, zip(*tests, strict=True))
    return SameTimeScores(pairs, log_p, correlation, np.zeros(len(pairs), np.int8))


def _inputs(design: Design, evidence: Evidence) -> _Inputs:
    explanations, factors = evidence.last.explanations, evidence.factors
    shocks = unit_rows(np.array([each.shock for each in explanations]))
    return _Inputs(
        design,
        shocks,
        np.array([each.rows - each.n_conditions for each in explanations]),
        # Unlike shocks, innovations treat two close neighbours alike, and keep their difference.
        _partial_factors(design.innovations),
        None if factors is None else _factor_bases(shocks, factors),
        evidence.last.kept_from,
    )


def _in_block(inputs: _Inputs, block: slice) -> tuple[_Kept, _Searched, np.ndarray]:
    """The pairs of these targets, and a histogram of |given_all| over those that are not kept."""
    design, shocks, rows, (left, right), _, kept_from = inputs
    p, earlier = design.p, slice(block.stop)
    targets, squared = np.arange(block.start, block.stop), (shocks[block] @ shocks.T) ** 2
    np.fill_diagonal(squared[:, block], 0)

    # The search is needed only where some pair could pass.
    needed = special.chdtri(1, constants.NEIGHBOUR_LEVEL / p)
    least = -np.expm1(-needed / np.maximum(_degrees_of_freedom(rows, rows), 1e-9))
    could_pass = ((squared > least) & (squared > least[block, None])).any(axis=1)
    chosen = targets[could_pass]
    stays = _beside_factors(*_given(inputs, squared[could_pass], chosen, slice(p))) >= kept_from
    given_few = np.empty((2, len(chosen), p))
    for k, target in enumerate(chosen.tolist()):
        given_few[:, k] = _neighbours(design, target, rows[target])
    codes = chosen[:, None] * p + np.arange(p)
    searched = _Searched(*(values[stays] for values in (codes, *given_few)))

    given_past, given_factors = _given(inputs, squared[:, earlier], targets, earlier)
    given_all = left[block] @ right[earlier].T
    plain_sign = np.sign(design.innovations[block] @ design.innovations[earlier].T).astype(np.int8)
    codes = targets[:, None] * p + np.arange(block.stop)
    stays = once = np.arange(block.stop) < targets[:, None]
    if kept_from:
        stays = once & (_beside_factors(given_past, given_factors) >= kept_from)
    columns = codes, given_past, given_factors, given_all, plain_sign
    kept = _Kept(*(values[stays] for values in columns))
    return kept, searched, tally.histogram(np.abs(given_all[once & ~stays]))


def _given(
    inputs: _Inputs, squared: np.ndarray, targets: np.ndarray, others: slice
) -> tuple[np.ndarray, np.ndarray]:
    """Deviances given the past, and the factors too, from the shocks' `squared` correlations."""
    shocks, bases = inputs.shocks, inputs.factor_bases
    dof = _degrees_of_freedom(inputs.rows[targets, None], inputs.rows[others])
    given_past = _deviances(squared, dof)
    if bases is None:
        return given_past, given_past
    both_ways = _given_factors(shocks, bases, targets, others)
    both_ways += _given_factors(shocks, bases, others, targets).T
    return given_past, _deviances(both_ways / 2, dof)


def _test_pairs(
    inputs: _Inputs,
    kept: _Kept,
    searched: _Searched,
    has_search: np.ndarray,
    typical: float,
    block: slice,
) -> tuple[np.ndarray, np.ndarray]:
    """Log p-values and partial correlations. `typical` is the median of |given_all|."""
    design, kept = inputs.design, _Kept(*(values[block] for values in kept))
    a, b = Pairs(design.p, kept.codes).ends()
    given_few, correlation = np.array([kept.given_past] * 2), np.array([kept.given_all] * 2)
    for side, (source, target) in enumerate([(a, b), (b, a)]):
        chosen = np.flatnonzero(has_search[target])
        places = Pairs(design.p, searched.codes).find(source[chosen], target[chosen])
        chosen, places = chosen[places >= 0], places[places >= 0]
        given_few[side, chosen] = searched.deviance[places]
        correlation[side, chosen] = searched.correlation[places]

    per_unit = np.sqrt(_degrees_of_freedom(inputs.rows[a], inputs.rows[b]))
    if design.p >= constants.FEWEST_VARIABLES and typical:  # The penalty shrinks chance too.
        per_unit = np.maximum(per_unit, special.ndtri(0.75) / typical)
    # A partial correlation against the sign of the plain one comes from a common effect.
    z_all = kept.given_all * kept.plain_sign * per_unit
    z_few = np.sqrt(given_few.mean(axis=0))
    rare = design.is_rare[a] | design.is_rare[b]  # Only the search corrects for their tails.
    z_all = np.where(rare, np.minimum(z_all, z_few), z_all)
    deviance = np.minimum(np.maximum((z_few + z_all) / 2, 0) ** 2, kept.given_past)
    return single_log_p(_beside_factors(deviance, kept.given_factors)), correlation.mean(axis=0)


def _degrees_of_freedom(rows: np.ndarray, other_rows: np.ndarray) -> np.ndarray:
    return np.maximum(np.minimum(rows, other_rows) - 1.5, 0)


def _deviances(squared_correlations: np.ndarray, dof: np.ndarray) -> np.ndarray:
    return -dof * np.log1p(-np.minimum(squared_correlations, 1 - 1e-12))


def _beside_factors(deviance: np.ndarray, given_factors: np.ndarray) -> np.ndarray:
    """Pairs that the factors explain cannot pass, but keep their order."""
    return np.minimum(deviance, np.maximum(given_factors, inspected_from(1) + 1e-3 * deviance))


def _factor_bases(shocks: np.ndarray, factors: Factors) -> np.ndarray:
    """Only the strong ones: a weak factor may be a chain of links, such as one river's gauges."""
    weights = factors.weights[:, : factors.strong]
    without_own = weights.T @ shocks - weights[:, :, None] * shocks[:, None]
    return np.ascontiguousarray(np.linalg.qr(without_own.swapaxes(1, 2))[0].swapaxes(1, 2))


def _given_factors(
    shocks: np.ndarray, bases: np.ndarray, own: slice | np.ndarray, other: slice | np.ndarray
) -> np.ndarray:
    """(own, other): squared correlations, given the factors in the basis of each of the `own`."""
    covariance = shocks[own] @ shocks[other].T
    own_left, other_left = np.ones(len(covariance)), np.ones(covariance.shape)
    for vectors in bases[own].swapaxes(0, 1):
        own_loading, loadings = dots(vectors, shocks[own]), vectors @ shocks[other].T
        covariance -= own_loading[:, None] * loadings
        own_left -= own_loading**2
        other_left -= loadings**2
    return covariance**2 / np.maximum(other_left, 1e-9) / np.maximum(own_left, 1e-9)[:, None]


def _partial_factors(innovations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two arrays with p rows: left[a] @ right[b] is the partial correlation of a and b != a.

    It comes from J = (R + penalty I)^-1, which exists also for more variables than rows.
    """
    (p, q), penalty = innovations.shape, constants.LEAST_UNIQUE
    if p <= q:
        J = inverse(innovations @ innovations.T + penalty * np.eye(p))
        left, right, diagonal = -J, np.eye(p), np.diag(J)
    else:  # By Woodbury's identity, J is proportional to I - left @ right.T.
        left = innovations @ inverse(innovations.T @ innovations + penalty * np.eye(q))
        right, diagonal = innovations, 1 - dots(left, innovations)
    scale = np.sqrt(diagonal)[:, None]
    return left / scale, right / scale


def _neighbours(design: Design, v: int, rows: float) -> tuple[np.ndarray, np.ndarray]:
    """The search for sources, among the others' innovations: deviances and partial correlations."""
    others, terms = np.arange(design.p) != v, Terms.of(design.innovations, design.p)
    y, observed = design.innovations[v], design.observed[v]
    basis, prior = constant(observed), prior_for(design.p - 1, 1, rows)
    longest = 0 if design.is_rare[v] else min(constants.MOST_TERMS, int(rows // 2))
    # `rows` has paid for the constant already.
    problem = Problem(y, observed, rows + len(basis), basis, v, others, prior, longest)
    found = search(terms, problem, NO_TERMS)
    explanation = Explanation(y, observed, rows, terms, prior, basis, np.zeros(1), basis, found, y)
    deviance, _ = corrected(design, v, explanation, others, inspected_from(1))
    return deviance, np.sign(found.effect) * np.sqrt(-np.expm1(-2 * found.te))
