"""Nearest-neighbour information, against closed forms and a count by brute force."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import causal_core as cc
from causal_core import information as info
from causal_core.lagged import columns
from causal_core.process import Process

COVARIANCE = np.array([[1, 0.6, 0.5], [0.6, 1, 0.2], [0.5, 0.2, 1]])
X, Y, W = np.random.default_rng(0).multivariate_normal(np.zeros(3), COVARIANCE, 300).T


def mean_over_seeds(estimate):
    """Ten samples of 2,000 rows leave a standard error of about 0.006 nats."""
    return np.mean([estimate(np.random.default_rng(seed), 2000) for seed in range(10)], axis=0)


def test_gaussian_samples_give_the_closed_forms():
    def estimates(rng, n):
        sample = rng.multivariate_normal(np.zeros(3), COVARIANCE, n)
        x, y, w = sample.T
        return [
            info.knn_entropy(x),
            info.knn_entropy(sample[:, :2]),
            info.knn_mutual_information(x, y),
            info.knn_mutual_information(x, sample[:, 1:]),
            info.knn_conditional_mutual_information(x, y, w),
            info.knn_conditional_mutual_information(y, w, x),
        ]

    exact = [
        info.entropy(COVARIANCE, 0),
        info.entropy(COVARIANCE, [0, 1]),
        info.mutual_information(COVARIANCE, 0, 1),
        info.mutual_information(COVARIANCE, 0, [1, 2]),
        info.conditional_mutual_information(COVARIANCE, 0, 1, 2),
        info.conditional_mutual_information(COVARIANCE, 1, 2, 0),
    ]
    assert mean_over_seeds(estimates) == pytest.approx(exact, abs=0.025)


@pytest.mark.parametrize(
    ("source", "target", "lags", "given"),
    [(0, 1, 1, None), (1, 0, 1, None), (0, 2, 1, None), (0, 2, 2, None), (0, 2, 1, 1)],
)
def test_transfer_entropy_along_a_gaussian_chain(source, target, lags, given):
    process = Process([[[0.5, 0.7, 0], [0, 0, 0.7], [0, 0, 0.3]]], noise=np.ones(3))
    past = () if given is None else columns(given, range(1, lags + 1), 3)
    exact = info.transfer_entropy(process.lagged_covariance(lags), 3, source, target, given=past)

    def estimate(rng, n):
        series = process.simulate(n, int(rng.integers(1000))).T
        others = None if given is None else series[given]
        return info.knn_transfer_entropy(series[source], series[target], lags, given=others)

    assert mean_over_seeds(estimate) == pytest.approx(exact, abs=0.025)


def test_a_v_shaped_link_has_its_known_information_and_no_gaussian_one():
    """|X| plus Gaussian noise is skew-normal, and the information is its entropy less theirs."""
    exact = stats.skewnorm(2, scale=np.sqrt(1.25)).entropy() - stats.norm(scale=0.5).entropy()

    def estimates(rng, n):
        x, noise = rng.standard_normal((2, n))
        y = np.abs(np.roll(x, 1)) + 0.5 * noise
        gaussian = info.mutual_information(np.cov(x[:-1], y[1:]), 0, 1)
        return info.knn_mutual_information(x[:-1], y[1:]), info.knn_transfer_entropy(x, y), gaussian

    assert exact > 0.4
    assert mean_over_seeds(estimates) == pytest.approx([exact, exact, 0], abs=0.025)


def test_the_tree_counts_what_brute_force_counts():
    scores = special.ndtri(stats.rankdata([X, Y, W], axis=1) / 301)
    scores += 1e-9 * info.neighbours._tie_breakers((300, 3)).T
    dx, dy, dw = np.abs(scores[:, :, None] - scores[:, None, :])
    radius = np.sort(np.maximum.reduce([dx, dy, dw]), axis=1)[:, [3]]
    n_w, n_xw, n_yw = ((d < radius).sum(axis=1) for d in (dw, *np.maximum([dx, dy], dw)))
    psi = special.digamma
    expected = psi(3) + np.mean(psi(n_w) - psi(n_xw) - psi(n_yw))
    assert info.knn_conditional_mutual_information(X, Y, W, k=3) == pytest.approx(expected)


def test_counts_and_categories_give_their_discrete_values():
    def estimates(rng, n):
        cause, flip, other_flip = rng.random((3, n)) < [[0.5], [0.1], [0.1]]
        counts = rng.poisson(2, (3, n))
        return [
            info.knn_mutual_information(cause, cause ^ flip),
            info.knn_conditional_mutual_information(cause ^ flip, cause ^ other_flip, cause),
            info.knn_conditional_mutual_information(*counts),
            info.knn_mutual_information(*np.maximum(rng.standard_normal((2, n)), 0)),
            info.knn_entropy(counts[0]),
        ]

    exact = [np.log(2) - stats.entropy([0.1, 0.9]), 0, 0, 0, stats.poisson(2).entropy()]
    assert mean_over_seeds(estimates) == pytest.approx(exact, abs=0.02)


def test_units_and_skew_change_no_information_and_shift_the_entropy():
    plain = info.knn_conditional_mutual_information(X, Y, W)
    assert info.knn_conditional_mutual_information(1e-200 * X, np.exp(5 * Y), 1e200 * W) == plain
    sample = np.column_stack([X, Y])
    assert info.knn_entropy(sample * [1e-100, 1e200]) == pytest.approx(
        info.knn_entropy(sample) + np.log(1e100)
    )
    assert info.knn_entropy(sample @ [[1, 1], [0, 1e-4]]) == pytest.approx(
        info.knn_entropy(sample) + np.log(1e-4)
    )


def test_frames_and_lists_are_taken_and_nothing_is_modified():
    frame = pd.DataFrame({"x": X, "y": Y, "w": W}).round(1)
    before, arrays = frame.copy(), frame.to_numpy(copy=True)
    from_frame = info.knn_transfer_entropy(frame["x"], list(frame["y"]), given=frame[["w"]])
    assert from_frame == info.knn_transfer_entropy(arrays[:, 0], arrays[:, 1], given=arrays[:, 2])
    assert info.knn_entropy(frame) == pytest.approx(info.knn_entropy(arrays))
    assert frame.equals(before) and (arrays == before.to_numpy()).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: info.knn_mutual_information(X, np.r_[np.nan, Y[1:]]), "y holds NaN"),
        (lambda: info.knn_entropy(np.r_[np.inf, X]), "x holds NaN or infinite"),
        (lambda: info.knn_mutual_information(X[:5], Y[:5]), "at least 6 rows, and it has 5"),
        (lambda: info.knn_entropy([]), "at least 6 rows, and it has 0"),
        (lambda: info.knn_transfer_entropy(X[:8], Y[:8], 3), "source needs at least 9 rows"),
        (lambda: info.knn_transfer_entropy(X, Y, given=np.c_[W, 0 * W]), "1 of given is constant"),
        (lambda: info.knn_transfer_entropy(np.arange(300) == 299, Y), "first or last rows"),
        (lambda: info.knn_transfer_entropy(X, Y, 0), "lags must be a whole number"),
        (lambda: info.knn_mutual_information(X, Y[1:]), "x has 300, y has 299"),
        (lambda: info.knn_entropy(X, k=0), "k must be a whole number"),
        (lambda: info.knn_mutual_information(X, Y, k=2.5), "k must be a whole number"),
        (lambda: info.knn_entropy(["a"] * 9), "real numbers"),
        (lambda: info.knn_entropy(X * 1j), "real numbers"),
        (lambda: info.knn_conditional_mutual_information(X, Y, 2), "given must hold samples"),
        (lambda: info.knn_entropy(np.c_[X, Y, X - Y]), "combinations of others"),
        (lambda: info.knn_entropy(np.c_[X, X].round(1)), "combinations of others"),
        (lambda: info.knn_entropy(X.reshape(10, 30)), "too few rows"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(cc.InputError, match=message):
        call()


def test_importing_the_package_loads_no_tree():
    code = "import sys, causal_core; sys.exit('scipy.spatial' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
