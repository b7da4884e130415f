"""Ridge, Glasso and LoGo, against their definitions, scikit-learn and NetworkX."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from sklearn.covariance import graphical_lasso

import causal_core as cc
from causal_core._solvers import kernels
from causal_core.filtering import mst, tmfg
from causal_core.lagged import correlation, lagged_matrix
from causal_core.process import random_process


def sample(q, p=10, lags=2):
    return correlation(lagged_matrix(random_process(p=p, lags=lags).simulate(q + lags), lags))


def violation(S, J, gamma):
    gap = np.linalg.inv(J) - S
    return np.where(J == 0, np.abs(gap) - gamma, np.abs(gap - gamma * np.sign(J))).max()


def graph_of(J):
    return nx.from_numpy_array((J != 0) & ~np.eye(len(J), dtype=bool))


def test_ridge_inverts_the_shrunk_matrix():
    S = sample(10)
    np.testing.assert_allclose(
        cc.ridge(S, 0.2) @ (0.8 * S + 0.2 * np.eye(30)), np.eye(30), atol=1e-9
    )


@pytest.mark.parametrize(
    ("q", "p", "gamma"),
    [(10, 200, 0.1), (5, 20, 0.01), (40, 20, 0.03), (500, 20, 0.5)],
)
def test_glasso_is_optimal_definite_and_sparse(q, p, gamma):
    S = sample(q, p)
    J = cc.glasso(S, gamma)
    assert violation(S, J, gamma) <= 1e-3
    assert np.linalg.eigvalsh(J)[0] > 0
    assert (J == J.T).all() and (J == 0).mean() > 0.3


@pytest.mark.filterwarnings("error")
def test_glasso_converges_among_the_near_copies_of_a_hub():
    series = random_process(hubs=1, seed=(0, 11)).simulate(105, (0, 11))
    S = correlation(lagged_matrix(series, 5))
    assert violation(S, cc.glasso(S, 0.1), 0.1) <= 1e-3


@pytest.mark.parametrize("noise", [1e-3, 0.5])
def test_glasso_converges_when_all_columns_move_together(noise):
    rng = np.random.default_rng(0)
    S = correlation(rng.standard_normal((50, 1)) + noise * rng.standard_normal((50, 150)))
    assert violation(S, cc.glasso(S, 0.1), 0.1) <= 1e-3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tol", [1e-4, 1e-8])
@pytest.mark.parametrize(("q", "gamma"), [(5, 0.01), (20, 0.002), (20, 0.02), (300, 0.001)])
def test_glasso_meets_its_tolerance_with_exact_zeros_for_a_small_gamma(q, gamma, tol):
    S = sample(q, p=23)  # 69 columns fill neither the last batch nor the padded rows.
    J = cc.glasso(S, gamma, tol=tol, max_iter=500)
    assert violation(S, J, gamma) <= tol
    assert np.linalg.eigvalsh(J)[0] > 0
    assert (J == J.T).all() and (J == 0).any()


@pytest.mark.filterwarnings("error")
def test_glasso_converges_for_a_small_gamma_when_each_column_has_a_near_copy():
    Z = np.random.default_rng(0).standard_normal((300, 70))
    Z[:, 1::2] = Z[:, ::2] + 1e-4 * Z[:, 1::2]
    S = correlation(Z)
    assert violation(S, cc.glasso(S, 0.001), 0.001) <= 1e-3


@pytest.mark.filterwarnings("error")
def test_glasso_needs_few_sweeps_for_a_small_gamma_on_the_shortest_series():
    S = sample(10, p=100, lags=5)
    assert violation(S, cc.glasso(S, 0.01, max_iter=40), 0.01) <= 1e-3


def admm(S, gamma):
    """Glasso by Section 6.5 of Boyd and others (2011), which shares no step with ours."""
    sparse, dual, rho = np.eye(len(S)), np.zeros_like(S), gamma
    for _ in range(50_000):
        values, vectors = np.linalg.eigh(rho * (sparse - dual) - S)
        dense = vectors * (values + np.sqrt(values**2 + 4 * rho)) / (2 * rho) @ vectors.T
        shifted, before = dense + dual, sparse
        dual = np.clip(shifted, -gamma / rho, gamma / rho)
        sparse = shifted - dual
        if max(np.abs(dense - sparse).max(), np.abs(sparse - before).max()) < 1e-9:
            return sparse
    raise AssertionError("The reference did not converge.")


@pytest.mark.parametrize(("q", "gamma"), [(8, 0.1), (8, 0.01), (8, 0.003), (200, 0.003)])
def test_glasso_matches_admm_in_its_entries_and_its_zeros(q, gamma):
    S = sample(q, p=6)
    J, expected = cc.glasso(S, gamma, tol=1e-10, max_iter=2000), admm(S, gamma)
    np.testing.assert_allclose(J, expected, atol=1e-5)
    np.testing.assert_array_equal(J == 0, expected == 0)


@pytest.mark.parametrize("gamma", [0.1, 0.01, 1e-6])
def test_glasso_reports_each_sweep_and_is_definite_when_stopped_early(gamma):
    S, calls = sample(10, p=20), []
    with pytest.warns(cc.ConvergenceWarning):
        J = cc.glasso(S, gamma, max_iter=2, progress=lambda *call: calls.append(call))
    assert calls == [(1, 2), (2, 2)]
    assert np.linalg.eigvalsh(J)[0] > 0


@pytest.mark.filterwarnings("error")
def test_a_path_of_small_gammas_ends_where_a_cold_start_does():
    S, J = sample(12), None
    for gamma in (0.1, 0.01, 0.001):
        J = cc.glasso(S, gamma, tol=1e-8, start=J)
    np.testing.assert_allclose(J, cc.glasso(S, 0.001, tol=1e-8), atol=1e-3)


@pytest.mark.parametrize(("q", "gamma"), [(12, 1e-4), (12, 1e-7), (200, 1e-4)])
def test_glasso_closes_the_duality_gap_for_a_tiny_gamma(q, gamma):
    S = sample(q)
    J = cc.glasso(S, gamma)
    assert np.abs(np.linalg.inv(J) - S).max() < 1.1 * gamma
    assert np.vdot(S, J) + gamma * np.abs(J).sum() - len(S) < 1.1e-4 * len(S)


def test_glasso_matches_scikit_learn_on_an_easy_problem():
    S = sample(500, p=5)
    _, expected = graphical_lasso(
        S + 0.2 * np.eye(15), 0.2, tol=1e-10, enet_tol=1e-12, max_iter=500
    )
    np.testing.assert_allclose(cc.glasso(S, 0.2, tol=1e-9), expected, atol=1e-6)


def test_glasso_warns_when_it_stops_early_and_a_warm_start_spares_that():
    S = sample(10, p=20)
    with pytest.warns(cc.ConvergenceWarning, match="max_iter"):
        early = cc.glasso(S, 0.05, max_iter=2)
    assert np.linalg.eigvalsh(early)[0] > 0
    warm = cc.glasso(S, 0.05, max_iter=2, start=cc.glasso(S, 0.05, tol=1e-7))
    assert violation(S, warm, 0.05) <= 1e-3


@pytest.mark.parametrize("gamma", [0, 0.1])
@pytest.mark.parametrize(("graph", "edges"), [("tmfg", 3 * 30 - 6), ("mst", 29)])
def test_logo_is_chordal_and_planar_and_returns_its_input_on_every_edge(graph, edges, gamma):
    S = sample(12)
    J = cc.logo(S, gamma, graph=graph)
    network = graph_of(J)
    assert network.number_of_edges() == edges
    assert nx.is_chordal(network) and nx.is_planar(network) and nx.is_connected(network)
    shrunk = (1 - gamma) * S + gamma * np.eye(30)
    np.testing.assert_allclose(np.linalg.inv(J)[J != 0], shrunk[J != 0], atol=1e-7)


def test_tmfg_is_the_plain_greedy_construction():
    W = sample(40) ** 2
    first = np.argsort(-(W * (W.mean() < W)).sum(axis=1))[:4].tolist()
    faces, cliques = list(combinations(first, 3)), [set(first)]
    while outside := set(range(30)).difference(*cliques):
        _, face, new = max((W[v, list(f)].sum(), f, v) for f in faces for v in outside)
        faces.remove(face)
        faces += [(*pair, new) for pair in combinations(face, 2)]
        cliques.append({*face, new})
    assert [set(clique) for clique in tmfg(sample(40))[0].tolist()] == cliques


def test_the_tree_is_that_of_networkx():
    S = sample(40)
    expected = nx.maximum_spanning_tree(nx.from_numpy_array(S**2)).edges
    assert set(map(frozenset, mst(S)[0].tolist())) == set(map(frozenset, expected))


def test_logo_on_a_covariance_uses_its_correlations():
    S, units = sample(40), np.outer(*[np.arange(1.0, 31)] * 2)
    np.testing.assert_allclose(cc.logo(S * units, 0) * units, cc.logo(S, 0), atol=1e-6)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 40])
@pytest.mark.parametrize("tie", [0, 0.5])
def test_ties_and_tiny_matrices(size, tie):
    S = tie + (1 - tie) * np.eye(size)
    assert set(tmfg(S)[0].ravel()) == set(mst(S)[0].ravel()) == set(range(size))
    if size <= 4 or tie == 0:
        np.testing.assert_allclose(cc.logo(S, 0), np.linalg.inv(S), atol=1e-12)
    assert violation(S, cc.glasso(S, 0.1), 0.1) <= 1e-3
    assert np.linalg.eigvalsh(cc.logo(S, 0.1, "mst"))[0] > 0


@pytest.mark.parametrize("estimator", [cc.ridge, cc.glasso, cc.logo])
@pytest.mark.parametrize(
    ("S", "gamma", "cause"),
    [
        (np.ones((3, 4)), 0.1, "square"),
        (np.full((3, 3), np.nan), 0.1, "NaN"),
        (np.triu(np.ones((3, 3))), 0.1, "symmetric"),
        (np.zeros((3, 3)), 0.1, "positive diagonal"),
        (np.ones((5, 5)), 0, "larger gamma"),
        (np.array([[1, 3], [3, 1]]), 0.1, "covariance"),
        (np.eye(3), -0.1, "gamma must be"),
        (np.eye(3), np.nan, "gamma must be"),
        (np.eye(3), "0.1", "gamma must be"),
    ],
)
def test_bad_input_names_its_cause(estimator, S, gamma, cause):
    with pytest.raises(cc.InputError, match=cause):
        estimator(S, gamma)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("estimator", [cc.ridge, cc.glasso, cc.logo])
@pytest.mark.parametrize("sd", [[0.01] * 5, [30] * 5, [1, 1, 1, 1, 0.1], [0.1, 1, 1, 1, 10]])
def test_a_covariance_is_warned_of_where_its_units_matter(estimator, sd):
    S, units = 0.5 ** np.abs(np.subtract.outer(range(5), range(5))), np.outer(sd, sd)
    with pytest.warns(cc.DataWarning, match="units.*Pass the correlation matrix") as caught:
        J = estimator(S * units, 0.1)
    assert [each.filename for each in caught] == [__file__]
    if estimator is cc.ridge:
        np.testing.assert_allclose(J, np.linalg.inv(0.9 * S * units + 0.1 * np.eye(5)), atol=1e-12)
    np.testing.assert_allclose(estimator(S * units, 0) * units, estimator(S, 0), atol=1e-9)
    estimator(S, 0.1), estimator(S * 10 / 9, 0.1)  # The second mixes n and n - 1.
    cc.LoGo().fit(np.random.default_rng(0).standard_normal((20, 5)) * sd)


def test_a_kernel_with_nowhere_to_cache_still_runs():
    scope = {}
    exec("def double(x): return 2 * x", scope)  # Numba finds no folder for it, as when read-only.
    assert kernels.kernel(scope["double"])(4) == 8
