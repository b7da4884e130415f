"""How lags="auto" is chosen for the paper's methods, which have no rule of their own.

Their numbers are promised not to change, so this rule is fixed, with constants of its own. It takes
the series as they are, runs the default method's search with rhythms and shared shocks as
conditions, and returns the longest lag that is needed beyond doubt.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from causal_core.lagged import lagged_matrix, unit_columns
from causal_tool.methods.default.corrections import corrections
from causal_tool.methods.default.fitting import Prior
from causal_tool.methods.default.regression import extended, forward_selection, residual
from causal_tool.methods.default.search import NO_TERMS, Found, Problem, search
from causal_tool.methods.default.terms import Terms
from causal_tool.methods.method import FEWEST_ROWS, LagChoice, Model
from causal_tool.methods.pairs import Tested
from causal_tool.methods.paper_lags import background
from causal_tool.preparing.series import Series
from causal_tool.runtime.progress import Progress
from causal_tool.runtime.team import Team

_MOST_LAGS, _MOST_COLUMNS, _SHARE_OF_ROWS_KEPT = 10, 12_000, 0.75
_OWN_ENTRY = (4.0, 6.0)  # The deviance at which the first own lag, and a later one, enters.
_MOST_TERMS = 60
_MOST_CANCELLED = 0.75  # of a deviance
_PERVASIVE = 0.25  # The share of the shocks' variance from which a factor may lie on every series.
_REFINEMENTS = 2


class _Pass(NamedTuple):
    """One search of every target."""

    deepest: int  # the longest lag that is needed beyond doubt, or 0
    shocks: np.ndarray  # (q, p): each target less what its past and its sources explain
    log_weight: float  # how well the best sets explain the targets, on average


def _deepest_lag(series: Series) -> int:
    enough = max(_SHARE_OF_ROWS_KEPT * len(series.window_ends(1)), FEWEST_ROWS)
    depth, limit = 1, min(_MOST_LAGS, _MOST_COLUMNS // len(series.names) - 1)
    while depth < limit and len(series.window_ends(depth + 1)) >= enough:
        depth += 1
    return depth


def _choose_lags(series: Series, model: Model, tested: Tested, team: Team) -> int:
    if model.lags == 1:
        return 1
    p, Z = len(series.names), lagged_matrix(series.filled, model.lags)
    U, age = unit_columns(Z), background.ages(Z, p)
    has_memory = background.has_memory(U[:, p : 2 * p], age, model.lags)
    cycles = [
        background.cycles(U[:, v], U[:, p + v :: p], age) if has_memory[v] else U[:, :0]
        for v in range(p)
    ]
    problem = _Problem(model.lags, age, has_memory, cycles, np.ones(len(U)), team.progress)
    best = problem.run(U)
    common = background.shared(best.shocks)
    if (weights := background.row_weights(best.shocks, common)) is not None:
        problem.weights = weights
    if not common.useful:
        return max((best if weights is None else problem.run(U)).deepest, 1)

    best = problem.run(U, common.forecast)
    if common.largest_share > _PERVASIVE and p >= background.MANY:
        parts = background.individual_parts(U, p)
        overlaid = problem.run(parts, background.shared(U[:, :p]).forecast)
        if overlaid.log_weight > best.log_weight + 0.5:
            U, best = parts, overlaid
    for _ in range(_REFINEMENTS):
        best = problem.run(U, background.shared(best.shocks).forecast)
    return max(best.deepest, 1)


@dataclass
class _Problem:
    """What stays the same from one pass to the next."""

    lags: int
    age: np.ndarray
    has_memory: np.ndarray
    cycles: list[np.ndarray]
    weights: np.ndarray  # (q,): of the rows
    progress: Progress

    def run(self, U: np.ndarray, forecast: np.ndarray | None = None) -> _Pass:
        q, p, series = len(U), len(self.cycles), self._weighted_rows(U)
        terms, everyone, every_row = series[p:], np.ones(p, dtype=bool), np.ones(q)
        candidates, cost = Terms.of(terms, p), np.log((p - 1) * self.lags) + 1
        prior = Prior(cost, min(cost, np.log(self.lags * np.sqrt(q))), pair=np.inf)
        entry = np.where(np.arange(self.lags) == 0, *_OWN_ENTRY)
        shocks, deepest, log_weight = np.empty((p, q)), 0, 0.0
        for target, y in enumerate(series[:p]):
            forced = self.cycles[target]
            if forecast is not None:
                forced = np.column_stack([forced, forecast[:, target]])
            forced, own = self._weighted_rows(forced), np.ascontiguousarray(terms[target::p])
            largest = min(len(forced) + _MOST_TERMS, q // 2)
            basis = extended(np.empty((0, q)), forced, every_row)
            basis, entered = forward_selection(y, every_row, basis, own, entry, q, largest - 1)
            longest = largest - len(basis)
            problem = Problem(y, every_row, float(q), basis, target, everyone, prior, longest)
            found = search(candidates, problem, NO_TERMS)
            log_weight -= q / 2 * np.log(found.left) + cost * len(found.best) + 2 * len(basis)

            selected = np.r_[target + p * np.flatnonzero(entered), found.best]
            regressors = np.vstack([terms[selected], forced])
            needed = self._needed(y, regressors, selected, found, candidates, basis, target)
            deepest = max(deepest, needed.max(initial=-1) // p + 1)
            shocks[target] = _shock(y, regressors, keeps_last=forecast is not None)
            self.progress(target + 1, p)
        return _Pass(int(deepest), unit_columns(shocks.T / self.weights[:, None]), log_weight / p)

    def _needed(
        self,
        y: np.ndarray,
        regressors: np.ndarray,
        selected: np.ndarray,
        found: Found,
        terms: Terms,
        basis: np.ndarray,
        target: int,
    ) -> np.ndarray:
        """Those of the selected terms that are beyond doubt, and whose source is too."""
        q, p = len(y), len(self.cycles)
        beyond_doubt = special.chdtri(1, 0.01 / (p * p * self.lags))
        inverse = np.linalg.pinv(regressors.T)[: len(selected)]
        rise = (inverse @ y) ** 2 / (inverse**2).sum(axis=1)
        strong = selected[(q - len(regressors) - 0.5) * np.log1p(rise / found.left) > beyond_doubt]
        sources = strong % p
        strongest = found._replace(partner=np.full(p, -1))  # Each source is judged by one term.
        fixes = corrections(
            terms, y, np.ones(q), basis, strongest, sources, self.has_memory, self.age, 0.0
        )
        deviance = found.deviance[sources]
        deviance -= np.minimum(fixes.cancellation, _MOST_CANCELLED * deviance)
        deviance /= fixes.tails * fixes.volatility * fixes.memory
        return strong[(sources == target) | (deviance > beyond_doubt)]

    def _weighted_rows(self, columns: np.ndarray) -> np.ndarray:
        """One row of length one for each column, centred as weighted least squares does it."""
        rows = np.array(columns.T, order="C")
        rows -= (rows @ self.weights**2 / np.sum(self.weights**2))[:, None]
        rows *= self.weights
        return rows / np.maximum(np.linalg.norm(rows, axis=1), 1e-150)[:, None]


def _shock(y: np.ndarray, regressors: np.ndarray, *, keeps_last: bool) -> np.ndarray:
    """The residual of y. With `keeps_last`, the part of the last regressor is left in it."""
    nothing, every_row = np.empty((0, len(y))), np.ones(len(y))
    rest = residual(y, extended(nothing, regressors, every_row), every_row)
    if not keeps_last:
        return rest
    unique = residual(regressors[-1], extended(nothing, regressors[:-1], every_row), every_row)
    return rest + regressors[-1] * (unique @ y) / max(unique @ unique, 1e-12)


def _memory_needed(model: Model, p: int, q: int) -> int:
    return 8 * (4 * p * p + 7 * p * (model.lags + 1) * q)


LAG_CHOICE = LagChoice(_deepest_lag, _choose_lags, _memory_needed)
