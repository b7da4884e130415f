"""From a file to cells, a frame or an array. The content decides the format, not the name."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

from causal_core.errors import InputError
from causal_tool.reading import binary
from causal_tool.reading.grid import SAVE_AGAIN, chosen_part
from causal_tool.reading.options import ReadOptions
from causal_tool.reading.text import read_text
from causal_tool.runtime.memory import memory_limit, require_memory
from causal_tool.runtime.messages import Report
from causal_tool.runtime.remedy import Remedy

CHUNK_BYTES = 2**20
SMALLER_FILE = Remedy("Keep fewer rows or columns in it.")
PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, b"\xfd7zXZ": lzma}


class Format(NamedTuple):
    name: str
    signature: bytes  # a regular expression for the start of such a file
    read: Callable[[bytes, str, ReadOptions, Report], Any] | None = None  # None: only named
    bytes_per_byte: int = 3  # of memory while it is read, for each of the file


def _read_zip(content: bytes, path: str, options: ReadOptions, report: Report) -> Any:
    """Workbooks and npz files are zip archives too."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    require_memory(3 * unpacked, f"Reading {path}", SMALLER_FILE)
    members = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX", name)]
    if {"[Content_Types].xml", "mimetype"} & set(members):
        return binary.read_workbook(content, path, options, report)
    if all(name.endswith(".npy") for name in members):
        return binary.read_npz(content, path, options, report)
    member = archive.open(chosen_part(members, members, path, options.sheet))
    return read_file(member, options._replace(sheet=None), report)


# Version 4 has no name in its header: a type, the shape, whether complex, and a variable's name.
MATLAB_4 = rb"(?s)[\0-\x34]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}[A-Za-z]"
FORMATS = [
    Format("NumPy file", b"\x93NUMPY", binary.read_npy),
    Format("workbook or zip archive", b"PK\x03\x04", _read_zip),
    Format("workbook", b"\xd0\xcf\x11\xe0", binary.read_workbook, 10),
    Format("Parquet file", b"PAR1[\x15-\x1f]", binary.read_parquet, 10),
    Format("Feather file", b"(ARROW|FEA)1\0", binary.read_feather, 10),
    Format("Stata file", b"<stata_dta>|[f-s][\1\2]\1", binary.read_stata, 10),
    Format("SPSS file", rb"\$FL[23]@", binary.read_spss, 10),
    Format("MATLAB file", b"MATLAB 5", binary.read_matlab, 10),
    Format("MATLAB file", MATLAB_4, binary.read_matlab, 10),
    Format("a MATLAB 7.3 file (one saved with -v7 is read)", b"MATLAB 7"),
    Format("file of R", b"X\n\0\0|RD[ABX][23]\n", binary.read_r, 10),
    Format("an HDF5 or NetCDF file", b"\x89HDF|CDF[\1\2\5]"),
    Format("a SAS file", rb"\0{12}\xc2\xea\x81|HEADER RECORD\*"),
    Format("an SQLite database", b"SQLite format"),
    Format("a Python pickle", b"\x80[\2-\5]"),
    Format("a PDF document", b"%PDF-"),
    Format("a JSON file", rb'\s*(\[\s*[\[{]|\{\s*")'),
    Format("an HTML or XML file", rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)"),
    Format("text file", b"", read_text, 15),  # Each cell is a Python string until it is parsed.
]


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def read_file(source: Any, options: ReadOptions, report: Report) -> Any:
    """A `Grid`, a DataFrame or an array, from a path or an open file. Any may be compressed."""
    is_open = hasattr(source, "read")
    path = str(getattr(source, "name", "The file") if is_open else source)
    try:
        if is_open:
            options = options if source.read(0) == b"" else options._replace(encoding="utf-8")
            content = _content(source, path)
        else:
            with Path(path).expanduser().open("rb") as file:
                content = _content(file, path)
    except InputError:
        raise
    except FileNotFoundError:
        where = "" if Path(path).expanduser().is_absolute() else f" in {Path.cwd()}"
        raise InputError(f"There is no file {path}{where}. Check its name and folder.") from None
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. Give the path of a table.") from None
    form = _format_of(content)
    if form.read is None:
        raise InputError(f"{path} is {form.name}, which is not read. {SAVE_AGAIN}")
    try:
        return form.read(content, path, options, report)
    except (InputError, MemoryError):
        raise
    except ImportError:
        extra = 'run pip install ".[formats]" in the folder of causal-core'
        raise InputError(f"{path} is a {form.name}. To read those, {extra}.") from None
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise InputError(f"{path} is not a readable {form.name} ({error}). {SAVE_AGAIN}") from None


def _format_of(content: bytes) -> Format:
    return next(each for each in FORMATS if re.match(each.signature, content[:1000]))


def _content(file: IO[Any], path: str) -> bytes:
    """The unpacked bytes. Neither a compressed file nor a pipe tells their number beforehand."""
    chunks: list[bytes] = []
    size, limit = 0, memory_limit()
    while chunk := file.read(CHUNK_BYTES):
        chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
        size += len(chunks[-1])
        task = f"Reading {'even part of ' if len(chunk) == CHUNK_BYTES else ''}{path}"
        require_memory(_format_of(chunks[0]).bytes_per_byte * size, task, SMALLER_FILE, limit=limit)
    content = b"".join(chunks)
    for signature, packing in PACKINGS.items():
        if re.match(signature, content):
            return _content(packing.open(io.BytesIO(content)), path)
    return content
