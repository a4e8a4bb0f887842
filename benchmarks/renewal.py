"""Sparre Andersen: the Krylov solve against the 2011 paper's plain contraction iteration.

Both work on the same grids, with the same FFTs and the same extrapolation, and both are timed from
the model to the value of one barrier. The iteration takes the steps that its bound asks for.
"""

import sys

import numpy as np

import policies
from benchmarks.timing import best_times, report
from envs import Exponential, Gamma, SparreAndersen

TOLERANCE = 1e-6
CASES = {
    "the 2011 paper's example, b = 10": (Gamma(shape=2, rate=2), 1, 0.03, 10),
    "10 claims a year, b = 20": (Exponential(mean=1), 10, 0.05, 20),
    "100 claims a year, b = 43": (Exponential(mean=1), 100, 0.1, 43),
}


def compare(name: str) -> bool:
    claims, rate, force, barrier = CASES[name]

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

    fast, plain = (
        policies.compare_barriers(model(), [barrier])[0],
        policies.contract(model(), barrier),
    )
    errors = [float(x.error[0] / x.value[0]) for x in (fast, plain["value"])]
    agree = bool(
        np.all(abs(fast.value - plain["value"].value) <= fast.error + plain["value"].error)
    )
    times = best_times(
        {
            "Krylov": lambda: policies.compare_barriers(model(), [barrier]),
            "plain": lambda: policies.contract(model(), barrier),
        },
        warm_up=False,
    )
    print(f"{name}: {float(fast):.6f}")
    print(f"  Krylov {times['Krylov']:.3f} s, relative error {errors[0]:.0e}")
    print(
        f"  plain  {times['plain']:.3f} s, relative error {errors[1]:.0e}, {float(plain['steps']):,.0f} steps"
    )
    if not (agree and max(errors) <= TOLERANCE):
        print("  the two values differ, or miss the tolerance")
        return False
    return report("  plain over Krylov", times["plain"] / times["Krylov"], at_least=10)


if __name__ == "__main__":
    sys.exit(not all([compare(name) for name in CASES]))
