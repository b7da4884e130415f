"""From series to windows, without the columns that cannot be analysed."""

from dataclasses import replace

import numpy as np

from causal_core.lagged import is_constant
from causal_tool import constants
from causal_tool.preparing.degenerate import drop_constant, drop_copies, drop_sums
from causal_tool.preparing.diagnosis import warn_of_derived_columns
from causal_tool.preparing.rows import seldom_recorded
from causal_tool.preparing.series import Series, Windows
from causal_tool.preparing.timeline import medians, within
from causal_tool.preparing.transforms import Transform, interpolated, steps_by_column, transformed
from causal_tool.runtime.messages import Name, Report, a_few
from causal_tool.runtime.remedy import Remedy


def cleaned(
    series: Series,
    report: Report,
    *,
    lags: int,
    transform: Transform,
    period: int | None,
    interpolate: bool,
    spare_filtered: bool,
    named: set[Name],
) -> Series:
    """The series without degenerate columns, and interpolated and transformed as asked.

    Of columns that repeat each other, an input stays first, and then one that the user has `named`.
    """
    if transform and series.is_input.any() and not isinstance(transform, dict):
        transform = {str(series.names[k]): transform for k in np.flatnonzero(~series.is_input)}
    steps, reach = steps_by_column(transform, series.names), max(lags, constants.COPY_LAGS)
    if transform:
        records = zip(series.preparation, steps.values(), strict=True)
        series = replace(series, preparation=[replace(r, transform=own) for r, own in records])
    series = measured = drop_constant(series, report)
    if interpolate:
        series = interpolated(series, report)
    series = _without_undifferenceable(series, report)
    inspected = drop_copies(_patched(series), reach, named, report)
    series = series.only(drop_sums(inspected, named, report, spare_filtered=spare_filtered).names)
    warn_of_derived_columns(measured.only(series.names), report)
    if transform:
        series = drop_copies(transformed(series, transform, period, report), reach, named, report)
    return series


def lagged(series: Series, lags: int, report: Report) -> tuple[Series, Windows]:
    """The series less any that varies only outside the windows, and those windows."""
    while True:
        windows = series.windows(lags)
        flat = np.flatnonzero(is_constant(windows.Z).reshape(lags + 1, -1).any(axis=0)).tolist()
        reasons = dict.fromkeys(flat, "constant in the rows that are used")
        for k in np.flatnonzero(series.is_input).tolist():
            x = windows.Z[None, :, k] - windows.Z[0, k]
            if k not in flat and np.ptp(within(x, windows.effects)) < 1e-6 * np.ptp(x):
                reasons[k] = "it cannot be told from the subjects' levels or their shared course"
        if not reasons:
            return series, windows
        series = series.without(reasons, report)


def _without_undifferenceable(series: Series, report: Report) -> Series:
    """Say which columns are recorded less often than the rest. They have no differences."""
    seldom = seldom_recorded(series)
    lost = {
        k: f"{how_often}, so it has no differences"
        for k, how_often in seldom.items()
        if any(step.endswith("difference") for step in series.preparation[k].transform)
    }
    if kept := {series.names[k]: how_often for k, how_often in seldom.items() if k not in lost}:
        report.caution(
            f"{a_few(kept)} {'is' if len(kept) == 1 else 'are'} {next(iter(kept.values()))}, so "
            "links may be missed or misdated.",
            Remedy("Bring all series to one frequency if you can."),
            about={"seldom recorded": list(kept)},
        )
    return series.without(lost, report)


def _patched(series: Series) -> Series:
    """The checks for copies and sums use complete rows. If those are few, medians fill the gaps."""
    missing = np.isnan(series.values)
    if not series.fills_gaps or missing.any(axis=1).mean() < constants.MOST_INCOMPLETE_ROWS:
        return series
    return replace(series, values=np.where(missing, medians(series.values.T), series.values))
