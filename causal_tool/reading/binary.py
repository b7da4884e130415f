"""The formats that are not text, each through its library. `files.FORMATS` lists them."""

from collections.abc import Iterator, Mapping
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from causal_core.errors import InputError
from causal_tool.reading.fragile import read_apart
from causal_tool.reading.grid import SAVE_AGAIN, Grid, chosen_part
from causal_tool.reading.names import is_named, suggests_time
from causal_tool.reading.numbers import is_number
from causal_tool.reading.options import ReadOptions
from causal_tool.runtime.messages import Report, a_few, ignoring
from causal_tool.runtime.remedy import Option, Remedy

NAMES = r".*(?:names?|labels?|columns|channels|variables)"


def read_workbook(content: bytes, path: str, options: ReadOptions, report: Report) -> Grid:
    """From xlsx, xlsb, xls or ods: the first sheet that holds a table, a visible one if any."""
    sheets = read_apart("workbook", content)
    visible = [title for title, (is_visible, _) in sheets.items() if is_visible]
    tables = [title for title, (_, rows) in sheets.items() if _holds_table(rows)]
    tables = [title for title in tables if title in visible] or tables or visible[:1]
    if len(tables) > 1 and options.sheet is None:
        report.caution(
            f"The sheets {a_few(tables)} all hold tables; the first was read.",
            Remedy("Choose with {}.", Option("sheet")),
        )
    if isinstance(
        rows := sheets[chosen_part(list(sheets), tables[:1], path, options.sheet)][1], str
    ):
        raise InputError(f"{path}: {rows}.")
    # Workbooks keep the year 1997 as 1997.0, which would be a poor name or label.
    return Grid(
        [[int(c) if isinstance(c, float) and c % 1 == 0 else c for c in r] for r in rows], None
    )


def _holds_table(rows: list[list[Any]] | str) -> bool:
    """A sheet that was too large to read may hold one."""
    return isinstance(rows, str) or sum(sum(map(is_number, r[:50])) >= 2 for r in rows[:200]) >= 3


def read_parquet(content: bytes, *_: Any) -> pd.DataFrame:
    return pd.read_parquet(BytesIO(content))


def read_feather(content: bytes, *_: Any) -> pd.DataFrame:
    return pd.read_feather(BytesIO(content))


def read_stata(content: bytes, *_: Any) -> pd.DataFrame:
    """Labelled values, such as those of a rating scale, stay numbers."""
    return pd.read_stata(BytesIO(content), convert_categoricals=False)


def read_spss(content: bytes, *_: Any) -> pd.DataFrame:
    import pyreadstat

    return pd.DataFrame(pyreadstat.read_sav(BytesIO(content))[0])


def read_npy(content: bytes, path: str, *_: Any) -> np.ndarray:
    try:
        return np.load(BytesIO(content), allow_pickle=False)
    except ValueError as error:
        raise InputError(f"{path} holds no plain array ({error}). {SAVE_AGAIN}") from None


def read_npz(content: bytes, path: str, options: ReadOptions, report: Report) -> Any:
    return _from_arrays(np.load(BytesIO(content), allow_pickle=False), path, options)


def read_matlab(content: bytes, path: str, options: ReadOptions, report: Report) -> Any:
    return _from_arrays(dict(_fields(read_apart("matlab", content))), path, options)


def read_r(content: bytes, path: str, options: ReadOptions, report: Report) -> Any:
    """A data frame, a matrix or a time series, from an .rds file or among those of an .RData."""
    import rdata

    def dates(unit: str) -> Any:
        return lambda days, _: pd.to_datetime(np.ma.filled(days * 1.0, np.nan), unit=unit)

    def stamps(seconds: Any, attributes: Any) -> Any:
        zone = str(np.ravel(attributes.get("tzone", ""))[0]) or "UTC"
        return dates("s")(seconds, None).tz_localize("UTC").tz_convert(zone)

    def series(values: Any, attributes: Any) -> pd.DataFrame:
        frame, (start, end, _) = _as_frame(values), attributes["tsp"]
        return frame.set_axis(pd.Index(np.linspace(start, end, len(frame)), name="time"))

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": dates("D"), "POSIXct": stamps}
    with ignoring(
        module="rdata"
    ):  # It regrets each class, such as a tibble's, that it passes over.
        parsed = rdata.parser.parse_data(
            content, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        found = rdata.conversion.convert(parsed, classes | {"ts": series}, default_encoding="utf-8")
    objects = dict(_fields(found if isinstance(found, dict) else {"table": found}))
    tables = [name for name, each in objects.items() if np.ndim(each) == 2]
    return _as_frame(objects[chosen_part(list(objects), tables, path, options.sheet)])


def _as_frame(table: Any) -> Any:
    """R numbers rows from 1 where they have no names, and a matrix has names in its dimensions."""
    frame = pd.DataFrame(table.to_pandas() if hasattr(table, "dims") else table)
    is_numbered = frame.index.equals(pd.RangeIndex(1, len(frame) + 1))
    frame = frame.rename_axis(index=None, columns=None) if hasattr(table, "dims") else frame
    return frame.reset_index(drop=True) if is_numbered else frame


def _fields(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """All that nested structs or lists hold, by names such as 'eeg.data'."""
    for name, value in struct.items():
        if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
            # An array of structs, as for trials: each field becomes a cell array.
            value = {
                key: np.fromiter((each.get(key) for each in value), object) for key in value[0]
            }
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield f"{prefix}{name}", value


def _from_arrays(arrays: Mapping[str, Any], path: str, options: ReadOptions) -> Any:
    """A matrix with the names and the times that are stored beside it, or else the vectors."""
    arrays = {name: each for name, each in arrays.items() if isinstance(each, np.ndarray)}
    vectors = {name: each for name, each in arrays.items() if each.ndim == 1}
    matrices = [name for name, each in arrays.items() if each.ndim > 1]
    # MATLAB keeps trials of unequal length in a cell array.
    matrices += [name for name, each in vectors.items() if any(map(np.ndim, each[:1]))]
    if vectors and not matrices and options.sheet is None:
        length = max(map(len, vectors.values()))
        return pd.DataFrame({name: each for name, each in vectors.items() if len(each) == length})
    others = [name for name in arrays if name not in matrices]
    matrix = arrays[chosen_part(matrices + others, matrices, path, options.sheet)]
    if matrix.ndim != 2:
        return matrix
    frame, labels = pd.DataFrame(matrix.T if options.transpose else matrix), []
    for name, vector in vectors.items():
        word = name.rpartition(".")[2]
        if len(vector) == len(frame) and suggests_time(word):
            frame.index = pd.Index(vector, name=name)
        elif len(vector) == frame.shape[1] and all(isinstance(label, str) for label in vector):
            # Units and kinds are stored in the same way. They repeat, or their own name says so.
            merit = "unit" not in word.lower(), len(set(vector)), is_named(word, NAMES)
            labels.append((merit, [label.strip() for label in vector]))
    if labels and (best := max(labels, key=lambda each: each[0]))[0][0]:
        frame.columns = pd.Index(best[1])
    return frame.T if options.transpose else frame
