"""Sparre Andersen: the Krylov solve against the 2011 paper's plain contraction iteration.

Both use the same grids, FFTs and extrapolation, and are timed from the model to the value of one
barrier, at the same tolerance. The iteration takes the steps that its bound asks for.
"""

import sys
import time

import policies
from benchmarks.timing import best_times, report
from envs import Exponential, Gamma, SparreAndersen

TOLERANCE = 1e-6
CASES = {
    "1 claim a year (the 2011 paper's example)": (Gamma(shape=2, rate=2), 1, 0.03, 10),
    "10 claims a year": (Exponential(mean=1), 10, 0.05, 20),
    "100 claims a year": (Exponential(mean=1), 100, 0.1, 43),
}


def compare(case: str) -> bool:
    claims, rate, force, barrier = CASES[case]

    def model() -> SparreAndersen:
        """Each run gets laws of its own, so that nothing is left over from the run before."""
        return SparreAndersen(
            claims=claims.replace(),
            waits=Gamma(shape=2, rate=2 * rate),
            loading=0.1,
            force_of_interest=force,
            reserve=barrier / 2,
            tolerance=TOLERANCE,
        )

    fast, plain = [], []
    contenders = {
        "Krylov": lambda: fast.append(policies.compare_barriers(model(), [barrier])[0, 0]),
        "plain": lambda: plain.append(policies.contract(model(), barrier)),
    }
    times = best_times(contenders, 3 if rate > 10 else 7, warm_up=False, clock=time.process_time)
    gap = fast[0] - plain[0]["value"][0]
    if not abs(gap.value) <= gap.error <= 2 * TOLERANCE * fast[0].value:
        sys.exit(f"the values differ, or miss the tolerance: {fast[0]} and {plain[0]['value']}")
    steps = float(plain[0]["steps"])
    print(
        f"{case}: Krylov {times['Krylov']:.3f} s, plain {times['plain']:.3f} s, {steps:,.0f} steps"
    )
    return report("  plain over Krylov", times["plain"] / times["Krylov"], at_least=10)


if __name__ == "__main__":
    sys.exit(sum(not compare(case) for case in CASES) > 0)
