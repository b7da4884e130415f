"""Paths, frames, arrays and lists of them, all as one set of named columns."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, ValuesView
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from causal_core._support.messages import Name, Report, listed
from causal_core.errors import InputError
from causal_core.reading.dates import parse_dates, without_zone
from causal_core.reading.files import read_file
from causal_core.reading.grid import Grid
from causal_core.reading.layout import find_table
from causal_core.reading.numbers import parse_numbers
from causal_core.reading.options import ReadOptions, as_list
from causal_core.reading.sheet import Sheet

EXPECTED = "Give a path, a DataFrame or a 2-D array (time, variables), or a list of them as trials."


@dataclass
class _Part:
    """One file, frame or array, with its cells not yet parsed."""

    columns: dict[Name, np.ndarray]
    index: list[Name] = field(default_factory=list)
    separator: str | None = None


def read_sheet(data: Any, options: ReadOptions, report: Report) -> Sheet:
    """Every column of `data` as floats, as datetime64 or timedelta64, or else as text."""
    labels, parts = _parts(data, options, report)
    first = parts[0]
    for label, part in zip(labels[1:], parts[1:], strict=True):
        odd = set(part.columns).symmetric_difference(first.columns) - {*part.index, *first.index}
        if odd:
            raise InputError(
                f"Trials {labels[0]!r} and {label!r} have different columns: only one has "
                f"{listed(sorted(odd, key=str))}. Every trial needs the same variables as columns."
            )
    lengths = [len(next(iter(part.columns.values()))) for part in parts]
    if not sum(lengths):
        raise InputError("The data has 0 rows. It needs one row for each time point.")
    columns = first.columns
    if len(parts) > 1:
        shared = [name for name in columns if all(name in part.columns for part in parts)]
        columns = {name: _joined([part.columns[name] for part in parts]) for name in shared}
    index = [name for name in first.index if name in columns]
    given = pd.Categorical.from_codes(np.repeat(np.arange(len(parts)), lengths), labels)
    return Sheet(_parsed(columns, first.separator, options, report), index, given)


def _parts(data: Any, options: ReadOptions, report: Report) -> tuple[list[Any], list[_Part]]:
    if isinstance(data, str | os.PathLike):
        data = read_file(Path(data).expanduser(), options, report)
    if isinstance(data, Grid):
        return [0], [_from_grid(data, options, report)]
    if hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if isinstance(data, np.ndarray) and data.ndim == 3:
        report.note(f"The array of shape {data.shape} was read as (trials, time, variables).")
        data = list(data)
    ragged = isinstance(data, np.ndarray) and data.dtype == object and data.ndim == 1
    if ragged or (isinstance(data, Iterator | ValuesView) and not hasattr(data, "read")):
        data = list(data)
    if isinstance(data, list | tuple) and data and all(isinstance(d, pd.Series) for d in data):
        data = pd.concat(data, axis=1)
    items = dict(enumerate(data)) if isinstance(data, list | tuple) else data
    if isinstance(items, Mapping) and any(map(_is_table, items.values())):
        parts = [_parts(item, options, report)[1] for item in items.values()]
        if any(len(inner) > 1 for inner in parts):
            raise InputError(f"The trials are themselves collections of trials. {EXPECTED}")
        return list(items), [inner[0] for inner in parts]
    return [0], [_from_memory(data, options, report)]


def _is_table(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], list | tuple | np.ndarray)
    return isinstance(item, str | os.PathLike) or len(getattr(item, "shape", ())) >= 2


def _from_grid(grid: Grid, options: ReadOptions, report: Report) -> _Part:
    header, cells = find_table(grid, options.header, report)
    if options.transpose:
        labelled = 0 not in parse_numbers({0: cells[:, 0]}, ".", None, Report())
        if header is not None:
            cells = np.vstack([np.array(header, dtype=object), cells])
        names = list(cells[:, 0]) if labelled else [*range(len(cells) - (header is not None))]
        if header is not None:
            names[:labelled] = ["time"]
        header, cells = names, cells[:, int(labelled) :].T
    filled = [k for k in range(cells.shape[1]) if any(cell != "" for cell in cells[:, k])]
    if header is None:
        header, cells = list(range(len(filled))), cells[:, filled]
    else:
        kept = sorted({*filled, *(k for k, name in enumerate(header) if str(name).strip())})
        header, cells = [header[k] for k in kept], cells[:, kept]
        header = [name.strip() if isinstance(name, str) else name for name in header]
    return _Part(dict(zip(_names(header, report), cells.T, strict=True)), [], grid.separator)


def _from_memory(data: Any, options: ReadOptions, report: Report) -> _Part:
    try:
        if isinstance(data, Mapping | pd.Series) or getattr(data, "dtype", np.dtype(int)).names:
            data = pd.DataFrame(data)
    except (ValueError, AttributeError) as error:
        raise InputError(f"The data is not a table ({error}). {EXPECTED}") from None
    if isinstance(data, pd.DataFrame):
        return _from_frame(data.T if options.transpose else data, report)
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        array = np.asarray(data.toarray() if hasattr(data, "toarray") else data)
    except ValueError:
        raise InputError(f"The rows of the data differ in length. {EXPECTED}") from None
    if array.ndim != 2 or 0 in array.shape[1:] or (options.transpose and not len(array)):
        raise InputError(f"Got a {type(data).__name__} of shape {array.shape}. {EXPECTED}")
    return _Part(dict(enumerate(_typed(array if options.transpose else array.T))))


def _from_frame(frame: pd.DataFrame, report: Report) -> _Part:
    if not frame.shape[1]:
        raise InputError(f"The table has no columns. {EXPECTED}")
    if all(isinstance(kind, np.dtype) and kind.kind in "fiub" for kind in set(frame.dtypes)):
        values = list(frame.to_numpy(dtype=float).T)
    else:
        values = [_column(column) for _, column in frame.items()]
    index = frame.index
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    if index.names == [None] and index.equals(pd.RangeIndex(len(frame))):
        levels = []
    header = list(frame.columns)
    for k, level in enumerate(levels):
        name = level.name if level.name is not None else "index" if k == len(levels) - 1 else "key"
        header.append(f"{name} (index)" if name in header else name)
    names = _names(header, report)
    columns = dict(zip(names, values + [_column(level) for level in levels], strict=True))
    return _Part(columns, names[frame.shape[1] :])


def _column(values: pd.Series | pd.Index) -> np.ndarray:
    if isinstance(values.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(values).to_timestamp().to_numpy()
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return without_zone(pd.DatetimeIndex(values))
    if values.dtype.kind in "fiub":
        return values.to_numpy(dtype=float, na_value=np.nan)
    return _typed(np.asarray(values))


def _typed(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind == "c":
        raise InputError("The data holds complex numbers. Take their real part or their modulus.")
    if array.dtype.kind in "fiub":
        return array.astype(float, copy=False)
    if array.dtype.kind == "S":
        array = np.char.decode(array, "latin-1")
    return array if array.dtype.kind in "mM" else array.astype(object)


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    if len({piece.dtype.kind for piece in pieces}) > 1:
        pieces = [pd.Series(piece).to_numpy(dtype=object) for piece in pieces]
    return np.concatenate(pieces)


def _names(header: list[Any], report: Report) -> list[Name]:
    """Distinct names that are text or whole numbers, which is what a saved network can keep."""
    names: list[Name] = []
    for position, name in enumerate(header):
        if isinstance(name, tuple):
            name = " ".join(str(level) for level in name if str(level))
        if isinstance(name, int | np.integer) and not isinstance(name, bool):
            names.append(int(name))
        else:
            names.append(str(name) if str(name).strip() else f"Unnamed: {position}")
    counts = Counter(map(str, names))
    if repeated := [name for name, count in counts.items() if count > 1]:
        report.caution(
            f"Repeated column names were numbered from left to right: {listed(repeated)}."
        )
        taken = set(counts)
        for position, name in enumerate(names):
            if counts[str(name)] > 1:
                numbered = (f"{name} ({k})" for k in range(1, 2 * len(names) + 1))
                names[position] = new = next(text for text in numbered if text not in taken)
                taken.add(new)
    return names


def _parsed(
    columns: dict[Name, np.ndarray], separator: str | None, options: ReadOptions, report: Report
) -> dict[Name, np.ndarray]:
    codes = [str(code).strip() for code in as_list(options.missing)]
    cells = {name: values for name, values in columns.items() if values.dtype == object}
    if codes:
        for name, values in cells.items():
            cells[name] = np.where([str(cell).strip() in codes for cell in values], "", values)
    parsed = parse_numbers(cells, options.decimal, separator, report)
    for name in [name for name in cells if name not in parsed]:
        dates = parse_dates(cells[name], name, options.dayfirst, report)
        parsed[name] = cells[name] if dates is None else dates
    columns = columns | parsed
    if numeric_codes := [float(c) for c in codes if re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", c)]:
        for name, values in columns.items():
            if values.dtype == float:
                columns[name] = np.where(np.isin(values, numeric_codes), np.nan, values)
    return columns
