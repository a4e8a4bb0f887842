"""The random walk against dense algebra and the FFT: `python -m benchmarks.engine`."""

import argparse
import math
import time
from collections.abc import Callable

import numpy as np
from scipy import fft, linalg
from threadpoolctl import threadpool_limits

import mdp
from benchmarks import page
from benchmarks.engine_walks import bands, dividends, premiums
from benchmarks.timing import best_times, peak_megabytes, report

SIZES = 10_000, 100_000, 1_000_000
WALKS = {"Dividends": dividends, "Premium control": premiums, "Bands": bands}
Clock = Callable[[], float]


class Targets:
    """Prints each figure beside its target, and keeps the rows for the page."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []

    def add(self, label: str, figure: float, unit: str = "", **limit: float) -> None:
        met = report(label, figure, unit=unit, **limit)
        [(side, bound)] = limit.items()
        target = f"{side.replace('_', ' ')} {bound:g}{unit}"
        self.rows.append(
            [label, page.figure(figure) + unit, target, "met" if met else "**missed**"]
        )


def against_dense(targets: Targets, clock: Clock, size: int = 4000) -> None:
    matrix = np.eye(size) - 0.98 * np.random.default_rng(0).dirichlet(np.ones(size), size)
    rewards = np.ones(size)
    times = best_times(
        {
            "LU": lambda: linalg.lu_solve(linalg.lu_factor(matrix, check_finite=False), rewards),
            "policy_iteration": lambda: mdp.policy_iteration(dividends(size)),
            "solve": lambda: mdp.solve(dividends(size)),
        },
        repeats=7,
        clock=clock,
    )
    for name in "policy_iteration", "solve":
        label = f"Dividends, {size:,} states: one dense LU solve ÷ the whole `{name}`"
        targets.add(label, times["LU"] / times[name], at_least=40)


def by_size(name: str, targets: Targets, clock: Clock) -> list[list[str]]:
    """Solve one walk at every size, and return the rows of the table."""
    rows, times, solutions = [], [], {}
    for size in SIZES:
        best = best_times(
            {
                "solve": lambda size=size: solutions.update({size: _solve(name, size)}),
                "convolution": _convolution(2 * size),
            },
            repeats=5 if size < SIZES[-1] else 2 if name == "Dividends" else 1,
            warm_up=False,
            clock=clock,
        )
        solution = solutions.pop(size)
        times.append(best["solve"] / (size * math.log(size)))
        convolutions = best["solve"] / best["convolution"]
        cells = page.duration(best["solve"]), page.figure(convolutions), str(solution.iterations)
        rows.append([name, f"{size:,}", *cells, f"{solution.error_bound:.0e}"])

    idle, middle, peak = (peak_megabytes(_solve, name, n) for n in (100, *SIZES[1:]))
    if name == "Dividends":
        label = f"Dividends, {size:,} states"
        targets.add(f"{label}: `solve` ÷ one convolution", convolutions, at_most=50)
        targets.add(f"{label}: peak memory", peak, " MB", at_most=600)
    span = f"at {SIZES[-1]:,} states ÷ at {SIZES[0]:,}"
    targets.add(f"{name}: time per n log n, {span}", times[-1] / times[0], at_most=1.5)
    span = f"at {SIZES[-1]:,} states ÷ at {SIZES[1]:,}"
    growth = (peak - idle) / SIZES[-1] / ((middle - idle) / SIZES[1])
    targets.add(f"{name}: memory per state, {span}", growth, at_most=1.5)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--busy", action="store_true", help="count CPU time, not elapsed time")
    busy = parser.parse_args().busy
    clock = time.process_time if busy else time.perf_counter
    targets = Targets()
    with threadpool_limits(1):  # The walk runs on one core, so LU gets one too.
        against_dense(targets, clock)
    rows = [row for name in WALKS for row in by_size(name, targets, clock)]
    sizes = page.table(["Walk", "States", "Time", "Convolutions", "Rounds", "Error bound"], rows)
    print(sizes)
    page.rewrite(
        "engine",
        page.table(["Figure", "Measured", "Target", ""], targets.rows),
        sizes,
        f"`python -m benchmarks.engine{' --busy' * busy}` on {page.machine()}.",
    )


def _convolution(length: int) -> Callable[[], object]:
    """The cheapest kind: real, circular, and with the kernel already transformed."""
    signal = np.random.default_rng(0).random(length)
    kernel = fft.rfft(signal)
    return lambda: fft.irfft(fft.rfft(signal) * kernel, overwrite_x=True)


def _solve(name: str, size: int) -> mdp.Solution:
    return mdp.solve(WALKS[name](size))


if __name__ == "__main__":
    main()
