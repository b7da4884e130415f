"""One pass over the targets: steps 2 to 4 for each of them, a block at a time.

Every pair is tested. A large problem keeps only those whose deviance reaches `kept_from`, so that
its memory grows with the strong pairs.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from causal_tool import constants
from causal_tool.methods.default.corrections import corrected, inspected_from, lowered
from causal_tool.methods.default.design import Design, entry_deviances
from causal_tool.methods.default.nonlinear_search import nonlinear_search, shapes
from causal_tool.methods.default.regression import (
    EXACT,
    REDUNDANT,
    constant,
    deviance,
    extended,
    forward_selection,
    residual,
    unit_rows,
)
from causal_tool.methods.default.search import Average, Prior, Regression, search
from causal_tool.methods.default.shared_shocks import Forecast
from causal_tool.methods.default.terms import Terms
from causal_tool.methods.method import Shape
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.runtime.memory import require_memory
from causal_tool.runtime.remedy import Option, Remedy
from causal_tool.runtime.team import Team

BYTES_PER_PAIR = 220  # at the peak, over all passes and the same-time tests


class Explanation(NamedTuple):
    """The best regression of one target. Vectors are (q,)."""

    y: np.ndarray
    observed: np.ndarray
    rows: float  # effective
    own_past: np.ndarray  # a basis of the constant, its own lags and those of the factors
    own_deviance: np.ndarray  # (lags,): with which each own lag entered, or 0
    dof: float  # the rows less the conditions and the selected terms
    selected: np.ndarray  # (m, q): the terms of the best set, each times its coefficient
    variables: list[set[int]]  # those of each such term
    shock: np.ndarray  # what its past and its sources leave of it
    merit: float  # the log likelihood, less the cost of every term that was selected
    tries: float  # for how many straight terms each one counts, with its bends and products

    @property
    def sources(self) -> set[int]:
        return set().union(*self.variables)

    def retested(self, sources: np.ndarray, x: np.ndarray, conditions: np.ndarray) -> np.ndarray:
        """The deviances of n sources, with `conditions` (n, k, q) in place of the forecast.

        A source is tested through its selected terms, or else through its regressor in `x` (n, q),
        given the other selected terms. With J the inverse of their covariance, the squared partial
        correlation is J_xy^2 / (J_xx J_yy).
        """
        n, m = len(x), len(self.selected)
        is_own = np.array(
            [[source in each for each in self.variables] for source in sources.tolist()], bool
        )
        x = np.where(is_own.any(axis=1, keepdims=True), is_own @ self.selected, x)
        vectors = np.vstack([0 * self.y, self.y, self.selected, x, *conditions])
        rests = residual(vectors, self.own_past, self.observed)
        # For each source, the rows that its regression takes. Row 0 stands in for its own terms.
        of_x, of_conditions = np.split(np.arange(2 + m, len(rests)), [n])
        others = np.where(is_own, 0, 2 + np.arange(m))
        used = np.column_stack([np.ones(n, int), of_x, others, of_conditions.reshape(n, -1)])
        S = (rests @ rests.T)[used[:, :, None], used[:, None]]
        J = np.linalg.inv(S + (REDUNDANT * S + EXACT) * np.eye(used.shape[1]))
        dof = self.rows - len(self.own_past) - (~is_own).sum(axis=1) - conditions.shape[1]
        return deviance(J[:, 0, 1] ** 2 / (J[:, 0, 0] * J[:, 1, 1]), dof)


class Searched(NamedTuple):
    """One target's search in full, which is too large to keep for every target."""

    terms: Terms
    regression: Regression
    average: Average
    explanation: Explanation


class PairTests(NamedTuple):
    """One entry for each pair that is kept. An untested pair has no deviance, te or effect."""

    codes: np.ndarray  # as in `Pairs`
    deviance: np.ndarray  # after the corrections
    lag: np.ndarray
    te: np.ndarray
    effect: np.ndarray
    shape: np.ndarray
    moderator: np.ndarray


class Pass(NamedTuple):
    """The outcome for all targets, or for a block of them."""

    explanations: list[Explanation]
    tests: PairTests
    sample: np.ndarray  # of the straight links' deviances, corrected for the noise alone

    @property
    def pairs(self) -> Pairs:
        return Pairs(len(self.explanations), self.tests.codes)

    @property
    def shocks(self) -> np.ndarray:
        """(p, q), of length one."""
        return unit_rows(np.array([each.shock for each in self.explanations]))


@dataclass(frozen=True)
class Plan:
    """All that the search of any target needs."""

    design: Design
    terms: Terms  # of the series themselves, or of what the factors leave of them
    tested: Tested
    conditions_on_sources: bool = True
    kept_from: float = 0.0
    lengths: np.ndarray | None = None  # (N,): of what the factors leave, before it was rescaled
    lagged_factors: np.ndarray | None = None  # (lags, r, q): they enter as own lags do
    forecast: Forecast | None = None
    dependent_shocks: Sequence[list[int]] = ()  # those in the forecast that depend on each source

    def search(self, targets: Sequence[int], sources: Sequence[np.ndarray]) -> list[Searched]:
        """Each target, with its `sources` (p,) as possible conditions."""
        regressions, conditions = zip(*map(self._regression, targets, sources), strict=True)
        if self.terms.is_nonlinear:
            outcomes = [nonlinear_search(self.terms, regression) for regression in regressions]
        else:
            averages = search(self.terms, regressions)
            outcomes = [(self.terms, *each) for each in zip(regressions, averages, strict=True)]
        return [
            Searched(*outcome, _explanation(*outcome, *given))
            for outcome, given in zip(outcomes, conditions, strict=True)
        ]

    @cached_property
    def _entry(self) -> np.ndarray:
        """What each own term, and then each lag of a factor, must gain to become a condition."""
        own = entry_deviances(self.design.terms)
        n_factors = 0 if self.lagged_factors is None else self.lagged_factors.shape[1]
        return np.append(own, own[: self.design.lags].repeat(n_factors))

    def _regression(self, target: int, sources: np.ndarray) -> tuple[Regression, tuple]:
        """With the conditions that hold throughout: `own_past`, `own_deviance` and `forecast`."""
        design, lags, without = self.design, self.design.lags, self.design.without
        y, observed, rows = design.present[target], design.observed[target], design.rows[target]
        # Each regressor could fit one of a rare series' few events exactly.
        room = 0 if design.is_rare[target] else int(rows // 2)
        candidates = own = design.terms.values[target :: design.p]
        if self.lagged_factors is not None:
            candidates = np.vstack([own, *self.lagged_factors])
        entry = self._entry.copy()
        if rows >= constants.ROWS_PER_OWN_LAG * lags and "all own lags" not in without:
            entry[:lags] = 0

        basis = mean = constant(observed)
        forecast = mean[:0]
        if self.forecast is not None and room:
            forecast = unit_rows(self.forecast.values[[target]])
            basis = extended(mean, forecast, observed)
        basis, entered = forward_selection(y, basis, candidates, observed, entry, rows, room)
        own_past = extended(mean, candidates[entered > 0], observed) if len(forecast) else basis
        own_deviance = entered[: len(own)].reshape(-1, lags) - 2 * design.terms.costs[:, None]

        may_enter = sources & self.conditions_on_sources
        prior = Prior.of(int(may_enter.sum()), lags, rows)
        if "two lags at once" in without:
            prior = prior._replace(pair=np.inf)
        may_enter[target], effective = True, float(rows / design.smoothness[target])
        longest = min(constants.MOST_TERMS, int(effective - len(basis)) // 2, room)
        regression = Regression(target, y, observed, effective, basis, may_enter, prior, longest)
        return regression, (own_past, own_deviance.max(axis=0), forecast)


def _explanation(
    terms: Terms,
    regression: Regression,
    average: Average,
    own_past: np.ndarray,
    own_deviance: np.ndarray,
    forecast: np.ndarray,
) -> Explanation:
    y, observed, rows, fit = regression.y, regression.observed, regression.rows, average.best_fit
    selected = fit.coefficients[:, None] * terms.values_of(average.best)
    rest = y - selected.sum(axis=0)
    shock = residual(rest, own_past, observed)
    if len(forecast):
        # The own past must have the slopes that it has beside the forecast, while the forecast's
        # part b f stays in the shock: shock = residual(rest - b f) + b f.
        [values] = forecast
        unique = residual(values, own_past, observed)
        slope = (unique @ shock) / max(unique @ unique, EXACT)
        shock += slope * (residual(values, constant(observed), observed) - unique)
    cost = regression.prior.source * len(selected) + constants.FACTOR_TERM_COST * len(own_past)
    return Explanation(
        y=y,
        observed=observed,
        rows=rows,
        own_past=own_past,
        own_deviance=own_deviance,
        dof=rows - len(regression.basis) - len(selected),
        selected=selected,
        variables=[terms.variables([term]) for term in average.best],
        shock=shock,
        merit=-rows / 2 * np.log(fit.left) - cost,
        tries=float(np.exp(-terms.costs).sum()),
    )


def corrected_deviances(
    design: Design, terms: Terms, regression: Regression, average: Average, tested: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each `tested` source's deviance (p,) after step 4, and the same with suppressors left in.

    Those that are too small to matter are left as they are.
    """
    deviances = np.maximum(average.deviance, 0) * tested
    with_suppressors = deviances.copy()
    strong = np.flatnonzero(deviances > inspected_from(terms.size // terms.p))
    if not len(strong):
        return deviances, with_suppressors
    is_autocorrelated, smoothness = (
        design.own_error < 1 - 1e-9,
        design.smoothness[regression.target],
    )
    ratio, suppression = corrected(
        terms,
        regression,
        average,
        strong,
        design.age,
        is_autocorrelated,
        smoothness,
        design.without,
    )
    cost = 0.0
    if terms.is_nonlinear:
        # The corrections act on the deviance as it was before it paid for its shape.
        cost = 2 * terms.costs[average.added[0, strong] // terms.size]
        # The terms of a product often work together and show nothing alone.
        suppression *= shapes(terms, average)[1][strong] == Shape.STRAIGHT
    raw = deviances[strong] + cost
    deviances[strong] = lowered(deviances[strong], (raw - suppression) / ratio - cost)
    with_suppressors[strong] = raw / ratio - cost
    return deviances, with_suppressors


def explain_all(plan: Plan, team: Team) -> list[Explanation]:
    """The best regression of each target, without tests of pairs."""
    return sum(team.over_variables(partial(_explain_block, plan), plan.design.p), [])


def _explain_block(plan: Plan, block: slice) -> list[Explanation]:
    targets = range(block.start, block.stop)
    searched = plan.search(targets, [plan.tested.into(target) for target in targets])
    return [each.explanation for each in searched]


def score_all(plan: Plan, team: Team) -> Pass:
    """The best regression of each target, and the test of every pair."""
    explanations, tests, samples = [], [], []
    for block in team.over_variables(partial(_score_block, plan), plan.design.p):
        explanations += block.explanations
        tests.append(block.tests)
        samples.append(block.sample)
        if plan.kept_from:
            require_room_for(sum(len(each.codes) for each in tests))
    return Pass(explanations, PairTests(*joined(tests)), np.concatenate(samples))


def _score_block(plan: Plan, block: slice) -> Pass:
    design, p, targets = plan.design, plan.design.p, range(block.start, block.stop)
    sources = [plan.tested.into(target) for target in targets]
    explanations, tests, samples = [], [], []
    searches = plan.search(targets, sources)
    for target, tested, searched in zip(targets, sources, searches, strict=True):
        terms, regression, average, explanation = searched
        deviances, with_suppressors = corrected_deviances(
            design, terms, regression, average, tested
        )
        strong = np.flatnonzero(deviances > design.retested_from)
        if plan.forecast is not None and len(strong) and "retest of shocks" not in design.without:
            # A shock holds the error of each effect that was subtracted from it. Beside it, a
            # chance correlation with one series would return as a certain link into each neighbour.
            dependent = [plan.dependent_shocks[source] for source in strong.tolist()]
            clean = plan.forecast.without(target, dependent)
            x = average.regressors(terms, strong)
            retested = explanation.retested(strong, x, clean[:, None])
            deviances[strong] *= np.minimum(retested / average.deviance[strong], 1)

        column, shape, moderator = shapes(terms, average)
        effect = average.slopes[0] * tested / (1 if plan.lengths is None else plan.lengths[column])
        lag = (column // p + 1).astype(np.int32)
        row = PairTests(
            target * p + np.arange(p), deviances, lag, average.te * tested, effect, shape, moderator
        )
        if plan.kept_from:
            stays = deviances >= plan.kept_from
            row = PairTests(*(values[stays] for values in row))
        explanations.append(explanation)
        tests.append(row)
        # A factor is added to the series, so only straight links can come of it.
        some = sampled(target, p)
        samples.append((with_suppressors[some] * (shape[some] == 0))[tested[some]])
    return Pass(explanations, PairTests(*joined(tests)), np.concatenate(samples))


def sampled(target: int, p: int) -> slice:
    """The sources that stand for all of this target's."""
    step = -(-p // constants.SAMPLED_SOURCES)
    return slice(target % step, None, step)


def joined(tables: Iterable[Sequence[np.ndarray]]) -> list[np.ndarray]:
    """The columns of several tables, one table below the other."""
    return [np.concatenate(column) for column in zip(*tables, strict=True)]


def require_room_for(n_pairs: int) -> None:
    require_memory(
        BYTES_PER_PAIR * n_pairs,
        f"Keeping the first {n_pairs:,} pairs that could be links",
        Remedy("Use fewer {}, or a smaller {}.", Option("columns"), Option("alpha")),
    )
