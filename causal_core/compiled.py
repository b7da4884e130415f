"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Sums may be reordered, which lets them vectorise. Infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with Numba, cached on disk beside the source or else in the user's cache folder."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Nowhere to write: compile afresh in each process.
        return njit(**_OPTIONS)(function)
