"""What solvers return and raise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from mdp.arrays import Floats, Numbers

# Called after each iteration with its number and the error bound, which is inf while there is none.
Progress: TypeAlias = Callable[[int, float], object]


@dataclass(frozen=True, eq=False)
class Solution:
    """A value and a policy for every state.

    `error_bound` is a proven bound, rounding included, on the largest distance from `value` to the
    exact value sought, and also to the exact value of `policy`. It is None if nothing could be
    proven, which happens only at discount 1.
    """

    value: Floats
    policy: Numbers
    error_bound: float | None
    iterations: int
    method: str


class ConvergenceError(RuntimeError):
    """A solver could not reach its tolerance. `solution` is as far as it came."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[type["ConvergenceError"], tuple[str, Solution]]:
        # Worker processes send their errors back by pickle.
        return type(self), (str(self), self.solution)


class UnboundedError(ValueError):
    """At discount 1, the total reward from some state is infinite or has no limit."""
