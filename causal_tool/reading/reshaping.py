"""Other shapes than (time, variables): time across the columns, a long table, and a cube."""

import re
from typing import Any

import numpy as np
import pandas as pd

from causal_core.errors import InputError
from causal_tool.reading import names
from causal_tool.reading.numbers import is_number, mostly_numbers, without_flag
from causal_tool.reading.options import ReadOptions, as_list
from causal_tool.reading.times import is_time_point
from causal_tool.runtime.memory import require_memory
from causal_tool.runtime.messages import Name, Report, listed
from causal_tool.runtime.remedy import Option, Remedy

# R makes X1997 of a year in the header, and the World Bank writes "1997 [YR1997]".
DECORATION = r"^X(?=\d)| \[YR\d+\]$"


def turned(frame: pd.DataFrame, report: Report) -> pd.DataFrame:
    """The frame with its rows as columns. The columns that are no time points name them."""
    if frame.columns.nlevels > 1:
        return frame.T
    header = [re.sub(DECORATION, "", name) if isinstance(name, str) else name for name in frame]
    is_point = np.array([is_time_point(name) or is_number(name) for name in header])
    if is_point.mean() <= 0.5:  # Then only their values tell time points from labels.
        samples = frame.iloc[:: len(frame) // 50 + 1].map(without_flag).to_numpy(object).T
        is_point = np.array([mostly_numbers(sample) for sample in samples])
    beside = frame.loc[:, ~is_point]
    # The fewest columns that tell the rows apart: one if it can, else all that vary.
    varying = [k for k in range(beside.shape[1]) if beside.iloc[:, k].nunique() > 1]
    text = [k for k in varying if not mostly_numbers(beside.iloc[:, k].to_numpy(object))] or varying
    naming = [k for k in text if beside.iloc[:, k].is_unique][:1] or text
    if naming and isinstance(frame.index, pd.RangeIndex):
        labels = beside.iloc[:, naming].fillna("").astype(str).to_numpy()
        frame = frame.set_axis([" ".join(row).strip() for row in labels])
        beside = beside.iloc[:, [k for k in range(beside.shape[1]) if k not in naming]]
    report.leave_out(dict.fromkeys(map(str, beside), "describes the series"), expected=True)
    points = pd.Index([name for name, kept in zip(header, is_point, strict=True) if kept])
    return frame.loc[:, is_point].set_axis(points.rename(frame.columns.name), axis=1).T


def widened(
    values: np.ndarray, names: list[Name], rows: np.ndarray, keys: list[np.ndarray]
) -> tuple[np.ndarray, list[Name]]:
    """The `values` (n, k) in their `rows` (n,), with k named columns for each set of the `keys`."""
    columns, labels = pd.factorize(pd.MultiIndex.from_arrays(keys), sort=True)
    shape = rows.max() + 1, len(labels), len(names)
    task = f"A table of {shape[0]:,} times and {shape[1] * shape[2]:,} variables"
    require_memory(8 * np.prod(shape, dtype=float), task, Remedy("Keep fewer of them."))
    wide = np.full(shape, np.nan)
    wide[rows, columns] = values
    if len(names) > 1:
        labels = [(*label, name) for label in labels for name in names]
    elif len(keys) == 1 and keys[0].dtype.kind == "i":
        return wide[:, :, 0], [int(label) for (label,) in labels]
    return wide.reshape(len(wide), -1), [" ".join(map(str, label)) for label in labels]


def from_cube(cube: Any, options: ReadOptions, report: Report) -> Any:
    """An xarray as a frame. Three dimensions are (trial, time, variable), or as named."""
    if hasattr(cube, "data_vars"):
        return cube.reset_coords(drop=True).to_dataframe()
    if cube.ndim != 3:
        return cube.to_pandas() if cube.ndim < 3 else cube.to_numpy()
    dims = list(cube.dims)
    timed = [dim for dim in dims if cube[dim].dtype.kind in "mM" or names.is_named(dim, names.TIME)]
    timed += [dim for dim in dims if names.suggests_time(dim)]
    time = next(dim for dim in [*as_list(options.time), *timed, dims[1]] if dim in dims)
    others = [dim for dim in dims if dim != time]
    trials = [dim for dim in others if dim in as_list(options.trial) + as_list(options.subject)]
    trials += [dim for dim in others if names.is_named(dim, names.TRIAL, "epoch")]
    trials += [a for a, b in (others, others[::-1]) if names.is_named(b, names.SERIES, "channel")]
    if not trials and time != dims[1]:
        raise InputError(
            f"Either of the dimensions {listed(others)} may be the trials.",
            Remedy("Name it with {}.", Option("trial")),
        )
    trial = (trials or others)[0]
    cube = cube.transpose(trial, time, ...)
    report.note(f"The dimensions {listed(cube.dims)} were read as (trials, time, variables).")
    rows = pd.MultiIndex.from_product(
        [cube.get_index(trial), cube.get_index(time)], names=[trial, time]
    )
    return pd.DataFrame(cube.to_numpy().reshape(len(rows), -1), rows, cube.get_index(cube.dims[2]))
