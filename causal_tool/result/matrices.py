"""The (p, p) matrices of an analysis. One that kept only its strong pairs must search again."""

from dataclasses import replace

import numpy as np

from causal_core._solvers.interrupts import plain_interrupts
from causal_core.errors import InputError
from causal_tool.methods import METHODS
from causal_tool.methods.pairs import Pairs
from causal_tool.result.analysis import Analysis
from causal_tool.runtime.memory import require_memory
from causal_tool.runtime.remedy import Remedy

USE_PAIRS = Remedy("Use .pairs, which lists the strongest, or analyse fewer variables.")


def with_every_pair(analysis: Analysis) -> Analysis:
    """The same analysis with the scores of all pairs. Those that it has do not change."""
    if analysis.pairs.is_complete:
        return analysis
    settings, p = analysis.settings, len(analysis.names)
    kept = f"This network of {p:,} variables keeps only its strongest pairs."
    if analysis.series is None:
        raise InputError(f"{kept} The others need the series, which were removed.", USE_PAIRS)
    needed = settings.memory_needed(p, analysis.n_obs, every_pair=True)
    require_memory(needed, f"{kept} A matrix of all of them", USE_PAIRS)
    with (
        plain_interrupts(),
        settings.team(analysis.series.shape) as team,
        team.reporting("Scoring every pair"),
    ):
        model = settings.model._replace(every_pair=True)
        scores = METHODS[settings.method].score(analysis.windows(), model, analysis.tested, team)

    known = analysis.pairs.codes
    for new, old in zip(scores.links, analysis.scores, strict=True):
        new[known] = old
    if scores.same_time is not None and analysis.same_time is not None:
        places = scores.same_time.pairs.find(*analysis.same_time.pairs.ends())
        scores.same_time.log_p[places] = analysis.same_time.log_p
    linked = np.zeros(p * p, dtype=bool)
    linked[known] = analysis.linked
    return replace(
        analysis, pairs=scores.pairs, scores=scores.links, linked=linked,
        same_time=scores.same_time, shapes=scores.shapes,
    )  # fmt: skip


def te(analysis: Analysis) -> np.ndarray:
    return analysis.pairs.matrix(analysis.scores.te)


def p_values(analysis: Analysis) -> np.ndarray:
    return np.exp(analysis.pairs.matrix(analysis.scores.log_p))


def evidence(analysis: Analysis) -> np.ndarray:
    """-log10 p."""
    return np.abs(analysis.pairs.matrix(analysis.scores.log_p)) / np.log(10)


def same_time_evidence(analysis: Analysis) -> np.ndarray:
    """-log10 p, symmetric."""
    if analysis.same_time is None:
        return np.zeros((len(analysis.names),) * 2)
    upper = np.abs(analysis.same_time.pairs.matrix(analysis.same_time.log_p))
    return (upper + upper.T) / np.log(10)


def adjacency(analysis: Analysis) -> np.ndarray:
    return _if_it_fits(analysis.pairs, analysis.linked)


def stability(analysis: Analysis) -> np.ndarray | None:
    return None if analysis.stability is None else _if_it_fits(*analysis.stability)


def _if_it_fits(pairs: Pairs, values: np.ndarray) -> np.ndarray:
    """These need no search: they are 0 for every pair that is not listed."""
    work = f"A matrix of all pairs of {pairs.p:,} variables"
    require_memory(values.itemsize * pairs.p**2, work, Remedy("Use .links."))
    return pairs.matrix(values)
