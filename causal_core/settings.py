"""The settings of one analysis, checked once."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from causal_core.errors import InputError
from causal_core.links import METHODS
from causal_core.table.report import listed
from causal_core.table.transforms import TRANSFORMS
from causal_core.transfer import CONDITIONINGS
from causal_core.validation import CORRECTIONS


@dataclass(frozen=True)
class Settings:
    """See `discover`. In a network, `lags` is the number that was used."""

    lags: int
    method: str
    gamma: float
    conditioning: str
    alpha: float
    correction: str
    transform: tuple[str, ...]
    period: int | None
    interpolate: bool
    seed: int

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        one_of("conditioning", self.conditioning, CONDITIONINGS)
        one_of("correction", self.correction, CORRECTIONS)
        for step in self.transform:
            one_of("transform", step, TRANSFORMS)
        if not (_is_real(self.alpha) and 0 < self.alpha <= 1):
            raise InputError(f"alpha must be above 0 and at most 1, not {self.alpha!r}.")
        highest = math.inf if self.method == "glasso" else 1
        if not (_is_real(self.gamma) and 0 <= self.gamma <= highest):
            limits = "of at least 0" if self.method == "glasso" else "from 0 to 1"
            raise InputError(f"gamma must be a number {limits}, not {self.gamma!r}.")
        if not isinstance(self.interpolate, bool | np.bool_):
            raise InputError(f"interpolate must be True or False, not {self.interpolate!r}.")
        if self.period is not None and "deseasonalize" not in self.transform:
            raise InputError("period has no effect without transform='deseasonalize'. Add that.")
        plain = {
            "lags": whole_number("lags", self.lags, 1, ", or 'auto'"),
            "gamma": float(self.gamma),
            "alpha": float(self.alpha),
            "transform": tuple(self.transform),
            "period": None if self.period is None else whole_number("period", self.period, 2),
            "interpolate": bool(self.interpolate),
            "seed": whole_number("seed", self.seed, 0),
        }
        for name, value in plain.items():  # NumPy's scalars could not be saved as JSON.
            object.__setattr__(self, name, value)

    def scoring(self) -> dict[str, Any]:
        """The arguments of `measure_links`."""
        names = ("lags", "method", "gamma", "conditioning")
        return {name: getattr(self, name) for name in names}


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {listed(choices)}, not {value!r}.")


def whole_number(name: str, value: Any, least: int, otherwise: str = "") -> int:
    if not (isinstance(value, numbers.Integral) and _is_real(value) and int(value) >= least):
        raise InputError(
            f"{name} must be a whole number of at least {least}{otherwise}, not {value!r}."
        )
    return int(value)


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
