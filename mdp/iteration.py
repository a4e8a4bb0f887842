"""Value iteration, policy iteration and modified policy iteration.

All three repeat a greedy Bellman step until its bounds meet the tolerance. They differ in how far
they evaluate the greedy policy in between: not at all, exactly, or by a few sweeps.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mdp.arrays import Floats, Numbers, state_vector, sup_norm, whole_number
from mdp.bounds import contracts, enclose
from mdp.protocol import BellmanStep, Model
from mdp.solution import ConvergenceError, Progress, Solution

# From a value and its Bellman step to the next value, or None if nothing is left to try.
Advance: TypeAlias = Callable[[Floats, BellmanStep], Floats | None]


def value_iteration(
    model: Model,
    tol: float = 1e-6,
    *,
    initial_value: ArrayLike | None = None,
    progress: Progress | None = None,
    max_iterations: int = 1_000_000,
) -> Solution:
    """Repeat v ← T v until the value is proven to be within `tol` of the optimum.

    Raises ConvergenceError if rounding or `max_iterations` keeps it from `tol`.
    """
    start = starting_value(model, initial_value)
    return iterate(
        model, tol, start, lambda _, step: step.value, "value iteration", progress, max_iterations
    )


def policy_iteration(
    model: Model,
    tol: float = 1e-6,
    *,
    initial_value: ArrayLike | None = None,
    initial_policy: ArrayLike | None = None,
    progress: Progress | None = None,
    max_iterations: int = 10_000,
) -> Solution:
    """Evaluate a policy and improve it, until the value is proven to be within `tol`.

    An action is changed only for a gain above the error of the evaluation, so ties cannot cycle.
    Raises ConvergenceError if rounding or `max_iterations` keeps it from `tol`.
    """
    value = starting_value(model, initial_value)
    policy = None
    if initial_policy is not None:
        policy = np.asarray(initial_policy)
        system = model.system(policy)
        value = system.solve(system.rewards, None if initial_value is None else value)

    repeats = 0

    def advance(value: Floats, step: BellmanStep) -> Floats | None:
        nonlocal policy, repeats
        improved = step.policy if policy is None else improve(policy, value, step)
        repeats = repeats + 1 if policy is not None and (improved == policy).all() else 0
        if repeats > 2:
            return None
        policy = improved
        system = model.system(policy)
        return system.solve(system.rewards, value)

    return iterate(model, tol, value, advance, "policy iteration", progress, max_iterations)


def improve(policy: Numbers, value: Floats, step: BellmanStep) -> Numbers:
    """Take the greedy action wherever it clearly beats `policy`, whose value is `value`."""
    gain = step.value - value
    # Where the action stays, the apparent gain is the error of the evaluation.
    noise = sup_norm(gain[step.policy == policy])
    return np.where(gain > 2 * noise + step.rounding / 4, step.policy, policy)


def starting_value(model: Model, initial_value: ArrayLike | None) -> Floats:
    """The checked warm start, or zeros."""
    if initial_value is None:
        return np.zeros(model.size)
    return state_vector(initial_value, model.size, "initial_value")


def iterate(
    model: Model,
    tol: float,
    value: Floats,
    advance: Advance,
    method: str,
    progress: Progress | None,
    max_iterations: int,
) -> Solution:
    """Alternate Bellman steps with `advance` until the error is proven to be at most `tol`."""
    if not 0 < tol < math.inf:
        raise ValueError(f"tol must be positive and finite, not {tol}")
    max_iterations = whole_number(max_iterations, "max_iterations", least=1)
    if not contracts(model):
        raise ValueError("the discount must be below 1")
    iteration = at_floor = 0
    while True:
        iteration += 1
        step = model.greedy(value)
        shift, error, floor = enclose(model, value, step)
        if progress is not None:
            progress(iteration, error)
        at_floor += error <= 2 * floor
        stuck = at_floor > (0 if floor > tol else 2 + iteration // 4)
        if error <= tol or stuck or iteration == max_iterations:
            break
        if (following := advance(value, step)) is None:
            stuck = True
            break
        value = following

    solution = Solution(step.value + shift, step.policy, error, iteration, method)
    if error <= tol:
        return solution
    cause = (
        "rounding errors allow no better. Ask for a larger tol"
        if stuck
        else f"it stopped after {iteration} iterations. Raise max_iterations, or try mdp.solve"
    )
    raise ConvergenceError(
        f"{method} reached an error bound of {error:.3g}, not tol = {tol:.3g}: {cause}", solution
    )
