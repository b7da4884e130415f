"""Explain one target: by what it shares with the others, by its own past, and by a few sources."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from causal_tool import constants
from causal_tool.methods.default.corrections import Corrections, corrections
from causal_tool.methods.default.design import Design, entry_deviances
from causal_tool.methods.default.fitting import Prior
from causal_tool.methods.default.head_start import head_starts
from causal_tool.methods.default.huber import robust_search
from causal_tool.methods.default.products import search_with_products
from causal_tool.methods.default.regression import (
    constant,
    extended,
    forward_selection,
    residual,
)
from causal_tool.methods.default.retest import retest
from causal_tool.methods.default.search import NO_TERMS, Found, Problem, search
from causal_tool.methods.default.shapes import shapes_and_moderators
from causal_tool.methods.default.terms import Terms, values_of
from causal_tool.methods.method import Shape


def prior_for(n_sources: int, lags: int, rows: float) -> Prior:
    """About one parent among all the terms; a further lag costs what Schwarz's criterion asks."""
    source = float(np.log(max(n_sources, 1) * lags) + 1)
    further = min(source, float(np.log(lags * np.sqrt(max(rows, 1)))))
    return Prior(source, further, pair=further + 1)


class Explanation(NamedTuple):
    """Of one target. Vectors are (q,), and a basis is orthonormal with a vector in each row."""

    y: np.ndarray
    observed: np.ndarray
    rows: float  # effective
    terms: Terms
    prior: Prior
    own_past: np.ndarray  # a basis of the constant, its own lags and those of the factors
    own_deviance: np.ndarray  # (lags,): with which each own lag entered, or 0
    basis: np.ndarray  # the same, and the forecast of its shock
    found: Found
    shock: np.ndarray  # what its past and its sources leave of it
    described: np.ndarray | None = None  # the sources that `found` still describes, if not all

    @property
    def sources(self) -> np.ndarray:
        """The variables in the best set."""
        return self.terms.variables(self.found.best)

    @property
    def noise(self) -> float:
        """The length of the shock, where the series has length one."""
        return max(float(np.sqrt(self.shock @ self.shock)), 1e-9)

    @property
    def n_conditions(self) -> int:
        return len(self.basis) + len(self.found.best)

    def only(self, sources: np.ndarray) -> "Explanation":
        """The same without any array over all sources. These (ascending) can still be retested."""
        sets, best, left, *by_source = self.found
        found = Found(sets, best, left, *(values[sources] for values in by_source))
        return self._replace(found=found, described=sources)

    def conditions(self) -> np.ndarray:
        """A basis that spans `basis` and the best set."""
        return extended(self.basis, values_of(self.terms, self.found.best), self.observed)

    def log_weight(self) -> float:
        """The log likelihood of the best set, less the cost of every term that was selected."""
        cost = self.prior.source * len(self.found.best)
        cost += constants.FACTOR_TERM_COST * len(self.own_past)
        return float(-self.rows / 2 * np.log(self.found.left) - cost)

    def retested(self, sources: np.ndarray, conditions: np.ndarray) -> np.ndarray:
        """The deviances of n sources, with `conditions` (n, k, q) in place of the forecast."""
        places = sources if self.described is None else np.searchsorted(self.described, sources)
        return retest(
            self.terms, self.y, self.observed, self.rows, self.own_past, self.prior.pair,
            self.found, places, sources, conditions,
        )  # fmt: skip


class Posed(NamedTuple):
    """A target before its search."""

    problem: Problem
    own_past: np.ndarray  # as in `Explanation`
    entered: np.ndarray  # the deviance of each own lag and lag of a factor, or 0
    forecast: np.ndarray | None


def explain(design: Design, target: int, sources: np.ndarray, terms: Terms) -> Explanation:
    """Search among the `terms` of these `sources` (p,)."""
    return explain_together(design, terms, [pose(design, target, sources)])[0]


def pose(
    design: Design,
    target: int,
    sources: np.ndarray,
    forecast: np.ndarray | None = None,
    lagged_factors: np.ndarray | None = None,
) -> Posed:
    """Choose the conditions that hold throughout a search among these `sources` (p,).

    `forecast` (q,) is always one. `lagged_factors` (lags, factors, q) enter as own lags do.
    """
    y, observed, lags = design.present[target], design.observed[target], design.lags
    rows, effective = design.rows[target], design.effective_rows(target)
    room = 0 if design.is_rare[target] else int(rows // 2)
    candidates, entry = design.own_lags(target), entry_deviances(lags)
    if rows >= constants.ROWS_PER_OWN_LAG * lags:
        entry = np.zeros(lags)
    entry = design.own_entry(entry)
    if lagged_factors is not None:
        candidates = np.vstack([candidates, *lagged_factors])
        entry = np.concatenate([entry, np.repeat(entry_deviances(lags), lagged_factors.shape[1])])

    basis = mean = constant(observed)
    forecast = forecast if room else None
    if forecast is not None:
        basis = extended(basis, forecast[None], observed)
    basis, entered = forward_selection(y, observed, basis, candidates, entry, rows, room)
    own_past = basis if forecast is None else extended(mean, candidates[entered > 0], observed)

    dof, prior = effective - len(basis), prior_for(int(sources.sum()), lags, rows)
    may_enter = sources.copy()
    may_enter[target] = True
    longest = min(constants.MOST_TERMS, int(dof // 2), room)
    problem = Problem(y, observed, effective, basis, target, may_enter, prior, longest)
    return Posed(problem, own_past, entered, forecast)


def explain_together(design: Design, terms: Terms, targets: Sequence[Posed]) -> list[Explanation]:
    """Search among the `terms` for each target."""
    if terms.is_nonlinear:
        return [_explain_with_products(design, terms, posed) for posed in targets]
    starts = head_starts(terms, [posed.problem for posed in targets])
    return [
        _explanation(design, terms, posed, search(terms, posed.problem, NO_TERMS, start))
        for posed, start in zip(targets, starts, strict=True)
    ]


def _explain_with_products(design: Design, terms: Terms, posed: Posed) -> Explanation:
    terms, found = search_with_products(terms, posed.problem, design.weights)
    y, found = robust_search(terms, posed.problem, found)
    return _explanation(design, terms, posed._replace(problem=posed.problem._replace(y=y)), found)


def _explanation(design: Design, terms: Terms, posed: Posed, found: Found) -> Explanation:
    (y, observed, rows, basis, _, _, prior, _), own_past, entered, forecast = posed
    own = entered[: len(terms.values) // design.p].reshape(-1, design.lags)
    own_deviance = (own - 2 * terms.costs[: len(own), None]).max(axis=0)
    past = extended(own_past, values_of(terms, found.best), observed)
    shock = residual(y, past, observed)
    if forecast is not None:  # The slopes are those beside the forecast, but its part stays in.
        unique = residual(forecast, past, observed)
        slope = (unique @ shock) / max(unique @ unique, 1e-12)
        shock += slope * (residual(forecast, constant(observed), observed) - unique)
    return Explanation(y, observed, rows, terms, prior, own_past, own_deviance, basis, found, shock)


@cache
def inspected_from(lags: int) -> float:
    """The deviance at which the best of so many lags has the p-value INSPECTED."""
    return float(special.chdtri(1, 1 - (1 - constants.INSPECTED) ** (1 / lags)))


def corrected(
    design: Design, target: int, explanation: Explanation, tested: np.ndarray, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each source's deviance (p,) after the corrections, and after all of them but cancellation."""
    terms, found = explanation.terms, explanation.found
    whole = np.maximum(found.deviance, 0) * tested
    strong = np.flatnonzero(whole > floor)
    fixes = corrections(
        terms, explanation.y, explanation.observed, explanation.basis,
        found, strong, design.has_memory, design.age, constants.MEMORY_SHRINKAGE,
    )  # fmt: skip
    scale, net = _variance_factor(fixes, design.smoothness[target]), whole.copy()
    deviance, cancellation, cost = whole[strong], fixes.cancellation, 0.0
    if terms.is_nonlinear:
        # The corrections act on the deviance as it was before it paid for its shape.
        cost = 2 * terms.costs[terms.group(found.term[strong])]
        # Only slopes cancel: the terms of a product often work together and show nothing alone.
        shapes, _ = shapes_and_moderators(terms, found)
        cancellation = cancellation * (shapes[strong] == Shape.STRAIGHT)
    left = np.maximum((deviance + cost - cancellation) / scale - cost, 0)
    net[strong] = np.maximum(left, floor + 1e-3 * left)  # Those at the floor keep their order.
    whole[strong] = np.maximum((deviance + cost) / scale - cost, floor)
    return net, whole


def _variance_factor(fixes: Corrections, smoothness: float) -> np.ndarray:
    """The search has already paid for as much memory as the target's smoothness."""
    return fixes.tails * fixes.volatility * np.maximum(fixes.memory / smoothness, 1)
