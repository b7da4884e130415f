"""Find single cells that lie far outside their neighbours in time."""

import numpy as np
from scipy import special

from causal_tool import constants
from causal_tool.preparing.timeline import Timeline, medians

MEDIAN_STEP = np.sqrt(2) * special.ndtri(0.75)  # of white noise, in standard deviations
MEDIAN_EFFICIENCY = 0.37  # A median deviation is worth this share of the rows.
MIDDLE_RANGE = 1.28  # of six Gaussian values less the two extremes, in standard deviations


def spikes(x: np.ndarray, timeline: Timeline) -> np.ndarray:
    """(p, n): the spikes of the series x (p, n).

    A cell is measured from the range of its neighbours, less their two extremes. That range is
    wide at a step, on a slope and at a smooth peak, so none of those is a spike.
    """
    p, n = x.shape
    steps = np.abs(x - timeline.earlier(x, 1))
    noise = medians(steps) / MEDIAN_STEP
    # The noise is estimated, so the limit comes from Student's t.
    limit = -special.stdtrit(MEDIAN_EFFICIENCY * n, special.ndtr(-constants.SPIKE_SIZE))
    noise = np.where(noise > 0, noise, np.inf)

    around = [
        shift(x, k + 1)
        for shift in (timeline.earlier, timeline.later)
        for k in range(constants.SPIKE_REACH)
    ]
    # Only a cell that is far from a neighbour can be a spike, and only those are sorted out.
    far = np.any([np.abs(x - other) > limit * noise[:, None] for other in around], axis=0)
    series, row = np.nonzero(far)
    neighbours = np.sort([other[series, row] for other in around], axis=0)
    count = (~np.isnan(neighbours)).sum(axis=0)
    low, high = neighbours[1], neighbours[np.maximum(count - 2, 0), np.arange(len(row))]
    outside = np.maximum(x[series, row] - high, low - x[series, row])
    spread = np.maximum(noise[series], (high - low) / MIDDLE_RANGE)
    found = np.zeros((p, n), dtype=bool)
    found[series, row] = (outside > limit * spread) & (count > constants.SPIKE_REACH)

    found[found.sum(axis=1) > max(constants.MOST_SPIKES * n, constants.SPIKE_REACH)] = False
    crisis = found.sum(axis=0) >= max(constants.CRISIS_SHARE * p, constants.SPIKE_REACH)
    return (found | crisis) & ~np.isnan(x)
