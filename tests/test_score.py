import numpy as np
import pytest
from scipy import stats
from sklearn import metrics

from causal_core.errors import InputError
from causal_study.score import Score, score


def test_scores_match_scikit_learn_and_scipy_off_the_diagonal():
    rng = np.random.default_rng(0)
    truth = rng.random((12, 12)) < 0.3
    found = truth ^ (rng.random((12, 12)) < 0.2)
    pairs = ~np.eye(12, dtype=bool)
    true, guess = truth[pairs], found[pairs]
    result = score(found, truth)
    tn, fp, fn, tp = metrics.confusion_matrix(true, guess).ravel()
    assert truth.diagonal().any() and result == Score(tp, fp, fn, tn)
    assert result.f1 == pytest.approx(metrics.f1_score(true, guess))
    assert result.true_positive_rate == pytest.approx(metrics.recall_score(true, guess))
    assert 1 - result.false_positive_rate == pytest.approx(metrics.recall_score(~true, ~guess))
    assert 1 - result.false_discovery_proportion == pytest.approx(
        metrics.precision_score(true, guess)
    )
    assert result.fp_per_link == fp / true.sum()
    assert result.log_p == pytest.approx(stats.hypergeom.logsf(tp - 1, 132, tp + fn, tp + fp))


def test_a_reversed_link_is_false():
    truth = np.array([[0, 1], [0, 0]])
    assert score(truth.T, truth) == Score(tp=0, fp=1, fn=1, tn=0)


def test_empty_networks_score_zero():
    result = score(np.zeros((3, 3)), np.zeros((3, 3)))
    assert result.f1 == result.false_discovery_proportion == result.fp_per_link == result.log_p == 0


def test_shapes_must_match():
    with pytest.raises(InputError, match="one shape"):
        score(np.zeros((3, 3)), np.zeros((4, 4)))
