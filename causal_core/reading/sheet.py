"""Parsed columns that have no roles yet."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from causal_core._support.messages import Name


@dataclass
class Sheet:
    """`columns` hold floats, datetime64, timedelta64 or text. `index` names those that were a
    frame's index, and `given` is each row's place in a list of trials. `settled` columns have their
    role from the user or from an earlier reading, whatever their names suggest."""

    columns: dict[Name, np.ndarray]
    index: list[Name]
    given: pd.Categorical
    settled: set[Name] = field(default_factory=set)

    def open_columns(self) -> dict[Name, np.ndarray]:
        """The columns that may still turn out to be time or trial."""
        return {name: values for name, values in self.columns.items() if name not in self.settled}
