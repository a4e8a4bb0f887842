"""Holding BLAS to one thread. How a sum is split among threads changes its last bits."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Any

_LOCK = threading.Lock()
_limits: list[Any] = []


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    import_module("scipy.linalg")  # scipy has a BLAS of its own, which is found only once loaded
    return ThreadpoolController()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS within this block.

    The limit is the whole process's, and a Dask worker solves in several threads at once. So the
    old setting, which the first to come saved, returns only when the last one leaves.
    """
    with _LOCK:
        _limits.append(_controller().limit(limits=1))
    try:
        yield
    finally:
        with _LOCK:
            _limits.pop().restore_original_limits()
