"""Three random walks, each on a grid of any size."""

import math

import numpy as np
from scipy import special

import mdp
from mdp.arrays import Floats


def dividends(size: int) -> mdp.RandomWalkMDP:
    """Yearly dividends on reserves up to 60: gamma(4, 2.5) claims, premium 12, discount 0.98."""
    cell = 60 / size
    premium = round(12 / cell)
    claims = _gamma_masses(4, 2.5, cell, size + premium)
    return mdp.RandomWalkMDP(
        size,
        claims[::-1],
        premium + 1 - claims.size,
        0.98,
        moves=(-math.inf, 0),
        move_reward=-cell,
        overflow_reward=cell,
    )


def premiums(size: int) -> mdp.RandomWalkMDP:
    """Premiums between 3.3 and 4.8 at a cost of 1.5, gamma(3) claims, barrier 6, discount 0.95."""
    cell = 6 / (size - 1)
    claims = _gamma_masses(3, 1, cell, 2 * size)
    return mdp.RandomWalkMDP(
        size,
        claims[::-1],
        1 - claims.size,
        0.95,
        moves=(3.3 / cell, 4.8 / cell),
        move_reward=-1.5 * cell,
        state_rewards=cell * np.arange(size) - 6,
        below="stay",
    )


def bands(size: int) -> mdp.RandomWalkMDP:
    """Azcue and Muler's example on reserves up to 15. A step is the time to earn one cell."""
    cell = 15 / size
    time = cell / 21.4
    claims = -math.expm1(-10 * time) * _gamma_masses(2, 1, cell, size + 1)
    claims[0] += math.exp(-10 * time)
    return mdp.RandomWalkMDP(
        size,
        claims[::-1],
        2 - claims.size,
        math.exp(-0.1 * time),
        moves=(-math.inf, 0),
        move_reward=-cell,
        overflow_reward=cell,
    )


def _gamma_masses(shape: float, scale: float, cell: float, count: int) -> Floats:
    """The chance that a gamma amount rounds to each of the first `count` grid points."""
    edges = (np.arange(count) + 0.5) * cell
    return -np.diff(special.gammaincc(shape, edges / scale), prepend=1.0)
