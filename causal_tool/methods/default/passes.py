"""One search of every target, a block at a time, and the pairs that are kept of it.

Every pair is tested and corrected. Those whose deviance stays below `kept_from` are then only
counted, so that the memory grows with the strong pairs. With `kept_from` = 0, all are kept.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from causal_tool import constants
from causal_tool.methods.default import shocks, tally
from causal_tool.methods.default.design import Design
from causal_tool.methods.default.keeping import Columns
from causal_tool.methods.default.shapes import shapes_and_moderators, strongest_column
from causal_tool.methods.default.target import (
    Explanation,
    corrected,
    explain_together,
    inspected_from,
    pose,
)
from causal_tool.methods.default.terms import Terms, unit_rows
from causal_tool.methods.method import Shape
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.runtime.team import Team

_NO_VALUES = Terms.of(np.empty((0, 0)), 1)


class Candidates(NamedTuple):
    """What the links run between: the series themselves, or what the factors leave of them."""

    terms: Terms
    lengths: np.ndarray  # (p * lags,): of the terms, beside the whole series
    lagged_factors: np.ndarray | None = None


class Kept(NamedTuple):
    """One entry for each pair that is kept. An untested pair has no deviance, te or effect."""

    codes: np.ndarray  # as in `Pairs`
    is_tested: np.ndarray
    deviance: np.ndarray  # after every correction
    trace: np.ndarray  # the same before cancellation and retests, but 0 unless the link is straight
    lag: np.ndarray
    te: np.ndarray
    effect: np.ndarray
    shape: np.ndarray
    moderator: np.ndarray


class Dropped(NamedTuple):
    """Counts of the tested pairs that are not kept: see `tally.py`."""

    by_source: np.ndarray  # (p, lags, bins): of their deviances
    traces: np.ndarray


class Pass(NamedTuple):
    explanations: list[Explanation]  # of each target
    kept: Kept
    dropped: Dropped
    kept_from: float

    @property
    def pairs(self) -> Pairs:
        return Pairs(len(self.explanations), self.kept.codes)


class _Block(NamedTuple):
    """A pass over some of the targets."""

    explanations: list[Explanation]
    rows: list[Kept]
    dropped: Dropped


@dataclass(frozen=True)
class Search:
    """All that the search of any target needs."""

    design: Design
    tested: Tested
    conditions_on_sources: bool
    kept_from: float
    candidates: Candidates
    forecast: shocks.Forecast | None = None
    traces: shocks.Traces | None = None  # of each source in the shocks behind that forecast

    def explain(self, targets: Sequence[int], sources: Sequence[np.ndarray]) -> list[Explanation]:
        """Each target, with its `sources` (p,) as possible conditions."""
        terms, _, lagged_factors = self.candidates
        forecasts: Iterable[np.ndarray | None] = [None] * len(targets)
        if self.forecast is not None:
            forecasts = unit_rows(self.forecast.values[list(targets)])
        posed = [
            pose(self.design, target, each & self.conditions_on_sources, forecast, lagged_factors)
            for target, each, forecast in zip(targets, sources, forecasts, strict=True)
        ]
        return explain_together(self.design, terms, posed)


def explain_all(search: Search, team: Team) -> list[Explanation]:
    """The best set of each target, without tests of pairs."""
    blocks = team.over_variables(partial(_explain_block, search), search.design.p)
    return [_with_terms(each, search.candidates.terms) for block in blocks for each in block]


def score_all(search: Search, team: Team) -> Pass:
    """The same, and the test of every pair."""
    explanations: list[Explanation] = []
    kept, dropped = Columns(search.design.p, search.kept_from), _nothing_dropped(search, np.int32)
    for block in team.over_variables(partial(_test_block, search), search.design.p):
        explanations += [_with_terms(each, search.candidates.terms) for each in block.explanations]
        for row in block.rows:
            kept.add(row)
        for total, counts in zip(dropped, block.dropped, strict=True):
            total += counts
    return Pass(explanations, Kept(*kept.filled()), dropped, search.kept_from)


def _explain_block(search: Search, block: slice) -> list[Explanation]:
    targets = range(block.start, block.stop)
    explanations = search.explain(targets, [search.tested.into(target) for target in targets])
    return [_without_terms(each.only(np.arange(0))) for each in explanations]


def _test_block(search: Search, block: slice) -> _Block:
    design, kept_from, targets = search.design, search.kept_from, range(block.start, block.stop)
    explanations, kept, dropped = [], [], _nothing_dropped(search, np.uint8)
    sources = [search.tested.into(target) for target in targets]
    for target, tested, explanation in zip(
        targets, sources, search.explain(targets, sources), strict=True
    ):
        row = _test_sources(search, target, explanation, tested)
        if kept_from:
            stays = np.maximum(row.deviance, row.trace) >= kept_from
            weak = np.flatnonzero(tested & ~stays)
            bins = tally.source_bins(row.deviance[weak], kept_from)
            dropped.by_source[weak, row.lag[weak] - 1, bins] += 1
            dropped.traces[:] += tally.histogram(row.trace[weak])
            row = Kept(*(values[stays] for values in row))
        if search.forecast is not None:
            _retest_without_own_traces(search, target, explanation, row)
        may_be_retested = row.codes[row.deviance > constants.RETESTED] % design.p
        explanations.append(_without_terms(explanation.only(may_be_retested)))
        kept.append(row)
    return _Block(explanations, kept, dropped)


def _test_sources(
    search: Search, target: int, explanation: Explanation, tested: np.ndarray
) -> Kept:
    """All p pairs of one target."""
    design, terms, found = search.design, explanation.terms, explanation.found
    floor = inspected_from(design.lags)
    deviance, uncancelled = corrected(design, target, explanation, tested, floor)
    column, (shape, moderator) = strongest_column(terms, found), shapes_and_moderators(terms, found)
    return Kept(
        codes=target * design.p + np.arange(design.p),
        is_tested=tested,
        deviance=deviance,
        # A factor is added to the series, so only straight links can be its traces.
        trace=uncancelled * (shape == Shape.STRAIGHT.value),
        lag=(column // design.p + 1).astype(np.int32),
        te=found.te * tested,
        effect=found.effect / search.candidates.lengths[column] * tested,
        shape=shape,
        moderator=moderator,
    )


def _retest_without_own_traces(
    search: Search, target: int, explanation: Explanation, row: Kept
) -> None:
    """Test each source without the shocks from which its own effect was subtracted.

    Such a shock carries the error of that estimate. Beside it, a chance correlation with one
    series would come back as a certain link into each of its neighbours.
    """
    assert search.forecast is not None and search.traces is not None
    strong = np.flatnonzero(row.deviance > constants.RETESTED)
    sources = row.codes[strong] % search.design.p
    clean = search.forecast.without(target, sources, search.traces)
    share = explanation.retested(sources, clean) / explanation.found.deviance[sources]
    row.deviance[strong] *= np.minimum(share, 1)


def _nothing_dropped(search: Search, whole_number: type) -> Dropped:
    """One byte can count the targets of a block."""
    bins = tally.SOURCE_BINS if search.kept_from else 0
    by_source: np.ndarray = np.zeros((search.design.p, search.design.lags, bins), whole_number)
    return Dropped(by_source, tally.histogram(np.empty(0)))


def _without_terms(explanation: Explanation) -> Explanation:
    """All targets share the terms' values, so a cluster need not send them back."""
    return _with_terms(explanation, _NO_VALUES)


def _with_terms(explanation: Explanation, shared: Terms) -> Explanation:
    terms = explanation.terms._replace(values=shared.values, adjacent=shared.adjacent)
    return explanation._replace(terms=terms)
