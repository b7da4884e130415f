"""Numbers that stand for a missing value, such as 999 or -1."""

import re
from collections import Counter

import numpy as np

from causal_tool import constants
from causal_tool.runtime.messages import Name, Report, a_few
from causal_tool.runtime.remedy import Option, Remedy

NINES = r"-?9{2,}(\.9+)?"  # A code even if it occurs only once.


def warn_of_missing_codes(values: np.ndarray, names: list[Name], report: Report) -> None:
    """Name each value that recurs in the table (n, p), and lies far from the rest of its column."""
    with np.errstate(over="ignore"):
        gaps = np.nan_to_num(np.diff(np.sort(values, axis=0), axis=0))
        wide = np.flatnonzero(gaps.max(axis=0, initial=0) > constants.CODE_GAP * gaps.sum(axis=0))
    outliers = {names[k]: _outliers(values[:, k]) for k in wide}
    counts = sum(outliers.values(), Counter[float]())
    codes = [
        value
        for value, count in counts.most_common()
        if count > 1 or re.fullmatch(NINES, f"{value:.10g}")
    ]
    # Where other values lie as far out, the column merely has a long tail.
    if found := [name for name, far in outliers.items() if far and set(far) <= set(codes)]:
        shown = [int(c) if c % 1 == 0 else c for c in codes if any(c in outliers[n] for n in found)]
        report.caution(
            f"Far from all other values of {a_few(found, 30)}, yet used as data: "
            f"{a_few(shown, 30)}.",
            Remedy("If that is a code for a missing value, set {}.", Option("missing", shown[0])),
            about={"likely codes for missing": found},
        )


def _outliers(column: np.ndarray) -> Counter[float]:
    """The values that a wide gap parts from the middle ones."""
    distinct = np.unique(column[~np.isnan(column)])
    if len(distinct) < 4:
        return Counter()
    low, middle, high = distinct[[len(distinct) // 4, len(distinct) // 2, -1 - len(distinct) // 4]]
    cluster = np.r_[0, np.cumsum(np.diff(distinct) > constants.CODE_DISTANCE * (high - low))]
    far = distinct[cluster != cluster[distinct == middle]]
    return Counter(column[np.isin(column, far)].tolist())
