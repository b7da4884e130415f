"""What the reader of a file format returns, and the advice that they all give."""

from typing import Any, NamedTuple

from causal_core._support.remedy import Remedy

SAVE_AGAIN = "Save the table as CSV, xlsx or npy."
SMALLER_FILE = Remedy("Keep fewer rows or columns in it.")


class Grid(NamedTuple):
    """Rows of cells. Row i is line i + 1 of the file. `separator` is None for a workbook."""

    rows: list[list[Any]]
    separator: str | None
