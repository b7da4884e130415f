"""Whether a network's links can be trusted: surrogates, replication and a forecast."""

import math
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from causal_core._checks import whole_number
from causal_core.permutation import uncoupled
from causal_tool import constants
from causal_tool.methods import METHODS
from causal_tool.methods.equations import Centred, terms_of
from causal_tool.methods.method import LinkScores
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.methods.settings import Settings
from causal_tool.preparing.automatic import background_of
from causal_tool.preparing.series import Series, Windows
from causal_tool.preparing.timeline import within
from causal_tool.result.analysis import Analysis
from causal_tool.runtime.messages import counted
from causal_tool.runtime.team import Team
from causal_tool.runtime.workers import all_results


@dataclass(frozen=True, repr=False)
class Check:
    """What `Network.check` found.

    Attributes
    ----------
    surrogate_links : float
        The mean number of links among uncoupled series, where every link is false.
    replicated : float
        The share of each half's links that have p < 0.05 and no opposite sign in the other half.
        NaN if neither half has a link.
    forecast_gain : float
        The share of the squared error, in the second half, that the first half's links remove from
        a forecast by each series' own past. It is a mean over their targets, and 0 without links.
        Both are NaN if a half has too few rows to be searched.
    verdict : str
    """

    surrogate_links: float
    replicated: float
    forecast_gain: float
    verdict: str

    def __repr__(self) -> str:
        replicated = "none to test" if math.isnan(self.replicated) else f"{self.replicated:.0%}"
        gain = "not tested" if math.isnan(self.forecast_gain) else f"{self.forecast_gain:z.1%}"
        return (
            f"Links among uncoupled series: {self.surrogate_links:.1f} on average.\n"
            f"Links of one half that hold in the other: {replicated}.\n"
            f"Forecast gain on held-out rows: {gain}.\n{self.verdict}"
        )


class Found(NamedTuple):
    pairs: Pairs
    scores: LinkScores
    linked: np.ndarray


def checked(
    analysis: Analysis, surrogates: int, seed: int, workers: int | None, scheduler: str | None
) -> Check:
    """See `Network.check`."""
    surrogates, seed = whole_number("surrogates", surrogates, 1), whole_number("seed", seed, 0)
    series, settings, tested = analysis.as_series().rescaled(), analysis.settings, analysis.tested
    halves = [series.part(marked).windows(settings.lags) for marked in _halves(series, settings)]
    if min(len(half.Z) for half in halves) < METHODS[settings.method].rows_needed(
        settings.model, tested.p
    ):
        halves = []
    search = partial(_search, series, background_of(series), settings, tested, seed)
    memory = settings.memory_needed(tested.p, analysis.n_obs)
    tasks = [*halves, *range(surrogates)]
    with closing(all_results(search, tasks, "Checking", memory, workers, scheduler)) as results:
        found = dict(results)

    false = float(np.mean([found[k].linked.sum() for k in range(len(halves), len(tasks))]))
    replicated = gain = math.nan
    if halves:
        held = np.r_[_hold(found[0], found[1]), _hold(found[1], found[0])]
        replicated = float(held.mean()) if len(held) else math.nan
        gain = _forecast_gain(halves[0], halves[1], found[0].pairs[found[0].linked])
    return Check(false, replicated, gain, _verdict(analysis, false, replicated, gain))


def _halves(series: Series, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Every other subject if there are many, and otherwise the earlier and the later windows."""
    if len(np.unique(series.subject)) >= constants.FEWEST_SUBJECTS:
        is_first = np.unique(series.subject, return_inverse=True)[1] % 2 == 0
    else:
        is_first = np.arange(len(series.values)) <= np.median(series.window_ends(settings.lags))
    return is_first, ~is_first


def _search(
    series: Series,
    background: np.ndarray,
    settings: Settings,
    tested: Tested,
    seed: int,
    task: Windows | int,
) -> Found:
    """The links of these windows, or of the surrogate with this number."""
    if isinstance(task, int):
        # Many short trials change places, and keep their common time. Other series are cut up.
        rows, length = np.arange(len(series.values)), math.isqrt(len(series.values))
        has_many = len(np.unique(series.trial)) >= length
        pieces = (series.trial, series.time) if has_many else np.divmod(rows, length)
        rng = np.random.default_rng((seed, task))
        rest = uncoupled(series.values - background, series.follows, *pieces, rng)
        task = replace(series, values=background + rest).windows(settings.lags)
    scores, linked = METHODS[settings.method].find_links(task, settings.model, tested, Team())
    near = linked | (scores.links.log_p < np.log(constants.REPLICATION_LEVEL))
    return Found(scores.pairs[near], scores.links.at(near), linked[near])


def _hold(found: Found, other: Found) -> np.ndarray:
    """For each link that was `found`, whether it holds in the `other` half."""
    ends, own = found.pairs.ends(found.linked), found.scores.at(found.linked)
    there = LinkScores(*(other.pairs.look_up(values, *ends) for values in other.scores))
    is_opposite = (there.lag == own.lag) & (there.effect * own.effect < 0)
    return (there.log_p < np.log(constants.REPLICATION_LEVEL)) & ~is_opposite


def _forecast_gain(first: Windows, second: Windows, links: Pairs) -> float:
    """Links, coefficients and means are the `first` half's. Subjects keep levels of their own."""
    centred, targets = Centred(first, links), np.unique(links.ends()[1]).tolist()
    Z = within(second.Z.T, second.effects).T if second.effects else second.Z - first.Z.mean(axis=0)
    errors = []
    for pairs in links, links[:0]:
        terms = terms_of(first, pairs, at_once=links[:0])
        equations = centred.equations({target: terms[target] for target in targets})
        misses = [
            (Z[:, each.target] - Z[:, each.terms] @ each.slopes)[second.observed[:, each.target]]
            for each in equations
        ]
        errors.append(np.array([miss @ miss for miss in misses]) + 1e-300)
    return float(np.mean(1 - errors[0] / errors[1])) if targets else 0.0


def _verdict(analysis: Analysis, false: float, replicated: float, gain: float) -> str:
    n_links, alpha = int(analysis.linked.sum()), analysis.settings.alpha
    links = counted(n_links, "link")
    if not n_links:
        return "There are no links, so there is nothing to trust or to doubt."
    if false > max(2 * min(alpha, 0.1) * n_links, 0.5):
        return (
            f"Do not trust the {links}: series that cannot drive each other give {false:.1f}, as "
            "a shared trend, season or course would make them."
        )
    if math.isnan(replicated):
        halves = "are too few to search" if math.isnan(gain) else "confirm none"
        return f"Uncoupled series do not explain the {links}, but half of the rows {halves}."
    if replicated < 0.5:
        return f"Treat the {links} as hypotheses: most links of one half fail in the other."
    if gain <= 0 and analysis.shapes is None:  # A linear forecast cannot judge a bent link.
        return f"Treat the {links} as hypotheses: links recur, but do not improve the forecast."
    return (
        f"The check is passed: uncoupled series do not explain the {links}, and half or more recur."
    )
