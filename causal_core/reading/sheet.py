"""Parsed columns that have no roles yet, and what their names suggest."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd

from causal_core._support.messages import Name
from causal_core.reading.numbers import is_missing


@dataclass
class Sheet:
    """`index` names the columns that were a frame's index; `given` is each row's place in a
    list of trials; `variables` are known to be variables, whatever their names suggest."""

    columns: dict[Name, np.ndarray]
    index: list[Name]
    given: pd.Categorical
    variables: set[Name] = field(default_factory=set)

    def open_columns(self) -> dict[Name, np.ndarray]:
        """The columns that may still turn out to be time or trial, in an order of their own."""
        names = sorted(set(self.columns) - self.variables, key=str)
        return {name: self.columns[name] for name in names}


@lru_cache(maxsize=65536)
def words(name: Name) -> str:
    """'TimePoint (s)' and 'time_point' both give 'time point'."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", str(name)))
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def labels_of(values: np.ndarray) -> np.ndarray:
    """A column as labels of trials. An empty cell continues the one above, as merged cells do."""
    if values.dtype == object:
        empty = {cell for cell in set(map(str, values)) if not cell.strip()}
        absent = [str(c) in empty or (not isinstance(c, str) and is_missing(c)) for c in values]
        values = np.where(absent, None, [str(cell).strip() for cell in values])  # type: ignore
    labels = pd.Series(values).ffill().bfill()
    whole = values.dtype == float and bool((labels % 1 == 0).all()) and labels.abs().max() < 2**62
    return labels.to_numpy(dtype=np.int64 if whole else None)


def group_numbers(*keys: np.ndarray) -> np.ndarray:
    """One number for each combination of the keys, rising in their sorted order."""
    group = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        codes, levels = pd.factorize(key, sort=True)
        group = pd.factorize(group * (len(levels) + 1) + codes + 1, sort=True)[0]
    return group
