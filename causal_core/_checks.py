"""Checks of single arguments, with errors that name them."""

import math
import numbers
from collections.abc import Collection
from typing import Any

from causal_core.errors import InputError


def one_of(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def whole_number(name: str, value: Any, least: int, otherwise: str = "") -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or int(value) < least:
        raise InputError(
            f"{name} must be a whole number of at least {least}{otherwise}, not {value!r}."
        )
    return int(value)


def is_finite_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
