"""`prepare="auto"`: bring each series to a scale and a background on which it can be lagged.

The steps, in order: scale, spikes, levels of trials, then a background or differences. With
`prepare="none"` the same steps only look, and warn of what they find.
"""

from collections.abc import Callable
from dataclasses import replace
from statistics import median_high

import numpy as np

from causal_tool import constants
from causal_tool.preparing.background import stationary
from causal_tool.preparing.levels import trial_levels
from causal_tool.preparing.record import Preparation, in_one_line
from causal_tool.preparing.scale import logarithms
from causal_tool.preparing.series import Series
from causal_tool.preparing.spikes import spikes
from causal_tool.preparing.timeline import Timeline, centred
from causal_tool.runtime.messages import Name, Report, a_few
from causal_tool.runtime.remedy import Option, Remedy
from causal_tool.runtime.team import Team

# "calendar" tests the calendar's harmonics together, "vote" pools the series' evidence for a term,
# and "filling" forecasts missing cells.
PARTS = frozenset(
    {"scale", "spikes", "levels", "trend", "shift", "season", "difference"}
    | {"calendar", "vote", "filling"}
)
# A warning is about the given scale. "suspicion" lets it doubt one series among stationary ones.
WARNING_PARTS = (PARTS - {"scale"}) | {"suspicion"}
CELLS_INSPECTED = 500_000  # for a warning. Only a bound on the time.
# What the user has already decided by asking for a transform.
SETTLED_BY = {
    "log": {"scale"},
    "sqrt": {"scale"},
    "rank": {"scale", "spikes"},
    "difference": {"scale", "difference"},
    "log-difference": {"scale", "difference"},
    "detrend": {"scale", "trend", "difference"},
    "deseasonalize": {"scale", "season"},
    "center": {"scale", "levels"},
}


def prepared(series: Series, parts: frozenset[str], report: Report, team: Team) -> Series:
    """The series prepared by these `parts`, less any of which nothing is left.

    A spike becomes a missing value, and so does the first value of a differenced series.
    """
    timeline, x, records = series.timeline(), _scaled(series), list(series.preparation)
    groups: dict[tuple[str, ...], list[int]] = {}
    for column, record in enumerate(records):
        groups.setdefault(record.transform, []).append(column)
    for transform, columns in groups.items():
        unsettled = parts.difference(*(SETTLED_BY[name] for name in transform))
        x[columns], done = _prepare(x[columns], timeline, unsettled, team)
        for column, record in zip(columns, done, strict=True):
            records[column] = replace(record, transform=transform, missing=records[column].missing)
    exact = np.flatnonzero(~(np.fmax.reduce(x.T) - np.fmin.reduce(x.T) > 1e-9)).tolist()
    series = replace(series, values=x.T, preparation=records)
    series = series.without(dict.fromkeys(exact, "nothing but a trend, shift or season"), report)
    report.note(in_one_line(series.preparation))
    return series


def warn_if_nonstationary(series: Series, report: Report, team: Team) -> None:
    """Caution against what the preparation would remove: it makes unrelated series look linked.

    Mending in vain costs little, but a false alarm does. So a fault is named only if mending it
    explains much of the series that have it.
    """
    rows = _rows_inspected(len(series.names))
    time, age, trial, period = series.timeline()
    x, start = _scaled(series)[:, :rows], Timeline(time[:rows], age[:rows], trial[:rows], period)
    mended, records = _prepare(x, start, WARNING_PARTS, team)
    deviances = _explained(x, mended, np.array([r.degrees_of_freedom_spent for r in records]))

    def having(fault: Callable[[Preparation], object]) -> list[Name]:
        columns = [k for k, record in enumerate(records) if fault(record)]
        is_clear = deviances[columns].sum() > constants.WARNING_DEVIANCE
        return [series.names[k] for k in columns] if is_clear else []

    if drifting := having(_drifts):
        report.caution(
            f"A trend or a unit root may produce false links in {a_few(drifting)}.",
            Remedy("Try {}.", Option("transform", "difference"))
            + Remedy("For a straight line, try {}.", Option("transform", "detrend")),
            about={"trend or unit root": drifting},
        )
    if seasonal := having(lambda record: record.seasons):
        length = median_high(record.seasons[0] for record in records if record.seasons)
        report.caution(
            f"A season of about {length:.3g} rows may produce false links in {a_few(seasonal)}.",
            Remedy("Try {}.", Option("transform", "deseasonalize"))
            + Remedy("Set {}.", Option("period", round(length))),
            about={"season": seasonal},
        )
    if unequal := having(lambda record: record.levels and not _drifts(record)):
        report.caution(
            "Trials differ in their mean level, which may produce false links in "
            f"{a_few(unequal)}.",
            Remedy("Try {}.", Option("transform", "center")),
            about={"unequal levels": unequal},
        )


def memory_to_inspect(n: int, p: int) -> int:
    """The bytes of `warn_if_nonstationary` at its worst, on random walks with a season."""
    return 8 * 40 * min(n, _rows_inspected(p)) * p


def _rows_inspected(p: int) -> int:
    return max(CELLS_INSPECTED // max(p, 1), 1000)


def _drifts(record: Preparation) -> bool:
    return bool(record.differences or record.trend or record.shifts)


def _explained(x: np.ndarray, mended: np.ndarray, spent: np.ndarray) -> np.ndarray:
    """(p,): the deviance that the mending explains, less the `spent` (p,) that chance gives."""
    known = ~np.isnan(mended)
    before, after = (np.nansum(centred(np.where(known, y, np.nan)) ** 2, 1) for y in (x, mended))
    return (known.sum(axis=1) - spent - 1) * np.log((before + 1e-30) / (after + 1e-30)) - spent


def _scaled(series: Series) -> np.ndarray:
    """(p, n): each series over its largest size, so that no unit can overflow."""
    return np.ascontiguousarray((series.values / np.fmax.reduce(np.abs(series.values))).T)


def _prepare(
    x: np.ndarray, timeline: Timeline, parts: frozenset[str], team: Team
) -> tuple[np.ndarray, list[Preparation]]:
    logged = centred_in_trials = np.zeros(len(x), dtype=bool)
    spiked = np.zeros(x.shape, dtype=bool)
    if "scale" in parts:
        x, logged = logarithms(x, timeline)
    if "spikes" in parts:
        spiked = spikes(x, timeline)
        x = np.where(spiked, np.nan, x)
    if "levels" in parts:
        x, centred_in_trials = trial_levels(x, timeline)
    most_differences = constants.MOST_DIFFERENCES if "difference" in parts else 0
    result = stationary(x, timeline, parts, most_differences, team)
    n_trials, n_spikes = int(timeline.trial[-1]) + 1, spiked.sum(axis=1)
    records = [
        Preparation(
            log=bool(logged[k]),
            spikes=int(n_spikes[k]),
            levels=n_trials if centred_in_trials[k] else 0,
            differences=int(result.differences[k]),
            trend=tuple(sorted(int(term.value) for term in terms if term.kind == "trend")),
            shifts=tuple(sorted(int(term.value) for term in terms if term.kind == "shift")),
            seasons=tuple(round(term.value, 2) for term in terms if term.kind == "season"),
        )
        for k, terms in enumerate(result.terms)
    ]
    return result.series, records
