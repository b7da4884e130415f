"""From a table to a network: read, check, lag, score, validate."""

import math
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any, Literal

import numpy as np

from causal_core.errors import InputError
from causal_core.lagged import lagged_matrix
from causal_core.links import choose_lags, measure_links, memory_needed, minimum_rows
from causal_core.result.network import Network
from causal_core.runtime.memory import require_memory
from causal_core.runtime.progress import progress_bar
from causal_core.settings import Settings
from causal_core.table.degenerate import drop_constant, drop_copies, drop_sums, is_constant
from causal_core.table.options import ReadOptions, as_list, find_names
from causal_core.table.panel import Panel, as_panel, interpolated, require_two_variables
from causal_core.table.reader import tidy
from causal_core.table.report import Name, Report, counted
from causal_core.table.rows import (
    TRANSPOSE,
    question_orientation,
    report_lost_windows,
    require_rows,
)
from causal_core.table.transforms import transformed
from causal_core.table.trends import question_stationarity
from causal_core.validation import validate

COPY_LAGS = 10  # How far back a lagged copy is sought, at least.


def discover(
    data: Any,
    lags: int | Literal["auto"] = "auto",
    *,
    method: str = "auto",
    gamma: float = 0.1,
    conditioning: str = "all",
    alpha: float = 0.05,
    correction: str = "fdr",
    sources: Iterable[Name] | None = None,
    forbidden: Iterable[tuple[Name, Name]] = (),
    transform: str | Iterable[str] | None = None,
    period: int | None = None,
    interpolate: bool = False,
    seed: int = 0,
    **reading: Any,
) -> Network:
    """Find which variables help to predict which others, by transfer entropy.

    data: a path, a DataFrame or a (time, variables) array; for trials, a list of them, a
        (trials, time, variables) array or a long table. It is never modified.
    lags: how many steps back to look. A number is used as given; "auto" chooses and reports.
    method: "auto", or the paper's "logo", "glasso" or "ridge", regularised by `gamma`.
    conditioning: on the others' past and present ("all"), their past ("past"), or "none".
    alpha, correction: the level of the tests, and "fdr", "bonferroni" or "none".
    sources, forbidden: the only variables that may drive others, and (source, target) pairs
        that are ruled out. Pairs left untested do not count in the correction.
    transform: "difference", "log-difference", "detrend", "deseasonalize" (over `period` rows,
        by default the calendar's) or "center" (each trial on its mean), or several in order.
    interpolate: fill gaps of up to three steps, rather than drop the windows that touch them.
    seed: for anything random that is done with the network, which is its `bootstrap`.
    reading: the options of `read_table`, such as time=, trial= and columns=.

    Raises InputError for unusable data or settings. Whatever may mislead is a DataWarning.
    """
    automatic = isinstance(lags, str) and lags == "auto"
    settings = Settings(
        1 if automatic else lags,  # type: ignore[arg-type]
        method, gamma, conditioning, alpha, correction,
        tuple(as_list(transform)), period, interpolate, seed,
    )  # fmt: skip
    if unknown := set(reading) - {option.name for option in fields(ReadOptions)}:
        raise TypeError(f"discover() got an unexpected keyword argument {min(unknown)!r}")
    options = ReadOptions(**reading)
    shape: tuple[int, ...] = getattr(data, "shape", ())
    if len(shape) > 1 and not options.transpose and options.columns is None:
        _require_memory((math.prod(shape[:-1]), shape[-1]), settings)  # Before any work at all.
    table = tidy(data, options)
    report = table.report
    require_two_variables(table.names, report)
    _require_memory(table.values.shape, settings)
    allowed = _allowed_pairs(table.names, sources, forbidden)

    panel = _prepared(as_panel(table), settings, report)
    if automatic:
        settings = replace(settings, lags=_chosen_lags(panel, settings))
        report.note(f"Chose {counted(settings.lags, 'lag')} from the data; set lags= to overrule.")
    panel, Z = _lagged(panel, settings, report)
    report_lost_windows(panel, settings.lags, report)
    question_orientation(panel, report)
    question_stationarity(panel, report)
    report.warn()

    kept = np.flatnonzero([name not in report.left_out for name in table.names])
    allowed = allowed[np.ix_(kept, kept)] if len(kept) < len(allowed) else allowed
    with progress_bar("Scoring links") as progress:
        scores = measure_links(Z, allowed=allowed, progress=progress, **settings.scoring())
    linked = validate(scores.log_p, settings.alpha, settings.correction, allowed)
    report.notes.insert(0, table.describe())
    return Network(panel.names, scores, linked, allowed, len(Z), settings, report, panel.series())


def _prepared(panel: Panel, settings: Settings, report: Report) -> Panel:
    """Without degenerate columns, and filled and transformed as asked."""
    if len(panel.trial) <= settings.lags + 2:  # Too few rows even to call a column constant.
        _require_feasible(panel, settings)
    panel = drop_constant(panel, report)
    if settings.interpolate:
        panel = interpolated(panel, report)
    panel = drop_sums(drop_copies(panel, max(settings.lags, COPY_LAGS), report), report)
    if settings.transform:
        panel = transformed(panel, settings.transform, settings.period, report)
        panel = drop_copies(panel, max(settings.lags, COPY_LAGS), report)
    _require_feasible(panel, settings)
    return panel


def _rows_needed(panel: Panel, settings: Settings, lags: int) -> int:
    p = len(panel.names)
    return minimum_rows(settings.method, settings.gamma, settings.conditioning, p, lags)


def _require_feasible(panel: Panel, settings: Settings) -> None:
    plain = settings.gamma == 0 and settings.method in ("ridge", "glasso")
    remedy = "With gamma above 0, such as 0.1, a few rows are enough." if plain else ""
    require_rows(panel, settings.lags, _rows_needed(panel, settings, settings.lags), remedy)
    _require_memory(panel.values.shape, settings)


def _require_memory(shape: tuple[int, ...], settings: Settings) -> None:
    (n, p), lags = shape, settings.lags
    results = 8 * (6 * p * p + 3 * n * p)
    other = "" if settings.method == "auto" else ", or the default method, which needs the least"
    require_memory(
        results + memory_needed(settings.method, settings.conditioning, p, lags, max(n - lags, 0)),
        f"Analysing {p:,} variables over {n:,} rows at {counted(lags, 'lag')}",
        f"Use fewer variables (columns=), fewer lags or fewer rows{other}."
        + f" {TRANSPOSE}" * (p > n),
    )


def _chosen_lags(panel: Panel, settings: Settings) -> int:
    depth = panel.depth()
    with progress_bar("Choosing lags") as progress:
        lags = choose_lags([panel.series()], progress)
    while lags > 1 and (depth >= lags).sum() < _rows_needed(panel, settings, lags):
        lags -= 1
    return lags


def _lagged(panel: Panel, settings: Settings, report: Report) -> tuple[Panel, np.ndarray]:
    """Z, and the panel less any variable that varies only outside the complete windows."""
    while True:
        _require_feasible(panel, settings)
        Z = lagged_matrix(panel.series(), settings.lags)
        flat = np.flatnonzero(is_constant(Z).reshape(settings.lags + 1, -1).any(axis=0))
        if not len(flat):
            return panel, Z
        panel = panel.without(dict.fromkeys(flat, "constant in the rows that are used"), report)


def _allowed_pairs(names: list[Name], sources: Any, forbidden: Any) -> np.ndarray:
    place = {name: k for k, name in enumerate(names)}
    allowed = ~np.eye(len(names), dtype=bool)
    if sources is not None:
        chosen = [place[name] for name in find_names(sources, names, "sources")]
        if not chosen:
            raise InputError("sources is empty. Name at least one variable, or omit it.")
        allowed[np.setdiff1d(np.arange(len(names)), chosen)] = False
    if hasattr(forbidden, "columns") and {"source", "target"} <= set(forbidden.columns):
        forbidden = zip(forbidden["source"], forbidden["target"], strict=True)
    pairs = [as_list(pair) for pair in as_list(forbidden)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(
            "forbidden must be a list of (source, target) pairs, such as [('a', 'b')]."
        )
    for pair in pairs:
        known = [n if n in place else find_names([n], names, "forbidden")[0] for n in pair]
        allowed[place[known[0]], place[known[1]]] = False
    return allowed
