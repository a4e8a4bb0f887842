"""Value iteration, policy iteration and modified policy iteration.

All three repeat a greedy Bellman step until its bounds meet the tolerance. They differ in how far
they evaluate the greedy policy in between: not at all, exactly, or by a few sweeps.
"""

import numpy as np
from numpy.typing import ArrayLike

from mdp.arrays import Floats, Numbers, sup_norm, whole_number
from mdp.loop import Advance, Run
from mdp.protocol import BellmanStep, Model, PolicySystem
from mdp.solution import Progress, Solution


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

    def method(model: Model, policy: Numbers | None) -> Advance:
        return lambda value, step: step.value

    return Run("value iteration", method, tol, progress, max_iterations).solve(model, initial_value)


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
    run = Run("policy iteration", PolicyImprovement, tol, progress, max_iterations)
    return run.solve(model, initial_value, initial_policy)


def modified_policy_iteration(
    model: Model,
    tol: float = 1e-6,
    *,
    sweeps: int = 20,
    initial_value: ArrayLike | None = None,
    progress: Progress | None = None,
    max_iterations: int = 100_000,
) -> Solution:
    """Follow each Bellman step by `sweeps` steps of its policy, until the value is within `tol`.

    Raises ConvergenceError if rounding or `max_iterations` keeps it from `tol`.
    """
    sweeps = whole_number(sweeps, "sweeps", least=0)

    def method(model: Model, policy: Numbers | None) -> Advance:
        def advance(value: Floats, step: BellmanStep) -> Floats:
            system, value = model.system(step.policy), step.value
            for _ in range(sweeps):
                value = system.rewards + model.discount * system.apply(value)
            return value

        return advance

    run = Run("modified policy iteration", method, tol, progress, max_iterations)
    return run.solve(model, initial_value)


class PolicyImprovement:
    """One round of policy iteration: take the greedy action where it clearly gains, and solve.

    With `reduction`, a new policy is evaluated only until its residual has shrunk by that factor.
    """

    def __init__(self, model: Model, policy: Numbers | None, reduction: float = 0.0) -> None:
        self._model, self._policy, self._reduction = model, policy, reduction
        self._system: PolicySystem | None = None
        self._repeats = 0

    def __call__(self, value: Floats, step: BellmanStep) -> Floats | None:
        policy = step.policy
        if self._policy is not None:
            gain = step.value - value
            # Where the action stays, the apparent gain is the error of the evaluation.
            noise = sup_norm(gain[policy == self._policy])
            policy = np.where(gain > 2 * noise + step.rounding / 2, policy, self._policy)
            self._repeats = self._repeats + 1 if (policy == self._policy).all() else 0
            if self._repeats > 2:
                return None
        if not self._repeats:
            self._policy, self._system = policy, None
        return self.evaluate(value)

    def evaluate(self, guess: Floats) -> Floats:
        """The value of the present policy."""
        if self._system is None:
            assert self._policy is not None
            self._system = self._model.system(self._policy)
        reduction = 0.0 if self._repeats else self._reduction
        return self._system.solve(self._system.rewards, guess, reduction=reduction)
