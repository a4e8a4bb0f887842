"""Cheap ways towards the optimal value of a table. Each gives up when it stops paying.

None of them proves anything: the Bellman step that follows does.
"""

import math

import numpy as np

from mdp.arrays import Floats, Numbers
from mdp.bounds import uncertainty
from mdp.protocol import BellmanStep
from mdp.table import TabularMDP

# Progress is measured over this many sweeps.
_BATCH = 4
# Beyond these numbers of sweeps, a linear solve is the faster way.
_MOST_VALUE_SWEEPS = 40
_MOST_POLICY_SWEEPS = 400
_MOST_ROUNDS = 30


class ValueSweeps:
    """A burst of bare Bellman steps, for a table so small that all else is overhead."""

    def __init__(self, table: TabularMDP, tol: float) -> None:
        self._table, self._tol, self._done = table, tol, False

    def __call__(self, value: Floats, step: BellmanStep) -> Floats | None:
        if self._done:
            return None
        self._done, table, value = True, self._table, step.value
        pairs = table.pairs
        for sweep in range(1, _MOST_VALUE_SWEEPS + 1):
            scores = pairs.transitions @ (table.discount * value)
            scores += pairs.rewards
            before, value = value, pairs.best_scores(scores)
            if sweep % _BATCH == 0 and uncertainty(table, value - before) <= self._tol:
                break
        return value


class PolicySweeps:
    """Modified policy iteration that evaluates each policy only as exactly as it deserves."""

    def __init__(self, table: TabularMDP, tol: float) -> None:
        self._table, self._tol, self._rounds_left = table, tol, _MOST_ROUNDS
        self._policy: Numbers | None = None

    def __call__(self, value: Floats, step: BellmanStep) -> Floats | None:
        if not self._rounds_left:
            return None
        self._rounds_left -= 1
        table = self._table
        # The fewer actions have just changed, the less the next improvement will upset.
        changed = 1.0 if self._policy is None else float(np.mean(step.policy != self._policy))
        self._policy = step.policy
        left = [uncertainty(table, step.value - value)]
        aim = max(self._tol, left[0] * changed**2 / 10)

        system, value = table.system(step.policy), step.value
        while left[-1] > aim:
            if _sweeps_needed(left, self._tol) > _MOST_POLICY_SWEEPS:
                self._rounds_left = 0
                break
            before, value = value, system.apply(table.discount * value)
            value += system.rewards
            left.append(uncertainty(table, value - before))
        return value


def _sweeps_needed(history: list[float], goal: float) -> float:
    """At the rate of the last batch; 0 until there is one."""
    if len(history) <= _BATCH:
        return 0.0
    earlier, now = history[-1 - _BATCH], history[-1]
    return _BATCH * math.log(now / goal) / math.log(earlier / now) if now < earlier else math.inf
