"""How often each link is found again when subjects, or blocks of windows, are resampled."""

import math
from collections import Counter
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from causal_core._checks import whole_number
from causal_core.errors import InputError
from causal_tool import constants
from causal_tool.methods import METHODS
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.methods.settings import Settings
from causal_tool.preparing.series import Windows
from causal_tool.runtime.memory import require_memory
from causal_tool.runtime.remedy import Remedy
from causal_tool.runtime.team import Team
from causal_tool.runtime.workers import BYTES_PER_TASK, all_results

DISTINCT_SHARE = 0.6  # of the windows in a resample: 1 - 1/e on average, and a little to spare


class Stability(NamedTuple):
    """The pairs that were linked in any resample, and in what share of them."""

    pairs: Pairs
    share: np.ndarray


def checked_resamples(resamples: int, name: str = "resamples") -> int:
    """The number of resamples, if it is one that can be run."""
    resamples = whole_number(name, resamples, 1)
    require_memory(
        BYTES_PER_TASK * resamples,
        f"Keeping track of {resamples:,} resamples",
        Remedy("A few hundred are enough for a publication."),
    )
    return resamples


def link_stability(
    windows: Windows,
    tested: Tested,
    settings: Settings,
    resamples: int,
    block: int | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
) -> tuple[Stability, int | None]:
    """The share of resamples with each link, and the block length, or None for whole subjects.

    Whole windows are resampled, so no lag reaches across the join of two blocks, and each
    keeps its place in time. One that is drawn twice counts once: the tests would take its copy for
    independent evidence, and false links would then look about as stable as true ones.
    """
    q, p = len(windows.Z), tested.p
    resamples, seed = checked_resamples(resamples), whole_number("seed", seed, 0)
    n_subjects = len(np.unique(windows.groups.get("subject", 0)))
    if block is None and n_subjects < constants.FEWEST_SUBJECTS:
        block = min(max(round(q ** (1 / 3)), settings.lags + 1), max(q // 4, 1))
    if block is not None and (block := whole_number("block", block, 1)) > q // 2:
        raise InputError(f"block must be at most {q // 2}, half of the {q} windows, not {block}.")
    if DISTINCT_SHARE * q < (needed := METHODS[settings.method].rows_needed(settings.model, p)):
        raise InputError(
            f"A resample holds about 63% of the {q} windows, and the method needs {needed}. "
            "Add rows, or use fewer lags."
        )
    counts: Counter[int] = Counter()
    find = partial(_links_in_resample, windows, tested, settings, block, seed)
    memory = settings.memory_needed(p, q) + windows.Z.nbytes
    results = all_results(find, range(resamples), "Bootstrap", memory, workers, scheduler)
    with closing(results):
        for _, links in results:
            counts.update(links.tolist())
    codes, times = np.array(sorted(counts.items()), np.int64).reshape(-1, 2).T
    return Stability(Pairs(p, codes), times / resamples), block


def resampled_rows(q: int, block: int, rng: np.random.Generator) -> np.ndarray:
    """q row numbers in runs of `block`, which wrap round so that all rows are equally likely."""
    starts = rng.integers(q, size=math.ceil(q / block))
    return (starts[:, None] + np.arange(block)).ravel()[:q] % q


def _links_in_resample(
    windows: Windows, tested: Tested, settings: Settings, block: int | None, seed: int, number: int
) -> np.ndarray:
    """The links of one resample, as the codes of `Pairs`."""
    q, method, model = len(windows.Z), METHODS[settings.method], settings.model
    rng = np.random.default_rng((seed, number))
    if block is None:
        subjects = np.unique(windows.groups["subject"])
        drawn = np.isin(windows.groups["subject"], rng.choice(subjects, len(subjects)))
    else:
        drawn = np.isin(np.arange(q), resampled_rows(q, block, rng))
    resample = windows._replace(observed=windows.observed & drawn[:, None])
    sample = windows.Z[drawn]
    # A rare event can be missed altogether. Its variable then has no links in this resample.
    varies = (sample != sample[0]).any(axis=0).reshape(settings.lags + 1, -1).all(axis=0)
    if varies.sum() < 2 or len(sample) < method.rows_needed(model, tested.p):
        return np.empty(0, np.int64)
    scores, linked = method.find_links(resample.only(varies), model, tested.only(varies), Team())
    source, target = (np.flatnonzero(varies)[end] for end in scores.pairs.ends(linked))
    return Pairs.of(tested.p, source, target).codes
