"""Text files: their encoding, their separator and their cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from causal_core._support.messages import Report
from causal_core._support.remedy import Option, Remedy
from causal_core.errors import InputError
from causal_core.reading.grid import SAVE_AGAIN, Grid
from causal_core.reading.numbers import is_number
from causal_core.reading.options import ReadOptions

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(content: bytes, path: Path, options: ReadOptions, report: Report) -> Grid:
    text = _decode(content, options.encoding, report)
    if re.search(r"[\x00-\x08]", text[:4096]):
        raise InputError(f"{path} is not a text file, a workbook or a NumPy array. {SAVE_AGAIN}")
    if not text.strip():
        raise InputError(f"{path} is empty. Export the table again.")
    return _split_text(text, options.separator)


def _decode(content: bytes, encoding: str | None, report: Report) -> str:
    marked = [name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    encoding = encoding or next(iter(marked), None) or _guess_encoding(content, report)
    try:
        return content.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"The file is not text in {encoding} ({error}).",
            Remedy("Name its encoding with {}. " + SAVE_AGAIN, Option("encoding")),
        ) from None


def _guess_encoding(content: bytes, report: Report) -> str:
    start = content[:2000]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return name
    try:
        content.decode("utf-8")
        return "utf-8"
    except UnicodeDecodeError:
        pass
    guess = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    # Western accents stand alone; whole words of high bytes are another script.
    if words := re.findall(rb"[A-z]*[\x80-\xff]{3}[A-z\x80-\xff]*", content[:100_000]):
        from charset_normalizer import from_bytes

        windows = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
        best = from_bytes(b" ".join(words), cp_isolation=windows).best()
        guess = best.encoding if best else guess
    report.note(
        f"Not UTF-8, so read as {guess}.",
        Remedy("If names look wrong, set {}.", Option("encoding")),
    )
    return guess


def _split_text(text: str, separator: str | None) -> Grid:
    lines = io.StringIO(text, newline=None).readlines()
    if declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], "\n"
    separator = separator or _guess_separator(lines)
    try:
        rows = list(_split_lines(lines, separator))
    except csv.Error as error:
        raise InputError(f"Cannot split the file into cells: {error}. Check its quotes.") from None
    if rows[-1] and str(rows[-1][-1]).count("\n") > 2:
        raise InputError(f"A quotation mark on line {len(rows)} is never closed. Remove it.")
    return Grid(rows, separator)


def _split_lines(lines: list[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _guess_separator(lines: list[str]) -> str:
    """The separator that yields the most numbers. Commas and spaces also occur inside numbers."""
    filled = [line for line in lines[:400] if line.strip() and not line.startswith("#")]
    sample = [line[:100_000] for line in filled[len(filled) // 4 :][-30:]] or lines[:1]
    numbers = {}
    for separator in "\t;|, ":
        rows = [next(_split_lines([line], separator), []) for line in sample]
        if sum(len(row) > 1 for row in rows) >= 0.6 * len(rows):
            cells = [cell.strip() for row in rows for cell in row[:10] + row[10:][-10:]]
            found = sum(is_number(c) and (" " not in c or separator != ",") for c in cells)
            numbers[separator] = found * (3 if separator in "\t;|" else 1)
    return max(numbers, key=numbers.__getitem__, default=",")
