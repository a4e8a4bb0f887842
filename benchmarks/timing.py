"""Fair timing on a busy machine, peak memory, and figures printed beside their targets."""

import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

Name = TypeVar("Name")


def best_times(
    contenders: Mapping[Name, Callable[[], object]],
    repeats: int = 5,
    *,
    warm_up: bool = True,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[Name, float]:
    """The shortest of `repeats` runs of each contender, in seconds.

    They take turns, so that a spell of load on the machine falls on all alike.
    """
    if warm_up:
        for work in contenders.values():
            work()
    best = dict.fromkeys(contenders, math.inf)
    for _ in range(repeats):
        for name, work in contenders.items():
            start = clock()
            work()
            best[name] = min(best[name], clock() - start)
    return best


def peak_megabytes(work: Callable[..., object], *arguments: object) -> float:
    """The peak resident memory of a fresh process that calls `work`, the interpreter included.

    `work` must be defined at the top level of a module.
    """
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, work, arguments).result()


def report(
    label: str,
    figure: float,
    *,
    at_least: float = -math.inf,
    at_most: float = math.inf,
    unit: str = "",
) -> bool:
    """Print a figure beside its target as met or MISSED, and return whether it was met."""
    met = at_least <= figure <= at_most
    limits = {"at least": at_least, "at most": at_most}
    target = " and ".join(f"{side} {x:g}{unit}" for side, x in limits.items() if math.isfinite(x))
    print(f"{label}: {figure:.4g}{unit} (target: {target}) {'met' if met else 'MISSED'}")
    return met


def _measured(work: Callable[..., object], arguments: tuple[object, ...]) -> float:
    work(*arguments)
    # On Linux ru_maxrss carries the parent's peak over into the child; VmHWM does not.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6
