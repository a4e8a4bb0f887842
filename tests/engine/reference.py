"""Synthetic models, solved without the engine by dense algebra in extended precision."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

import mdp

ITERATIONS = [mdp.solve, mdp.value_iteration, mdp.policy_iteration, mdp.modified_policy_iteration]
SOLVERS = [*ITERATIONS, mdp.linear_program]

FOREST_MOVES = [
    [[0.1, 0.9, 0], [1, 0, 0]],
    [[0.1, 0, 0.9], [1, 0, 0]],
    [[0.1, 0, 0.9], [1, 0, 0]],
]
FOREST_REWARDS = [[0, 0], [0, 1], [4, 2]]


def forest(discount=0.9):
    return mdp.TabularMDP.from_arrays(FOREST_MOVES, FOREST_REWARDS, discount)


@dataclass
class Dense:
    """One row for each pair, sorted by state. What a row lacks of 1 ends the process."""

    states: np.ndarray
    actions: np.ndarray
    rows: np.ndarray
    rewards: np.ndarray
    discount: float

    def pairs_of(self, policy):
        chosen = np.flatnonzero(self.actions == np.asarray(policy)[self.states])
        assert len(chosen) == self.rows.shape[1], "the policy takes an action that does not exist"
        return chosen

    def solve(self, rows, rewards):
        """Refined with residuals that use differences of values, and so do not cancel.

        Near discount 1, even the rounding of a row's sum in extended precision would show.
        """
        lost = 1 - rows.sum(axis=1)
        leak = 1 - np.longdouble(self.discount) + self.discount * np.where(lost > 1e-17, lost, 0)
        inverse = np.linalg.inv(np.eye(len(rows)) - self.discount * rows.astype(float))
        value = np.zeros(len(rows), np.longdouble)
        for _ in range(4):
            gain = (rows * (value - value[:, None])).sum(axis=1)
            value += inverse @ (rewards + self.discount * gain - leak * value).astype(float)
        return value

    def value(self, policy):
        chosen = self.pairs_of(policy)
        return self.solve(self.rows[chosen], self.rewards[chosen])

    def scores(self, value):
        return self.rewards + self.discount * (self.rows @ value)

    def step(self, value):
        return np.maximum.reduceat(self.scores(value), np.unique(self.states, return_index=True)[1])

    def optimum(self):
        """Policy iteration from the first action of each state, which must end at discount 1."""
        chosen = np.unique(self.states, return_index=True)[1]
        for _ in range(1000):
            value = self.solve(self.rows[chosen], self.rewards[chosen])
            scores = self.scores(value)
            best = np.lexsort((-scores, self.states))[
                np.searchsorted(self.states, self.states[chosen])
            ]
            gains = scores[best] > scores[chosen] + 2e-18 * abs(value).max()
            if not gains.any():
                return value
            chosen = np.where(gains, best, chosen)
        raise AssertionError("the reference did not converge")

    def table(self, storage=sparse.csr_array):
        ends = np.where((lost := 1 - self.rows.sum(axis=1)) > 1e-15, lost, 0).astype(float)
        rows, rewards = storage(self.rows.astype(float)), self.rewards.astype(float)
        return mdp.TabularMDP.from_pairs(
            self.states, self.actions, rows, rewards, self.discount, termination=ends
        )

    def check(self, solution, tol):
        """The bound meets `tol`, and covers both the optimum and the value of the policy."""
        assert solution.error_bound <= tol
        assert abs(solution.value - self.optimum()).max() <= solution.error_bound
        assert abs(solution.value - self.value(solution.policy)).max() <= solution.error_bound


def random_table(seed, size, discount, *, width=3, reach=None, ending=0.0, scale=1.0, ragged=True):
    """Up to four actions with gaps in their labels; successors within `reach` of the state."""
    random = np.random.default_rng(seed)
    offered = random.random((size, 4)) < (0.6 if ragged else 1)
    offered[np.arange(size), random.integers(4, size=size)] = True
    states, actions = np.nonzero(offered)
    reach = reach or size
    targets = states[:, None] + random.integers(-reach, reach + 1, (len(states), width))
    rows = np.zeros((len(states), size), np.longdouble)
    np.add.at(rows, (np.arange(len(states))[:, None], targets % size), random.random(targets.shape))
    rows /= rows.sum(axis=1, keepdims=True)
    # Multiples of 1/1024, so that the chance of ending is the same number in either precision.
    rows *= 1 - np.ceil(1024 * ending * random.random((len(states), 1))) / 1024
    rewards = scale * random.normal(random.choice([0, 5, -5]), 1, len(states))
    return Dense(states, 3 * actions + 1 if ragged else actions, rows, rewards, discount)


def random_walk(seed, size, discount):
    """A walk with every option drawn at random."""
    random = np.random.default_rng(seed)
    width = int(random.choice([1, 3, 12, 2 * size]))
    chances = random.dirichlet(np.full(width, 0.7)) * random.choice([1 - 1e-15, 0.97])
    below = str(random.choice(["end", "stay"]))
    return mdp.RandomWalkMDP(
        size,
        chances,
        -int(random.integers(width + 1)),
        discount,
        moves=[(-math.inf, 0), (0, 3), (-2, 1), (0.3, 2.6), (-1.5, 0.25), (0.2, 0.7)][seed % 6],
        move_reward=random.normal(-0.5, 1),
        state_rewards=random.normal(size=size) * random.choice([0, 1]),
        overflow_reward=random.choice([0.0, 0.8]),
        below=below,
        floor_survival=1.0 if below == "stay" else random.choice([0, 0.5, 1]),
    )


def spelled_out(walk):
    """The table of a walk, written from the description of RandomWalkMDP."""
    size, (low, high) = walk.size, walk.moves
    chances = walk.step_probabilities.astype(np.longdouble)
    rows = np.zeros((size + math.ceil(high) + 1, size), np.longdouble)
    excess = np.zeros(len(rows), np.longdouble)
    for level in range(len(rows)):
        landing = level + walk.lowest_step + np.arange(len(chances))
        survives = np.where(
            landing == 0, walk.floor_survival, (landing > 0) | (walk.below == "stay")
        )
        np.add.at(rows[level], landing.clip(0, size - 1), chances * survives)
        rows[level, 0] += (1 - chances.sum()) * (walk.below == "stay")
        excess[level] = chances @ np.maximum(landing - (size - 1), 0)

    moves = sorted({*range(math.ceil(max(low, -size)), math.floor(high) + 1), low, high})
    pairs = [(x, m) for x, m in itertools.product(range(size), moves) if x + m >= 0]
    states, actions = (np.array(column) for column in zip(*pairs, strict=True))
    lower = states + np.floor(actions).astype(int)
    share = actions.astype(np.longdouble) - np.floor(actions)
    overflow = (1 - share) * excess[lower] + share * excess[lower + 1]
    rewards = walk.state_rewards[states] + walk.move_reward * actions.astype(np.longdouble)
    return Dense(
        states,
        actions,
        (1 - share[:, None]) * rows[lower] + share[:, None] * rows[lower + 1],
        rewards + overflow * walk.discount * walk.overflow_reward,
        walk.discount,
    )
