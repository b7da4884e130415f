"""Cross mapping, against pyEDM for a single series and against known networks for many."""

import numpy as np
import pandas as pd
import pytest

import causal_core as cc
from causal_study.benchmarks import cross_mapping as ccm
from causal_study.benchmarks import map_comparison
from causal_study.benchmarks.maps import PAIRS, Maps
from causal_study.running import runner

TIME = np.arange(80.0)
# Not chaotic, so that rounding on another machine leaves it the same series.
SERIES = np.column_stack(
    [np.sin(TIME**1.5 / 7), np.sin(0.9 * TIME) + 0.5 * np.sin((TIME + 3) ** 1.5 / 7)]
)
# Recorded from pyEDM 2.5.7, not computed by our code. The tests that need pyEDM repeat them.
PYEDM_CROSS_MAP = {  # (dimension, delay): the skill of column 0 from column 1
    (1, 0): 0.2114440883430433,
    (2, 0): 0.46398225315511843,
    (3, 1): 0.4246468582310683,
    (2, 2): 0.2184764747848967,
}
PYEDM_SELF_PREDICTION = {1: 0.41645096990159575, 2: 0.9244191237152929, 3: 0.9192544975713182}


def in_pyedm(series):
    return pd.DataFrame({"t": np.arange(len(series)) + 1, "x": series[:, 0], "y": series[:, 1]})


def pyedm_simplex(series, target, dimension, ahead, library):
    edm = pytest.importorskip("pyEDM")
    return edm.Simplex(
        dataFrame=in_pyedm(series), columns="y", target=target, E=dimension, Tp=ahead,
        lib=[1, library], pred=[1, len(series)], kdWorkers=1,
    ).dropna(subset="Predictions")  # fmt: skip


def test_a_single_series_gives_the_numbers_recorded_from_pyedm():
    for (dimension, delay), recorded in PYEDM_CROSS_MAP.items():
        found = ccm.cross_map([SERIES], dimensions=[dimension], delays=[delay], n_resamples=2)
        assert found.skill[0, 1] == pytest.approx(recorded, abs=1e-10)
    for dimension, recorded in PYEDM_SELF_PREDICTION.items():
        assert ccm.self_prediction([SERIES], 1, dimension) == pytest.approx(recorded, abs=1e-10)
    assert ccm.best_dimension([SERIES], 1, [1, 2, 3]) == 2


def test_pyedm_still_gives_the_recorded_numbers():
    edm = pytest.importorskip("pyEDM")
    for (dimension, delay), recorded in PYEDM_CROSS_MAP.items():
        skills = edm.CCM(
            dataFrame=in_pyedm(SERIES), columns="y", target="x", E=dimension, Tp=-delay,
            libSizes=[len(SERIES) - max(dimension - 1, delay)], sample=1, seed=1, parallel=False,
        )  # fmt: skip
        assert skills["y:x"].item() == pytest.approx(recorded, abs=1e-10)
    for dimension, recorded in PYEDM_SELF_PREDICTION.items():
        table = pyedm_simplex(SERIES, "y", dimension, 1, len(SERIES))
        assert table["Observations"].corr(table["Predictions"]) == pytest.approx(recorded)


@pytest.mark.parametrize("library", [40, 150])
@pytest.mark.parametrize(("dimension", "delay"), [(1, 0), (2, 0), (2, 1), (4, 1)])
def test_every_estimate_on_coupled_maps_is_pyedms(dimension, delay, library):
    (series,), _ = Maps(n_replicates=1, length=150).simulate([0])
    theirs = pyedm_simplex(series, "x", dimension, -delay, library)["Predictions"]
    embedding = ccm.embed([series], 1, dimension, [delay])
    ours = ccm.simplex(embedding, np.arange(library - dimension + 1))[:, 0]
    assert ours == pytest.approx(theirs.to_numpy(), abs=1e-12)


def test_no_state_spans_two_trials_or_a_gap():
    gappy = SERIES[30:].copy()
    gappy[10] = np.nan
    embedding = ccm.embed([SERIES[:30], SERIES[:2], gappy], 1, dimension=3)
    assert [len(each) for each in embedding.replicates] == [28, 45]
    assert (embedding.values == SERIES[np.r_[2:30, 32:40, 43:80]]).all()


def test_a_state_that_is_drawn_twice_is_not_its_own_neighbour():
    noise = np.random.default_rng(0).standard_normal((20, 10, 2))
    skills = ccm.bootstrap_skills(ccm.embed(list(noise), 1, 2), 180, 50, np.random.default_rng(0))
    assert abs(skills[:, 0].mean()) < 0.15 and skills[:, 1].mean() > 0.9


def test_the_bootstrap_draws_whole_trials(monkeypatch):
    libraries, simplex = [], ccm.simplex
    monkeypatch.setattr(ccm, "simplex", lambda e, drawn: libraries.append(drawn) or simplex(e))
    ccm.bootstrap_skills(ccm.embed(np.split(SERIES, 16), 1, 2), 20, 30, np.random.default_rng(0))
    trials = np.reshape(libraries, (30, 5, 4))
    assert (trials % 4 == np.arange(4)).all() and (np.diff(trials) == 1).all()
    assert any(len(set(library)) < 20 for library in libraries)


@pytest.mark.slow
@pytest.mark.parametrize("test", ccm.TESTS)
@pytest.mark.parametrize("shape", [(20, 10), (1, 200)])
def test_the_driver_is_found_and_unlinked_maps_keep_the_level(test, shape):
    def share_found(wiring, n_runs):
        maps = Maps(wiring, coupling=0.15, n_replicates=shape[0], length=shape[1])
        options = {"dimensions": [3], "delays": [1], "test": test, "n_resamples": 30}
        log_p = [ccm.cross_map(maps.simulate([k])[0], **options).log_p for k in range(n_runs)]
        return np.mean(np.exp(log_p) < 0.05, axis=0)

    linked, unlinked = share_found("one way", 10), share_found("unlinked", 50)
    assert linked[0, 1] >= 0.9 and linked[1, 0] <= 0.3
    assert unlinked.sum() / 2 <= 0.1


def test_counts_and_constants_give_finite_scores():
    counts = np.random.default_rng(0).poisson([1, 1, 0], (10, 8, 3))
    found = ccm.cross_map(counts, n_resamples=10)
    assert np.isfinite(found).all() and not found.log_p[2].any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ccm.cross_map(SERIES), r"single series as \[series\]"),
        (lambda: ccm.cross_map([]), "list of"),
        (lambda: ccm.cross_map([SERIES, SERIES[:, :1]]), "same variables"),
        (lambda: ccm.cross_map([SERIES + np.inf]), "infinite"),
        (lambda: ccm.cross_map([SERIES[:2]] * 9), "too short"),
        (lambda: ccm.cross_map([SERIES], delays=[79]), "shorter delays"),
        (lambda: ccm.cross_map([SERIES], delays=[]), "at least one"),
        (lambda: ccm.cross_map([SERIES], dimensions=[0]), "dimension must be"),
        (lambda: ccm.cross_map([SERIES], test="t"), "test must be"),
        (lambda: ccm.cross_map([SERIES], n_resamples=1), "n_resamples must be"),
        (lambda: Maps("ring").simulate([0]), "wiring must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(cc.InputError, match=message):
        call()


@pytest.mark.parametrize("rule", ["logistic", "Ricker"])
def test_the_maps_obey_their_equations(rule):
    """Growth is linear in the last values, with a slope of -coupling on each source."""
    trials, links = Maps("network", rule, noise=0.0).simulate([3])
    before, after = (np.vstack([each[part] for each in trials]) for part in np.s_[:-1, 1:])
    growth = np.log(after / before) if rule == "Ricker" else after / before
    rates, *slopes = np.linalg.lstsq(np.c_[np.ones(len(before)), before], growth)[0]
    assert links.sum() == 5 and slopes == pytest.approx(-np.diag(rates) - 0.1 * links, abs=1e-9)


def test_only_a_path_through_a_hidden_variable_is_a_link():
    found = {wiring: np.argwhere(Maps(wiring).simulate([0])[1]).tolist() for wiring in PAIRS}
    assert found["hidden go-between"] == found["hidden second driver"] == [[0, 1]]
    assert found["hidden common driver"] == []


def test_the_stored_comparison_matches_the_code():
    for experiment in map_comparison.on_maps():
        assert "agree" in runner.verify(experiment, number=1, rule="Ricker", ignore=["seconds"])
