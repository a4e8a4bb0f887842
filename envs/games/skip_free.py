"""Evaluating any dividend policy directly where the reserve rises by at most one point a step.

That is Dickson and Waters' model. Its discount is so near 1 that iterative methods stall on a
ragged policy, as a half-trained agent has. This takes O(n²) time and O(n) memory.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

import mdp
from mdp.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def solve_skip_free(
    walk: mdp.RandomWalkMDP, chances: csr_array[Any], discount: float, rhs: Floats
) -> Floats:
    """Solve v = rhs + discount × P v, where state x picks a level of at most x by `chances`.

    Going up state by state, all that lies below x is held in the form a + b × v[x].
    """
    size = walk.size
    steps = walk.lowest_step + np.arange(len(walk.step_probabilities))
    near = steps > -size
    # by_step[size - 1 + k] is the chance of the step k.
    by_step = np.bincount(steps[near] + size - 1, walk.step_probabilities[near], size + 1)
    rise, lost = by_step[size], 1 - walk.floor_survival
    # Row 0 holds a and row 1 holds b: for the states, and for the value ahead of each level.
    states, ahead = np.zeros((2, size)), np.zeros((2, size + 1))
    for x in range(size):
        states[1, x] = 1
        landing = by_step[size - 1 - x : size]
        ahead[:, x] = states[:, : x + 1] @ landing - lost * landing[0] * states[:, 0]
        row = slice(chances.indptr[x], chances.indptr[x + 1])
        levels, weights = chances.indices[row], discount * chances.data[row]
        fixed, own = ahead[:, levels] @ weights
        a, b = (rhs[x] + fixed) / (1 - own), rise * weights[levels == x].sum() / (1 - own)
        for known in states[:, : x + 1], ahead[:, : x + 1]:
            known[0] += a * known[1]
            known[1] *= b
        ahead[1, x] += rise
    return np.asarray(states[0])
