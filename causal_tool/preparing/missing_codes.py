"""Numbers that stand for a missing value, such as 999 or -1."""

import re
from collections import Counter

import numpy as np

from causal_tool import constants
from causal_tool.runtime.messages import Name, Report, a_few
from causal_tool.runtime.remedy import Option, Remedy

NINES = r"-?9\.?9[9.]*0*(e\+\d+)?"  # as in -99.9 and 9.99e8: a code even if it occurs only once


def warn_of_missing_codes(values: np.ndarray, names: list[Name], report: Report) -> None:
    """Name each value of the table (n, p) that looks like a code, and lies far from its column."""
    with np.errstate(over="ignore"):
        gaps = np.nan_to_num(np.diff(np.sort(values, axis=0), axis=0))
        wide = np.flatnonzero(gaps.max(axis=0, initial=0) > constants.CODE_GAP * gaps.sum(axis=0))
    outliers = {k: _outliers(values[:, k]) for k in wide.tolist()}
    counts = sum(outliers.values(), Counter[float]())

    def is_code(value: float, count: int) -> bool:
        """Any other than nines is a whole number that recurs, and yet is no usual value."""
        is_unusual = count < constants.CODE_SHARE * len(values)
        has_nines = re.fullmatch(NINES, f"{_as_typed(value):.10g}") is not None
        return has_nines or (value % 1 == 0 and counts[value] > 1 and is_unusual)

    # Where other values lie as far out, the column merely has a long tail.
    found = {k: far for k, far in outliers.items() if far and all(map(is_code, far, far.values()))}
    if not (codes := [code for code, _ in sum(found.values(), Counter[float]()).most_common()]):
        return
    # A code is sought in every column. A small one may be an honest value in the midst of others.
    is_extreme = (values == np.fmin.reduce(values)) | (values == np.fmax.reduce(values))
    holds = np.isin(values, codes) & (values != 0) & (is_extreme | (np.abs(values) >= 99))
    columns = [names[k] for k in np.union1d(list(found), np.flatnonzero(holds.any(axis=0)))]
    shown = list(map(_as_typed, codes))
    report.caution(
        f"Far from the other values, yet used as data in {a_few(columns, 30)}: {a_few(shown, 30)}.",
        Remedy("If that is a code for a missing value, set {}.", Option("missing", shown[0])),
        about={"likely codes for missing": columns},
    )


def _as_typed(value: float) -> float:
    """-999.9 for the -999.900024 that single precision has made of it."""
    with np.errstate(over="ignore"):
        value = float(str(np.float32(value))) if float(np.float32(value)) == value else value
    return int(value) if value % 1 == 0 and abs(value) < 1e15 else value


def _outliers(column: np.ndarray) -> Counter[float]:
    """The values that a wide gap parts from the middle ones."""
    distinct = np.unique(column[~np.isnan(column)])
    if len(distinct) < 4:
        return Counter()
    low, middle, high = distinct[[len(distinct) // 4, len(distinct) // 2, -1 - len(distinct) // 4]]
    cluster = np.r_[0, np.cumsum(np.diff(distinct) > constants.CODE_DISTANCE * (high - low))]
    far = distinct[cluster != cluster[distinct == middle]]
    return Counter(column[np.isin(column, far)].tolist())
