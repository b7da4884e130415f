"""Who drives whom among many variables, from short time series.

Every matrix is [source, target]: the row causes the column. Entropies are in nats.
"""

from typing import TYPE_CHECKING, Any

from causal_core import information
from causal_core.discovery import discover
from causal_core.errors import ConvergenceWarning, DataWarning, InputError
from causal_core.precision import glasso, logo, ridge
from causal_core.result.export import load
from causal_core.result.network import Network
from causal_core.table.reader import read_table

if TYPE_CHECKING:
    from causal_core.covariance import LoGo

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "InputError",
    "LoGo",
    "Network",
    "discover",
    "glasso",
    "information",
    "load",
    "logo",
    "read_table",
    "ridge",
]


def __getattr__(name: str) -> Any:
    if name == "LoGo":  # On demand, because scikit-learn is slow to import.
        from causal_core.covariance import LoGo

        return LoGo
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
