"""What the readers of file formats share: their result, and their advice."""

from typing import Any, NamedTuple

from causal_core.errors import InputError
from causal_tool.runtime.messages import listed
from causal_tool.runtime.remedy import Option, Remedy

SAVE_AGAIN = "Save the table as CSV, xlsx or npy."


class Grid(NamedTuple):
    """Rows of cells. Row i is line i + 1 of the file. `separator` is None for a workbook."""

    rows: list[list[Any]]
    separator: str | None


def chosen_part(parts: list[str], tables: list[str], path: str, sheet: str | None) -> str:
    """Of a file's sheets, arrays or members: the one that was asked for, or the only table."""
    if sheet in parts:
        return sheet
    if sheet is None and len(tables) == 1:
        return tables[0]
    cause = f"has no sheet {sheet!r}, only" if sheet else f"holds {len(tables)} tables, among"
    remedy = Remedy("Set {} to one of them.", Option("sheet"))
    raise InputError(f"{path} {cause} {listed(parts) or 'nothing'}.", remedy)
