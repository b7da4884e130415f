"""A hash of the code behind an experiment, so that a resumed run cannot mix old and new."""

import hashlib
import inspect
import marshal
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import causal_core
import causal_study
import causal_tool


def code_fingerprint(compute: Callable[..., Any]) -> str:
    """Changes with any source file of our packages, or with the one that defines `compute`."""
    while isinstance(compute, partial):
        compute = compute.func
    return hashlib.sha256(_packages_source() + _own_source(compute)).hexdigest()


@cache  # Files may be edited while this process runs on with the code that it has loaded.
def _packages_source() -> bytes:
    digest = hashlib.sha256()
    for package in (causal_core, causal_tool, causal_study):
        for file in sorted(Path(str(package.__file__)).parent.rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.digest()


def _own_source(compute: Any) -> bytes:
    """Its whole file. In a notebook there is only its own text, and at a prompt its bytecode."""
    for holder in (inspect.getmodule(compute), compute):
        with suppress(OSError, TypeError):
            return inspect.getsource(holder).encode()  # type: ignore[arg-type]
    return marshal.dumps(getattr(compute, "__code__", None))
