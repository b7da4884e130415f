"""The non-parametric LoGo, against the Gaussian one and against networks that are known."""

import numpy as np
import pandas as pd
import pytest

import causal_core as cc
from causal_core import information as info
from causal_core.filtering import mst, tmfg
from causal_core.lagged import correlation, lagged_matrix
from causal_core.process import Process
from causal_core.transfer import transfer_entropies
from causal_study.benchmarks import comparison, nonparametric
from causal_study.running import runner


def chain(bend, q, seed):
    """Eight columns, each a function of the one before plus standard Gaussian noise."""
    Z = np.random.default_rng(seed).standard_normal((q, 8))
    for column in range(1, 8):
        Z[:, column] += bend(Z[:, column - 1])
    return Z


@pytest.mark.parametrize(("name", "grow"), [("tmfg", tmfg), ("mst", mst)])
def test_on_gaussian_data_the_entropy_is_the_gaussian_logos(name, grow):
    """The data is dense, so that the graph's entropy is far from that of the whole."""
    errors = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        Z = rng.standard_normal((2000, 8)) @ rng.standard_normal((8, 8))
        C = np.cov(Z.T)
        gaussian = info.entropy(cc.logo(C, 0, name), range(8), precision=True)
        assert gaussian > info.entropy(C, range(8)) + 0.3
        errors.append(nonparametric.entropy(Z, grow(correlation(Z))) - gaussian)
    assert abs(np.mean(errors)) < 0.15


def test_a_v_shaped_chain_has_the_entropy_of_its_noise():
    Z = chain(lambda x: 2 * np.abs(x - x.mean()) / x.std(), 2000, seed=0)
    graph, exact = nonparametric.information_graph(Z), 4 * np.log(2 * np.pi * np.e)
    assert all(any({a, a + 1} <= set(clique) for clique in graph[0]) for a in range(7))
    assert nonparametric.entropy(Z, graph) == pytest.approx(exact, abs=0.4)
    assert info.entropy(cc.logo(np.cov(Z.T), 0), range(8), precision=True) > exact + 2


def test_in_a_single_clique_the_score_is_the_transfer_entropy_given_all():
    process = Process([[[0.3, 0.8], [0, 0.3]]], noise=[1, 1])
    Z = lagged_matrix(process.simulate(3000), 1)
    exact = transfer_entropies(np.linalg.inv(process.lagged_covariance(1)), 1)
    scores = nonparametric.link_scores(Z, 2, nonparametric.information_graph(Z))
    assert exact[0, 1] > 0.2 and scores == pytest.approx(exact, abs=0.04)


@pytest.mark.slow
def test_v_shaped_links_need_both_the_graph_and_the_scores():
    series, links = nonparametric.planted("V-shaped", 8, 2, 600, [0])
    Z = lagged_matrix(series, 2)
    by_information, by_correlation = (
        comparison.ranking(nonparametric.link_scores(Z, 8, graph), links)["average_precision"]
        for graph in (nonparametric.information_graph(Z), tmfg(correlation(Z)))
    )
    assert by_information > 0.8 > by_correlation


@pytest.mark.parametrize("seed", range(4))
def test_rounding_does_not_break_the_ties_of_a_short_series(seed, monkeypatch):
    series, _ = nonparametric.planted("straight", 6, 2, 14, [seed])
    Z, rng = lagged_matrix(series, 2), np.random.default_rng(0)

    def scores():
        return nonparametric.link_scores(Z, 6, nonparametric.information_graph(Z))

    def rounded_otherwise(estimate):
        return lambda *samples, k: estimate(*samples, k=k) + 1e-15 * rng.standard_normal()

    expected = scores()
    for name in ("knn_mutual_information", "knn_conditional_mutual_information"):
        monkeypatch.setattr(info, name, rounded_otherwise(getattr(info, name)))
    assert expected.any() and np.array_equal(scores(), expected)


def test_a_gain_must_last_to_count():
    gain = pd.DataFrame({"mean": [0.3, 0.3, 0.1], "sem": 0.1}, index=[10, 20, 40])
    assert nonparametric.pays_from(gain) is None and nonparametric.pays_from(gain[:2]) == 10


def test_the_stored_lengths_match_the_code():
    assert "agree" in runner.verify(nonparametric.lengths(), number=1, q=25, ignore=["seconds"])
