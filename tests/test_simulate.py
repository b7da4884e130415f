import numpy as np
import pytest
from scipy import linalg

from causal_core.errors import InputError
from causal_core.process import Process, companion, random_process, spectral_radius


def feedback_process():
    rng = np.random.default_rng(0)
    return Process(rng.normal(scale=0.2, size=(2, 4, 4)), np.eye(4) + 0.4 * rng.random((4, 4)))


def test_a_coefficient_acts_from_source_to_target_at_its_lag():
    A = np.zeros((3, 2, 2))
    A[2, 1, 0] = 0.5
    process = Process(A, [0, 1])
    series = process.simulate(50, seed=1)
    np.testing.assert_allclose(series[3:, 0], 0.5 * series[:-3, 1])
    assert process.links.tolist() == [[False, False], [True, False]]


@pytest.mark.parametrize("kind, own", [("reference", 10), ("literal", 2)])
def test_random_process_has_the_stated_shape(kind, own):
    processes = [random_process(kind, seed=seed) for seed in range(30)]
    for process in processes:
        used = (process.coefficients != 0).sum(axis=0)
        assert used.max() == 1 and np.trace(used) == own
        assert np.triu(used, 1).sum() == process.links.sum() == 100
    weights = np.concatenate([each.coefficients.sum(axis=0)[each.links] for each in processes])
    noise = np.concatenate([each.noise for each in processes])
    expected = (2, 0.5) if kind == "reference" else (1, 1)
    assert (weights.std(), noise.mean()) == pytest.approx(expected, rel=0.05)


def test_hubs_and_isolated_variables():
    links = random_process(p=60, n_links=80, hubs=1, isolated=15, seed=3).links
    degree = links.sum(axis=0) + links.sum(axis=1)
    assert links.sum() == 80 and degree.max() == 40 and (degree == 0).sum() >= 15
    assert random_process(p=5, n_links=10, hubs=4).links.sum() == 10


def test_series_are_seeded_and_nested():
    process = random_process(p=10, seed=2)
    np.testing.assert_array_equal(process.simulate(20, 5), process.simulate(90, 5)[:20])
    assert not np.allclose(process.simulate(20, 5), process.simulate(20, 6))


def test_the_first_point_is_already_stationary():
    process = Process([[[0.98]]], [1])
    first = [process.simulate(1, seed)[0, 0] for seed in range(1000)]
    assert np.var(first) == pytest.approx(1 / (1 - 0.98**2), rel=0.15)


@pytest.mark.parametrize("process", [feedback_process(), random_process(p=12, lags=3, seed=1)])
@pytest.mark.parametrize("lags", [0, 1, 4])
def test_exact_covariance_matches_a_long_series(process, lags):
    series = process.simulate(100_000, seed=0)
    Z = np.hstack([series[lags - lag : len(series) - lag] for lag in range(lags + 1)])
    exact = process.lagged_covariance(lags)
    scale = np.outer(*2 * [np.sqrt(exact.diagonal())])
    np.testing.assert_allclose(np.cov(Z.T) / scale, exact / scale, atol=0.03)


def test_exact_covariance_solves_the_lyapunov_equation():
    process = feedback_process()
    Q = linalg.block_diag(process.noise @ process.noise.T, np.zeros((4, 4)))
    expected = linalg.solve_discrete_lyapunov(companion(process.coefficients).toarray(), Q)
    np.testing.assert_allclose(process.lagged_covariance(1), expected, atol=1e-12)


def test_radius_by_groups_equals_that_of_the_whole_companion_matrix():
    A = np.random.default_rng(4).normal(size=(2, 9, 9))
    A *= np.random.default_rng(5).random(A.shape) < 0.1
    whole = np.abs(np.linalg.eigvals(companion(A).toarray())).max()
    assert whole > 0.1 and spectral_radius(A) == pytest.approx(whole)


def test_small_eigenvalues_at_each_lag_do_not_make_a_process_stationary():
    with pytest.raises(InputError, match="not stationary.*1.131"):
        Process([[[0.6]], [[0.6]]], [1])


def test_a_process_keeps_its_own_frozen_copy():
    A = np.full((1, 1, 1), 0.5)
    process = Process(A, [1])
    A[:] = 2
    assert process.coefficients.item() == 0.5 and not process.coefficients.flags.writeable


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: random_process("other"), "'reference', 'literal'"),
        (lambda: random_process(lags=0), "at least 1"),
        (lambda: random_process(p=4, n_links=7), "6 links"),
        (lambda: random_process(p=4, hubs=3, isolated=2), "at most p"),
        (lambda: Process(np.zeros((2, 2)), [1, 1]), "shape"),
        (lambda: Process(np.zeros((1, 2, 2)), [1]), "each of the 2"),
        (lambda: Process([[[np.nan]]], [1]), "finite"),
        (lambda: Process([[[0]]], [1]).simulate(0), "at least 1"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_burn_in_crosses_the_longest_chain():
    A = np.zeros((2, 30, 30))
    A[1] = np.eye(30, k=1)
    assert Process(A, np.eye(30)[0]).simulate(1)[0, -1] != 0
