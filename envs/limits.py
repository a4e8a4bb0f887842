"""Refusing a grid that would not fit, before any of it is allocated."""

from __future__ import annotations

import contextlib
import os
from functools import cache
from pathlib import Path

from envs.errors import TooLargeError

BYTES_PER_CELL = 600
"""What a solve holds at its peak, per grid cell: transforms and a Krylov basis."""


@cache
def memory_limit() -> float:
    """Return the bytes that this process may use: the least of the limits that can be read."""
    limits = []
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(float(Path("/sys/fs/cgroup", name).read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(float(resource.getrlimit(resource.RLIMIT_AS)[0]))
    return min((limit for limit in limits if limit > 0), default=8e9)


def require_cells(cells: float) -> None:
    """Raise unless a grid of this many cells fits in memory."""
    needed, limit = cells * BYTES_PER_CELL, memory_limit()
    if not needed <= limit:
        raise TooLargeError(
            f"the problem needs a grid of {cells:.3g} points and about {needed / 1e9:.3g} GB, but "
            f"the memory limit here is {limit / 1e9:.3g} GB. Set a larger 'grid_step', or lower "
            "the barrier or the reserve."
        )
