"""Ctrl-C always arrives as a KeyboardInterrupt."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Undo the SystemError in which Numba wraps a Ctrl-C that lands while a kernel returns."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, KeyboardInterrupt):
            raise type(cause) from None  # A fresh one, so that exceptions form no cycle.
        raise
