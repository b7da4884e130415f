"""The default method from end to end: search, condition on what is shared, search again, test."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from causal_core.lagged import unit_columns
from causal_core.methods.selection import background
from causal_core.methods.selection.discounts import basis, discounted, residual
from causal_core.methods.selection.search import search

_PERVASIVE = 0.25  # The share of the shocks' variance from which a factor may lie on every series.
_REFINEMENTS = 2
_INSPECTED = 0.2  # Only p-values below this are discounted, and none further than to it.
_EVIDENCE_CAP = 10.0  # nats that one pair adds to its source's record
_RECORD_POWER = 3


class Pass(NamedTuple):
    """One search of every target. The first five arrays are (p, p), [source, target]."""

    deviance: np.ndarray
    te: np.ndarray  # nats
    lag: np.ndarray
    effect: np.ndarray
    deepest: np.ndarray  # the longest lag that is needed beyond doubt, or 0
    shocks: np.ndarray  # (q, p): each target less what its past and its sources explain
    log_weight: float  # how well the best sets explain the targets, on average


def select(
    Z: np.ndarray,
    lags: int,
    conditioning: str,
    allowed: np.ndarray,
    progress: Callable[[int, int], object] | None = None,
) -> Pass:
    """The pass that explains Z (q, p * (lags + 1)) best, testing the `allowed` (p, p) pairs.

    "all" may condition on other variables' past and on their present shocks, "past" only on their
    past, and "none" on neither.
    """
    p, U = len(allowed), unit_columns(Z)
    age = background.ages(Z, p)
    has_memory = background.has_memory(U[:, p : 2 * p], age, lags)
    cycles = [
        background.cycles(U[:, v], U[:, p + v :: p], age) if has_memory[v] else U[:, :0]
        for v in range(p)
    ]
    may_condition = allowed & (conditioning != "none")
    problem = _Problem(lags, allowed, may_condition, age, has_memory, cycles, progress)
    best = problem.run(U)
    common = background.shared(best.shocks)
    problem.weights = background.row_weights(best.shocks, common)
    if conditioning != "all" or not common.useful:
        return best if problem.weights is None else problem.run(U)

    best = problem.run(U, common.forecast)
    if common.largest_share > _PERVASIVE and p >= background.MANY:
        # So far the factor was a shock that travels along the links. It may instead be laid over
        # the series, with the links between what is left of them: try that reading too.
        parts = background.individual_parts(U, p)
        overlaid = problem.run(parts, background.shared(U[:, :p]).forecast)
        if overlaid.log_weight > best.log_weight + 0.5:
            U, best = parts, overlaid
    for _ in range(_REFINEMENTS):  # Better links give cleaner shocks, and those better links.
        best = problem.run(U, background.shared(best.shocks).forecast)
    return best


def log_p_values(deviance: np.ndarray, lags: int, allowed: np.ndarray) -> np.ndarray:
    """log p (p, p) for the best of `lags` terms, weighted by each source's record elsewhere."""
    single = np.log(2) + special.log_ndtr(-np.sqrt(np.maximum(deviance, 0)))
    log_p = _best_of(single, lags)
    return _best_of(log_p, 1 / source_weights(log_p, allowed)) * allowed


def source_weights(log_p: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Weights (p, p) that favour sources with evidence on other targets; 1 on average.

    Dividing p-values by such weights keeps the error rates (Genovese, Roeder and Wasserman, 2006).
    They shrink to 1 as far as the sources differ no more than chance would make them.
    """
    evidence, counts = np.minimum(-log_p, _EVIDENCE_CAP) * allowed, allowed.sum(axis=1)
    active = counts > 1
    if active.sum() < background.MANY:
        return np.ones(allowed.shape)
    totals, overall = evidence.sum(axis=1), evidence[allowed]
    between = np.var(totals[active] / counts[active])
    chance = overall.var() * np.mean(1 / counts[active])
    if between <= chance:
        return np.ones(allowed.shape)
    record = (totals[:, None] - evidence) / np.maximum(counts - 1, 1)[:, None] / overall.mean()
    weights = (1 + (1 - chance / between) * (record - 1) * active[:, None]) ** _RECORD_POWER
    mean = (weights * allowed).sum(axis=0) / np.maximum(allowed.sum(axis=0), 1)
    return weights / np.where(mean > 0, mean, 1)


def _best_of(log_p: np.ndarray, tries: float | np.ndarray) -> np.ndarray:
    """log(1 - (1 - p)^tries), without underflow."""
    p = np.exp(np.clip(log_p, -40, -1e-15))
    return np.log(-np.expm1(tries * np.log1p(-p))) + np.minimum(log_p + 40, 0)


@dataclass
class _Problem:
    """What stays the same from one pass to the next."""

    lags: int
    tested: np.ndarray
    may_condition: np.ndarray
    age: np.ndarray
    has_memory: np.ndarray
    cycles: list[np.ndarray]
    progress: Callable[[int, int], object] | None
    weights: np.ndarray | None = None
    searched: int = 0

    def run(self, U: np.ndarray, forecast: np.ndarray | None = None) -> Pass:
        (q, size), p = U.shape, len(self.tested)
        conditions = self.cycles
        if forecast is not None:
            conditions = [
                np.column_stack(pair) for pair in zip(self.cycles, forecast.T, strict=True)
            ]
        ends = size + np.cumsum([0, *(each.shape[1] for each in conditions)])
        weights = np.ones(q) if self.weights is None else self.weights
        series = _weighted_rows([U, *conditions], weights)
        S = series @ series.T
        floor = special.chdtri(1, 1 - (1 - _INSPECTED) ** (1 / self.lags))
        beyond_doubt = special.chdtri(1, 0.01 / (p * p * self.lags))
        deviance, te, effect = np.zeros((3, p, p))
        lag, deepest = np.zeros((2, p, p), dtype=np.int32)
        shocks, log_weight = np.empty((p, q)), 0.0
        for target, sources in enumerate(np.ascontiguousarray(self.may_condition.T)):
            forced = np.arange(ends[target], ends[target + 1])
            found = search(S, q, self.lags, target, forced, sources)
            deviance[target], te[target] = found.deviance, found.te
            lag[target], effect[target] = found.term // p, found.effect
            log_weight += found.log_weight / p

            strong = np.flatnonzero((found.deviance > floor) & self.tested[:, target])
            kept = discounted(
                series,
                target,
                found.sets,
                found.given[strong],
                found.term[strong],
                found.deviance[strong],
                self.has_memory[strong],
                self.age,
            )
            deviance[target, strong] = np.maximum(kept, floor + 1e-3 * kept)

            best = found.sets[found.best, : len(found.term_deviance)]
            for column in best[(found.term_deviance > beyond_doubt) & (best < size)]:
                source = column % p
                if source == target or deviance[target, source] > beyond_doubt:
                    deepest[target, source] = max(deepest[target, source], column // p)
            shocks[target] = _shock(series, target, best, None if forecast is None else forced[-1])
            if self.progress:
                self.progress(self.searched + target + 1, self.searched + p)
        self.searched += p
        shocks = unit_columns(shocks.T / weights[:, None])
        return Pass(deviance.T, te.T, lag.T, effect.T, deepest.T, shocks, log_weight)


def _weighted_rows(blocks: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """One row of length one for each column, centred as weighted least squares does it."""
    series = np.ascontiguousarray(np.hstack(blocks).T)
    series -= (series @ weights**2 / np.sum(weights**2))[:, None]
    series *= weights
    series /= np.maximum(np.sqrt(np.einsum("nt,nt->n", series, series)), 1e-150)[:, None]
    return series


def _shock(series: np.ndarray, target: int, given: np.ndarray, forecast: int | None) -> np.ndarray:
    """The target's residual, with the part that the other series forecast left in it."""
    rest = residual(series[target], basis(series, given))
    if forecast is None:
        return rest
    unique = residual(series[forecast], basis(series, given[given != forecast]))
    return rest + series[forecast] * (unique @ series[target]) / max(unique @ unique, 1e-12)
