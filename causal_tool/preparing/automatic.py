"""`prepare="auto"`: bring each series to a scale and a background on which it can be lagged.

The steps, in order: scale, spikes, levels of trials, then a background or differences.
"""

from dataclasses import replace

import numpy as np

from causal_tool import constants
from causal_tool.preparing.background import stationary
from causal_tool.preparing.levels import trial_levels
from causal_tool.preparing.panel import Panel
from causal_tool.preparing.record import Preparation
from causal_tool.preparing.scale import logarithms
from causal_tool.preparing.spikes import spikes
from causal_tool.preparing.timeline import Timeline
from causal_tool.runtime.team import Team

STEPS = {"scale", "spikes", "levels", "trend", "shift", "season", "difference"}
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


def prepared(
    panel: Panel, records: list[Preparation], team: Team
) -> tuple[Panel, list[Preparation]]:
    """The panel with each series prepared, and its record, which comes with the user's transforms.

    A spike becomes a missing value, and so does the first value of a differenced series.
    """
    timeline, records = Timeline.of(panel), list(records)
    values = np.ascontiguousarray((panel.values / np.fmax.reduce(np.abs(panel.values))).T)
    groups: dict[tuple[str, ...], list[int]] = {}
    for column, record in enumerate(records):
        groups.setdefault(record.transform, []).append(column)
    for transform, columns in groups.items():
        steps = STEPS.difference(*(SETTLED_BY[name] for name in transform))
        values[columns], done = _prepare(values[columns], timeline, steps, team)
        for column, record in zip(columns, done, strict=True):
            records[column] = replace(record, transform=transform, missing=records[column].missing)
    return replace(panel, values=values.T), records


def _prepare(
    x: np.ndarray, timeline: Timeline, steps: set[str], team: Team
) -> tuple[np.ndarray, list[Preparation]]:
    logged = centred_in_trials = np.zeros(len(x), dtype=bool)
    spiked = np.zeros(x.shape, dtype=bool)
    if "scale" in steps:
        x, logged = logarithms(x, timeline)
    if "spikes" in steps:
        spiked = spikes(x, timeline)
        x = np.where(spiked, np.nan, x)
    if "levels" in steps:
        x, centred_in_trials = trial_levels(x, timeline)
    result = stationary(
        x, timeline, steps, constants.MOST_DIFFERENCES if "difference" in steps else 0, team
    )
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
