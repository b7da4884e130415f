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


def chosen_part(parts: list[str], tables: list[str], path: str, sheet: str | int | None) -> str:
    """Of a file's sheets, arrays or members: the one that was asked for, or the only table."""
    if str(sheet) in parts and sheet is not None:
        return str(sheet)
    if str(sheet).isdecimal() and int(str(sheet)) < len(parts):
        return parts[int(str(sheet))]
    if sheet is None and len(tables) == 1:
        return tables[0]
    if sheet is None and not tables:
        raise InputError(f"{path} holds no table of numbers, only {listed(parts) or 'nothing'}.")
    cause = (
        f"holds {len(tables)} tables, among" if sheet is None else f"has no sheet {sheet!r}, only"
    )
    remedy = Remedy("Set {} to one of them, or to its number from 0.", Option("sheet"))
    raise InputError(f"{path} {cause} {listed(parts) or 'nothing'}.", remedy)
