"""Multispatial convergent cross mapping, written from its published descriptions.

If X drives Y, the recent history of Y holds a trace of X. So the times at which Y had a similar
history are used to estimate X, and a good estimate is evidence for the link X -> Y.

Simplex projection is by Sugihara and May (1990), and cross mapping by Sugihara et al. (2012).
Clark et al. (2015) pool short replicates, which are our trials, by a bootstrap. Ye et al. (2015)
estimate the source at an earlier time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from causal_core._checks import one_of, whole_number
from causal_core.errors import InputError
from causal_core.lagged import columns, lagged_matrix, unit_columns

TESTS = ("convergence", "shuffle")
_FAR = 1e100  # A state's distance from itself, so that it is never its own neighbour.


class Embedding(NamedTuple):
    """The n states of one variable, each with the values that are to be estimated from it."""

    dimension: int
    distances: np.ndarray  # (n, n), between the states
    values: np.ndarray  # (n, m)
    replicates: list[np.ndarray]  # The numbers of the states that each trial gave.


class CrossMap(NamedTuple):
    """For each pair [source, target], how well the target's states tell the source."""

    skill: np.ndarray  # (p, p), with the whole library
    log_p: np.ndarray  # (p, p), natural logarithms


def embed(
    trials: Sequence[np.ndarray], variable: int, dimension: int, delays: Sequence[int] = (0,)
) -> Embedding:
    """The states (y_t, ..., y_t-E+1) of a variable y, beside every variable at each t - delay.

    Parameters
    ----------
    trials : list of arrays of shape (T, p)
        No state spans two trials, and one that holds a NaN is dropped.
    variable : int
    dimension : int
        The embedding dimension E.
    delays : list of int, default (0,)
        A negative delay looks ahead. Variable v at the i-th delay is column i p + v of the values.

    Returns
    -------
    Embedding

    Examples
    --------
    >>> embed([np.arange(6.0)[:, None]], 0, dimension=2, delays=[-1]).values.ravel()
    array([2., 3., 4., 5.])
    """
    whole_number("dimension", dimension, 1)
    if not len(delays):
        raise InputError("Give at least one delay, such as [0].")
    p, ahead = trials[0].shape[1], max(0, -min(delays))
    windows = [lagged_matrix([trial], ahead + max(dimension - 1, *delays)) for trial in trials]
    Z = np.vstack(windows)
    if len(Z) < dimension + 2:
        raise InputError(
            f"An embedding in {dimension} dimensions needs {dimension + 2} states, and the trials "
            f"give {len(Z)}. Use longer trials, a smaller dimension or shorter delays."
        )
    states = Z[:, columns(variable, ahead + np.arange(dimension), p)]
    distances = cdist(states, states)
    np.fill_diagonal(distances, _FAR)
    values = Z[:, columns(range(p), ahead + np.array(delays), p)]
    parts = np.split(np.arange(len(Z)), np.cumsum([len(each) for each in windows]))
    return Embedding(dimension, distances, values, [part for part in parts if len(part)])


def simplex(embedding: Embedding, library: np.ndarray | None = None) -> np.ndarray:
    """Estimate each state's values from its E + 1 nearest states, with weights exp(-d / d_nearest).

    Parameters
    ----------
    embedding : Embedding
    library : array of int, optional
        The states that may serve as neighbours, repeats allowed. By default, all.

    Returns
    -------
    array of shape (n, m)

    Examples
    --------
    The two neighbours of 1 are equally near, so its estimate is their mean.

    >>> simplex(embed([np.array([[0.0, 10], [1, 99], [2, 30]])], 0, dimension=1))[1]
    array([ 1., 20.])
    """
    return _weighted_mean(*_neighbours(embedding, library), embedding.values)


def skill(estimates: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The correlation (m,) of each column of the estimates (n, m) with that of the true values.

    Examples
    --------
    >>> skill(np.array([[1.0], [2], [3]]), np.array([[6.0], [4], [2]])).round(9)
    array([-1.])
    """
    return np.einsum("nm,nm->m", unit_columns(estimates), unit_columns(values))


def self_prediction(trials: Sequence[np.ndarray], variable: int, dimension: int) -> float:
    """The skill with which a variable's states tell its own next value.

    Examples
    --------
    >>> round(self_prediction([np.sin(np.arange(200.0))[:, None]], 0, dimension=2), 3)
    1.0
    """
    embedding = embed([trial[:, [variable]] for trial in trials], 0, dimension, delays=[-1])
    return float(skill(simplex(embedding), embedding.values)[0])


def best_dimension(trials: Sequence[np.ndarray], variable: int, dimensions: Sequence[int]) -> int:
    """The dimension that predicts best, among those that leave two states in the longest trial.

    Examples
    --------
    One value of a sine wave does not say whether it is rising or falling.

    >>> best_dimension([np.sin(np.arange(200.0))[:, None]], 0, dimensions=[1, 2])
    2
    """
    fitting = [each for each in dimensions if each + 2 <= max(map(len, trials))]
    if not fitting:
        raise InputError(f"The trials are too short for any of the dimensions {list(dimensions)}.")
    return max(fitting, key=lambda dimension: self_prediction(trials, variable, dimension))


def bootstrap_skills(
    embedding: Embedding, size: int, n_resamples: int, rng: np.random.Generator
) -> np.ndarray:
    """The skills (n_resamples, m) of libraries of `size` states, drawn with replacement.

    Whole trials are drawn until the library is full. From a single series, single states are.

    Examples
    --------
    >>> embedding = embed(np.split(table.to_numpy(), 20), 1, dimension=2)
    >>> bootstrap_skills(embedding, 50, 30, np.random.default_rng(0)).shape
    (30, 4)
    """
    whole_number("size", size, embedding.dimension + 2)
    parts = embedding.replicates
    if len(parts) == 1:
        parts = list(parts[0][:, None])
    enough = -(-size // min(map(len, parts)))
    skills = []
    for drawn in rng.integers(len(parts), size=(n_resamples, enough)):
        library = np.concatenate([parts[each] for each in drawn])[:size]
        skills.append(skill(simplex(embedding, library), embedding.values))
    return np.array(skills)


def shuffled_skills(embedding: Embedding, n_resamples: int, rng: np.random.Generator) -> np.ndarray:
    """The skills (n_resamples, m) when the values come from the wrong trials, and so by chance.

    The values of a single series are shifted round in time instead.

    Examples
    --------
    >>> embedding = embed(np.split(table.to_numpy(), 20), 1, dimension=2)
    >>> print(abs(shuffled_skills(embedding, 100, np.random.default_rng(0)).mean()) < 0.05)
    True
    """
    parts, n = embedding.replicates, len(embedding.values)
    neighbours, skills = _neighbours(embedding, None), []
    for _ in range(n_resamples):
        if len(parts) == 1:  # Far enough that little memory of the true pairing is left.
            order = np.roll(parts[0], rng.integers(n // 10 + 1, n - n // 10))
        else:
            order = np.concatenate([parts[each] for each in _derangement(len(parts), rng)])
        values = embedding.values[order]
        skills.append(skill(_weighted_mean(*neighbours, values), values))
    return np.array(skills)


def cross_map(
    trials: Sequence[np.ndarray],
    *,
    dimensions: Sequence[int] = (1, 2, 3, 4, 5),
    delays: Sequence[int] = (0,),
    test: str = "convergence",
    n_resamples: int = 100,
    seed: int | Sequence[int] = 0,
) -> CrossMap:
    """Cross map every pair of variables. The defaults are the basic method, with no tuning.

    Parameters
    ----------
    trials : list of arrays of shape (T, p)
    dimensions : list of int, default 1 to 5
        Each target is embedded in the one of these in which it predicts itself best.
    delays : list of int, default (0,)
        How many steps back the source is estimated. A pair gets the best of their skills, and the
        least of their p-values times their number.
    test : {"convergence", "shuffle"}, default "convergence"
        Whether the largest library beats the smallest, of E + 2 states, in the bootstrap; or
        whether the skill beats that of shuffled trials.
    n_resamples : int, default 100
    seed : int or list of int, default 0

    Returns
    -------
    CrossMap

    Notes
    -----
    A p-value is the tail of a Gaussian fitted to the resamples. A count of them could not fall
    below 1 / n_resamples, which is too coarse to be corrected for many pairs. The dimension is
    chosen for the target, which is what is embedded; the manual of the R package multispatialCCM
    chooses it for the source.

    Examples
    --------
    >>> from causal_study.benchmarks.maps import Maps
    >>> trials, links = Maps(coupling=0.2).simulate(seed=[0])
    >>> found = cross_map(trials, delays=[1]).log_p < np.log(0.05)
    >>> found.tolist() == links.tolist()
    True
    """
    one_of("test", test, TESTS)
    whole_number("n_resamples", n_resamples, 2)
    trials = _checked(trials)
    p, rng = trials[0].shape[1], np.random.default_rng(seed)
    skills, z_scores = np.zeros((2, len(delays) * p, p))
    for target in range(p):
        embedding = embed(trials, target, best_dimension(trials, target, dimensions), delays)
        skills[:, target] = skill(simplex(embedding), embedding.values)
        if test == "shuffle":
            leads = skills[:, target] - shuffled_skills(embedding, n_resamples, rng)
        else:
            largest, smallest = (
                bootstrap_skills(embedding, size, n_resamples, rng)
                for size in (len(embedding.values), embedding.dimension + 2)
            )
            leads = largest - smallest
        z_scores[:, target] = leads.mean(axis=0) / np.maximum(leads.std(axis=0, ddof=1), 1e-12)
    z_scores[skills <= 0] = -np.inf  # An estimate that is worse than none is no evidence.
    best_skill, best_z = (each.reshape(-1, p, p).max(axis=0) for each in (skills, z_scores))
    log_p = np.minimum(special.log_ndtr(-best_z) + np.log(len(delays)), 0)
    return CrossMap(best_skill * (1 - np.eye(p)), log_p * (1 - np.eye(p)))


def _neighbours(embedding: Embedding, library: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Each state's neighbours (n, E + 1), and their weights."""
    library = np.arange(len(embedding.values)) if library is None else library
    distances = embedding.distances[:, library]
    nearest = np.argpartition(distances, embedding.dimension, axis=1)[:, : embedding.dimension + 1]
    distances = np.take_along_axis(distances, nearest, axis=1)
    weights = np.exp(-distances / np.maximum(distances.min(axis=1, keepdims=True), 1 / _FAR))
    return library[nearest], weights / weights.sum(axis=1, keepdims=True)


def _weighted_mean(neighbours: np.ndarray, weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.einsum("nk,nkm->nm", weights, values[neighbours])


def _derangement(n: int, rng: np.random.Generator) -> np.ndarray:
    """A random order in which nothing keeps its place."""
    while ((order := rng.permutation(n)) == np.arange(n)).any():
        pass
    return order


def _checked(trials: Sequence[np.ndarray]) -> list[np.ndarray]:
    arrays = [np.asarray(trial, dtype=float) for trial in trials]
    if len({each.shape[1:] for each in arrays}) != 1 or arrays[0].ndim != 2:
        raise InputError(
            "trials must be a list of (time, variables) arrays with the same variables. "
            "Pass a single series as [series]."
        )
    if any(np.isinf(each).any() for each in arrays):
        raise InputError("The trials hold infinite values. Mark them as missing, with NaN.")
    return arrays
