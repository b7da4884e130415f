"""From a file to rows of cells. The content decides the format, not the name."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from causal_core._support.memory import memory_limit, require_memory
from causal_core._support.messages import Report
from causal_core.errors import InputError
from causal_core.reading.grid import SAVE_AGAIN, SMALLER_FILE, Grid
from causal_core.reading.options import ReadOptions
from causal_core.reading.text import read_text
from causal_core.reading.workbook import read_workbook

GZIP_SIGNATURE = b"\x1f\x8b"
CHUNK_BYTES = 2**20


class Format(NamedTuple):
    signature: bytes  # with which such a file starts
    read: Callable[[bytes, Path, ReadOptions, Report], Grid | np.ndarray]
    bytes_per_byte: int  # of memory while it is read, for each of the file


def _read_array(content: bytes, path: Path, options: ReadOptions, report: Report) -> np.ndarray:
    try:
        return np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, SyntaxError) as error:
        raise InputError(f"{path} holds no plain array ({error}). {SAVE_AGAIN}") from None


def _refuse_xls(content: bytes, path: Path, options: ReadOptions, report: Report) -> NoReturn:
    raise InputError(f"{path} is an old .xls or a password-protected workbook. {SAVE_AGAIN}")


FORMATS = [
    Format(b"\x93NUMPY", _read_array, 3),
    Format(b"PK\x03\x04", read_workbook, 3),
    Format(b"\xd0\xcf\x11\xe0", _refuse_xls, 1),
    Format(b"", read_text, 15),  # Anything else. Each cell is a Python string until it is parsed.
]


def read_file(path: Path, options: ReadOptions, report: Report) -> Grid | np.ndarray:
    """The cells of a text file or a workbook, or the array in a npy file. Any may be gzipped."""
    try:
        content = _content(path)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. Give the path of a table.") from None
    return _format_of(content).read(content, path, options, report)


def _format_of(content: bytes) -> Format:
    return next(each for each in FORMATS if content.startswith(each.signature))


def _content(path: Path) -> bytes:
    """The unpacked bytes. Neither gzip nor a pipe tells their number, so it is counted."""
    chunks: list[bytes] = []
    size, limit = 0, memory_limit()
    for chunk in _chunks(path):
        chunks.append(chunk)
        size += len(chunk)
        require_memory(
            _format_of(chunks[0]).bytes_per_byte * max(size, path.stat().st_size),
            f"Reading {path}" if size <= path.stat().st_size else f"Reading even part of {path}",
            SMALLER_FILE,
            limit=limit,
        )
    return b"".join(chunks)


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        is_packed = file.peek(len(GZIP_SIGNATURE)).startswith(GZIP_SIGNATURE)
        stream = gzip.GzipFile(fileobj=file) if is_packed else file
        while chunk := stream.read(CHUNK_BYTES):
            yield chunk
