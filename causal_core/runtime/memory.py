"""Refuse work that cannot fit in memory, before it starts."""

import contextlib
import os
from pathlib import Path

from causal_core.errors import InputError

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """Bytes of physical memory, or the container's limit if lower; infinite where unknown."""
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for file in CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(file).read_text()))
    return min(limits)


def require_memory(needed: float, work: str, remedy: str) -> None:
    """Raise InputError if `needed` bytes are more than this machine has."""
    limit = memory_limit()
    if needed > limit:
        raise InputError(
            f"{work} needs about {needed / 1e9:,.1f} GB of memory, "
            f"and this machine has {limit / 1e9:,.1f} GB. {remedy}"
        )
