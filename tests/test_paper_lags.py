"""The rule by which the paper's methods choose their lags."""

import numpy as np
import pytest
from planted import planted, quietly

from causal_core.lagged import unit_columns
from causal_tool.methods import paper_lags


def chosen(data):
    return quietly(data, "auto", method="ridge").lags


def test_the_longest_planted_lag_is_chosen_whatever_the_order_and_units():
    data = planted()
    assert chosen(data) == chosen(data.iloc[:, ::-1] * [1e-200, 1, 1e200, -1, 5]) == 2
    assert chosen(data.assign(e=data.e + 1.5 * np.roll(data.d, 7))) == 7
    assert chosen([data[:60], data[60:].mask(np.eye(60, 5, -20, dtype=bool))]) == 2


@pytest.mark.parametrize("shape", [(12, 2), (30, 100), (300, 10)])
def test_noise_gets_one_lag(shape):
    assert {chosen(np.random.default_rng(seed).standard_t(3, shape)) for seed in range(5)} == {1}


def test_one_coincidence_of_outliers_is_no_lag():
    data = planted()
    data.loc[50, "d"] = data.loc[58, "e"] = 30
    assert chosen(data) == 2


@pytest.mark.parametrize("shape", [(20, 4), (6, 15)])
def test_a_shared_shock_is_predicted_without_its_own_row_and_column(shape):
    shocks = unit_columns(np.random.default_rng(0).standard_normal(shape))
    x, y = shocks[1:, 1:], shocks[1:, 0]
    slopes = np.linalg.solve(x.T @ x + np.eye(shape[1] - 1), x.T @ y)
    assert paper_lags._shared_shocks(shocks)[0, 0] == pytest.approx(shocks[0, 1:] @ slopes)
