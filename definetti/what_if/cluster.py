"""Working on a Dask cluster. The claims travel with the work, so workers need no files.

This uses Dask's client, not joblib's backend for it, which waits for ever on a task whose worker
has died.
"""

from __future__ import annotations

import contextlib
import itertools
import logging
import pickle
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from definetti import __version__
from definetti.what_if.workers import WORKER_DIED, Outcomes, Run, Work, attempt
from envs.errors import ProblemError

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0
"""How long a cluster may have no worker: time for one that scales itself to start some."""


@contextlib.contextmanager
def connected(address: str, jobs: int | None) -> Iterator[Run]:
    """Yield `run(work, items)`, which keeps at most `jobs` items on the cluster at a time."""
    try:
        import distributed
    except ImportError:
        raise ProblemError(
            "a scheduler needs Dask, which is an optional extra: pip install distributed"
        ) from None
    example = "Give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
    if not isinstance(address, str) or not address.rpartition(":")[2].isdigit():
        raise ProblemError(f"'{address}' is not the address of a scheduler. {example}")
    dask: Any = distributed
    with _unlogged():
        try:
            client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # Dask raises many kinds, by protocol
            cause = "" if isinstance(error, OSError) else f" ({error})"
            raise ProblemError(
                f"no Dask scheduler answers at {address}{cause}. {example}"
            ) from None
        try:
            yield partial(_on_cluster, dask, client, address, jobs)
        finally:
            with contextlib.suppress(OSError):
                client.close(timeout=2)


@contextlib.contextmanager
def _unlogged() -> Iterator[None]:
    """Dask logs a traceback for each lost connection, which our one message replaces."""
    log = logging.getLogger("distributed")
    loggers = [log, log.getChild("client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _on_cluster(
    dask: Any, client: Any, address: str, jobs: int | None, work: Work, items: Sequence[Any]
) -> Outcomes:
    import cloudpickle

    version = __version__

    # Inner functions travel as code, so the scheduler itself needs no definetti.
    def unpack(parcel: bytes) -> Any:
        import definetti

        if definetti.__version__ != version:
            raise ImportError(f"a worker has version {definetti.__version__}")
        return pickle.loads(parcel)

    def one(unpacked: Any, index: int) -> Any:
        return unpacked[0](index, unpacked[1][index])

    waiting, running = iter(range(len(items))), dict[Any, int]()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            parcel = cloudpickle.dumps((partial(attempt, work), items))
            shared = client.submit(unpack, parcel, pure=False)
        staffed = time.monotonic()
        while True:
            if threads := sum(client.nthreads().values()):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKER_SECONDS:
                raise ProblemError(
                    f"the cluster at {address} has had no worker for {WORKER_SECONDS:g} s. "
                    f"Start some with 'dask worker {address}'."
                )
            room = max((jobs or 4 * threads + 4) - len(running), 0)
            for index in itertools.islice(waiting, room):
                running[client.submit(one, shared, index, pure=False)] = index
            if not running:
                return
            with client.as_current(), contextlib.suppress(TimeoutError):
                dask.wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                index = running.pop(future)
                try:
                    yield future.result()
                except dask.KilledWorker:
                    yield index, WORKER_DIED
    except ProblemError:
        raise
    except ImportError as error:
        raise ProblemError(
            f"the workers at {address} cannot run this: {error}. "
            f"Install definetti {version} on each of them."
        ) from None
    except Exception as error:
        lost = isinstance(error, OSError | CancelledError) or client.status != "running"
        what = "stopped answering" if lost else f"failed ({type(error).__name__}: {error})"
        raise ProblemError(f"the cluster at {address} {what}. Check it, and run again.") from None
