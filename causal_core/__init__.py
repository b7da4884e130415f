"""Who drives whom among many variables, from short time series.

Every matrix is [source, target]: the row causes the column. Entropies are in nats.

The paper's method reads in this order: lagged, information, precision (with filtering), transfer,
validation. `discover` takes a table through reading/, preparing/, methods/ and result/.

The examples in this package's docstrings start from the names below, and from an empty `folder`.

Examples
--------
>>> import numpy as np, pandas as pd, causal_core as cc
>>> noise = np.random.default_rng(0).standard_normal((200, 4))
>>> table = pd.DataFrame(noise, columns=["rain", "river", "lake", "wind"])
>>> table["river"] += table["rain"].shift(1, fill_value=0)
>>> table["lake"] += table["river"].shift(2, fill_value=0)
>>> net = cc.discover(table, lags=2)
>>> sorted(net.to_networkx().edges)
[('rain', 'river'), ('river', 'lake')]
"""

from typing import TYPE_CHECKING, Any

from causal_core import information
from causal_core._support.version import __version__
from causal_core.discovery import discover
from causal_core.errors import ConvergenceWarning, DataWarning, InputError
from causal_core.precision import glasso, logo, ridge
from causal_core.reading.reader import read_table
from causal_core.result.network import Network, load
from causal_core.study import forwarding as _forwarding

if TYPE_CHECKING:
    from causal_core.estimator import LoGo

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "InputError",
    "LoGo",
    "Network",
    "__version__",
    "discover",
    "glasso",
    "information",
    "load",
    "logo",
    "read_table",
    "ridge",
]

_forwarding.install()


def __getattr__(name: str) -> Any:
    if name == "LoGo":  # On demand, because scikit-learn is slow to import.
        from causal_core.estimator import LoGo

        return LoGo
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
