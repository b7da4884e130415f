"""From a table to series on a clock, without the columns that cannot be analysed."""

from dataclasses import replace

import numpy as np

from causal_core.lagged import is_constant
from causal_tool import constants
from causal_tool.preparing.degenerate import drop_constant, drop_copies, drop_sums
from causal_tool.preparing.missing_codes import warn_of_missing_codes
from causal_tool.preparing.record import Preparation
from causal_tool.preparing.rows import seldom_recorded
from causal_tool.preparing.series import Series, Windows
from causal_tool.preparing.timeline import medians
from causal_tool.preparing.transforms import Transform, interpolated, steps_by_column, transformed
from causal_tool.reading.clock import Clock, positions
from causal_tool.reading.reader import Table
from causal_tool.runtime.messages import Report, a_few, counted, listed
from causal_tool.runtime.remedy import Option, Remedy


def as_series(table: Table, *, fills_gaps: bool = False) -> Series:
    """Put the table on its clock, and treat infinite values as missing."""
    report, values = table.report, table.values
    clock = positions(table.time.values, table.trial) if table.time else None
    clock = clock or Clock(np.arange(len(values)))
    gaps = int(((np.diff(clock.position) > 1) & (np.diff(table.trial) == 0)).sum())
    if table.time and clock.uneven and not table.time.is_counter:
        report.caution(
            f"The times in {a_few(table.time.names)} are unevenly spaced. Each row was taken as "
            "one step, so a lag has no fixed duration."
        )
    elif table.time and not table.time.is_counter and clock.step not in ("", "1"):
        unit = "" if table.time.values.dtype.kind in "mM" else f" in {listed(table.time.names)}"
        report.note(f"One lag is {'' if clock.step[0].isdigit() else 'one '}{clock.step}{unit}.")
    if gaps:
        report.note(
            f"Time stamps are skipped in {counted(gaps, 'place')}, and no window spans such a gap.",
            Remedy("{} would take the rows as consecutive.", Option("time", False)),
        )
    names = np.array(table.names, dtype=object)
    if (infinite := np.isinf(values)).any():
        found = names[infinite.any(axis=0)].tolist()
        cause = f"Infinite values in {a_few(found)} were read as missing."
        report.caution(cause, about={"infinite values": found})
        values = np.where(infinite, np.nan, values)
    warn_of_missing_codes(values, table.names, report)
    records = [Preparation(missing=count) for count in np.isnan(values).sum(axis=0).tolist()]
    return Series(
        values,
        table.names,
        records,
        fills_gaps,
        trial=table.trial,
        position=clock.position,
        season=clock.season,
        period=clock.period,
    )


def cleaned(
    series: Series,
    report: Report,
    *,
    lags: int,
    transform: Transform,
    period: int | None,
    interpolate: bool,
    spare_filtered: bool,
) -> Series:
    """The series without degenerate columns, and interpolated and transformed as asked."""
    steps, reach = steps_by_column(transform, series.names), max(lags, constants.COPY_LAGS)
    if transform:
        records = zip(series.preparation, steps.values(), strict=True)
        series = replace(series, preparation=[replace(r, transform=own) for r, own in records])
    series = drop_constant(series, report)
    if interpolate:
        series = interpolated(series, report)
    series = _without_undifferenceable(series, report)
    inspected = drop_copies(_patched(series), reach, report)
    series = series.only(drop_sums(inspected, report, spare_filtered=spare_filtered).names)
    if transform:
        series = drop_copies(transformed(series, transform, period, report), reach, report)
    return series


def lagged(series: Series, lags: int, report: Report) -> tuple[Series, Windows]:
    """The series less any that varies only outside the windows, and those windows."""
    while True:
        windows = series.windows(lags)
        flat = np.flatnonzero(is_constant(windows.Z).reshape(lags + 1, -1).any(axis=0)).tolist()
        if not flat:
            return series, windows
        series = series.without(dict.fromkeys(flat, "constant in the rows that are used"), report)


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
