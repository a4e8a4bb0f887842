"""The same walk on a coarser grid, and the way back to the fine one."""

import math

import numpy as np

from mdp.arrays import Floats, Numbers
from mdp.walk import RandomWalkMDP


def coarsen(walk: RandomWalkMDP, factor: int) -> RandomWalkMDP:
    """A walk whose state j stands for the state factor × j, with steps of the same mean."""
    size = -(-(walk.size - 1) // factor) + 1
    lowest, lead = divmod(walk.lowest_step, factor)
    masses = walk.step_probabilities
    blocks = np.pad(masses, (lead, -(lead + masses.size) % factor)).reshape(-1, factor)
    share = np.arange(factor) / factor
    steps = np.append(np.einsum("ij,j", blocks, 1 - share), 0.0)
    steps[1:] += np.einsum("ij,j", blocks, share)

    # The coarse point 0 gathers fine points from both sides of the floor, unless what lands there
    # is mostly a step too short to leave it.
    lingers = 0 <= -lowest < steps.size and steps[-lowest] > 0.1
    survival = 0.5 + (walk.floor_survival - 0.5) / factor
    return RandomWalkMDP(
        size,
        steps,
        lowest,
        walk.discount,
        moves=(walk.moves[0] / factor, walk.moves[1] / factor),
        move_reward=walk.move_reward * factor,
        state_rewards=walk.state_rewards.take(factor * np.arange(size), mode="clip"),
        overflow_reward=walk.overflow_reward * factor,
        below=walk.below,
        floor_survival=1.0 if lingers or walk.below == "stay" else survival,
        step_error=walk.step_error,
    )


def refine_value(value: Floats, size: int, factor: int) -> Floats:
    """The coarse value, interpolated."""
    fine = value[:-1, None] + np.diff(value)[:, None] * (np.arange(factor) / factor)
    return np.append(fine, value[-1])[:size]


def refine_policy(policy: Numbers, walk: RandomWalkMDP, factor: int) -> Floats:
    """Moves of `walk` that follow the coarse ones: as far as allowed, or else to the same level."""
    low, high = walk.moves
    # Each state follows the coarse state at or above it.
    levels = np.where(policy == high / factor, math.inf, factor * (policy + np.arange(policy.size)))
    levels[policy == low / factor] = -math.inf
    states = np.arange(walk.size)
    moves: Floats = np.rint(levels).repeat(factor)[factor - 1 :][: walk.size] - states
    return moves.clip(np.maximum(low, -states), high)
