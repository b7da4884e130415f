"""Verdicts follow from comparisons, and the comparisons from the results."""

import pandas as pd
import pytest

from causal_study.paper import claims, ledger, summary, sweep
from causal_study.paper.evidence import Evidence, beats
from causal_study.running import runner


def claim(outcomes):
    return ledger.Claim("Section 1", "It works.", "A test.", outcomes, "A number.")


def passing(passed, made):
    return claim(pd.Series({f"case {k}": k < passed for k in range(made)}, dtype=bool))


@pytest.mark.parametrize(
    "passed, made, verdict",
    [
        (3, 3, "holds"),
        (40, 41, "nearly always holds"),
        (9, 10, "nearly always holds"),
        (8, 9, "holds in part"),
        (7, 14, "holds in part"),
        (4, 9, "does not hold"),
        (0, 1, "does not hold"),
        (0, 0, "not tested"),
    ],
)
def test_the_verdict_follows_from_the_share(passed, made, verdict):
    entry = passing(passed, made)
    assert entry.verdict == verdict and f"**{verdict}**" in repr(ledger.show([entry]))
    assert ledger.tally({"topic": [entry, entry]}).loc["All", verdict] == 2
    listed = "It works." in repr(ledger.in_doubt({"topic": [entry]}))
    assert listed == (verdict in ("holds in part", "does not hold"))


def test_a_tie_at_nothing_is_left_out_and_a_loss_is_named():
    f1 = pd.DataFrame({"A": [0, 0.3, 0.4, 0], "B": [0, 0, 0.5, 0.6]}, index=[10, 20, 30, 40])
    entry = claim(beats(f1.rename_axis("q"), ("A", "B")))
    assert (entry.count, entry.exceptions) == ("1 of 3", "A against B at q = 30, 40")


def test_the_caption_counts_the_fits_that_failed():
    cells = pd.DataFrame({"method": ["glasso", "logo"], "n_processes": [8, 10], "n_failed": [2, 0]})
    assert summary.convergence_note(cells).startswith("Of 10 Glasso fits, 2 did not converge")


@pytest.fixture(scope="module")
def counts():
    """Of the sweep and of the shapes, from five of the stored processes."""
    swept = pd.concat(map(runner.results, sweep.sweeps()), ignore_index=True)
    return swept.query("number < 5"), runner.results(sweep.robustness()).query("number < 5")


def verdict_on(words, sweep_counts, shape_counts):
    topics = claims.judge(Evidence(sweep_counts, shape_counts, p=100))
    (found,) = (each for topic in topics.values() for each in topic if words in each.statement)
    return found.verdict


def test_the_main_claim_fails_if_logo_and_ridge_change_places(counts):
    swept, shapes = counts
    swapped = swept.assign(method=swept["method"].replace({"logo": "ridge", "ridge": "logo"}))
    assert verdict_on("sparse methods beat ridge", swept, shapes) == "holds"
    assert verdict_on("sparse methods beat ridge", swapped, shapes) == "does not hold"


@pytest.mark.parametrize("dense_f1, verdict", [(0.2, "holds"), (0.12, "does not hold")])
def test_the_dense_network_is_judged_by_ratios(counts, dense_f1, verdict):
    """Conditioning takes F1 from 0.6 to 0.8 when sparse, and from 0.1 to `dense_f1` when dense."""
    swept, shapes = counts
    dense, given = shapes["level"] == 500, shapes["network"] == "conditional"
    f1 = given.map({True: 0.8, False: 0.6}).mask(dense, given.map({True: dense_f1, False: 0.1}))
    found = (f1 * shapes["n"]).round().astype(int)
    planted = shapes.assign(tp=found, fp=shapes["n"] - found)  # so that F1 is TP/n
    assert verdict_on("denser network", swept, planted) == verdict
