"""From deviances to p-values, weighted by what the other pairs say of each lag and each source.

No pair's own evidence counts towards its weights. They still come from the same data, so the error
rate that they keep is measured and not proved.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from causal_core._solvers.kernels import kernel
from causal_tool import constants
from causal_tool.methods.default import tally
from causal_tool.methods.default.elementary import exp
from causal_tool.methods.default.hubs import hubs_of, weigh_by_source
from causal_tool.methods.default.p_values import (
    NEAREST_TO_ONE,
    Tests,
    fill_log_p,
    restore_far,
    single_log_p,
    start_log_none,
)
from causal_tool.methods.default.passes import Pass
from causal_tool.methods.default.target import prior_for
from causal_tool.methods.pairs import Tested
from causal_tool.runtime.team import PAIRS_PER_BLOCK, Team, blocks


class Weighted(NamedTuple):
    log_p: np.ndarray  # of the kept pairs
    best_dropped: float  # No other pair has a smaller p-value.


def log_p_values(
    scored: Pass, deviance: np.ndarray, inflation: float, tested: Tested, team: Team
) -> Weighted:
    """For the kept pairs of a pass, whose `deviance` is still to be divided by `inflation`."""
    p, lags, _ = scored.dropped.by_source.shape
    deviance = deviance if inflation == 1 else deviance / inflation
    kept = Tests.of(scored.kept.codes, scored.kept.lag, deviance, scored.kept.is_tested)
    parts = [Tests(*(each[at] for each in kept)) for at in blocks(len(deviance), PAIRS_PER_BLOCK)]
    with_bins = [*parts, _bins(scored, inflation)] if scored.kept_from else parts

    link_cost = prior_for(p, lags, 1).source + 1
    links = links_at_each_lag(with_bins, link_cost, lags, team)
    tries = np.array([each.terms.tries for each in scored.explanations])
    tries = np.r_[tries, tries.mean()]
    list(team.map(lambda tests: _weigh_by_lag(tests, tries, links, link_cost), with_bins))
    hubs = hubs_of(with_bins, tested, team)
    heaviest = 1.0 if hubs is None else weigh_by_source(parts, hubs, tested, team)
    restore_far(kept)
    best_dropped = np.exp(single_log_p(scored.kept_from / inflation)) / heaviest
    return Weighted(kept.log_p, float(best_dropped))


def _bins(scored: Pass, inflation: float) -> Tests:
    counts, p = scored.dropped.by_source, len(scored.explanations)
    source, lag, bins = np.nonzero(counts)
    middle = tally.source_deviances(bins, scored.kept_from) / inflation
    return Tests.of(p * p + source, lag + 1, middle, counts[source, lag, bins])


def links_at_each_lag(parts: list[Tests], link_cost: float, lags: int, team: Team) -> np.ndarray:
    """(lags,): the expected number of links, with those that the prior counts for."""
    prior = 1 / np.arange(1, lags + 1) ** 2
    expected = team.map(lambda tests: _expected_links(tests, link_cost, lags), parts)
    return sum(expected, constants.LAG_PRIOR_LINKS * prior / prior.sum())


@kernel
def _chances_of_link(tests: Tests, link_cost: float) -> np.ndarray:
    """`link_cost` is minus the log prior odds of a link."""
    chances = np.empty(len(tests.deviance))
    for k in range(len(chances)):
        chances[k] = 1 / (1 + exp(link_cost - tests.deviance[k] / 2))
    return chances


@kernel
def _expected_links(tests: Tests, link_cost: float, lags: int) -> np.ndarray:
    links = np.zeros(lags)
    for k, chance in enumerate(_chances_of_link(tests, link_cost)):
        links[tests.lag[k] - 1] += chance * tests.n_pairs[k]
    return links


@kernel
def _weigh_by_lag(tests: Tests, tries: np.ndarray, links: np.ndarray, link_cost: float) -> None:
    """A pair's weight is the share of the other `links` (lags,) that act at its lag.

    `tries` (p + 1,) is each target's `Terms.tries`, and then that of the bins.
    """
    p, all_links = len(tries) - 1, links.sum()
    start_log_none(tests)
    for k, own in enumerate(_chances_of_link(tests, link_cost)):
        at_its_lag = links[tests.lag[k] - 1] - own
        weighted_tries = tries[tests.codes[k] // p] * (all_links - own) / at_its_lag
        tests.log_none[k] = max(tests.log_none[k] * weighted_tries, np.log(NEAREST_TO_ONE))
    fill_log_p(tests)


def inflation(scored: Pass, tested: Tested, lags: int) -> float:
    """How far the pairs' traces, less the p largest, exceed their null law; at least 1.

    Hidden factors leave faint links everywhere. Dividing by this is genomic control.
    """
    traces = scored.kept.trace[scored.kept.is_tested]
    seen = tally.quantile(traces, scored.dropped.traces, constants.NULL_QUANTILE, tested.p)
    expected = special.chdtri(1, 1 - constants.NULL_QUANTILE ** (1 / lags))
    return max(float(seen / expected), 1.0)
