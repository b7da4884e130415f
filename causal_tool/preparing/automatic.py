"""`prepare="auto"`: bring each series to a scale and a background on which it can be lagged.

The steps, in order: scale, the trials' shared course, spikes, the subjects' levels, then a
background or differences. Each is judged beside the inputs, which stay as they are. With
`prepare="none"` the same steps only look, and warn of what they find.
"""

from collections.abc import Callable
from dataclasses import replace
from statistics import median_high
from typing import Any

import numpy as np

from causal_tool import constants
from causal_tool.preparing.background import Term, stationary
from causal_tool.preparing.levels import differ_in_level, level_groups, share_a_course
from causal_tool.preparing.record import Preparation, in_one_line
from causal_tool.preparing.scale import logarithms
from causal_tool.preparing.series import Series
from causal_tool.preparing.spikes import faulty_cells
from causal_tool.preparing.timeline import Timeline, centred, group_means, within
from causal_tool.runtime.messages import Name, Report, a_few
from causal_tool.runtime.remedy import Option, Remedy
from causal_tool.runtime.team import Team

# "calendar" tests the calendar's harmonics together, "vote" pools the series' evidence for a term,
# and "filling" forecasts missing cells.
PARTS = frozenset(
    {"scale", "course", "spikes", "levels", "trend", "shift", "season", "difference"}
    | {"calendar", "vote", "filling"}
)
# A warning is about the given scale. "suspicion" lets it doubt one series among stationary ones.
WARNING_PARTS = (PARTS - {"scale"}) | {"suspicion"}
CELLS_INSPECTED = 500_000  # for a warning. Only a bound on the time.
AS_INPUT = Remedy("If that is a known driver, name it in {}.", Option("inputs"))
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
    "center-time": {"scale", "course"},
}


def prepared(series: Series, parts: frozenset[str], report: Report, team: Team) -> Series:
    """The series prepared by these `parts`, less any of which nothing is left.

    A spike becomes a missing value, and so does the first value of a differenced series.
    """
    if len(np.unique(series.time)) <= constants.SHARED_TIMES * len(series.time):
        shared = _are_fixed_by_time(series.scaled(), series.time) & ~series.is_input
        reasons = dict.fromkeys(np.flatnonzero(shared).tolist(), "the same in every trial")
        series = series.without(reasons, report, AS_INPUT)
    series = _prepare(series, parts, report, team)
    _warn_of_own_trends(series, parts, report)
    reasons = dict.fromkeys(series.flat(1e-9), "nothing but a trend, shift or season")
    series = series.without(reasons, report, AS_INPUT)
    report.note(in_one_line(series.preparation))
    return series


def _warn_of_own_trends(series: Series, parts: frozenset[str], report: Report) -> None:
    """The preparation removes only a trend that all trials share."""
    some = np.flatnonzero(["trend" in _open_parts(r, parts) for r in series.preparation])
    if not (len(some) and np.ptp(series.trial)):
        return
    x = series.values.T
    timeline = series.timeline().driven_by(x[series.is_input])
    if len(some := some[differ_in_level(x[some], series.trial, timeline, of_halves=True)]) > 1:
        drifting = [series.names[k] for k in some]
        report.caution(
            f"The trials have trends of their own in {a_few(drifting)}, which may produce false "
            "links.",
            Remedy("Try {}.", Option("transform", "detrend")),
            about={"own trends": drifting},
        )


def background_of(series: Series) -> np.ndarray:
    """(n, p): the trends, shifts, seasons, levels and course still in the `scaled` series."""
    parts = PARTS - {"scale", "spikes", "difference"}
    return series.scaled().T - _prepare(_as_new(series), parts, Report(), Team()).values


def _as_new(series: Series) -> Series:
    return replace(series, preparation=[Preparation(input=r.input) for r in series.preparation])


def warn_if_nonstationary(series: Series, report: Report, team: Team) -> None:
    """Caution against what the preparation would remove: it makes unrelated series look linked.

    Mending in vain costs little, but a false alarm does. So a fault is named only if mending it
    explains much of the series that have it.
    """
    start = series.at(np.arange(min(len(series.values), _rows_inspected(len(series.names)))))
    result = _prepare(_as_new(start), WARNING_PARTS, Report(), team)
    x, mended, records = start.scaled(), result.values.T, result.preparation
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
    if alike := having(lambda record: record.course):
        report.caution(
            f"The trials share a course in time, which may produce false links in {a_few(alike)}.",
            Remedy("Try {}.", Option("transform", "center-time")),
            about={"shared course": alike},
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


def _prepare(series: Series, parts: frozenset[str], report: Report, team: Team) -> Series:
    """Take the steps in order, each on the series that are open to it."""
    series = series.rescaled()
    x, is_input, groups = series.values.T, series.is_input, dict(series.groups)
    timeline = series.timeline().driven_by(x[is_input])
    open_parts = [_open_parts(record, parts) for record in series.preparation]
    done: list[dict[str, Any]] = [{} for _ in open_parts]

    def open_to(part: str) -> np.ndarray:
        return np.flatnonzero([part in own for own in open_parts])

    def record(field: str, chosen: np.ndarray, value: object) -> None:
        for k in chosen:
            done[k][field] = value

    def concerns_all(centred_ones: np.ndarray) -> bool:
        """Whether to compare every series within these groups. For a few, that costs the others."""
        return 2 * len(centred_ones) >= len(x) or bool(is_input.any())

    for level in (series.subject, series.trial):  # Centring by hand brings the same bias.
        if np.ptp(level) and np.abs(group_means(centred(x[~is_input]), level)).max() < 1e-3:
            groups["level"] = level
    if len(some := open_to("scale")):
        x[some], slopes = logarithms(x[some], timeline)
        for k, slope in zip(some[slopes > 0], slopes[slopes > 0].tolist(), strict=True):
            done[k] |= {"log": True, "unit": series.preparation[k].unit * slope}
    if len(some := open_to("course")):
        some = some[_follow_a_course(x[some], timeline, parts, team)]
        if len(some) and _are_fixed_by_time(x[is_input], timeline.time).any():
            report.caution(
                "The trials share a course beyond their response to the inputs, and it may produce "
                "false links. It was left in, because an input is the same in every trial.",
                Remedy("To remove it, omit that input, or add trials without it."),
                about={"shared course": [series.names[k] for k in some]},
            )
        elif len(some):
            course = series.course(timeline.time)
            x[some] = within(x[some], [course])
            groups |= {"course": course} if concerns_all(some) else {}
            record("course", some, len(np.unique(timeline.time)))
    if len(some := open_to("spikes")):
        faulty = faulty_cells(x, is_input, timeline)
        for k in some:
            x[k, faulty[k]], done[k]["spikes"] = np.nan, int(faulty[k].sum())
    if len(some := open_to("levels")):
        if "level" in groups:
            level = groups["level"]
        else:
            level = level_groups(x[some], series.subject, series.trial, timeline, report)
        if len(some := some[differ_in_level(x[some], level, timeline)]):
            x[some], count = within(x[some], [level]), len(np.unique(level))
            record("levels", some, count)
            # Centring N groups of T rows shifts a z-score by about sqrt(N / T), unless corrected.
            is_biased = count / np.sqrt(len(level)) > constants.TOLERATED_SHIFT
            if is_biased or concerns_all(some):
                groups["level"] = level

    alike: dict[tuple[frozenset[str], bool], list[int]] = {}
    for k, is_local in enumerate(_follow_the_clock(x, timeline, series.summer)):
        if not is_input[k]:
            alike.setdefault((open_parts[k], is_local), []).append(k)
    for (own, is_local), members in alike.items():
        clock = timeline._replace(time=timeline.time + series.summer) if is_local else timeline
        most = constants.MOST_DIFFERENCES if "difference" in own else 0
        x[members], terms, differences = stationary(x[members], clock, own, most, team)
        for k, own_terms, count in zip(members, terms, differences.tolist(), strict=True):
            done[k] |= {"differences": count, **_by_kind(own_terms)}
    records = [replace(r, **changes) for r, changes in zip(series.preparation, done, strict=True)]
    return replace(series, values=x.T, preparation=records, groups=groups)


def _open_parts(record: Preparation, parts: frozenset[str]) -> frozenset[str]:
    settled = (SETTLED_BY[step] for step in record.transform)
    return frozenset() if record.input else parts.difference(*settled)


def _by_kind(terms: list[Term]) -> dict[str, tuple[float, ...]]:
    return {
        "trend": tuple(sorted(int(term.value) for term in terms if term.kind == "trend")),
        "shifts": tuple(sorted(int(term.value) for term in terms if term.kind == "shift")),
        "seasons": tuple(round(term.value, 2) for term in terms if term.kind == "season"),
    }


def _follow_a_course(
    x: np.ndarray, timeline: Timeline, parts: frozenset[str], team: Team
) -> np.ndarray:
    """(p,). A background is tried first where few series, or few trials, speak for the means."""
    shared, cost = share_a_course(x, timeline), len(np.unique(timeline.time)) / x.shape[1]
    if shared.any() and (shared.mean() < 0.5 or cost > 1 - constants.SHARE_OF_ROWS_KEPT):
        shared &= share_a_course(stationary(x, timeline, parts, 0, team)[0], timeline)
    return shared


def _are_fixed_by_time(x: np.ndarray, time: np.ndarray) -> np.ndarray:
    """(p,): whether a series is the same in every trial, up to rounding."""
    return np.nansum(within(x, [time]) ** 2, axis=1) < 1e-6 * np.nansum(centred(x) ** 2, axis=1)


def _follow_the_clock(x: np.ndarray, timeline: Timeline, summer: np.ndarray | None) -> list[bool]:
    """Whether each daily pattern moves with summer time, as traffic does and sunlight does not."""
    if summer is None or timeline.period is None:
        return [False] * len(x)
    steps = x - timeline.earlier(x, 1)
    local, solar = (
        (group_means(steps, (timeline.time + ahead) % timeline.period) ** 2).sum(axis=1)
        for ahead in (summer, 0)
    )
    return (local > solar).tolist()
