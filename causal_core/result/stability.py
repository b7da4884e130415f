"""How often each link is found again under a circular block bootstrap of the lagged matrix."""

from functools import partial

import numpy as np

from causal_core.errors import InputError
from causal_core.links import measure_links, minimum_rows
from causal_core.runtime.parallel import run_tasks
from causal_core.runtime.progress import progress_bar
from causal_core.settings import Settings, whole_number
from causal_core.validation import validate


def link_stability(
    Z: np.ndarray,
    allowed: np.ndarray,
    settings: Settings,
    resamples: int,
    block: int | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
) -> tuple[np.ndarray, int]:
    """The (p, p) share of resamples with each link, and the block length that was used.

    Whole windows are resampled, so no lag ever reaches across the join of two blocks. One
    that is drawn twice counts once: the tests would take its copy for independent evidence, and
    false links would then look about as stable as true ones.
    """
    q = len(Z)
    resamples, seed = whole_number("resamples", resamples, 1), whole_number("seed", seed, 0)
    if block is None:
        block = min(max(round(q ** (1 / 3)), settings.lags + 1), max(q // 4, 1))
    if (block := whole_number("block", block, 1)) > q // 2:
        raise InputError(f"block must be at most {q // 2}, half of the {q} windows, not {block}.")
    if 0.6 * q < (needed := _rows_needed(settings, len(allowed))):
        raise InputError(
            f"A resample holds about 63% of the {q} windows, and the method needs {needed}. "
            "Add rows, or use fewer lags."
        )
    counts = np.zeros(allowed.size)
    find = partial(_links_in_resample, Z, allowed, settings, block)
    seeds = [(seed, index) for index in range(resamples)]
    with progress_bar("Bootstrap") as progress:
        results = run_tasks(find, seeds, workers=workers, scheduler=scheduler)
        for done, (_, links) in enumerate(results, 1):
            counts[links] += 1
            progress(done, resamples)
    return counts.reshape(allowed.shape) / resamples, block


def resampled_rows(q: int, block: int, rng: np.random.Generator) -> np.ndarray:
    """q row numbers in runs of `block`, which wrap round so that all rows are equally likely."""
    starts = rng.integers(q, size=-(-q // block))
    return (starts[:, None] + np.arange(block)).ravel()[:q] % q


def _rows_needed(settings: Settings, p: int) -> int:
    return minimum_rows(settings.method, settings.gamma, settings.conditioning, p, settings.lags)


def _links_in_resample(
    Z: np.ndarray, allowed: np.ndarray, settings: Settings, block: int, seed: tuple[int, int]
) -> np.ndarray:
    """The links of one resample, as flat indices into (p, p)."""
    sample = Z[np.unique(resampled_rows(len(Z), block, np.random.default_rng(seed)))]
    # A rare event can be missed altogether. Its variable then has no links in this resample.
    varies = (sample != sample[0]).any(axis=0).reshape(settings.lags + 1, -1).all(axis=0)
    links, kept = np.zeros_like(allowed), np.ix_(varies, varies)
    if varies.sum() > 1 and len(sample) >= _rows_needed(settings, len(allowed)):
        sample = sample[:, np.tile(varies, settings.lags + 1)]
        log_p = measure_links(sample, allowed=allowed[kept], **settings.scoring()).log_p
        links[kept] = validate(log_p, settings.alpha, settings.correction, allowed[kept])
    return np.flatnonzero(links)
