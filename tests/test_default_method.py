"""The default method: its power, its silence on noise, and its parts against plain regression."""

from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

import causal_core as cc
from causal_core.lagged import correlation, lagged_matrix, unit_columns
from causal_core.methods import measure_links
from causal_core.methods.default import choose_lags
from causal_core.methods.selection import background
from causal_core.methods.selection.search import search
from causal_core.validation import validate
from causal_study.benchmarks import comparison, outside, peers
from causal_study.benchmarks.scenarios import NOISES, scenario
from causal_study.running import store
from causal_study.score import score

SEED = 31  # Used neither to choose constants nor for the stored results.
BENCHMARKS = Path(__file__).parents[2] / "shared" / "data"


def found_and_true(name, p, lags, q, number):
    series, truth = scenario(name, p, lags, q + lags, (SEED, number))
    log_p = measure_links(lagged_matrix(series, lags), lags).log_p
    return validate(log_p, 0.05, "fdr"), truth.any(axis=0)


def white(n, p):
    return np.random.default_rng(SEED).standard_normal((n, p))


def pairs(net):
    return set(zip(net.links["source"], net.links["target"], strict=True))


@pytest.mark.parametrize(("q", "least_f1"), [(20, 0.55), (30, 0.68), (50, 0.79), (200, 0.88)])
def test_power_on_the_reference_process(q, least_f1):
    scores = [score(*found_and_true("reference", 100, 5, q, number)) for number in range(25)]
    assert np.mean([each.f1 for each in scores]) >= least_f1
    assert np.mean([each.false_discovery_proportion for each in scores]) <= 0.08


@pytest.mark.parametrize(("q", "runs"), [(30, 120), (200, 50)])
@pytest.mark.parametrize("name", NOISES[:6])
def test_noise_seldom_gives_a_link(name, q, runs):
    alarms = [found_and_true(name, 50, 3, q, number)[0].any() for number in range(runs)]
    assert np.mean(alarms) <= 0.1


@pytest.mark.parametrize("name", ["sinusoids", "persistent factor", "shared volatility"])
def test_rhythms_and_common_drivers_seldom_give_a_link(name):
    assert sum(found_and_true(name, 50, 3, 200, number)[0].any() for number in range(15)) <= 3


def test_random_walks_are_warned_of():
    with pytest.warns(cc.DataWarning, match="difference"):
        cc.discover(white(33, 50).cumsum(axis=0), 3)


def test_te_effect_and_p_value_are_those_of_a_regression():
    series = white(80, 3)
    series[2:, 1] += 0.5 * series[:-2, 0] + 2 * series[1:-1, 2]
    Z = lagged_matrix(series, 2)
    U = unit_columns(Z)
    found = search(correlation(Z), len(Z), 2, 1, np.empty(0, int), np.array([True, False, True]))
    given = [column for column in found.sets[found.given[0]] if column >= 0]
    full, without = (sm.OLS(U[:, 1], sm.add_constant(U[:, c])).fit() for c in ([*given, 6], given))
    assert 5 in given and found.term[0] == 6
    assert found.te[0] == pytest.approx(np.log(without.ssr / full.ssr) / 2)
    assert found.effect[0] == pytest.approx(full.params[-1])
    assert measure_links(Z, 2).log_p[0, 1] == pytest.approx(np.log(2 * full.pvalues[-1]), rel=0.2)


def test_a_link_at_several_lags_is_measured_whole():
    series = white(5000, 4)
    series[3:, 1] += 0.5 * series[2:-1, 0] - 0.8 * series[:-3, 0]
    link = cc.discover(series, 3, alpha=0.001).links.squeeze()
    assert (link["source"], link["target"], link["lag"]) == (0, 1, 3) and link["effect"] < 0
    assert link["te"] == pytest.approx(np.log(1 + 0.25 + 0.64) / 2, rel=0.07)


def test_only_conditioning_removes_the_short_cut_of_a_chain():
    series = white(300, 3)
    series[1:, 1] += series[:-1, 0]
    series[1:, 2] += series[:-1, 1]
    assert pairs(cc.discover(series, 2)) == {(0, 1), (1, 2)}
    assert pairs(cc.discover(series, 2, conditioning="none")) == {(0, 1), (1, 2), (0, 2)}
    # A link that is ruled out explains nothing away.
    assert pairs(cc.discover(series, 2, forbidden=[(1, 2)])) == {(0, 1), (0, 2)}
    assert pairs(cc.discover(series, 2, sources=[1])) == {(1, 2)}


def test_short_trials_with_gaps_pool_in_any_order():
    series, truth = scenario("literal", 12, 1, 400, (SEED, 0))
    series[::37, 3] = np.nan
    trials = np.split(series, np.arange(4, 400, 9))
    forward, backward = (measure_links(lagged_matrix(t, 1), 1) for t in (trials, trials[::-1]))
    np.testing.assert_allclose(forward.log_p, backward.log_p, rtol=1e-6, atol=1e-9)
    attainable = validate(np.log(peers.oracle(trials, truth)), 0.05, "fdr")
    assert attainable.any() and (validate(forward.log_p, 0.05, "fdr") == attainable).all()


@pytest.mark.parametrize("q", [12, 40])
def test_a_forecast_leaves_out_its_own_row_and_column(q, monkeypatch):
    monkeypatch.setattr(background, "_RIDGES", [2.0])
    series = unit_columns(white(q, 21)[:, 1:] + white(q, 21)[:, :1])
    expected = []
    for row in range(q):
        x, y = np.delete(series[:, 1:], row, axis=0), np.delete(series[:, 0], row)
        centred = x - x.mean(axis=0)
        slopes = np.linalg.solve(centred.T @ centred + 2 * np.eye(19), centred.T @ y)
        expected.append(y.mean() + (series[row, 1:] - x.mean(axis=0)) @ slopes)
    forecast = background.shared(series).forecast
    np.testing.assert_allclose(forecast[:, :1], unit_columns(np.c_[expected]), atol=1e-8)


@pytest.mark.parametrize("lags", [1, 3, 5])
def test_lags_are_chosen_from_fewer_rows_than_variables(lags):
    assert choose_lags([scenario("reference", 100, lags, 45, (SEED, 0))[0]]) == lags


def test_noise_needs_one_lag():
    assert choose_lags([white(100, 30)]) == 1


@pytest.mark.parametrize("seed", range(6))
def test_awkward_columns_give_finite_scores(seed):
    rng = np.random.default_rng(seed)
    n = [11, 14, 60][seed % 3]
    series = rng.standard_normal((n, 12)) + seed // 3 * 3 * rng.standard_normal((n, 1))
    series[:, 0], series[:, 1] = np.arange(n), (-1) ** np.arange(n)
    series[:, 2], series[:, 3] = np.sin(np.arange(n)), np.arange(n) == 5
    series[:, 4], series[:, 5] = series[:, 6], np.roll(series[:, 7], 1)
    series[:, 8] = series[:, 9] + series[:, 10]
    scores = measure_links(lagged_matrix(series, 3), 3)
    assert all(np.isfinite(each).all() for each in scores) and scores.log_p.max() <= 0


def test_the_oracle_is_a_t_test():
    series, truth = scenario("feedback", 4, 1, 60, (SEED, 0))
    truth[:] = True
    expected = sm.OLS(series[1:, 2], sm.add_constant(series[:-1])).fit().pvalues[1:]
    np.testing.assert_allclose(peers.oracle([series], truth)[:, 2], expected)


@pytest.mark.parametrize("peer", comparison.PEERS)
def test_peers_are_read_as_source_then_target(peer):
    pytest.importorskip({"pcmci": "tigramite", "var": "statsmodels", "lasso": "sklearn"}[peer])
    series = white(100, 3)
    series[2:, 0] += series[:-2, 2]
    assert np.argwhere(comparison.evidence(peer, [series], 2)[0] > 4).tolist() == [[2, 0]]


needs_benchmarks = pytest.mark.skipif(
    not BENCHMARKS.is_dir(), reason="the outside benchmarks are not shipped"
)


@needs_benchmarks
@pytest.mark.parametrize("file", ["ecoli1.tsv", "random-rels_40_1_3_returns30007000.csv"])
def test_the_stored_outside_scores_match_the_code(file):
    ours = outside.experiments(BENCHMARKS)[0]
    stored, about = store.read(ours.path())
    number, unit = next(pair for pair in enumerate(about["units"]) if pair[1]["file"] == file)
    live = [row["auroc"] for row in ours.compute(**unit, **about["settings"])]
    np.testing.assert_allclose(live, stored["auroc"][stored["unit"] == number], atol=2e-3)


@needs_benchmarks
@pytest.mark.parametrize(
    ("file", "least"),
    [
        ("dream3/ecoli1.tsv", 0.76),
        ("dream3/yeast2.tsv", 0.61),
        ("dream4/insilico_size100_1_timeseries.tsv", 0.75),
        ("dream4/insilico_size100_2_timeseries.tsv", 0.69),
    ],
)
def test_gene_networks_are_ranked_well(file, least):
    trials, links = outside.read(BENCHMARKS / file)
    assert comparison.ranking(comparison.evidence("auto", trials, 2)[0], links)["auroc"] >= least
