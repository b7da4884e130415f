"""The default method from end to end, and its record."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from causal_core.lagged import columns
from causal_tool import constants
from causal_tool.methods import groups, paper
from causal_tool.methods.default import depth, keeping, neighbours, tally, weights
from causal_tool.methods.default.design import Design, design_of
from causal_tool.methods.default.diagnosis import cautions
from causal_tool.methods.default.lagged_links import Evidence, lagged_evidence
from causal_tool.methods.default.same_time import same_time_scores
from causal_tool.methods.default.target import explain
from causal_tool.methods.method import (
    DEFAULT_GAMMA,
    FEWEST_ROWS,
    GroupTransfer,
    LagChoice,
    LinkScores,
    LinkShapes,
    Method,
    Model,
    SameTimeScores,
    Scores,
)
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.preparing.series import Windows
from causal_tool.runtime.messages import Name
from causal_tool.runtime.team import VARIABLES_PER_BLOCK, Team


def score(
    windows: Windows, model: Model, tested: Tested, team: Team, bends: Sequence[str] = ()
) -> Scores:
    """See `Method.score`. `bends` makes it the nonlinear method: see `design_of`."""
    design = design_of(windows, bends)
    level = keeping.first_level(model, design.p)
    while (scores := _score_at(level, design, windows.names, model, tested, team)) is None:
        level *= 10
    return scores


def _score_at(
    level: float, design: Design, names: list[Name], model: Model, tested: Tested, team: Team
) -> Scores | None:
    """With the pairs that are kept at this level; None if one of the others might be a link."""
    kept_from = keeping.least_deviance(level)
    evidence = lagged_evidence(design, model.conditioning, tested, kept_from, team)
    same_time = same_time_scores(design, evidence, team)
    for test in (constants.NEIGHBOUR_LEVEL, "fdr"), (model.alpha, model.correction):
        n_links = same_time.links(*test).sum()
        if kept_from and keeping.could_pass(level, n_links, same_time.n_tests, *test):
            return None
    deviance = _beside_neighbours(design, evidence, same_time, model.conditioning)

    last, test = evidence.last, (model.alpha, model.correction)
    log_p, best_dropped = weights.log_p_values(last, deviance, evidence.inflation, tested, team)
    links = last.pairs[tested.links(last.pairs, log_p, *test)]
    if kept_from and keeping.could_pass(best_dropped, len(links), tested.n_pairs, *test):
        return None
    return Scores(
        last.pairs,
        LinkScores(last.kept.te, log_p, last.kept.lag, last.kept.effect),
        same_time,
        partial(cautions, design, evidence, model, links, names, team),
        LinkShapes(last.kept.shape, last.kept.moderator) if design.bends else None,
    )


def _beside_neighbours(
    design: Design, evidence: Evidence, same_time: SameTimeScores, conditioning: str
) -> np.ndarray:
    """Fill in the directions of the same-time links, and return the lagged deviances given them."""
    linked = same_time.links(constants.NEIGHBOUR_LEVEL, "fdr")
    a, b = same_time.pairs.ends(linked)
    same_time.direction[linked] = [
        neighbours.direction(design, evidence, *pair) for pair in zip(a, b, strict=True)
    ]
    if conditioning != "all":
        return evidence.last.kept.deviance
    return neighbours.explained_away(design, evidence, Pairs.of(design.p, [*a, *b], [*b, *a]))


def _score_groups(
    windows: Windows, model: Model, source: list[int], target: list[int]
) -> GroupTransfer:
    """Least squares given the others' past: all of it if the rows allow, or else what is selected.

    As for a single link, the others' present values are never conditions.
    """
    Z, p = windows.Z[windows.observed[:, target].all(axis=1)], len(windows.names)
    rows = len(Z) * (1 - windows.spent[target].max())
    others = np.full(p, model.conditioning != "none")
    others[source + target] = False
    given = columns(others, np.arange(1, model.lags + 1), p)
    room = rows / constants.ROWS_PER_COLUMN - model.lags * len(source + target) - len(target)
    if len(given) > room:
        design = design_of(windows)
        selected = [explain(design, each, others, design.terms).found.best for each in target]
        given = np.intersect1d(given, p + np.concatenate(selected))
    if len(given) > room:
        return paper.LOGO.score_groups(windows, model._replace(gamma=DEFAULT_GAMMA), source, target)
    return groups.transfer_by_least_squares(Z, model.lags, source, target, given, rows)


def memory_needed(model: Model, p: int, q: int) -> int:
    """The pairs that are kept, the counts of the others, a block's work, and the windows."""
    share = min(keeping.first_level(model, p) * model.lags, 1)
    counts = 0 if share == 1 else 12 * model.lags * tally.SOURCE_BINS
    # A target's results, and its `HeadStart`: about 9 values for each term, and its own lags.
    per_target = 16 + model.lags * (9 + model.lags)
    per_variable = counts + per_target * min(VARIABLES_PER_BLOCK, p) + 12 * (model.lags + 2) * q
    return int(keeping.BYTES_PER_PAIR * share * p * p) + 8 * p * per_variable


DEFAULT = Method(
    score=score,
    score_groups=_score_groups,
    rows_needed=lambda model, p: FEWEST_ROWS,
    memory_needed=memory_needed,
    lag_choice=LagChoice(depth.deepest_lag, depth.choose_lags, memory_needed),
    prepare="auto",
    reads_pairs_from_network=True,
    works_in_blocks=True,
)
