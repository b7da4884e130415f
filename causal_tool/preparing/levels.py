"""Centre each trial of a series on its own mean, if the trials differ by more than chance."""

import numpy as np
from scipy import special

from causal_tool import constants
from causal_tool.preparing.timeline import Timeline, centred, favoured


def trial_levels(x: np.ndarray, timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """The series (p, n), and which of them (p,) were centred in each trial.

    The test is an analysis of variance, with the rows discounted for their autocorrelation.
    """
    starts = np.flatnonzero(np.diff(timeline.trial, prepend=-1))
    if len(starts) < 2:
        return x, np.zeros(len(x), dtype=bool)
    counts = np.add.reduceat(~np.isnan(x), starts, axis=1, dtype=int)
    means = np.add.reduceat(np.nan_to_num(x), starts, axis=1) / np.maximum(counts, 1)
    within = x - means[:, timeline.trial]
    rows, trials = counts.sum(axis=1), (counts > 0).sum(axis=1)
    steps = within - timeline.earlier(within, 1)
    with np.errstate(all="ignore"):  # A series with nothing to test gives NaN, and is left alone.
        inside = np.nansum(within**2, axis=1)
        variance = inside / (rows - trials)
        between = (np.nansum(centred(x) ** 2, axis=1) - inside) / (trials - 1)
        memory = 1 - np.nansum(steps**2, axis=1) / (~np.isnan(steps)).sum(axis=1) / variance / 2
        memory = np.clip(memory * (1 + constants.MEMORY_BIAS * trials / rows), 0, 0.999)
        rows_per_draw = (1 + memory) / (1 - memory)
        ratio = between / variance / rows_per_draw
        p_value = special.fdtrc(trials - 1, (rows - trials) / rows_per_draw, ratio)
    z = special.ndtri(np.clip(np.nan_to_num(p_value, nan=1), 1e-300, 0.5))
    differ = favoured(z**2 / 2 - constants.STRONG_EVIDENCE)
    return np.where(differ[:, None], within, x), differ
