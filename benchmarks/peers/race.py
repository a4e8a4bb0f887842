"""Timing one contender on one case, in child processes that a limit can end."""

import math
import multiprocessing
import resource
import signal
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from benchmarks.peers import cases
from benchmarks.peers.cases import Case
from benchmarks.peers.contenders import TOLERANCE, Contender
from mdp.arrays import Floats

BUILD_LIMIT, SOLVE_LIMIT = 30.0, 10.0
MEMORY_LIMIT = 12e9
# The shortest run counts. A method is repeated for the first of these times, in seconds, and up to
# the second if it has had few runs.
_REPEAT_FOR, _REPEAT_AT_MOST, _ENOUGH_RUNS = 0.15, 1.0, 8
_FINAL_ROUNDS, _FINAL_FOR = 3, 4.0
_OUT_OF_TIME, _WRONG = "out of time", "wrong values"
T = TypeVar("T")


class Outcome(NamedTuple):
    """A contender's best method. Without one, `solve` is inf and `method` gives the reason."""

    build: float
    solve: float
    method: str
    error: float = math.nan


@dataclass(frozen=True)
class Race:
    """With `busy`, CPU time is counted, and the limits wait for other programs."""

    case: Case
    reference: Floats
    busy: bool

    def run(self, contender: Contender, limit: float) -> Outcome:
        """Build the model, and try each method until `limit` or until it has lost to another."""
        outcome = _apart(partial(self._best_method, contender, limit))
        return Outcome(math.nan, math.inf, outcome) if isinstance(outcome, str) else outcome

    def final(self, finalists: list[tuple[Contender, Outcome]]) -> list[Outcome]:
        """Time their best methods again, by turns, so that a slow spell falls on all alike."""

        def by_turns() -> list[Outcome]:
            warnings.simplefilter("ignore")
            models = [contender.build(self.case) for contender, _ in finalists]
            best, rounds, start = [math.inf] * len(finalists), 0, time.perf_counter()
            while rounds < _FINAL_ROUNDS or time.perf_counter() - start < _FINAL_FOR:
                for place, (contender, outcome) in enumerate(finalists):
                    # A quick method runs a few times, since its first run finds the caches cold.
                    for _ in range(3 if outcome.solve < 0.1 else 1):
                        solve = partial(contender.methods[outcome.method], models[place])
                        best[place] = min(best[place], self._timed(solve, 3 * SOLVE_LIMIT)[0])
                        if contender.remembers:
                            models[place] = contender.build(self.case)
                rounds += 1
            return [o._replace(solve=t) for (_, o), t in zip(finalists, best, strict=True)]

        outcomes = _apart(by_turns)
        if isinstance(outcomes, str):
            raise SystemExit(f"the final ended early: {outcomes}")
        return outcomes

    def _best_method(self, contender: Contender, limit: float) -> Outcome:
        resource.setrlimit(resource.RLIMIT_DATA, (int(MEMORY_LIMIT), resource.RLIM_INFINITY))
        warnings.simplefilter("ignore")
        build, model = self._timed(partial(contender.build, self.case), BUILD_LIMIT)
        if build < _REPEAT_AT_MOST / 2:
            build = min(build, self._timed(partial(contender.build, self.case), BUILD_LIMIT)[0])
        finished, failures = [], set()
        for method in contender.methods:
            result = _apart(partial(self._try, contender, method, model, build, limit))
            if isinstance(result, str):
                failures.add(result)
            else:
                finished.append(result)
                limit = min(limit, 1.5 * result.solve + 0.05)
        if finished:
            return min(finished)
        reasons = ", ".join(sorted(failures))
        return Outcome(build, math.inf, reasons.replace(_OUT_OF_TIME, f"over {limit:.2g} s"))

    def _try(
        self, contender: Contender, method: str, model: Any, build: float, limit: float
    ) -> Outcome | str:
        solve = contender.methods[method]
        small = contender.build(cases.random_sparse(20, 2, 3))
        self._timed(partial(solve, small), 1.0)
        best, spent = math.inf, 0.0
        runs = 0
        while True:
            runs += 1
            seconds, values = self._timed(partial(solve, model), limit)
            # A walk has no state for the end, which is the last.
            values = np.ravel(values)
            error = float(np.abs(values - self.reference[: values.size]).max())
            if values.size < self.case.size - 1 or not error <= TOLERANCE:
                return _WRONG
            best, spent = min(best, seconds), spent + seconds + contender.remembers * build
            if spent > (_REPEAT_FOR if runs >= _ENOUGH_RUNS else _REPEAT_AT_MOST - spent / runs):
                return Outcome(build, best, method, error)
            if contender.remembers:
                model = contender.build(self.case)

    def _timed(self, work: Callable[[], T], limit: float) -> tuple[float, T]:
        """The alarm has no handler, so it ends the process even inside compiled code."""
        clock = time.process_time if self.busy else time.perf_counter
        signal.setitimer(signal.ITIMER_REAL, limit * (4 if self.busy else 1))
        start = clock()
        result = work()
        seconds = clock() - start
        signal.setitimer(signal.ITIMER_REAL, 0)
        return seconds, result


def _apart(work: Callable[[], T]) -> T | str:
    """The result of `work` in a forked process, or the reason why there is none."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child() -> None:
        try:
            sender.send(work())
        except MemoryError:
            sender.send("out of memory")

    process = context.Process(target=child)
    process.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        process.join()
        return _OUT_OF_TIME if process.exitcode == -signal.SIGALRM else "crashed"
    finally:
        process.join()
