"""The default method as a record, and its choice of lags. `selection/` holds the method itself."""

from collections.abc import Sequence

import numpy as np

from causal_core._support.progress import Progress, no_progress
from causal_core.lagged import lagged_matrix
from causal_core.methods import groups, paper
from causal_core.methods.method import GroupTransfer, LinkScores, Method, Model
from causal_core.methods.selection import scoring

FEWEST_ROWS = 8
ROWS_PER_COLUMN = 2  # that least squares needs, in a test of groups
FALLBACK_GAMMA = 0.1  # of LoGo, which tests groups from fewer rows
# The search for lags looks back as far as these three allow.
MOST_LAGS = 10
MOST_COLUMNS = 12_000
SHARE_OF_ROWS_KEPT = 0.75


def deepest_lag(trials: Sequence[np.ndarray]) -> int:
    """How far back `choose_lags` looks in these (T, p) series."""
    p, depth = trials[0].shape[1], 1
    complete = [np.where(np.isnan(trial).any(axis=1, keepdims=True), np.nan, 0) for trial in trials]
    enough = max(SHARE_OF_ROWS_KEPT * len(lagged_matrix(complete, 1)), FEWEST_ROWS)
    limit = min(MOST_LAGS, MOST_COLUMNS // p - 1)
    while depth < limit and len(lagged_matrix(complete, depth + 1)) >= enough:
        depth += 1
    return depth


def choose_lags(trials: Sequence[np.ndarray], progress: Progress = no_progress) -> int:
    """The longest lag that the default method needs beyond doubt in these (T, p) series."""
    p, depth = trials[0].shape[1], deepest_lag(trials)
    if depth == 1:
        return 1
    Z = lagged_matrix(trials, depth)
    best = scoring.select(Z, depth, "all", ~np.eye(p, dtype=bool), progress)
    return max(int(best.deepest.max()), 1)


def _score(Z: np.ndarray, model: Model, tested: np.ndarray, progress: Progress) -> LinkScores:
    best = scoring.select(Z, model.lags, model.conditioning, tested, progress)
    log_p = scoring.log_p_values(best.deviance, model.lags, tested)
    return LinkScores(best.te * tested, log_p, best.lag, best.effect * tested)


def _score_groups(
    Z: np.ndarray, model: Model, source: list[int], target: list[int]
) -> GroupTransfer:
    if len(Z) >= ROWS_PER_COLUMN * groups.columns_used(Z, model, source, target):
        return groups.transfer_by_least_squares(Z, model, source, target)
    return paper.LOGO.score_groups(Z, model._replace(gamma=FALLBACK_GAMMA), source, target)


def _memory_needed(model: Model, p: int, q: int) -> int:
    size = p * (model.lags + 1)
    # One more column for each target, if the series share shocks.
    return 8 * ((size + p) ** 2 + 14 * p * p + 7 * size * q)


DEFAULT = Method(
    score=_score,
    score_groups=_score_groups,
    rows_needed=lambda model, p: FEWEST_ROWS,
    memory_needed=_memory_needed,
)
