"""Warn of what no preparation can mend: filled or averaged columns, and cointegration.

Arrays are (p, n). Inputs are exempt: a dose that is held for a week is what it seems.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from causal_core.lagged import unit_columns
from causal_tool import constants
from causal_tool.preparing.series import Series
from causal_tool.preparing.timeline import Autoregression, Timeline, centred, dots, quantiles
from causal_tool.runtime.messages import Report, a_few, listed
from causal_tool.runtime.remedy import Option, Remedy
from causal_tool.runtime.team import VARIABLES_PER_BLOCK, blocks

ROWS_INSPECTED = 2000  # Only a bound on the time.


def warn_of_derived_columns(series: Series, report: Report) -> None:
    series = series.at(np.arange(min(len(series.values), ROWS_INSPECTED)))
    x, timeline, names = series.scaled(), series.timeline(), series.names
    steps = x - timeline.earlier(x, 1)
    # A series may rest at its floor, as rain does.
    low, middle, high = quantiles(x, 0, 0.5, 1)[:, :, None]
    inside = (x > low) & (x < high) & (x != middle)
    kinds = {"carried forward": steps, "interpolated": steps - timeline.earlier(steps, 1)}
    is_open = ~series.is_input
    for kind, changes in kinds.items():
        found = _often_vanish(np.where(inside, changes, np.nan)) & is_open
        is_open &= ~found
        if filled := [names[k] for k in np.flatnonzero(found)]:
            report.caution(
                f"Many values of {a_few(filled)} seem {kind}. They misplace the series in time, "
                "which makes false links.",
                Remedy("Keep only the rows that were measured, for all the series."),
                about={kind: filled},
            )
    averages = _moving_averages(x, steps, timeline)
    if averages := {y: source for y, source in averages.items() if not series.is_input[y]}:
        average, source = next(iter(averages.items()))
        found_names = [names[k] for k in averages]
        report.caution(
            f"{a_few(found_names)} can be computed from other columns: {listed([names[average]])} "
            f"is a moving average of {listed([names[source]])}. Their links are arithmetic.",
            Remedy("Leave the averages out with {}.", Option("columns")),
            about={"moving averages": found_names},
        )


def warn_of_cointegration(given: Series, prepared: Series, report: Report) -> None:
    """Name the differenced series whose levels, as `given`, predict each other's changes.

    This is the test for error correction of Banerjee, Dolado and Mestre (1998): the target's shock
    is regressed on the last changes and the last levels of both series.
    """
    walks = [
        (name, record)
        for name, record in zip(prepared.names, prepared.preparation, strict=True)
        if record.differences or any(step.endswith("difference") for step in record.transform)
    ]
    names = [name for name, _ in walks]
    if len(names) < 2 or np.bincount(given.trial).max() < constants.SHORT_TRIAL:
        return
    timeline = prepared.timeline().driven_by(prepared.scaled()[prepared.is_input])
    # A transform drops each trial's first row, so the last levels are found by their position.
    given, prepared = given.only(names), prepared.only(names)
    before = np.searchsorted(given.position, prepared.position - 1)
    levels = given.values[before].T / np.fmax.reduce(np.abs(given.values))[:, None]
    for level, (_, record) in zip(levels, walks, strict=True):
        if (record.log or "log" in "".join(record.transform)) and np.nanmin(level) > 0:
            level[:] = np.log(level)
    changes, levels = prepared.scaled(), _unit_rows(levels)
    alone = Autoregression.of(changes, timeline).including(levels)

    def explained(targets: slice) -> np.ndarray:
        unique = np.maximum(1 - (levels[targets] @ levels.T) ** 2, 1e-9)
        return (alone.residual[targets] @ levels.T) ** 2 / unique

    source, lags = _best_others(explained, len(names)), range(1, constants.OWN_ORDER + 1)
    alone = alone.including(*(np.nan_to_num(timeline.earlier(changes[source], k)) for k in lags))
    both = alone.including(levels[source])
    deviance = both.degrees_of_freedom * np.log(alone.squared_error / both.squared_error)
    needed = special.chdtri(1, constants.NEIGHBOUR_LEVEL / len(names) ** 2)
    # A series that was differenced without need returns to its level, as no random walk does.
    steps = np.nansum((levels - timeline.earlier(levels, 1)) ** 2, axis=1)
    deviance *= (timeline.age.max() * steps < constants.WALK_ROUGHNESS)[source]
    if len(tied := np.flatnonzero(deviance > needed + constants.WALK_DEVIANCE)):
        target = deviance.argmax()
        leader, follower = listed([names[source[target]]]), listed([names[target]])
        report.caution(
            f"{leader} and {follower} look cointegrated: the gap between their levels predicts "
            f"{follower}. They were differenced, which loses such links.",
            Remedy(
                "Analyse them in levels too. Set {} for that, despite the unit roots.",
                Option("prepare", "none"),
            ),
            about={"cointegrated": [names[k] for k in np.union1d(tied, source[tied])]},
        )


def _often_vanish(changes: np.ndarray) -> np.ndarray:
    """(p,): whether many changes are zero, more than have any other size or on a schedule.

    In rounded values and ratings, changes of one unit are about twice as common as none.
    """
    size, count = np.abs(changes), (~np.isnan(changes)).sum(axis=1)
    size /= np.nansum(size, axis=1, keepdims=True) / np.maximum(count, 1)[:, None] + 1e-300
    zeros = (size < 0.01).sum(axis=1)
    enough = np.maximum(constants.FILLED_SHARE * count, constants.SPARE_ROWS)
    found = zeros > enough
    for k in np.flatnonzero(found):
        sizes = np.unique(size[k][size[k] >= 0.01].round(2), return_counts=True)[1]
        usual = max(sizes.max(initial=0), np.count_nonzero(size[k] < 0.1) - zeros[k])
        spacing = np.diff(np.flatnonzero(size[k] >= 0.01))
        is_unusual = zeros[k] - 2 * usual > enough[k] and len(sizes) > constants.SPARE_ROWS
        is_regular = np.gcd.reduce(spacing) > np.gcd.reduce(np.diff(np.flatnonzero(size[k] >= 0)))
        found[k] = (is_unusual or is_regular) and (spacing > 1).sum() > constants.SPARE_ROWS
    return found


def _moving_averages(x: np.ndarray, steps: np.ndarray, timeline: Timeline) -> dict[int, int]:
    """Each series y with a source x for which y_t = a y_t-1 + b x_t - c x_t-w, and that source.

    This holds for a mean or a sum over the last w rows, and with c = 0 for an exponential mean. The
    second differences of y then follow the steps of x, and follow them negatively w rows later.
    """
    bends, steps = _unit_rows(steps - timeline.earlier(steps, 1)), _unit_rows(steps)
    source = _best_others(lambda block: np.abs(bends[block] @ steps.T), len(x))
    y = np.flatnonzero(np.abs(dots(bends, steps[source])) > 0.5)  # It is 0.7 for a plain mean.
    if (n := x.shape[1]) < 3 * constants.SPARE_ROWS or not len(y):
        return {}
    source = source[y]
    later = fft.irfft(fft.rfft(bends[y], 2 * n) * fft.rfft(steps[source], 2 * n).conj())
    width = 2 + (later[:, 2 : n // 2] * later[:, :1]).argmin(axis=1)
    oldest = np.vstack([timeline.earlier(x[[k]], w) for k, w in zip(source, width, strict=True)])
    last = timeline.earlier(x[y], 1)
    used = ~np.isnan(x[y] + last + x[source] + oldest)
    start = Autoregression(used, [], np.where(used, x[y], 0)).including(1.0)
    on_past, on_source = start.including(last), start.including(x[source], oldest)
    both = on_source.including(last)
    # It takes both, since a near copy of its source has no use for its own last value.
    is_exact = 100 * both.squared_error < np.minimum(on_past.squared_error, on_source.squared_error)
    is_exact &= both.degrees_of_freedom > constants.SPARE_ROWS
    return dict(zip(y[is_exact].tolist(), source[is_exact].tolist(), strict=True))


def _best_others(score: Callable[[slice], np.ndarray], p: int) -> np.ndarray:
    """(p,): for each series, the other one with the highest `score`, a block at a time."""
    best = []
    for block in blocks(p, VARIABLES_PER_BLOCK):
        scores = score(block)
        np.fill_diagonal(scores[:, block], -1)
        best.append(scores.argmax(axis=1))
    return np.concatenate(best)


def _unit_rows(x: np.ndarray) -> np.ndarray:
    """Each centred and of length one, with zeros in the gaps."""
    return unit_columns(np.nan_to_num(centred(x)).T).T
