"""The shortcuts of the default method give what the plain formulas give."""

import numpy as np
import pytest
from scipy import special, stats

from causal_core.lagged import lagged_matrix
from causal_core.process import random_process
from causal_core.validation import passing
from causal_tool import constants
from causal_tool.methods.default import elementary, head_start, weights
from causal_tool.methods.default.design import design_of
from causal_tool.methods.default.lagged_links import lagged_evidence
from causal_tool.methods.default.p_values import sidak, single_log_p
from causal_tool.methods.default.search import NO_TERMS, search
from causal_tool.methods.default.target import pose, prior_for
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.preparing.series import Windows
from causal_tool.runtime.team import Team

P, LAGS = 40, 3


def design_with(gaps=False):
    series = random_process("reference", P, LAGS, seed=3).simulate(150, 3)
    windows = Windows.consecutive(lagged_matrix(series, LAGS), LAGS)
    known = np.random.default_rng(3).random(windows.observed.shape) > (0.1 if gaps else 0)
    return design_of(windows._replace(observed=known))


@pytest.mark.parametrize(
    ("ours", "exact", "values", "tolerance"),
    [
        (elementary.log, np.log, np.geomspace(1e-300, 1e300, 5001), 1e-15),
        (elementary.log, np.log, np.r_[np.linspace(0.5, 2, 5001), 1, 1 - 1e-16, 1 + 1e-15], 1e-15),
        (elementary.exp, np.exp, np.linspace(-700, 700, 5001), 2e-13),
        (elementary.exp, np.exp, np.linspace(-1, 1, 5001), 1e-15),
        (
            elementary.log_complement,
            lambda chance: np.log1p(-chance),
            np.r_[0, np.geomspace(1e-300, 1e-6, 300), np.geomspace(1e-6, 1 - 1e-15, 5001)],
            1e-12,
        ),
    ],
)
def test_the_elementary_functions_agree_with_numpy(ours, exact, values, tolerance):
    np.testing.assert_allclose([ours(x) for x in values], exact(values), rtol=tolerance, atol=0)


def test_the_elementary_functions_stay_finite_at_their_limits():
    assert 0 < elementary.exp(-np.inf) < 1e-300
    assert 1e300 < elementary.exp(np.inf) < np.inf
    assert -710 < elementary.log_complement(1.0) < -690


@pytest.mark.parametrize("gaps", [False, True])
def test_a_head_start_foresees_the_first_steps_and_changes_no_result(gaps, monkeypatch):
    monkeypatch.setattr(head_start, "CACHE_BYTES", 0)
    design = design_with(gaps)
    # The first target has no source to choose from, and the second only one.
    problems = [pose(design, target, np.arange(P) < target**2).problem for target in range(P)]
    first, second = [], []
    for problem, start in zip(
        problems, head_start.head_starts(design.terms, problems), strict=True
    ):
        alone = search(design.terms, problem, NO_TERMS)
        for ours, plain in zip(search(design.terms, problem, NO_TERMS, start), alone, strict=True):
            np.testing.assert_allclose(ours, plain, atol=1e-9)
        sets = [set(each[each >= 0]) for each in alone.sets]
        if len(sets) > 1 and len(sets[1]) == 1:  # Two lags at once are not guessed.
            first.append(sets[1] == {start.likely[0]})
            if len(sets) > 2 and len(sets[2]) == 2:
                second.append(sets[2] <= set(start.likely))
    assert len(first) > 30 and all(first)
    assert len(second) > 15 and np.mean(second) > 0.9


def test_the_weighted_p_values_are_those_of_the_formula_on_matrices():
    tested = Tested.of(np.arange(P) != 5, Pairs.of(P, [0, 1], [2, 3]))
    scored = lagged_evidence(design_with(), "past", tested, 0.0, Team()).last
    mask, lag = tested.matrix(), scored.pairs.matrix(scored.kept.lag) - 1
    deviance = scored.pairs.matrix(scored.kept.deviance)
    deviance[0, 10:] = np.geomspace(10, 1e5, P - 10)  # A hub, whose p-values reach past underflow.
    ours = weights.log_p_values(scored, scored.pairs.values_in(deviance), 1.25, tested, Team())

    deviance /= 1.25
    chance = special.expit(deviance / 2 - prior_for(P, LAGS, 1).source - 1) * mask
    prior = 1 / np.arange(1, LAGS + 1) ** 2
    links = np.bincount(lag.ravel(), chance.ravel())
    links += constants.LAG_PRIOR_LINKS * prior / prior.sum()
    log_p = sidak(single_log_p(deviance), (links.sum() - chance) / (links[lag] - chance))

    evidence = np.ma.masked_where(~mask, np.minimum(-log_p, constants.HUB_EVIDENCE_CAP))
    counts = np.ma.masked_equal(mask.sum(axis=1), 0)
    trust = 1 - evidence.var() * np.mean(1 / counts) / evidence.mean(axis=1).var()
    assert trust > 0.5
    elsewhere = (evidence.sum(axis=1)[:, None] - evidence) / (counts[:, None] - 1)
    hub = (1 + trust * (elsewhere / evidence.mean() - 1)) ** constants.HUB_POWER
    expected = sidak(log_p, (hub.mean(axis=0) / hub).filled(1)) * mask
    np.testing.assert_allclose(scored.pairs.matrix(ours.log_p), expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("n_links", [0, 1, 30, 900])
def test_sorting_only_the_smallest_p_values_gives_the_whole_correction(n_links):
    p_values = np.random.default_rng(n_links).random(1000)
    p_values[:n_links] *= 5e-5 * n_links
    expected = stats.false_discovery_control(p_values) <= 0.05
    assert expected.sum() >= n_links
    assert np.array_equal(passing(np.log(p_values), 1000, 0.05, "fdr"), expected)
