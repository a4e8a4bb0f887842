"""Run every contender on every case, and rewrite the tables and the plot in docs/."""

import argparse
import math
import statistics
import time

import numpy as np

import mdp
from benchmarks import engine_walks, page
from benchmarks.peers import cases
from benchmarks.peers.cases import Case
from benchmarks.peers.contenders import OURS, PEERS, TOLERANCE
from benchmarks.peers.plot import draw
from benchmarks.peers.race import SOLVE_LIMIT, Outcome, Race
from benchmarks.timing import best_times, report

DIVIDEND_SIZES = 50, 100, 200, 400, 800
LARGER_SIZES = 4000, 20_000, 100_000, 1_000_000
Results = dict[str, Outcome]


def compete(name: str, case: Case, busy: bool) -> Results:
    """Each contender in turn. A peer is cut short once it is far behind another."""
    reference = np.zeros(case.size)
    value = mdp.policy_iteration(
        model := OURS.build(case), TOLERANCE / 20, initial_value=mdp.solve(model, 1e-7).value
    ).value
    reference[: value.size] = value
    if not case.error_bound(reference) <= TOLERANCE / 10:
        raise SystemExit(f"{name}: the reference fails the Bellman equation")
    race, limit = Race(case, reference, busy), SOLVE_LIMIT
    results = {OURS.name: race.run(OURS, limit)}
    for peer in PEERS:
        results[peer.name] = race.run(peer, limit)
        limit = min(limit, max(1.0, 2 * results[peer.name].solve))
    fastest = min(results[peer.name].solve for peer in PEERS)
    close = [peer for peer in PEERS if results[peer.name].solve < 1.3 * fastest]
    if math.isfinite(results[OURS.name].solve):
        names = [contender.name for contender in (OURS, *close)]
        outcomes = race.final([(who, results[who.name]) for who in (OURS, *close)])
        results |= zip(names, outcomes, strict=True)
    print(name, *(f"  {who}: {_solve_cell(outcome)}" for who, outcome in results.items()), sep="\n")
    return results


def lead(results: Results) -> float:
    """How many times faster we are than the best peer; a lower bound if none finished."""
    return (
        min(SOLVE_LIMIT, *(results[peer.name].solve for peer in PEERS)) / results[OURS.name].solve
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--busy", action="store_true", help="count CPU time, not elapsed time")
    busy = parser.parse_args().busy
    # Compile QuantEcon's kernels once, for all child processes.
    for small in cases.random_sparse(20, 2, 3), cases.dividends(20):
        for method in PEERS[0].methods.values():
            method(PEERS[0].build(small))

    tables = {name: compete(name, make(), busy) for name, make in cases.TABLES.items()}
    walks = {n: compete(f"Dividends, {n}", cases.dividends(n), busy) for n in DIVIDEND_SIZES}
    _draw(walks, busy)

    leads, largest = [lead(results) for results in tables.values()], DIVIDEND_SIZES[-1]
    verdicts = [
        _verdict(f"Dividends, {largest} states", lead(walks[largest]), 100),
        _verdict("Tables, the worst case", min(leads), 1),
        _verdict("Tables, the geometric mean", statistics.geometric_mean(leads), 2),
    ]
    shown = tables | {f"Dividends, {n} states": walks[n] for n in (DIVIDEND_SIZES[0], largest)}
    names = [contender.name for contender in (OURS, *PEERS)]
    solves = [
        [case, *map(_solve_cell, row.values()), _lead_cell(row)] for case, row in shown.items()
    ]
    builds = [[case, *map(_build_cell, row.values())] for case, row in shown.items()]
    machine = page.machine(*(peer.distribution for peer in PEERS))
    command = "python -m benchmarks.peers --busy" if busy else "make bench"
    page.rewrite(
        "peers",
        page.table(["Time to solve", *names, "Best peer ÷ ours"], solves),
        page.table(["Best peer ÷ ours", "Measured", "Target", ""], verdicts),
        page.table(["Time to build", "mdp", *names[1:]], builds),
        f"`{command}` on {machine}.",
    )


def _draw(walks: dict[int, Results], busy: bool) -> None:
    curves = {
        contender.name: {size: results[contender.name].solve for size, results in walks.items()}
        for contender in (OURS, *PEERS)
    }
    for size in LARGER_SIZES:
        fresh = [engine_walks.dividends(size) for _ in range(3)]
        curves[OURS.name] |= best_times(
            {size: lambda fresh=fresh: mdp.solve(fresh.pop(), TOLERANCE)},
            repeats=2,
            clock=time.process_time if busy else time.perf_counter,
        )
    draw(curves, page.DOCS / "images" / "peers.png")


def _verdict(label: str, ratio: float, target: float) -> list[str]:
    met = report(f"{label}: best peer ÷ ours", ratio, at_least=target)
    return [label, page.figure(ratio), f"at least {target}", "met" if met else "**missed**"]


def _solve_cell(outcome: Outcome) -> str:
    if math.isinf(outcome.solve):
        return outcome.method
    return page.duration(outcome.solve) + (f" ({outcome.method})" if outcome.method else "")


def _build_cell(outcome: Outcome) -> str:
    return outcome.method if math.isnan(outcome.build) else page.duration(outcome.build)


def _lead_cell(results: Results) -> str:
    ratio = lead(results)
    return page.figure(ratio) if ratio >= 1 else f"**{page.figure(ratio)}, lost**"


if __name__ == "__main__":
    main()
