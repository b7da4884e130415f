"""Series with a known network, beyond the paper's: noise, other shapes, broken assumptions."""

from collections.abc import Sequence

import numpy as np

from causal_core.errors import InputError
from causal_core.process import KINDS, Process, random_process, spectral_radius

BURN_IN = 200
NOISES = (
    "white", "AR(0.9)", "oscillating", "Student-t(3)", "volatility clustering", "shared factor",
    "AR(0.5)", "sinusoids", "log-normal", "sparse counts", "shared volatility",
    "persistent factor", "one shared rhythm", "random walks",
)  # fmt: skip
SHAPES = (
    "feedback", "all autocorrelated", "denser", "denser, no cycles", "equicorrelated noise",
    "neighbouring noise", "very dense", "spread over lags",
)  # fmt: skip
FAULTS = (
    "no fault", "hidden drivers", "nonlinear links", "slow sampling", "measurement noise",
    "links that flip", "drifting levels",
)  # fmt: skip


def scenario(
    name: str, p: int, lags: int, n_points: int, seed: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """A series (n_points, p), and its true terms, bool [lag - 1, source, target]."""
    rng = np.random.default_rng(seed)
    if name in NOISES:
        return _noise(name, p, BURN_IN + n_points, rng)[BURN_IN:], np.zeros((lags, p, p), bool)
    if name in FAULTS:
        return _faulty(name, p, lags, n_points, rng)
    if name in KINDS:
        process = random_process(name, p, lags, seed=seed)
    elif name == "denser, no cycles":
        process = random_process("reference", p, lags, n_links=3 * p, seed=seed)
    elif name in SHAPES:
        process = _shaped(name, p, lags, rng)
    else:
        raise InputError(f"There is no scenario {name!r}: see {KINDS + NOISES + SHAPES + FAULTS}.")
    return process.simulate(n_points, seed), process.coefficients != 0


def _noise(name: str, p: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """Series of which none drives another."""
    shocks, common = rng.standard_normal((n, p)), rng.standard_normal((n, 1))
    loadings, frequencies = rng.uniform(0.5, 1.5, p), rng.uniform(0.3, 1.5, p)
    time, phases = np.arange(n)[:, None], rng.uniform(0, 2 * np.pi, p)
    makers = {
        "white": lambda: shocks,
        "AR(0.9)": lambda: _autoregression(shocks, 0.9),
        "AR(0.5)": lambda: _autoregression(shocks, 0.5),
        "oscillating": lambda: _autoregression(shocks, 1.9 * np.cos(frequencies), -(0.95**2)),
        "sinusoids": lambda: np.sin(time * frequencies + phases) + 0.5 * shocks,
        "one shared rhythm": lambda: np.sin(time * 0.6 + phases) + 0.5 * shocks,
        "Student-t(3)": lambda: rng.standard_t(3, (n, p)),
        "log-normal": lambda: np.exp(shocks),
        "sparse counts": lambda: rng.poisson(0.3, (n, p)).astype(float),
        "volatility clustering": lambda: _garch(shocks),
        "shared volatility": lambda: shocks * np.exp(0.22 * _autoregression(common, 0.9)),
        "shared factor": lambda: shocks + common * loadings,
        "persistent factor": lambda: shocks + 0.7 * _autoregression(common, 0.7) * loadings,
        "random walks": lambda: shocks.cumsum(axis=0),
    }
    return makers[name]()


def _autoregression(shocks: np.ndarray, first: float | np.ndarray, second: float = 0) -> np.ndarray:
    series = shocks.copy()
    for t in range(2, len(series)):
        series[t] += first * series[t - 1] + second * series[t - 2]
    return series


def _garch(shocks: np.ndarray) -> np.ndarray:
    series, variance = shocks.copy(), np.ones(shocks.shape[1])
    for row in series:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.15 * row**2 + 0.8 * variance
    return series


def _random_links(p: int, lags: int, n: int, least: float, rng: np.random.Generator) -> np.ndarray:
    """n coefficients of either sign, from `least` to 0.5, on pairs in any direction."""
    pairs = np.flatnonzero(~np.eye(p, dtype=bool))
    chosen = rng.choice(pairs, min(n, len(pairs) // 2), replace=False)
    A = np.zeros((lags, p * p))
    sizes = rng.choice([-1, 1], len(chosen)) * rng.uniform(least, 0.5, len(chosen))
    A[rng.integers(lags, size=len(chosen)), chosen] = sizes
    return A.reshape(lags, p, p)


def _stationary(links: np.ndarray, memory: float | np.ndarray, noise: np.ndarray) -> Process:
    """The process with this own first lag, its links weakened until it is safely stationary."""
    own = np.zeros_like(links)
    np.fill_diagonal(own[0], memory)
    while spectral_radius(links + own) > 0.95:
        links = 0.92 * links
    return Process(links + own, noise)


def _shaped(name: str, p: int, lags: int, rng: np.random.Generator) -> Process:
    per_variable = {"all autocorrelated": 1, "denser": 5, "very dense": 10}.get(name, 2)
    links = _random_links(p, lags, per_variable * p, 0.15, rng)
    if name == "spread over lags":
        links = np.repeat(links.sum(axis=0, keepdims=True), lags, axis=0) / np.sqrt(lags)
    distance = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    correlations = {
        "equicorrelated noise": np.where(distance, 0.5, 1),
        "neighbouring noise": 0.8**distance,
    }.get(name, np.eye(p))
    memory = rng.uniform(0.5, 0.9, p) if name == "all autocorrelated" else 0
    return _stationary(links, memory, np.linalg.cholesky(correlations))


def _faulty(
    name: str, p: int, lags: int, n: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """One family of processes, with one assumption of the methods broken."""
    process = _stationary(_random_links(p, lags, p, 0.3, rng), 0.5, np.ones(p))
    A, truth = process.coefficients, process.coefficients != 0
    shocks = rng.standard_normal((BURN_IN + 4 * n, p))
    if name == "hidden drivers":  # Each reaches one series at once, and another a step later.
        for early, late in rng.permutation(p)[: p // 2 * 2].reshape(-1, 2):
            driver = rng.standard_normal(len(shocks))
            shocks[:, early] += driver
            shocks[1:, late] += driver[:-1]
    if name in ("nonlinear links", "links that flip"):
        series, cross = shocks, A * ~np.eye(p, dtype=bool)
        for t in range(lags, BURN_IN + n):
            past = series[t - lags : t][::-1]
            if name == "nonlinear links":  # Even, about centred, and bounded to keep loops stable.
                drive = 2 * np.cos(past) - 0.8
            else:
                drive = past if t < BURN_IN + n / 2 else -past
            series[t] += 0.5 * past[0] + np.einsum("ls,lst->t", drive, cross)
    else:
        series = process.respond(shocks)
    series = series[BURN_IN :: 4 if name == "slow sampling" else 1][:n]
    if name == "measurement noise":
        series = series + series.std(axis=0) * rng.standard_normal((n, p))
    if name == "drifting levels":
        series = series + np.linspace(0, 1, n)[:, None] * rng.normal(0, 8, p)
    return series, truth
