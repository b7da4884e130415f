"""From a table to a network: read, prepare, lag, score, validate."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from inspect import signature
from typing import Any, Literal

import numpy as np

from causal_core._checks import whole_number
from causal_core._solvers.interrupts import plain_interrupts
from causal_core.errors import InputError
from causal_core.filtering import DEFAULT_GRAPH
from causal_tool.methods import METHODS
from causal_tool.methods.method import DEFAULT_GAMMA, Method, Model
from causal_tool.methods.pairs import Tested
from causal_tool.methods.settings import Request, Roles, Settings
from causal_tool.preparing.automatic import PARTS, prepared, warn_if_nonstationary
from causal_tool.preparing.cleaning import cleaned, lagged
from causal_tool.preparing.diagnosis import warn_of_cointegration
from causal_tool.preparing.rows import (
    TRANSPOSE,
    report_lost_windows,
    require_rows,
    warn_if_transposed,
)
from causal_tool.preparing.series import Series, require_two_variables
from causal_tool.preparing.study import (
    as_series,
    compared_groups,
    note_design,
    subject_groups,
    subject_keys,
    without_copies,
)
from causal_tool.preparing.transforms import all_steps
from causal_tool.reading.options import ReadOptions, as_list
from causal_tool.reading.reader import Table, origin, tidy
from causal_tool.result.analysis import Analysis
from causal_tool.result.network import Network
from causal_tool.runtime.memory import require_memory
from causal_tool.runtime.messages import Name, Report, counted
from causal_tool.runtime.remedy import Message, Option, Remedy
from causal_tool.runtime.team import Team

FEWEST_WINDOWS = 3  # Fewer cannot even show that a column is constant.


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
    inputs: Iterable[Name] | None = None,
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
    sheet: str | int | None = None,
    subject: Name | Sequence[Name] | Literal[False] | None = None,
    pool: bool | None = None,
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
    inputs : list of names, optional
        Known drivers, such as a treatment or the weather. They are sources, never targets, and
        are not prepared. What they do within the step is in `same_time`, with its direction.
    prepare : {"auto", "none"}, optional
        "auto" decides each series' scale, trend or unit root, shifts, season, spikes, the levels of
        subjects and a course that trials share, and fills its gaps. "none" takes the numbers as
        given. Unless it is set, the paper's methods do not prepare, and the others do.
    transform : str, list of str, or mapping from names to those, optional
        "log", "sqrt", "rank", "difference", "log-difference", "detrend", "deseasonalize",
        "center" (each subject on its mean) or "center-time" (each time on the mean of the trials).
        Several are applied in order. The preparation does not repeat them.
    period : int, optional
        The rows in a season, for "deseasonalize". By default the calendar says.
    interpolate : bool, default False
        First fill gaps of up to three steps by straight lines.
    seed : int, default 0
        Of the network's resamples, surrogates and bands. The links themselves are not random.
    workers : int, optional
        The most cores to use; by default all, or as many as OMP_NUM_THREADS allows. A small table
        uses one.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the searches of the default or the
        nonlinear method. Neither it nor `workers` changes their result.
    time, trial, columns, transpose, missing, header, separator, decimal, dayfirst, encoding, sheet
        How to read the data: see `read_table`.
    subject : name, list of names or False, optional
        The columns that say whose level a row shares, while `trial` says where lagging stops. By
        default it is the outer of nested labels, such as person and day, or else the trial.
    pool : bool, optional
        Whether files or labels are trials of one system, or different series: see `read_table`.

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
    return discover_with(None, **locals())


def discover_with(
    variant: Method | None,
    data: Any,
    lags: int | str = "auto",
    by: Name | None = None,
    split: Any = None,
    **given: Any,
) -> Network:
    """`discover` with these arguments, and with the groups of `compare`.

    A `variant` stands in for the method that they name, as in an ablation. What the network
    computes later, as in a bootstrap, is by the method of that name.
    """
    call = signature(discover).bind(data, lags, **given)
    call.apply_defaults()
    del call.arguments["data"]
    arguments: dict[str, Any] = {
        k: list(v) if isinstance(v, Iterator) else v for k, v in call.arguments.items()
    }
    workers, scheduler = arguments["workers"], arguments["scheduler"]
    request = Request.of(arguments)
    method = variant or METHODS[request.method]
    is_auto = isinstance(lags, str) and lags == "auto"
    given_lags = None if is_auto else whole_number("lags", lags, 1, ", or 'auto'")
    workers = None if workers is None else whole_number("workers", workers, 1)
    transformed = request.transform if isinstance(request.transform, dict) else ()
    named = [*as_list(arguments["sources"]), *transformed]
    options = ReadOptions.of(arguments)._replace(subject=request.subject, named=named, by=by)
    smallest, done = request.model_at(given_lags or 1), _options_set(request, options)
    try:
        table = without_copies(_read(data, options, method, smallest))
        report = table.report
        roles = Roles.of(table, request, arguments["sources"], arguments["forbidden"])
        _warn_of_unused(method, request, scheduler, report)
        with plain_interrupts(), request.team(table.values.shape, workers, scheduler) as team:
            raw = _designed(table, roles, method, request)
            if by is not None or split is not None:
                raw = replace(raw, groups=raw.groups | compared_groups(table, by, split))
            series = _usable_series(raw, roles, method, request, smallest, report)
            if not options.transpose:
                warn_if_transposed(series, report)
            analysis = _analyse(table, raw, series, given_lags, roles, method, request, team)
    except InputError as error:
        message = Message(error.cause, error.remedy).without(done)
        raise InputError(*message).with_traceback(error.__traceback__) from None
    report.notes = [note.without(done) for note in report.notes]
    report.cautions = [caution.without(done) for caution in report.cautions]
    report.warn()
    arguments |= {"transform": request.transform, "forbidden": roles.forbidden}
    return Network(replace(analysis, origin=origin(data, arguments)))


def _read(data: Any, options: ReadOptions, method: Method, smallest: Model) -> Table:
    """The table, if it has two variables and its `smallest` possible model fits in memory."""
    shape: tuple[int, ...] = getattr(data, "shape", ())
    is_known = len(shape) > 1 and all(isinstance(size, int) for size in shape)  # Dask's is not.
    if is_known and not options.transpose and options.columns is None and not hasattr(data, "dims"):
        _require_memory((math.prod(shape[:-1]), shape[-1]), method, smallest)  # Before any work.
    table = tidy(data, options)
    if len(table.names) == 1 and table.keys and table.time:
        raise InputError(
            f"A network needs at least two variables. {table.describe()}",
            Remedy("If the trials are the variables, set {}.", Option("trial", False)),
        )
    require_two_variables(table.names, table.report)
    _require_memory(table.values.shape, method, smallest)
    return table


def _subjects(table: Table, request: Request) -> list[Name]:
    return subject_keys(table, guess=request.subject is None and request.prepare == "auto")


def _designed(table: Table, roles: Roles, method: Method, request: Request) -> Series:
    """The table's series, which know their inputs and their subjects."""
    automatic = request.prepare == "auto"
    series = as_series(table, fills_gaps=automatic and "filling" not in method.preparation_without)
    records = zip(series.names, series.preparation, strict=True)
    series = replace(series, preparation=[replace(r, input=n in roles.inputs) for n, r in records])
    if table.keys and (automatic or request.subject):
        subjects = subject_groups(table, _subjects(table, request))
        series = replace(series, groups=series.groups | subjects)
    return series


def _usable_series(
    series: Series, roles: Roles, method: Method, request: Request, smallest: Model, report: Report
) -> Series:
    """The series cleaned and transformed, if they have enough rows."""
    if len(series.values) - smallest.lags >= FEWEST_WINDOWS:
        series = cleaned(
            series,
            report,
            lags=smallest.lags,
            transform=request.transform,
            period=request.period,
            interpolate=request.interpolate,
            spare_filtered=request.prepare == "auto",
            named=roles.named,
        )
    p, remedy = len(series.names), None
    needed = max(method.rows_needed(smallest, p), FEWEST_WINDOWS)
    if method.rows_needed(smallest._replace(gamma=DEFAULT_GAMMA), p) < needed:
        remedy = Remedy("With {}, a few rows are enough.", Option("gamma", DEFAULT_GAMMA))
    require_rows(series, smallest.lags, needed, remedy)
    return series


def _analyse(
    table: Table,
    raw: Series,
    given: Series,
    lags: int | None,
    roles: Roles,
    method: Method,
    request: Request,
    team: Team,
) -> Analysis:
    """Prepare the series, choose the `lags` if they are None, and test the allowed pairs."""
    series, report = given, table.report
    roles.pairs_left(report)  # Before the work of preparing.
    if request.prepare == "auto":
        series = prepared(given, PARTS - method.preparation_without, report, team)
    else:
        warn_if_nonstationary(given, report, team)
    warn_of_cointegration(raw, series, report)
    if lags is None:
        lags = _chosen_lags(series, roles.pairs_left(report), method, request, report, team)
    series, windows = lagged(series, lags, report)
    report_lost_windows(given.only(series.names), lags, report)
    tested = roles.pairs_left(report)
    roles.warn_of_lost(report)
    _warn_of_short_trials(series, method, request, report)
    note_design(series, _subjects(table, request), report)
    report.notes.insert(0, Message(table.describe(len(series.names))))
    settings = Settings(lags=lags, **asdict(request))
    return Analysis.of(series, windows, tested, settings, method, report, team)


def _chosen_lags(
    series: Series, tested: Tested, method: Method, request: Request, report: Report, team: Team
) -> int:
    """The method's choice, or as much of it as the rows allow."""
    (n, p), choice = series.values.shape, method.lag_choice
    deepest = request.model_at(choice.deepest(series))
    require_memory(
        choice.memory_needed(deepest, p, n - deepest.lags),
        f"Choosing among {counted(deepest.lags, 'lag')} for {p:,} variables over {n:,} rows",
        Remedy("Set their number with {}, which needs no search.", Option("lags")),
    )
    with team.reporting("Choosing lags"):
        lags = int(choice.choose(series, deepest, tested, team))
    model = request.model_at(lags)
    while model.lags > 1 and len(series.window_ends(model.lags)) < method.rows_needed(model, p):
        model = model._replace(lags=model.lags - 1)
    _require_memory((n, p), method, model)
    cause = f"Chose {counted(model.lags, 'lag')} from the data."
    if model.lags == deepest.lags:
        cause += " The search was capped there, so longer delays may exist."
    report.note(cause, Remedy("Set {} to overrule.", Option("lags")))
    return model.lags


def _require_memory(shape: tuple[int, ...], method: Method, model: Model) -> None:
    n, p = shape
    q = max(n - model.lags, 0)
    remedy = Remedy("Use fewer variables ({}), fewer lags or fewer rows.", Option("columns"))
    if 2 * METHODS["auto"].memory_needed(model, p, q) < method.memory_needed(model, p, q):
        remedy += Remedy("The default method needs much less.")
    if p > n:
        remedy += TRANSPOSE
    require_memory(
        method.memory_with_table(model, p, q),
        f"Analysing {p:,} variables over {n:,} rows at {counted(model.lags, 'lag')}",
        remedy,
    )


def _options_set(request: Request, options: ReadOptions) -> list[Option]:
    """What the user has done already, and so should not be advised to do."""
    steps = () if isinstance(request.transform, dict) else request.transform
    steps += ("difference",) if "log-difference" in steps else ()
    given = (asdict(request) | options._asdict()).items()
    return [
        *(Option(name, value) for name, value in given if isinstance(value, int | float | str)),
        *(Option("transform", step) for step in steps),
    ]


def _warn_of_unused(
    method: Method, request: Request, scheduler: str | None, report: Report
) -> None:
    if request.gamma != DEFAULT_GAMMA and method.largest_gamma is None:
        report.caution(
            f"gamma was ignored: the method {request.method!r} has no regularisation.",
            Remedy("Leave it out, or choose one that has, such as {}.", Option("method", "logo")),
        )
    if request.graph != DEFAULT_GRAPH and not method.takes_graph:
        report.caution(
            f"graph was ignored: the method {request.method!r} builds no filtering graph.",
            Remedy("Leave it out, or choose one that does, such as {}.", Option("method", "logo")),
        )
    if scheduler is not None and not method.works_in_blocks:
        report.caution(
            f"scheduler was ignored: the method {request.method!r} estimates one whole matrix.",
            Remedy("Leave it out, or give it to the bootstrap."),
        )


def _warn_of_short_trials(series: Series, method: Method, request: Request, report: Report) -> None:
    """A mean or a line fitted to each of N trials of T rows shifts z by about sqrt(N / T)."""
    fits_lines = "detrend" in all_steps(request.transform)
    is_biased = fits_lines or ("level" in series.groups and not method.corrects_centring)
    units = len(np.unique(series.trial if fits_lines else series.groups.get("level", 0)))
    if is_biased and units**2 > len(series.trial):
        report.caution(
            f"A {'line' if fits_lines else 'mean'} was subtracted from each of many short trials, "
            "so links may also show in reverse.",
            Remedy("The default method corrects that for means, and not for lines."),
        )
