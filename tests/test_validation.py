"""The tests of links and of networks, against exact arithmetic and statsmodels."""

import math

import numpy as np
import pytest
from scipy import special, stats
from statsmodels.stats.multitest import multipletests

from causal_core.validation import log_p_values, network_log_p, validate


@pytest.mark.parametrize("dof", [1, 5, 40])
def test_the_test_of_a_link_is_chi_squared(dof):
    te = np.array([0, 1e-4, 0.05, 2])
    np.testing.assert_allclose(
        log_p_values(te, 100, dof), stats.chi2.logsf(200 * te, dof), atol=1e-12
    )


@pytest.mark.parametrize("x", [800.0, 5e3, 1e7])
@pytest.mark.parametrize("dof", [2, 6, 50, 600])
def test_p_values_do_not_underflow(dof, x):
    terms = np.arange(dof // 2)  # With even dof, the tail is a finite Poisson sum.
    expected = special.logsumexp(terms * np.log(x) - special.gammaln(terms + 1)) - x
    assert log_p_values(x, 1, dof) == pytest.approx(expected, rel=1e-9)


def test_nor_with_one_degree_of_freedom():
    assert log_p_values(2e4, 1, 1) == pytest.approx(np.log(2) + special.log_ndtr(-200), rel=1e-9)


@pytest.mark.parametrize(("ours", "theirs"), [("fdr", "fdr_bh"), ("bonferroni", "bonferroni")])
def test_corrections_match_statsmodels_among_the_tested_pairs(ours, theirs):
    rng = np.random.default_rng(0)
    p_values, tested = rng.random((20, 20)) ** 4, rng.random((20, 20)) < 0.7
    links = validate(np.log(p_values), 0.05, ours, tested)
    tested &= ~np.eye(20, dtype=bool)
    assert (links[tested] == multipletests(p_values[tested], 0.05, theirs)[0]).all()
    assert links.any() and not links[~tested].any()


@pytest.mark.parametrize(("hits", "retrieved"), [(0, 0), (0, 9), (3, 50), (95, 120), (100, 9900)])
def test_the_hypergeometric_test_is_exact(hits, retrieved):
    counts = range(hits, min(retrieved, 100) + 1)
    ways = sum(math.comb(100, k) * math.comb(9800, retrieved - k) for k in counts)
    expected = math.log(ways) - math.log(math.comb(9900, retrieved))
    assert network_log_p(hits, retrieved, 100, 100) == pytest.approx(expected, abs=1e-8)
