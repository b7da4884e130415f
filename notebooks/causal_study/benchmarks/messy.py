"""Series with a known network and one of the faults of real tables."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from causal_core.errors import InputError
from causal_core.process import Process
from causal_study.benchmarks.scenarios import BURN_IN

Generator = np.random.Generator
LAGS = 2


class Case(NamedTuple):
    data: np.ndarray | pd.DataFrame  # (rows, p), or (trials, rows, p)
    links: np.ndarray  # bool (p, p), [source, target]
    same_time: np.ndarray  # bool (p, p), [cause, effect]


def planted(rng: Generator, p: int, count: int, order: np.ndarray, size: float) -> np.ndarray:
    """(p, p) weights of about this size and either sign, that run forwards in `order`."""
    first, second = np.triu_indices(p, 1)
    chosen, weights = rng.permutation(len(first))[:count], np.zeros((p, p))
    sizes = size * rng.uniform(2 / 3, 4 / 3, len(chosen)) * rng.choice([-1, 1], len(chosen))
    weights[order[first[chosen]], order[second[chosen]]] = sizes
    return weights


def _at_random_lags(rng: Generator, weights: np.ndarray) -> np.ndarray:
    return weights * (rng.integers(LAGS, size=weights.shape) == np.arange(LAGS)[:, None, None])


def linked(rng: Generator, rows: int, p: int, same_time: int = 0) -> Case:
    """p lagged links and some same-time ones, among series that each remember their last value."""
    order = rng.permutation(p)
    weights, within = planted(rng, p, p, order, 0.45), planted(rng, p, same_time, order, 0.6)
    coefficients = _at_random_lags(rng, weights)
    coefficients[0] += np.diag(rng.uniform(0.2, 0.7, p))
    response = np.linalg.inv(np.eye(p) - within)
    x = Process(coefficients @ response, response.T).simulate(rows, int(rng.integers(2**31)))
    return Case(x / x.std(axis=0), weights != 0, within != 0)


def _memory(shocks: np.ndarray, *coefficients: float) -> np.ndarray:
    """An autoregression down the rows, less its burn-in."""
    return signal.lfilter([1], [1, *(-c for c in coefficients)], shocks, axis=0)[BURN_IN:]


def _with_factors(rng: Generator, x: np.ndarray, count: int) -> np.ndarray:
    factors = 0.6 * _memory(rng.standard_normal((BURN_IN + len(x), count)), 0.8)
    return x + factors @ (0.8 * rng.standard_normal((count, x.shape[1])))


def _with_season(rng: Generator, x: np.ndarray) -> np.ndarray:
    """Each series has its own pattern over a year of months."""
    return x + 1.2 * rng.standard_normal((12, x.shape[1]))[np.arange(len(x)) % 12]


def _with_late_starts(rng: Generator, x: np.ndarray) -> np.ndarray:
    starts = rng.integers(len(x) // 2, size=x.shape[1]) * (rng.random(x.shape[1]) < 0.2)
    return np.where(np.arange(len(x))[:, None] < starts, np.nan, x)


def _mixed(rng: Generator, x: np.ndarray) -> np.ndarray:
    """A different fault in each series."""
    kinds = ["trend", "level shift", "random walks", "skewed", "spikes", "gaps"]
    columns = [FAULTS[kinds[k % len(kinds)]](rng, x[:, [k]]) for k in range(x.shape[1])]
    return np.hstack(columns)


def _progress(x: np.ndarray) -> np.ndarray:
    return np.linspace(0, 1, len(x))[:, None]


def _for_each(rng: Generator, x: np.ndarray) -> np.ndarray:
    return rng.standard_normal(x.shape[1:])


FAULTS: dict[str, Callable[[Generator, np.ndarray], np.ndarray]] = {
    "clean": lambda rng, x: x,
    "trend": lambda rng, x: x + 6 * _progress(x) * _for_each(rng, x),
    "level shift": lambda rng, x: (
        x + 2 * (_progress(x) > rng.uniform(0.25, 0.75)) * _for_each(rng, x)
    ),
    "season": _with_season,
    "random walks": lambda rng, x: np.cumsum(x, axis=0),
    "skewed": lambda rng, x: np.exp(x),
    "spikes": lambda rng, x: x + rng.choice([0, -12, 12], x.shape, p=[0.99, 0.005, 0.005]),
    "gaps": lambda rng, x: x + rng.choice([0, np.nan], x.shape, p=[0.96, 0.04]),
    "late starts": _with_late_starts,
    "a fault in each": _mixed,
    "one hidden factor": lambda rng, x: _with_factors(rng, x, 1),
    "three hidden factors": lambda rng, x: _with_factors(rng, x, 3),
}


def _driven(rng: Generator, shocks: np.ndarray, weights: np.ndarray, memory: float = 0) -> Case:
    """The response to these shocks, which include a burn-in."""
    coefficients = _at_random_lags(rng, weights)
    coefficients[0] += memory * np.eye(len(weights))
    x = Process(coefficients, np.ones(len(weights))).respond(shocks)[BURN_IN:]
    return Case(x, weights != 0, np.zeros(weights.shape, dtype=bool))


def _unlinked(data: np.ndarray) -> Case:
    nothing = np.zeros((data.shape[-1],) * 2, dtype=bool)
    return Case(data, nothing, nothing)


def _shared_shocks(rng: Generator, rows: int, p: int, n_links: int, group: int, own: float) -> Case:
    """Groups of series whose shocks are alike, but for a part of this size."""
    common = np.repeat(rng.standard_normal((BURN_IN + rows, p)), group, axis=1)[:, :p]
    shocks = common + own * rng.standard_normal((BURN_IN + rows, p))
    return _driven(rng, shocks, planted(rng, p, n_links, rng.permutation(p), 0.2), 0.3)


def _dated_season(rng: Generator, rows: int, p: int) -> Case:
    clean, months = linked(rng, rows, p), pd.date_range("2000", periods=rows, freq="MS")
    return clean._replace(data=pd.DataFrame(_with_season(rng, clean.data), months))


def _hubs(rng: Generator, rows: int, p: int) -> Case:
    weights = np.zeros((p, p))
    weights[rng.integers(2, size=p - 2), np.arange(2, p)] = 0.4
    return _driven(rng, rng.standard_normal((BURN_IN + rows, p)), weights)


def _through_changes(rng: Generator, rows: int, p: int) -> Case:
    """Half of the series are smooth, and each drives one other by its last change."""
    x, half, weights = rng.standard_normal((rows + 2, p)), p // 2, np.zeros((p, p))
    x[:, :half] = _memory(rng.standard_normal((BURN_IN + rows + 2, half)), 1.2, -0.3)
    x[2:, half : 2 * half] += 0.4 * np.diff(x[:-1, :half], axis=0)
    weights[np.arange(half), half + np.arange(half)] = 1
    return _unlinked(x[2:])._replace(links=weights != 0)


def _shocks_passed_on(rng: Generator, rows: int, p: int) -> Case:
    """A link passes on only its source's shock, so a grandparent predicts by undoing a parent."""
    weights = planted(rng, p, p, rng.permutation(p), 0.8)
    shocks = rng.standard_normal((rows + 1, p))
    return _unlinked(shocks[1:] + shocks[:-1] @ weights)._replace(links=weights != 0)


def _filtered(rng: Generator, rows: int, p: int) -> Case:
    band = signal.butter(6, (0.04, 0.3), "bandpass", output="sos")
    x = signal.sosfilt(band, rng.standard_normal((BURN_IN + rows, p)), axis=0)
    return _unlinked(x[BURN_IN:])


def _wild_spells(rng: Generator, rows: int, p: int, n_links: int, group: int) -> Case:
    """Groups of series whose shocks are calm and wild at the same times."""
    spread = np.exp(0.25 * _memory(rng.standard_normal((2 * BURN_IN + rows, p)), 0.9))
    shocks = np.repeat(spread, group, axis=1)[:, :p] * rng.standard_normal((BURN_IN + rows, p))
    return _driven(rng, shocks, planted(rng, p, n_links, rng.permutation(p), 0.45))


def _slow_under_noise(rng: Generator, rows: int, p: int) -> Case:
    slow = 0.25 * _memory(rng.standard_normal((BURN_IN + rows, p)), 0.97)
    return _unlinked(slow + rng.standard_normal((rows, p)))


def _subjects(rng: Generator, rows: int, p: int) -> Case:
    """Trials of ten rows, each at levels of its own."""
    levels = rng.standard_normal((rows // 10, 1, p)) + rng.standard_normal((rows // 10, 1, 1))
    return _unlinked(levels + rng.standard_normal((rows // 10, 10, p)))


OTHER_CASES: dict[str, Callable[[Generator, int, int], Case]] = {
    "same-time links": lambda rng, rows, p: linked(rng, rows, p, same_time=p // 2),
    "shared shocks": lambda rng, rows, p: _shared_shocks(rng, rows, p, p, group=p, own=0.8),
    "links in wild spells": lambda rng, rows, p: _wild_spells(rng, rows, p, p, group=p),
    "season, with dates": _dated_season,
    "hubs": _hubs,
    "links through changes": _through_changes,
    "shocks passed on": _shocks_passed_on,
    "unlinked near copies": lambda rng, rows, p: _shared_shocks(rng, rows, p, 0, group=3, own=0.2),
    "unlinked, filtered": _filtered,
    "unlinked, heavy tails": lambda rng, rows, p: _unlinked(rng.standard_t(2, (rows, p))),
    "unlinked rare events": lambda rng, rows, p: _unlinked(1.0 * (rng.random((rows, p)) < 0.03)),
    "unlinked, wild spells": lambda rng, rows, p: _wild_spells(rng, rows, p, 0, group=p),
    "unlinked, uneven spells": lambda rng, rows, p: _wild_spells(rng, rows, p, 0, group=5),
    "unlinked, slow under noise": _slow_under_noise,
    "unlinked subjects": _subjects,
}


def case(name: str, rows: int, p: int, seed: Sequence[int]) -> Case:
    """One of FAULTS, laid over the same series for the same seed; or one of OTHER_CASES."""
    rng = np.random.default_rng(seed)
    if name in OTHER_CASES:
        return OTHER_CASES[name](rng, rows, p)
    if name not in FAULTS:
        raise InputError(f"There is no case {name!r}: see {[*FAULTS, *OTHER_CASES]}.")
    clean = linked(rng, rows, p)
    return clean._replace(data=FAULTS[name](rng, clean.data))
