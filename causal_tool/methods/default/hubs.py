"""Weights that favour the sources with evidence on other targets.

They shrink to 1 as far as the sources differ no more than chance would make them.
"""

from typing import Any, NamedTuple

import numpy as np

from causal_core._solvers.kernels import kernel
from causal_tool import constants
from causal_tool.methods.default.p_values import Tests, fill_log_p
from causal_tool.methods.pairs import Tested
from causal_tool.runtime.team import Team


class Hubs(NamedTuple):
    """What the weights of the sources come from. The arrays are (p,)."""

    totals: np.ndarray  # each source's evidence, in nats
    counts: np.ndarray  # the targets over which it is summed
    trust: np.ndarray  # the share of its distance from `overall` that is not chance
    overall: float  # the mean evidence of a pair


def hubs_of(parts: list[Tests], tested: Tested, team: Team) -> Hubs | None:
    """None if the sources differ no more than by chance."""
    counts = tested.targets_per_source()
    active = counts > 1
    if active.sum() < constants.FEWEST_VARIABLES:
        return None
    sums = team.map(lambda tests: _evidence_sums(tests, tested.p), parts)
    totals, squares = sum(sums, np.zeros((2, tested.p)))
    overall, between = totals.sum() / tested.n_pairs, np.var(totals[active] / counts[active])
    chance = max(squares.sum() / tested.n_pairs - overall**2, 0) * np.mean(1 / counts[active])
    if between <= chance:
        return None
    return Hubs(totals, counts, (1 - chance / between) * active, overall)


def weigh_by_source(parts: list[Tests], hubs: Hubs, tested: Tested, team: Team) -> float:
    """With weights that are 1 on average for each target. Returns the heaviest, or 1."""
    mean = _mean_weights(parts, hubs, tested, team)
    return max(team.map(lambda tests: _weigh(tests, hubs, mean), parts))


def _mean_weights(parts: list[Tests], hubs: Hubs, tested: Tested, team: Team) -> np.ndarray:
    """(p,): the mean of `_source_weight` over each target's sources."""
    # A dropped pair is one of thousands, so its source's mean is the same without it.
    typical = _hub_weight(hubs.totals / np.maximum(hubs.counts, 1) / hubs.overall, hubs.trust)
    excess = team.map(lambda tests: _excess_weights(tests, hubs, typical), parts)
    total = sum(excess, tested.sum_over_sources(typical))
    n_sources = tested.sum_over_sources(np.ones(tested.p))
    return np.where((n_sources > 0) & (total > 0), total / np.maximum(n_sources, 1), 1)


@kernel
def _evidence(log_p: float) -> float:
    return min(-log_p, constants.HUB_EVIDENCE_CAP)


@kernel
def _evidence_sums(tests: Tests, p: int) -> np.ndarray:
    """(2, p): of each source's evidence, and of its square."""
    sums = np.zeros((2, p))
    for k, code in enumerate(tests.codes):
        source, evidence = code % p, _evidence(tests.log_p[k])
        sums[0, source] += tests.n_pairs[k] * evidence
        sums[1, source] += tests.n_pairs[k] * evidence**2
    return sums


@kernel
def _hub_weight(relative_evidence: Any, trust: Any) -> Any:
    """Of numbers, or of arrays."""
    return (1 + trust * (relative_evidence - 1)) ** constants.HUB_POWER


@kernel
def _source_weight(hubs: Hubs, source: int, log_p: float) -> float:
    """It favours a source with evidence on other targets than the one that gave this p-value."""
    mean = (hubs.totals[source] - _evidence(log_p)) / max(hubs.counts[source] - 1, 1)
    return _hub_weight(mean / hubs.overall, hubs.trust[source])


@kernel
def _excess_weights(tests: Tests, hubs: Hubs, typical: np.ndarray) -> np.ndarray:
    """(p,): how far the weights into each target exceed the `typical` ones of their sources."""
    excess = np.zeros(len(typical))
    for k, code in enumerate(tests.codes):
        target, source = divmod(code, len(typical))
        if tests.n_pairs[k]:
            excess[target] += _source_weight(hubs, source, tests.log_p[k]) - typical[source]
    return excess


@kernel
def _weigh(tests: Tests, hubs: Hubs, mean: np.ndarray) -> float:
    heaviest = 1.0
    for k, code in enumerate(tests.codes):
        target, source = divmod(code, len(mean))
        if tests.n_pairs[k]:
            weight = _source_weight(hubs, source, tests.log_p[k]) / mean[target]
            tests.log_none[k] /= weight
            heaviest = max(heaviest, weight)
    fill_log_p(tests)
    return heaviest
