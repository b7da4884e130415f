"""A progress bar that appears only when someone is kept waiting."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

PATIENCE_SECONDS = 3.0


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that draws on stderr. TQDM_DISABLE=1 silences it."""
    start = math.inf
    bars: list[Any] = []

    def update(done: int, total: int) -> None:
        nonlocal start
        start = min(start, time.monotonic())  # From the first step, which may follow compilation.
        waited = time.monotonic() - start > PATIENCE_SECONDS
        if not bars and waited and done < total and not _silenced():
            from tqdm import tqdm

            bars.append(tqdm(desc=label, total=total, initial=done, leave=False))
        for bar in bars:
            bar.total = total
            bar.update(done - bar.n)

    try:
        yield update
    except SystemError as error:
        # Numba wraps a Ctrl-C that arrives while a kernel returns its arrays.
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
    finally:
        for bar in bars:
            bar.close()


def _silenced() -> bool:
    """On request, and in a notebook that papermill or nbval runs: their cells take no input."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    request = getattr(shell, "parent_header", None) or {}
    unattended = not request.get("content", {}).get("allow_stdin", True)
    return unattended or bool(os.environ.get("TQDM_DISABLE"))
