"""The steps from a panel to series that can be lagged, in their order."""

from dataclasses import replace

import numpy as np

from causal_core.lagged import is_constant
from causal_tool.preparing.automatic import prepared
from causal_tool.preparing.degenerate import drop_constant, drop_copies, drop_sums
from causal_tool.preparing.panel import Panel, interpolated, require_two_variables, seldom_recorded
from causal_tool.preparing.record import Preparation, in_one_line
from causal_tool.preparing.series import Series, Windows
from causal_tool.preparing.timeline import medians
from causal_tool.preparing.transforms import Steps, Transform, steps_by_column, transformed
from causal_tool.runtime.messages import Name, Report, a_few
from causal_tool.runtime.remedy import Remedy
from causal_tool.runtime.team import Team

COPY_LAGS = 10  # How far back a lagged copy is sought, at least.


def cleaned(
    panel: Panel,
    lags: int,
    transform: Transform,
    period: int | None,
    interpolate: bool,
    automatic: bool,
    report: Report,
) -> tuple[Panel, list[Preparation]]:
    """The panel without degenerate columns, filled and transformed as asked, and its records."""
    steps, reach = steps_by_column(transform, panel.names), max(lags, COPY_LAGS)
    missing = dict(zip(panel.names, np.isnan(panel.values).sum(axis=0).tolist(), strict=True))
    panel = drop_constant(panel, report)
    if interpolate:
        panel = interpolated(panel, report)
    panel = _without_undifferenceable(panel, steps, report)
    inspected = _patched(panel) if automatic else panel
    inspected = drop_sums(drop_copies(inspected, reach, report), report, spare_filtered=automatic)
    panel = panel.only(inspected.names)
    if transform:
        panel = drop_copies(transformed(panel, transform, period, report), reach, report)
    return panel, [Preparation(steps[name], missing=missing[name]) for name in panel.names]


def as_series(
    panel: Panel, records: list[Preparation], automatic: bool, report: Report, team: Team
) -> Series:
    """The series as they are given, or prepared."""
    if automatic:
        panel, records = prepared(panel, records, team)
        by_name = dict(zip(panel.names, records, strict=True))
        spread = np.fmax.reduce(panel.values) - np.fmin.reduce(panel.values)
        exact = np.flatnonzero(~(spread > 1e-9)).tolist()
        panel = panel.without(dict.fromkeys(exact, "nothing but a trend, shift or season"), report)
        records = [by_name[name] for name in panel.names]
        report.note(in_one_line(records))
    return Series(panel.series(), panel.names, records, fills_gaps=automatic)


def lagged(series: Series, lags: int, report: Report) -> tuple[Series, Windows]:
    """The series less any that varies only outside the windows, and those windows."""
    while True:
        windows = series.windows(lags)
        flat = np.flatnonzero(is_constant(windows.Z).reshape(lags + 1, -1).any(axis=0))
        if not len(flat):
            return series, windows
        report.leave_out({series.names[k]: "constant in the rows that are used" for k in flat})
        series = series.without(flat)
        require_two_variables(series.names, report)


def _without_undifferenceable(panel: Panel, steps: dict[Name, Steps], report: Report) -> Panel:
    """Say which columns are recorded less often than the rest. They have no differences."""
    seldom = seldom_recorded(panel)
    lost = {
        k: f"{how_often}, so it has no differences"
        for k, how_often in seldom.items()
        if any(step.endswith("difference") for step in steps[panel.names[k]])
    }
    if kept := {panel.names[k]: how_often for k, how_often in seldom.items() if k not in lost}:
        report.caution(
            f"{a_few(kept)} {'is' if len(kept) == 1 else 'are'} {next(iter(kept.values()))}, so "
            "links may be missed or misdated.",
            Remedy("Bring all series to one frequency if you can."),
            about={"seldom recorded": list(kept)},
        )
    return panel.without(lost, report)


def _patched(panel: Panel) -> Panel:
    """The checks for copies and sums use complete rows. If those are few, medians fill the gaps."""
    missing = np.isnan(panel.values)
    if missing.any(axis=1).mean() < 0.9:
        return panel
    return replace(panel, values=np.where(missing, medians(panel.values.T), panel.values))
