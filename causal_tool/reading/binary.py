"""The formats that are not text, each through its library. `files.FORMATS` lists them."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from causal_core.errors import InputError
from causal_tool.reading.grid import SAVE_AGAIN, Grid, chosen_part
from causal_tool.reading.names import suggests_time
from causal_tool.reading.numbers import is_number
from causal_tool.reading.options import ReadOptions
from causal_tool.runtime.messages import Report, a_few
from causal_tool.runtime.remedy import Option, Remedy


def read_workbook(content: bytes, path: str, options: ReadOptions, report: Report) -> Grid:
    """From xlsx, xlsb, xls or ods: the first sheet that holds a table, a visible one if any."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(BytesIO(content))
    pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]

    def cells(title: str, rows: int | None = None) -> list[list[Any]]:
        page = book.get_sheet_by_name(title).to_python(skip_empty_area=False, nrows=rows)
        # Workbooks keep the year 1997 as 1997.0, which would be a poor name or label.
        return [[int(c) if isinstance(c, float) and c % 1 == 0 else c for c in r] for r in page]

    titles = [page.name for page in pages]
    tables = [] if options.sheet else [t for t in titles if _holds_table(cells(t, 200))]
    visible = [page.name for page in pages if page.visible == SheetVisibleEnum.Visible]
    tables = [title for title in tables if title in visible] or tables or visible[:1]
    if len(tables) > 1:
        report.caution(
            f"The sheets {a_few(tables)} all hold tables; the first was read.",
            Remedy("Choose with {}.", Option("sheet")),
        )
    return Grid(cells(chosen_part(titles, tables[:1], path, options.sheet)), None)


def _holds_table(rows: list[list[Any]]) -> bool:
    return sum(sum(map(is_number, row[:50])) >= 2 for row in rows) >= 3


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
    from scipy.io import loadmat

    arrays: dict[str, Any] = {}
    for name, value in loadmat(BytesIO(content), simplify_cells=True).items():
        if isinstance(value, dict):  # a struct
            arrays |= {f"{name}.{field}": each for field, each in value.items()}
        elif not name.startswith("__"):
            arrays[name] = value
    return _from_arrays(arrays, path, options)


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
    matrix = arrays[chosen_part(list(arrays), matrices, path, options.sheet)]
    if matrix.ndim != 2:
        return matrix
    frame = pd.DataFrame(matrix.T if options.transpose else matrix)
    for name, vector in vectors.items():
        if len(vector) == len(frame) and suggests_time(name.rpartition(".")[2]):
            frame.index = pd.Index(vector, name=name)
        elif len(vector) == frame.shape[1] and isinstance(vector[0], str):
            frame.columns = pd.Index([label.strip() for label in vector])
    return frame.T if options.transpose else frame
