"""Whether enough complete windows are left, and who is to blame if not."""

import numpy as np

from causal_core.errors import InputError
from causal_tool.preparing.panel import Panel, seldom_recorded
from causal_tool.runtime.messages import Report, a_few, counted
from causal_tool.runtime.remedy import Option, Remedy

TRANSPOSE = Remedy(
    "If time runs across, the data is transposed: set {}.",
    Option("transpose", True),
)
FILL = Remedy("Short gaps are filled with {}.", Option("interpolate", True))


def require_rows(panel: Panel, lags: int, needed: int, remedy: Remedy | None = None) -> None:
    """Raise InputError if fewer than `needed` windows of lags + 1 time points are complete.

    `remedy` is a further way out, which the method offers.
    """
    found = len(panel.windows(lags))
    if found >= needed:
        return
    n, p = panel.values.shape
    if _windows_without_missing(panel, lags) >= needed:
        blame, advice = _blame(panel)
        cause = f"Missing values break the rest. {blame}"
    elif n - lags >= needed:
        stretches = np.diff(np.flatnonzero(np.r_[~panel.follows(), True]))
        cause = (
            f"Trials and skipped time stamps cut the rows into {len(stretches)} stretches, the "
            f"longest of {counted(stretches.max(), 'row')}."
        )
        advice = Remedy("Use fewer lags, or check {} and {}.", Option("time"), Option("trial"))
    else:
        cause = f"That takes {needed + lags} time points."
        advice = Remedy("Add some, or use fewer lags." if lags > 1 else "Add some.")
        if p > n and p - lags >= needed and remedy is None:
            advice += TRANSPOSE
    raise InputError(
        f"Too few rows: {counted(n, 'row')} of {counted(p, 'variable')} give "
        f"{counted(found, 'complete window')} at {counted(lags, 'lag')}, and at least {needed} "
        f"are needed. {cause}",
        advice if remedy is None else advice + remedy,
    )


def report_lost_windows(panel: Panel, lags: int, report: Report) -> None:
    """Say how many windows missing values cost, and warn if that is more than a quarter."""
    unbroken = _windows_without_missing(panel, lags)
    lost = unbroken - len(panel.windows(lags))
    if lost:
        blame, advice = _blame(panel)
        cause = f"Missing values drop {lost} of {unbroken} windows. {blame}"
        if lost > unbroken / 4:
            holed = [panel.names[k] for k in np.flatnonzero(np.isnan(panel.values).any(axis=0))]
            report.caution(cause, advice, about={"missing values": holed})
        else:
            report.note(cause, advice)
    lengths = np.bincount(panel.trial)
    if short := int((lengths <= lags).sum()):
        report.note(
            f"Too short for {counted(lags, 'lag')}, and so unused: {counted(short, 'trial')}."
        )
    if unbroken < np.maximum(lengths - lags, 0).sum() / 2:
        report.caution(
            f"Skipped time stamps leave only {counted(unbroken, 'window')}.",
            Remedy(
                "Use fewer lags, or take the rows as consecutive with {}.", Option("time", False)
            ),
        )


def _windows_without_missing(panel: Panel, lags: int) -> int:
    return int((panel.depth(np.ones(len(panel.trial), dtype=bool)) >= lags).sum())


def _blame(panel: Panel) -> tuple[str, Remedy]:
    """Where the missing values are, and how to keep more windows."""
    missing = np.isnan(panel.values).sum(axis=0)
    empty_rows = int(np.isnan(panel.values).all(axis=1).sum())
    if missing.max() == empty_rows:
        return f"All values are missing in {counted(empty_rows, 'row')}.", FILL
    worst = sorted(
        np.flatnonzero(missing).tolist(), key=lambda k: (-missing[k], str(panel.names[k]))
    )
    seldom = seldom_recorded(panel)
    counts = [
        f"{a_few([panel.names[k]], 20)} ({missing[k]})" + (f", {seldom[k]}" if k in seldom else "")
        for k in worst[:3]
    ]
    leave_out = Remedy("Leave them out with {}.", Option("columns"))
    return f"Most are in {', '.join(counts)}.", leave_out + FILL


def warn_if_transposed(panel: Panel, report: Report) -> None:
    """Warn if time seems to run across. Width alone is no sign: it is our normal case."""
    n, p = panel.values.shape
    if p <= n:
        return
    numbered = panel.names == list(range(p))
    X = np.nan_to_num(panel.values[:200, :2000])
    X = X / np.maximum(np.abs(X).max(axis=0), 1e-300)
    X = X - X.mean(axis=0)
    X /= np.maximum(X.std(axis=0), 1e-300)
    half = X.shape[1] // 2
    across = (X[:, 1:] * X[:, :-1]).mean() - abs((X[:, half:][:, :half] * X[:, :half]).mean())
    down = (X[1:] * X[:-1]).mean()
    extreme = numbered and n <= 15 and p >= 20 * n
    if extreme or (p >= 20 and across > 0.25 + max(down, 0)):
        sign = "" if extreme else ", and neighbouring columns are more alike than neighbouring rows"
        report.caution(f"The data has {n} rows and {p} columns{sign}.", TRANSPOSE)
