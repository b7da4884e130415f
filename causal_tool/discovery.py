"""From a table to a network: read, prepare, lag, score, validate."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, Literal

import numpy as np

from causal_core._checks import one_of, whole_number
from causal_core._solvers.interrupts import plain_interrupts
from causal_core.errors import InputError
from causal_core.filtering import DEFAULT_GRAPH
from causal_tool.methods import METHODS
from causal_tool.methods.method import DEFAULT_GAMMA
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.methods.settings import Settings
from causal_tool.preparing.cleaning import as_series, cleaned, lagged
from causal_tool.preparing.panel import Panel, as_if_filled, as_panel, require_two_variables
from causal_tool.preparing.rows import (
    TRANSPOSE,
    report_lost_windows,
    require_rows,
    warn_if_transposed,
)
from causal_tool.preparing.series import Series
from causal_tool.preparing.stationarity import warn_if_nonstationary
from causal_tool.preparing.transforms import checked_transform
from causal_tool.reading.options import ReadOptions, as_list, find_names
from causal_tool.reading.reader import Table, tidy
from causal_tool.result.analysis import Analysis
from causal_tool.result.network import Network
from causal_tool.runtime.memory import require_memory
from causal_tool.runtime.messages import Name, Report, counted
from causal_tool.runtime.remedy import Message, Option, Remedy
from causal_tool.runtime.team import Team


def discover(
    data: Any,
    lags: int | Literal["auto"] = "auto",
    *,
    method: str = "auto",
    gamma: float = DEFAULT_GAMMA,
    graph: str = DEFAULT_GRAPH,
    conditioning: str = "all",
    alpha: float = 0.05,
    correction: str = "fdr",
    sources: Iterable[Name] | None = None,
    forbidden: Iterable[tuple[Name, Name]] = (),
    prepare: str | None = None,
    transform: str | Iterable[str] | Mapping[Name, str | Iterable[str]] | None = None,
    period: int | None = None,
    interpolate: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    time: Name | Sequence[Name] | Literal[False] | None = None,
    trial: Name | Sequence[Name] | Literal[False] | None = None,
    columns: Sequence[Name] | None = None,
    transpose: bool = False,
    missing: str | float | Sequence[str | float] = (),
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Network:
    """Find which variables help to predict which others, by conditional transfer entropy.

    Parameters
    ----------
    data : path, DataFrame or array of shape (time, variables)
        For trials: a list of them, a (trials, time, variables) array, or a long table. It is
        never modified.
    lags : int or "auto", default "auto"
        How many steps to look back. A number is used as given; "auto" chooses and reports.
    method : {"auto", "nonlinear", "logo", "glasso", "ridge"}, default "auto"
        The default method; the same with bent terms and products; or one of the paper's three.
    gamma : float, default 0.1
        The regularisation of the paper's methods.
    graph : {"tmfg", "mst", "mfcf", "tmfg-likelihood"}, default "tmfg"
        LoGo's filtering graph: the paper's, a tree, a clique forest that tests each edge, or the
        paper's grown by likelihood.
    conditioning : {"all", "past", "none"}, default "all"
        On the other variables' past and present, on their past, or on neither.
    alpha : float, default 0.05
        The level of the tests.
    correction : {"fdr", "bonferroni", "none"}, default "fdr"
        For testing many pairs. Pairs that are left untested do not count.
    sources : list of names, optional
        The only variables that may drive others.
    forbidden : list of (source, target), optional
        Links that are ruled out.
    prepare : {"auto", "none"}, optional
        "auto" decides each series' scale, trend or unit root, shifts, season, spikes and levels of
        trials, and fills its gaps. "none" takes the numbers as given. Unless it is set, the paper's
        methods do not prepare, and the others do.
    transform : str, list of str, or mapping from names to those, optional
        "log", "sqrt", "rank", "difference", "log-difference", "detrend", "deseasonalize" or
        "center" (each trial on its mean). Several are applied in order. The preparation does not
        repeat them.
    period : int, optional
        The rows in a season, for "deseasonalize". By default the calendar says.
    interpolate : bool, default False
        First fill gaps of up to three steps by straight lines.
    seed : int, default 0
        Of the network's `bootstrap`. Nothing else is random.
    workers : int, optional
        The most cores to use; by default all, or as many as OMP_NUM_THREADS allows. A small table
        uses one.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the searches of the default or the
        nonlinear method. Neither it nor `workers` changes their result.
    time, trial, columns, transpose, missing, header, separator, decimal, dayfirst, encoding, sheet
        How to read the data: see `read_table`.

    Returns
    -------
    Network

    Raises
    ------
    InputError
        If the data or a setting cannot be used.

    Warns
    -----
    DataWarning
        Of whatever was left out or may mislead.

    Examples
    --------
    >>> rain, wind, noise = np.random.default_rng(1).standard_normal((3, 100))
    >>> river = np.roll(rain, 2) + 0.5 * noise
    >>> net = cc.discover(pd.DataFrame({"rain": rain, "wind": wind, "river": river}))
    >>> net.links[["source", "target", "lag"]]
      source target  lag
    0   rain  river    2
    """
    one_of("method", method, METHODS)
    choose_lags = isinstance(lags, str) and lags == "auto"
    settings = Settings(
        lags=1 if choose_lags else lags,  # type: ignore[arg-type]
        method=method,
        gamma=gamma,
        graph=graph,
        conditioning=conditioning,
        alpha=alpha,
        correction=correction,
        transform=checked_transform(transform),
        period=period,
        interpolate=interpolate,
        seed=seed,
        prepare=METHODS[method].prepare if prepare is None else prepare,
    )
    options = ReadOptions(
        time, trial, columns, transpose, missing,
        header, separator, decimal, dayfirst, encoding, sheet,
    )  # fmt: skip
    done = _options_set(settings, options)
    workers = None if workers is None else whole_number("workers", workers, 1)
    try:
        shape: tuple[int, ...] = getattr(data, "shape", ())
        if len(shape) > 1 and not transpose and columns is None and not hasattr(data, "dims"):
            _require_memory((math.prod(shape[:-1]), shape[-1]), settings)  # Before any work.
        table = tidy(data, options)
        if len(table.names) == 1 and table.keys and table.time:
            raise InputError(
                f"A network needs at least two variables. {table.describe()}",
                Remedy("If the trials are the variables, set {}.", Option("trial", False)),
            )
        require_two_variables(table.names, table.report)
        _require_memory(table.values.shape, settings)
        allowed = _allowed_pairs(table.names, sources, forbidden)
        _warn_of_unused(settings, scheduler, table.report)
        with plain_interrupts(), settings.team(table.values.shape, workers, scheduler) as team:
            analysis = _analyse(table, allowed, settings, team, choose_lags, not transpose)
    except InputError as error:
        message = Message(error.cause, error.remedy).without(done)
        raise InputError(*message).with_traceback(error.__traceback__) from None
    report = analysis.report
    report.notes = [note.without(done) for note in report.notes]
    report.cautions = [caution.without(done) for caution in report.cautions]
    report.warn()
    return Network(analysis)


def _options_set(settings: Settings, options: ReadOptions) -> list[Option]:
    """What the user has done already, and so should not be advised to do."""
    steps = () if isinstance(settings.transform, dict) else settings.transform
    steps += ("difference",) if "log-difference" in steps else ()
    given = (asdict(settings) | options._asdict()).items()
    return [
        *(Option(name, value) for name, value in given if isinstance(value, int | float | str)),
        *(Option("transform", step) for step in steps),
    ]


def _warn_of_unused(settings: Settings, scheduler: str | None, report: Report) -> None:
    if settings.gamma != DEFAULT_GAMMA and not settings.uses_gamma:
        report.caution(
            f"gamma was ignored: the method {settings.method!r} has no regularisation.",
            Remedy("Leave it out, or choose one that has, such as {}.", Option("method", "logo")),
        )
    if settings.graph != DEFAULT_GRAPH and not settings.uses_graph:
        report.caution(
            f"graph was ignored: the method {settings.method!r} builds no filtering graph.",
            Remedy("Leave it out, or choose one that does, such as {}.", Option("method", "logo")),
        )
    if scheduler is not None and not METHODS[settings.method].works_in_blocks:
        report.caution(
            f"scheduler was ignored: the method {settings.method!r} estimates one whole matrix.",
            Remedy("Leave it out, or give it to the bootstrap."),
        )


def _analyse(
    table: Table,
    allowed: Tested,
    settings: Settings,
    team: Team,
    choose_lags: bool,
    may_be_turned: bool,
) -> Analysis:
    report, panel, automatic = table.report, as_panel(table), settings.prepare == "auto"

    def pairs_left() -> Tested:
        return allowed.only(np.array([name not in report.left_out for name in table.names]))

    if len(panel.trial) <= settings.lags + 2:  # Too few rows even to call a column constant.
        _require_feasible(panel, settings)
    panel, records = cleaned(
        panel, settings.lags, settings.transform, settings.period, settings.interpolate,
        automatic, report,
    )  # fmt: skip
    _require_feasible(panel, settings)
    series = as_series(panel, records, automatic, report, team)
    if choose_lags:
        settings = _with_chosen_lags(series, pairs_left(), settings, team, report)
        _require_feasible(panel, settings)
    series, windows = lagged(series, settings.lags, report)
    panel, tested = panel.only(series.names), pairs_left()
    report_lost_windows(as_if_filled(panel) if automatic else panel, settings.lags, report)
    if may_be_turned:
        warn_if_transposed(panel, report)
    if not automatic:
        warn_if_nonstationary(panel, report)

    with team.reporting("Scoring links"):
        scores, linked = settings.find_links(windows, tested, team)
    report.extend(scores.diagnose())
    report.notes.insert(0, Message(table.describe(len(series.names))))
    return Analysis(
        series.names, scores.pairs, scores.links, linked, tested, len(windows.Z), settings, report,
        series.values, series.preparation, scores.same_time, shapes=scores.shapes,
    )  # fmt: skip


def _require_feasible(panel: Panel, settings: Settings) -> None:
    p, remedy = len(panel.names), None
    needed = settings.rows_needed(p)
    if replace(settings, gamma=DEFAULT_GAMMA).rows_needed(p) < needed:
        remedy = Remedy("With {}, a few rows are enough.", Option("gamma", DEFAULT_GAMMA))
    usable = as_if_filled(panel) if settings.prepare == "auto" else panel
    require_rows(usable, settings.lags, needed, remedy)
    _require_memory(panel.values.shape, settings)


def _require_memory(shape: tuple[int, ...], settings: Settings) -> None:
    (n, p), lags = shape, settings.lags
    q = max(n - lags, 0)
    needs = {name: method.memory_needed(settings.model, p, q) for name, method in METHODS.items()}
    remedy = Remedy("Use fewer variables ({}), fewer lags or fewer rows.", Option("columns"))
    if 2 * needs["auto"] < needs[settings.method]:
        remedy += Remedy("The default method needs much less.")
    if p > n:
        remedy += TRANSPOSE
    require_memory(
        settings.memory_needed(p, q),
        f"Analysing {p:,} variables over {n:,} rows at {counted(lags, 'lag')}",
        remedy,
    )


def _with_chosen_lags(
    series: Series, tested: Tested, settings: Settings, team: Team, report: Report
) -> Settings:
    (n, p), choice = series.values.shape, METHODS[settings.method].lag_choice
    deepest = settings.model._replace(lags=choice.deepest(series))
    require_memory(
        choice.memory_needed(deepest, p, n - deepest.lags),
        f"Choosing among {counted(deepest.lags, 'lag')} for {p:,} variables over {n:,} rows",
        Remedy("Set their number with {}, which needs no search.", Option("lags")),
    )
    with team.reporting("Choosing lags"):
        lags = choice.choose(series, deepest, tested, team)
    settings = replace(settings, lags=lags)
    while settings.lags > 1 and len(series.window_ends(settings.lags)) < settings.rows_needed(p):
        settings = replace(settings, lags=settings.lags - 1)
    cause = f"Chose {counted(settings.lags, 'lag')} from the data."
    if settings.lags == deepest.lags:
        cause += " The search was capped there, so longer delays may exist."
    report.note(cause, Remedy("Set {} to overrule.", Option("lags")))
    return settings


def _allowed_pairs(names: list[Name], sources: Any, forbidden: Any) -> Tested:
    place = {name: k for k, name in enumerate(names)}
    may_drive = np.full(len(names), sources is None)
    if sources is not None:
        chosen = [place[name] for name in find_names(sources, names, "sources")]
        if not chosen:
            raise InputError("sources is empty. Name at least one variable, or omit it.")
        may_drive[chosen] = True
    if hasattr(forbidden, "columns") and {"source", "target"} <= set(forbidden.columns):
        forbidden = zip(forbidden["source"], forbidden["target"], strict=True)
    pairs = [as_list(pair) for pair in as_list(forbidden)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(
            "forbidden must be a list of (source, target) pairs, such as [('a', 'b')]."
        )
    ends = [
        place[name if name in place else find_names([name], names, "forbidden")[0]]
        for pair in pairs
        for name in pair
    ]
    return Tested.of(may_drive, Pairs.of(len(names), ends[::2], ends[1::2]))
