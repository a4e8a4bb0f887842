"""`solve`: the fastest way that we know for each kind of model."""

from numpy.typing import ArrayLike

from mdp.iteration import policy_iteration
from mdp.protocol import Model
from mdp.solution import Progress, Solution


def solve(
    model: Model,
    tol: float = 1e-6,
    *,
    initial_value: ArrayLike | None = None,
    progress: Progress | None = None,
    max_iterations: int = 100_000,
) -> Solution:
    """The optimal value to within `tol`, and a policy that attains it."""
    return policy_iteration(
        model, tol, initial_value=initial_value, progress=progress, max_iterations=max_iterations
    )
