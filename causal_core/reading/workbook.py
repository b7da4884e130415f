"""Excel workbooks in the xlsx format."""

import io
import zipfile
from pathlib import Path
from typing import Any

from causal_core._support.memory import require_memory
from causal_core._support.messages import Report, ignoring, listed
from causal_core._support.remedy import Option, Remedy
from causal_core.errors import InputError
from causal_core.reading.grid import SAVE_AGAIN, SMALLER_FILE, Grid
from causal_core.reading.numbers import is_number
from causal_core.reading.options import ReadOptions

BYTES_PER_BYTE_OF_XML = 3


def read_workbook(content: bytes, path: Path, options: ReadOptions, report: Report) -> Grid:
    sheets = _sheets(content, path)
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise InputError(
                f"{path} has no sheet {options.sheet!r}, only {listed(sheets)}.",
                Remedy("Set {} to one of them.", Option("sheet")),
            )
        return Grid(sheets[options.sheet], None)
    tables = [title for title, rows in sheets.items() if _holds_table(rows)] or list(sheets)[:1]
    if len(tables) > 1:
        report.caution(
            f"The sheets {listed(tables)} all hold tables; the first was read.",
            Remedy("Choose with {}.", Option("sheet")),
        )
    return Grid(sheets[tables[0]] if tables else [], None)


def _sheets(content: bytes, path: Path) -> dict[str, list[list[Any]]]:
    import openpyxl

    sheets = {}
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        require_memory(BYTES_PER_BYTE_OF_XML * unpacked, f"Reading {path}", SMALLER_FILE)
        with ignoring(module="openpyxl"):  # About styles and extensions, which we do not read.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # Some writers record a wrong size.
                rows = page.iter_rows(values_only=True)
                sheets[page.title] = [["" if c is None else c for c in row] for row in rows]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive fails in zipfile, XML or openpyxl alike.
        raise InputError(f"{path} is not a readable workbook ({error}). {SAVE_AGAIN}") from None
    return sheets


def _holds_table(rows: list[list[Any]]) -> bool:
    return sum(sum(map(is_number, row[:50])) >= 2 for row in rows[:200]) >= 3
