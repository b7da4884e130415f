"""A public argument of the wrong type gives an InputError, and never Python's own error."""

import inspect
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from planted import planted

import causal_core as cc
from causal_core import information
from causal_core.process import Process, random_process

TABLE = planted()
X, Y, W = TABLE.to_numpy().T[:3]
S = np.eye(6)
NET = cc.load(Path(__file__).parent / "saved_format_2")
PROCESS = Process([[[0.5, 1], [0, 0]]], [1, 1])
WRONG = ["2", 5, -1, 2.5, 1j, None, True, b"x", [[1], [2, 3]], {"a": 1}, object()]


def fit_logo(gamma=0.1, graph="tmfg", assume_centered=False):
    cc.LoGo(gamma, graph=graph, assume_centered=assume_centered).fit(TABLE)


CALLS = [
    partial(cc.discover, data=TABLE, lags=1, method="ridge"),
    partial(cc.read_table, source=TABLE),
    partial(cc.load, folder="absent"),
    partial(NET.bootstrap, resamples=1, workers=1),
    partial(NET.transfer_entropy, source="a", target="b"),
    partial(NET.plot),
    partial(NET.heatmap),
    partial(NET.plot_link, source="a", target="b"),
    partial(NET.save, folder="results", pictures=False),
    partial(NET.summary),
    *(partial(estimator, S=S, gamma=0.1) for estimator in (cc.ridge, cc.glasso, cc.logo)),
    partial(fit_logo),
    partial(information.entropy, matrix=S, x=0),
    partial(information.conditional_covariance, matrix=S, x=0),
    partial(information.conditional_entropy, matrix=S, x=0, given=1),
    partial(information.mutual_information, matrix=S, x=0, y=1),
    partial(information.conditional_mutual_information, matrix=S, x=0, y=1, given=2),
    partial(information.transfer_entropy, matrix=S, p=3, source=0, target=1),
    partial(information.directed_information, matrix=S, p=3, source=0, target=1),
    partial(information.knn_entropy, x=X),
    partial(information.knn_mutual_information, x=X, y=Y),
    partial(information.knn_conditional_mutual_information, x=X, y=Y, given=W),
    partial(information.knn_transfer_entropy, source=X, target=Y),
    partial(random_process, p=6),
    partial(Process, coefficients=PROCESS.coefficients, noise=PROCESS.noise),
    partial(PROCESS.simulate, n_points=5),
    partial(PROCESS.respond, shocks=np.ones((3, 2))),
    partial(PROCESS.lagged_covariance, lags=1),
]


@pytest.mark.filterwarnings("ignore::causal_core.DataWarning")
@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.func.__name__)
def test_each_argument_is_used_or_refused(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    escaped = []
    for name in inspect.signature(call).parameters:
        for value in WRONG:
            if name == "scheduler" and isinstance(value, str):
                continue  # Any text is an address, and would be dialled.
            try:
                call(**{name: value})
            except cc.InputError:
                pass
            except Exception as error:
                escaped.append(f"{name}={value!r}: {error!r}")
            plt.close("all")
    assert escaped == []


@pytest.mark.parametrize(
    ("call", "name", "value"),
    [
        (partial(cc.discover, TABLE), "scheduler", 5),
        (partial(cc.discover, TABLE, method="ridge"), "scheduler", 5),
        (NET.bootstrap, "scheduler", 5),
        (NET.bootstrap, "workers", "2"),
        (NET.bootstrap, "workers", 1.5),
        (NET.plot, "ax", 20),
        (NET.summary, "max_links", "all"),
        (NET.save, "folder", None),
        (partial(NET.save, "results"), "matrices", "False"),
        (partial(information.entropy, S, 0), "precision", "False"),
        (partial(cc.glasso, S, 0.1), "progress", True),
        (fit_logo, "assume_centered", "False"),
        (random_process, "seed", "0"),
    ],
)
def test_the_error_names_the_argument_and_its_value(call, name, value):
    with pytest.raises(cc.InputError, match=f"^{name} must be .*, not {value!r}"):
        call(**{name: value})
