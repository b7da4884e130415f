"""Who drives whom among many variables, from short time series.

Every matrix is [source, target]: the row causes the column. Entropies are in nats.
"""

from causal_core.errors import ConvergenceWarning, DataWarning, InputError

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "InputError",
]
