"""Find the header and the data among titles, units, totals, notes and empty rows."""

import re
from collections import Counter
from typing import Any

import numpy as np

from causal_core._support.messages import Report, counted, listed
from causal_core._support.remedy import Option, Remedy
from causal_core.errors import InputError
from causal_core.reading.dates import is_date
from causal_core.reading.grid import Grid
from causal_core.reading.numbers import is_missing, is_number
from causal_core.reading.time_column import has_time_name

Row = list[Any]
UNIT = re.compile(
    r"[(\[].*[)\]]|[-:%]+|units?|°.|\w+/\w+|[kmµunc]?(?:g|m|s|l|v|hz|pa|w|mol)|a\.?u\.?|usd|eur|min",
    re.IGNORECASE,
)
SUMMARY = re.compile(
    r"(?:grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std|sd|min|max|count",
    re.IGNORECASE,
)
COLUMNS_INSPECTED = 40
EMPTY_ROWS = "Empty rows skipped:"


def find_table(grid: Grid, header: bool | None, report: Report) -> tuple[Row | None, np.ndarray]:
    """The names, or None if there is no header, and the data as an (n, width) array of cells."""
    lines = [i + 1 for i, row in enumerate(grid.rows) if any(str(cell).strip() for cell in row)]
    rows = [grid.rows[line - 1] for line in lines]
    profile = _profile(rows)
    if not profile:
        raise InputError(
            "Found no rows of numbers. The table needs one row for each time point and one "
            "column for each variable.",
            Remedy("If it has them, check {} and {}.", Option("separator"), Option("sheet")),
        )
    width = Counter(map(len, rows[len(rows) // 3 :][:200])).most_common(1)[0][0]
    if all(row[-1] == "" for row in rows[len(rows) // 3 :][:200] if len(row) == width):
        # A separator ends each row of data, so a header that lacks it is not one name short.
        rows = [[*row, ""] if len(row) == width - 1 else row for row in rows]
    names, at, start = _find_header(rows, profile, width, header, grid.separator)
    stop = len(rows)
    while stop > start and _is_footer(rows[stop - 1], profile):
        stop -= 1
    kept = [
        i
        for i in range(start, stop)
        if (at is None or rows[i] != rows[at])
        and not (str(rows[i][0]).startswith("#") and _is_footer(rows[i], profile))
    ]
    if not kept:
        raise InputError("The file has a header but no rows of data. Export the table again.")
    if skipped := sorted(set(range(len(rows))) - {at, *kept}):
        report.note(
            f"Skipped as titles, units, totals or notes: line {listed(lines[i] for i in skipped)}."
        )
    if empty := lines[stop - 1] - lines[start] - (stop - 1 - start):
        report.note(f"{EMPTY_ROWS} {empty}.")
    if names is None:
        report.note(
            "No header, so the columns are numbered from 0.",
            Remedy("{} overrules that.", Option("header", True)),
        )
    width = max(width, len(names or ()))
    body = [_fitted(rows[i], lines[i], width, grid.separator) for i in kept]
    short = [lines[i] for i in kept if len(rows[i]) <= max(profile)]
    if short and grid.separator:
        report.caution(f"Too few cells on line {listed(short)}; the last were read as missing.")
    cells = np.empty((len(body), width), dtype=object)
    cells[:] = body
    return None if names is None else names + [""] * (width - len(names)), cells


def _kind(cell: Any) -> str:
    if is_missing(cell):
        return "missing"
    return "number" if is_number(cell) else "date" if is_date(cell) else "text"


def _profile(rows: list[Row]) -> dict[int, str]:
    """For the first and last columns that hold numbers or dates, which of the two."""
    later = rows[len(rows) // 3 :]
    kinds: dict[int, Counter[str]] = {}
    sample = later[:: len(later) // 25 + 1]
    for row in sample:
        for column in sorted({*range(len(row))[:COLUMNS_INSPECTED], *range(len(row))[-5:]}):
            kinds.setdefault(column, Counter())[_kind(row[column])] += 1
    profile = {}
    for column, seen in kinds.items():
        kind = max(("number", "date", "text"), key=seen.__getitem__)
        if kind != "text" and seen[kind] and 2 * seen.total() >= len(sample):
            profile[column] = kind
    return profile


def _tally(row: Row, profile: dict[int, str]) -> tuple[int, int]:
    """How many cells fit their column, and how many are something else than data."""
    kinds = [(_kind(row[column]), kind) for column, kind in profile.items() if column < len(row)]
    fitting = sum(found == kind for found, kind in kinds)
    return fitting, sum(found != "missing" for found, _ in kinds) - fitting


def _find_header(
    rows: list[Row], profile: dict[int, str], width: int, header: bool | None, separator: str | None
) -> tuple[Row | None, int | None, int]:
    """The names, the row that they are on, and the first row of data."""
    tallies = [_tally(row, profile) for row in rows[:12]]
    full = [fitting > other and 2 * fitting > len(profile) for fitting, other in tallies]
    while len(tallies) < min(len(rows), 2000) and sum(full) < 3:
        fitting, other = _tally(rows[len(tallies)], profile)
        tallies.append((fitting, other))
        full.append(fitting > other and 2 * fitting > len(profile))
    data_from = next((i for i in range(len(full) - 1) if full[i] and full[i + 1]), len(full))
    worded = [
        i
        for i, (fitting, other) in enumerate(tallies[:data_from])
        if other >= fitting and other and 2 * _filled(rows[i], profile) >= len(profile)
    ]
    if worded and header is not False:
        candidates = {i: _as_names(rows[i], width, separator) for i in worded}
        at = max(worded, key=lambda i: (*_merit(candidates[i], width, separator), i))
        # A header has as many cells as the data; the words of a title above spaced text do not.
        if separator != " " or len(candidates[at]) == width or header:
            start = next(
                (i for i in range(at + 1, len(tallies)) if _is_data(*tallies[i])), len(rows)
            )
            return candidates[at], at, start
    first = next((i for i, (fitting, other) in enumerate(tallies) if fitting > other), 0)
    while first < data_from < len(full) and not full[first] and _kind(rows[first][0]) == "text":
        first += 1  # Such as "Exported,2024".
    unlabelled = separator == " " and len(rows[first]) == width - 1
    numbers = [""] * unlabelled + rows[first]
    if header or (header is None and _is_numeric_header(numbers, rows[first + 1 :], profile)):
        return _as_names(rows[first], width, separator), first, first + 1
    return None, None, first


def _filled(row: Row, profile: dict[int, str]) -> int:
    return sum(column < len(row) and row[column] != "" for column in profile)


def _is_data(fitting: int, other: int) -> bool:
    return fitting > 0 and fitting >= other


def _as_names(row: Row, width: int, separator: str | None) -> Row:
    names = list(row)
    if str(names[0]).startswith("#") and (separator == " " or str(names[0])[1:2] == " "):
        names[0] = names[0].lstrip("# ")  # As NumPy writes a header.
        names = names[1:] if separator == " " and not names[0] else names
    elif separator and len(names) == width - 1:
        names.insert(0, "")  # As R writes a header, with no cell above the row names.
    return names


def _merit(names: Row, width: int, separator: str | None) -> tuple[bool, int, bool]:
    distinct = {str(name).strip() for name in names if not is_missing(name)}
    return (
        len(names) == width or separator is None,
        len(distinct) - sum(UNIT.fullmatch(name) is not None for name in distinct) // 2,
        any(map(has_time_name, distinct)),
    )


def _is_numeric_header(row: Row, below: list[Row], profile: dict[int, str]) -> bool:
    """Names such as 0, 1, 2, or gene numbers above decimals, or 'date' beside either."""
    cells = {column: str(row[column]).strip() for column in profile if column < len(row)}
    names = [cell for cell in cells.values() if cell]
    if len(set(names)) < len(names) or len(names) < 2:
        return False
    if any(_kind(name) == "text" and not re.search(r"\d", name) for name in names):
        return True
    if not all(name.isdecimal() for name in names):
        return False
    offsets = {int(cell) - column for column, cell in cells.items() if cell}
    if len(names) > 2 and len(offsets) == 1 and names[0] in ("0", "1"):
        return True
    under = [str(r[c]) for r in below[:10] for c in cells if cells[c] and c < len(r)]
    return sum(bool(re.search(r"\d[.,]\d", cell)) for cell in under) > 0.8 * len(under)


def _is_footer(row: Row, profile: dict[int, str]) -> bool:
    fitting, other = _tally(row, profile)
    labels = [row[c] for c in range(min(len(row), 3)) if c in profile or c == 0]
    if any(SUMMARY.fullmatch(str(cell).strip(" :")) for cell in labels) and (other or not row[0]):
        return True
    return fitting == 0 or (other > 0 and 2 * fitting < len(profile) and _kind(row[0]) == "text")


def _fitted(row: Row, line: int, width: int, separator: str | None) -> Row:
    if len(row) == width:
        return row
    surplus = any(str(cell).strip() for cell in row[width:])
    if separator == " " or (surplus and separator):
        raise InputError(
            f"Line {line} has {counted(len(row), 'cell')} where the table has {width}, so its "
            "values cannot be matched to columns.",
            Remedy("Correct the line, or check {}.", Option("separator")),
        )
    return row[:width] + [""] * (width - len(row))
