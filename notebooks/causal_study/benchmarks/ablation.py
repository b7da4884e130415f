"""The default method on faulty series: as it is, and with one part at a time switched off."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from causal_core.errors import InputError
from causal_study.benchmarks import messy
from causal_study.benchmarks.comparison import SEED, on_all_variables
from causal_study.running.runner import Experiment
from causal_study.score import score
from causal_tool import constants, discovery
from causal_tool.discovery import discover
from causal_tool.methods.default import design, lagged_links, neighbours, passes, target, weights
from causal_tool.methods.default.corrections import corrections
from causal_tool.methods.default.target import prior_for
from causal_tool.preparing import automatic, cleaning
from causal_tool.runtime.messages import ignoring

P = 30
_PATCHING = threading.Lock()  # A patch holds for every thread of a worker.


class Part(NamedTuple):
    """The case and length at which a part should matter, and the attribute that switches it off."""

    case: str
    rows: int
    owner: Any
    attribute: str
    replacement: Any
    lags: int | str = "auto"


def _without_step(case: str, rows: int, step: str) -> Part:
    return Part(case, rows, discovery, "PARTS", automatic.PARTS - {step})


def _without_correction(case: str, rows: int, name: str, neutral: float) -> Part:
    def others(*arguments: Any) -> Any:
        fixes = corrections(*arguments)
        return fixes._replace(**{name: np.full(len(fixes.tails), neutral)})

    return Part(case, rows, target, "corrections", others, lags=messy.LAGS)


def _always(value: Any) -> Callable[..., Any]:
    return lambda *_: value


PARTS = {
    "logarithms": _without_step("skewed", 200, "scale"),
    "spikes": _without_step("spikes", 200, "spikes"),
    "levels of trials": _without_step("unlinked subjects", 400, "levels"),
    "trends": _without_step("trend", 200, "trend"),
    "shifts": _without_step("level shift", 200, "shift"),
    "seasons": _without_step("season", 200, "season"),
    "the calendar's pattern": Part("season, with dates", 60, constants, "FEWEST_SEASONS", np.inf),
    "differences": _without_step("random walks", 200, "difference"),
    "the vote on shared terms": Part("trend", 60, constants, "LARGEST_VOTE", 0.0),
    "filling gaps": Part(
        "gaps", 200, discovery, "as_series", lambda table, fills_gaps: cleaning.as_series(table)
    ),
    "all own lags": Part("unlinked, slow under noise", 160, constants, "ROWS_PER_OWN_LAG", np.inf),
    "two lags at once": Part(
        "links through changes", 200, target, "prior_for",
        lambda *arguments: prior_for(*arguments)._replace(pair=np.inf),
    ),
    "effective rows": Part(
        "unlinked, filtered", 200, design, "_smoothness", _always(np.ones((2, P)))
    ),
    "weights of rows": Part("links in wild spells", 100, design, "row_weights", _always(None)),
    "rare events": Part("unlinked rare events", 200, constants, "FEWEST_EVENTS", 0),
    "tails": _without_correction("unlinked, heavy tails", 40, "tails", 1),
    "memory": _without_correction("unlinked, slow under noise", 1000, "memory", 1),
    "volatility": _without_correction("unlinked, uneven spells", 400, "volatility", 1),
    "cancellation": _without_correction("shocks passed on", 400, "cancellation", 0),
    "forecast of shocks": Part("shared shocks", 200, lagged_links, "_forecast", _always(None)),
    "test without own traces": Part(
        "unlinked near copies", 200, passes, "_retest_without_own_traces", _always(None)
    ),
    "factors with a past": Part(
        "three hidden factors", 200, target.Explanation, "log_weight", _always(0.0)
    ),
    "inflation": Part("three hidden factors", 1000, weights, "inflation", _always(1.0)),
    "go-betweens": Part(
        "same-time links", 200, neighbours, "explained_away",
        lambda _, evidence, pairs: evidence.last.kept.deviance,
    ),
    "weights of lags": Part(
        "clean", 60, weights, "links_at_each_lag", _always(np.full(8, 1e15)), lags=8
    ),
    "weights of hubs": Part("hubs", 60, weights, "hubs_of", _always(None)),
}  # fmt: skip

# For the reader of notebook 11: the step, the part and its series. The keys above are stored.
CAPTIONS = {
    "logarithms": (1, "logarithms", "skewed"),
    "spikes": (1, "removal of spikes", "with spikes"),
    "levels of trials": (1, "centring of trials", "unlinked, in trials"),
    "trends": (1, "removal of trends", "with trends"),
    "shifts": (1, "removal of level shifts", "with level shifts"),
    "seasons": (1, "removal of seasons", "seasonal"),
    "the calendar's pattern": (1, "seasons from the dates", "seasonal, with dates"),
    "differences": (1, "differencing", "random walks"),
    "the vote on shared terms": (1, "evidence pooled over series", "with trends"),
    "filling gaps": (1, "filling of missing values", "with gaps"),
    "all own lags": (3, "all own lags as conditions", "unlinked, slow signal plus noise"),
    "two lags at once": (3, "two adjacent lags at once", "driven by a source's change"),
    "effective rows": (4, "effective number of rows", "unlinked, filtered"),
    "weights of rows": (4, "weighted least squares", "shared volatility"),
    "rare events": (4, "no conditions for rare events", "unlinked, mostly zeros"),
    "tails": (4, "heavy-tail correction", "unlinked, heavy tails"),
    "memory": (4, "autocorrelation correction", "unlinked, slow signal plus noise"),
    "volatility": (4, "volatility correction", "unlinked, volatile in groups"),
    "cancellation": (4, "suppressor correction", "with suppressors"),
    "forecast of shocks": (5, "prediction of the shock", "correlated shocks"),
    "test without own traces": (5, "retest without the source's shocks", "unlinked near copies"),
    "factors with a past": (5, "factors' past as regressors", "three hidden factors"),
    "inflation": (5, "inflation factor", "three hidden factors"),
    "go-betweens": (6, "retest given mediators", "same-time links"),
    "weights of lags": (7, "weights of lags", "clean, 8 lags tested"),
    "weights of hubs": (7, "weights of sources", "two hubs"),
}


def real_faults(
    qs: Sequence[int] = (60, 200, 1000), n_processes: int = 20, seed: int = SEED
) -> Experiment:
    """Every fault, with and without the preparation. The lags are not given."""
    units = [
        {"case": case, "q": q, "number": number}
        for number in range(n_processes)
        for case in [*messy.FAULTS, "same-time links"]
        for q in qs
    ]
    return Experiment("real_faults", {"p": P, "seed": seed}, units, _prepared_or_not)


def ablation(n_processes: int = 40, seed: int = SEED) -> Experiment:
    """Each part on the case that it is meant for, with and without it."""
    units = [{"part": part, "number": number} for number in range(n_processes) for part in PARTS]
    return Experiment("ablation", {"p": P, "seed": seed}, units, _with_and_without)


def outcome(case: messy.Case, **options: Any) -> dict[str, Any]:
    """How `discover` does on a case. A refusal finds nothing."""
    try:
        with ignoring():
            net = discover(case.data, **options)
        found, warned = on_all_variables(net.adjacency, len(case.links)), bool(net.warnings)
    except InputError:
        found, warned = np.zeros_like(case.links), True
    counts = score(found, case.links)
    return {
        "f1": counts.f1,
        "fdp": counts.false_discovery_proportion,
        "true_links": counts.tp,
        "false_links": counts.fp,
        "warned": warned,
    }


def _prepared_or_not(case: str, q: int, number: int, p: int, seed: int) -> list[dict[str, Any]]:
    series = messy.case(case, q, p, (seed, number))
    return [{"prepare": each} | outcome(series, prepare=each) for each in ("auto", "none")]


def _with_and_without(part: str, number: int, p: int, seed: int) -> list[dict[str, Any]]:
    case, rows, owner, attribute, replacement, lags = PARTS[part]
    series = messy.case(case, rows, p, (seed, number))
    with _PATCHING:
        whole = outcome(series, lags=lags)
        with mock.patch.object(owner, attribute, replacement):
            ablated = outcome(series, lags=lags)
    return [{"version": "with"} | whole, {"version": "without"} | ablated]
