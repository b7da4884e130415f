"""Remove each series' trend, shifts and seasons, or take its differences if that fits better.

Arrays are (p, n). A term is judged by what it adds to the series' own past.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from causal_tool import constants
from causal_tool.preparing.candidates import Candidates, Term
from causal_tool.preparing.timeline import Autoregression, Timeline, centred, favoured, is_rare
from causal_tool.runtime.team import Team, blocks

CELLS_AT_ONCE = 2**18  # of the (series, terms) arrays, which are several times the data

# For each series that gains a term: the term, and the deviance that it had to gain.
Additions = dict[int, tuple[Term, float]]


class Background(NamedTuple):
    rest: np.ndarray  # (p, n): the series without it
    terms: list[list[Term]]
    cost: np.ndarray  # (p,): the deviance that the terms had to gain
    squared_error: np.ndarray  # (p,): of the rest, given its own past


class _Ballot(NamedTuple):
    """What some series say of all the terms."""

    votes: np.ndarray  # (terms,): log likelihood of "half of the series have it" against "none has"
    total: np.ndarray  # (terms,): the sum of the deviances
    own: Additions  # each series' best term, if it pays


class Stationary(NamedTuple):
    series: np.ndarray  # (p, n)
    terms: list[list[Term]]
    differences: np.ndarray  # (p,): how often each was differenced


def stationary(
    x: np.ndarray, timeline: Timeline, parts: frozenset[str], most_differences: int, team: Team
) -> Stationary:
    """The series less a background made by these `parts`, differenced as far as need be."""
    levels = background(x, timeline, parts, team)
    result = Stationary(levels.rest, levels.terms, np.zeros(len(x), dtype=int))
    if most_differences:
        changes = x - timeline.earlier(x, 1)
        walks = np.flatnonzero(_has_unit_root(changes, levels, timeline, parts, team))
        if len(walks):
            inner = stationary(changes[walks], timeline, parts, most_differences - 1, team)
            result.series[walks], result.differences[walks] = inner.series, inner.differences + 1
            for series, terms in zip(walks, inner.terms, strict=True):
                result.terms[series] = terms
    return result


def _has_unit_root(
    changes: np.ndarray, levels: Background, timeline: Timeline, parts: frozenset[str], team: Team
) -> np.ndarray:
    """(p,): whether changes that follow their last one fit better than levels and background."""
    cost = levels.cost.copy()
    seasonal = _are_seasonal(levels.terms)
    if seasonal.any():  # A season survives differencing, so both sides may have one.
        seasons = background(changes[seasonal], timeline, parts - {"trend", "shift"}, team)
        changes = changes.copy()
        changes[seasonal] = seasons.rest
        cost[seasonal] -= seasons.cost
    walk = Autoregression.without_past(changes, timeline)
    walk = walk.including(np.nan_to_num(timeline.earlier(changes, 1)))
    against = walk.rows * np.log(walk.squared_error / levels.squared_error) - cost
    # A smooth trend can fit better in levels, yet it never returns. The deviance of a series that
    # does is about a quarter of its rows times the ratio of von Neumann (1941).
    steps = levels.rest - timeline.earlier(levels.rest, 1)
    moved, strayed = (np.nansum(x**2, axis=1) + 1e-20 for x in (steps, levels.rest))
    against = np.minimum(against, walk.rows * moved / strayed)
    log_odds = np.log(walk.rows / constants.UNIT_ROOT_ROWS) - against / 2
    suspected = ("suspicion" in parts) & (log_odds > 0)
    return (favoured(log_odds) | suspected) & (walk.squared_error > 1e-20)


def background(x: np.ndarray, timeline: Timeline, parts: frozenset[str], team: Team) -> Background:
    """Add terms one round at a time: one that most series share, or else each one's own best."""
    p, candidates = len(x), Candidates(timeline)
    counts = [len(candidates.trends), len(candidates.shifts), len(candidates.waves)]
    log_prior = np.where(
        np.repeat([kind in parts for kind in ("trend", "shift", "season")], counts),
        candidates.log_prior,
        -np.inf,
    )
    fit = plain = Autoregression.of(x, timeline)
    terms: list[list[Term]] = [[] for _ in range(p)]
    cost, may_grow = np.zeros(p), ~is_rare(x)
    period = timeline.period if {"season", "calendar"} <= parts else None
    calendar = _calendar_season(fit, candidates, period, may_grow)
    for step in range(len(calendar) + constants.MOST_BACKGROUND_TERMS):
        may_grow &= fit.degrees_of_freedom > constants.SHARE_OF_FREEDOM_KEPT * fit.rows + 2
        if step < len(calendar):
            added = calendar[step]
        else:
            added = _next_terms(fit, candidates, log_prior, may_grow, "vote" in parts, team)
        if not added:
            break
        regressors = np.zeros((2, *x.shape))
        for series, (term, price) in added.items():
            regressors[:, series] = candidates.regressors(term)
            terms[series].append(term)
            cost[series] += price
        fit = fit.including(*regressors[regressors.any(axis=(1, 2))])
    if not any(terms):
        return Background(centred(x), terms, cost, plain.squared_error)

    # A term can help beside the own past and yet be no background, as when a flood sets in.
    # Subtracting a true one makes the rest easier to predict.
    rest = centred(x)
    for series, own in enumerate(terms):
        if own:
            regressors = np.vstack([candidates.regressors(term) for term in own])
            rest[series] = _less(rest[series], regressors, timeline)
    without = Autoregression.of(rest, timeline)
    squared_error = without.squared_error
    gain = plain.rows * np.log(plain.squared_error / squared_error)
    kept = gain >= cost / 2 - constants.STRONG_EVIDENCE
    # A population that booms and crashes has a cycle too, but one that comes from its own rule.
    # Most of the gain is then lost once the own past may curve.
    errors = _curved_error(plain, x, timeline) / _curved_error(without, rest, timeline)
    lost = gain - plain.rows * np.log(errors)
    own_rule = lost > np.maximum(gain / 2, 2 * constants.BACKGROUND_MARGIN)
    kept &= ~(own_rule & _are_seasonal(terms))
    return Background(
        np.where(kept[:, None], rest, centred(x)),
        [own if keep else [] for own, keep in zip(terms, kept, strict=True)],
        cost * kept,
        np.where(kept, squared_error, plain.squared_error),
    )


def _less(x: np.ndarray, regressors: np.ndarray, timeline: Timeline) -> np.ndarray:
    """x (n,) less the part of the `regressors` (k, n) in a fit that also holds the drivers."""
    design, known = np.vstack([regressors, np.ones(len(x)), *timeline.drivers]), ~np.isnan(x)
    slopes, removed = np.linalg.lstsq(design.T[known], x[known])[0], len(regressors) + 1
    return x - slopes[:removed] @ design[:removed]


def _are_seasonal(terms: list[list[Term]]) -> np.ndarray:
    return np.array([any(term.kind == "season" for term in own) for own in terms])


def _curved_error(fit: Autoregression, x: np.ndarray, timeline: Timeline) -> np.ndarray:
    """(p,): the squared error of the series' autoregression, with its last value squared too."""
    return fit.including(timeline.earlier(centred(x), 1) ** 2).squared_error


def _calendar_season(
    fit: Autoregression, candidates: Candidates, period: int | None, may_grow: np.ndarray
) -> list[Additions]:
    """Every harmonic of the calendar's period, tested together: alone each may be too faint."""
    if period is None or fit.rows.max() < constants.FEWEST_SEASONS * period:
        return []
    harmonics = [Term("season", period / k) for k in range(1, period // 2 + 1)]
    grown = fit.including(*np.vstack([candidates.regressors(term) for term in harmonics]))
    deviance = grown.degrees_of_freedom * np.log(fit.squared_error / grown.squared_error)
    cost = constants.SHARED_TERM_COST * (period - 1)
    seasonal = favoured((deviance - cost) / 2 - constants.STRONG_EVIDENCE) & may_grow
    series = np.flatnonzero(seasonal).tolist()
    return [dict.fromkeys(series, (term, cost / len(harmonics))) for term in harmonics if series]


def _next_terms(
    fit: Autoregression,
    candidates: Candidates,
    log_prior: np.ndarray,
    may_grow: np.ndarray,
    by_vote: bool,
    team: Team,
) -> Additions:
    """The term that the vote of all series carries, or else each one's own best."""
    width = candidates.width
    votes, total = np.zeros(len(width)), np.zeros(len(width))
    own: Additions = {}
    shares = blocks(len(may_grow), max(CELLS_AT_ONCE // len(width), 1))
    for ballot in team.map(partial(_ballot, fit, candidates, log_prior, may_grow), shares):
        votes += ballot.votes
        total += ballot.total
        own |= ballot.own

    carried = votes + log_prior > constants.STRONG_EVIDENCE
    if not (by_vote and carried.any()):
        return own
    best = int(np.where(carried, total, -np.inf).argmax())
    term = candidates.term(best, total)
    grown = fit.including(*candidates.regressors(term))
    # Any series that it helps at all takes it: what is left in two series passes for a link.
    helps = fit.rows * np.log(fit.squared_error / grown.squared_error) > width[best]
    price = constants.SHARED_TERM_COST * width[best]
    return dict.fromkeys(np.flatnonzero(helps & may_grow).tolist(), (term, price)) or own


def _ballot(
    fit: Autoregression,
    candidates: Candidates,
    log_prior: np.ndarray,
    may_grow: np.ndarray,
    block: slice,
) -> _Ballot:
    deviance = candidates.deviances(fit, block) * may_grow[block, None]
    log_odds = deviance / 2
    log_odds -= np.outer(np.log(fit.rows[block]) / 2, candidates.width)  # Schwarz's criterion
    votes = np.log((1 + np.exp(np.minimum(log_odds, constants.LARGEST_VOTE))) / 2).sum(axis=0)
    log_odds += log_prior - constants.BACKGROUND_MARGIN
    own: Additions = {}
    for k in np.flatnonzero(log_odds.max(axis=1) > 0).tolist():
        best = int(log_odds[k].argmax())
        price = deviance[k, best] - 2 * log_odds[k, best]
        own[block.start + k] = candidates.term(best, deviance[k]), price
    return _Ballot(votes, deviance.sum(axis=0), own)
