"""The problems, as plain arrays that every contender starts from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from scipy import sparse, stats

import mdp
from benchmarks import engine_walks
from mdp.arrays import Floats, Integers


@dataclass(frozen=True)
class Case:
    """Pairs sorted by state. Pair i moves by the row `row_of_pair[i]` of `rows`.

    The peers cannot end a process, so an end is one more state, absorbing and worth 0. `walk` makes
    the same problem as a random walk, without that state.
    """

    states: Integers
    actions: Integers
    rewards: Floats
    rows: Any
    discount: float
    row_of_pair: Integers | None = None
    walk: Callable[[], mdp.RandomWalkMDP] | None = None

    @property
    def size(self) -> int:
        return int(self.rows.shape[1])

    @property
    def starts(self) -> Integers:
        """The first pair of each state."""
        return np.searchsorted(self.states, np.arange(self.size))

    def transitions(self) -> Any:
        """One row for each pair."""
        return self.rows if self.row_of_pair is None else self.rows[self.row_of_pair]

    def error_bound(self, value: Floats) -> float:
        """The Bellman residual over 1 - discount, computed without any contender's help."""
        expected = self.rows @ value
        if self.row_of_pair is not None:
            expected = expected[self.row_of_pair]
        best = np.maximum.reduceat(self.rewards + self.discount * expected, self.starts)
        return float(np.abs(best - value).max()) / (1 - self.discount)


def dividends(size: int) -> Case:
    """The dividend walk with every payout as an action: the level to pay down to."""
    walk = engine_walks.dividends(size)
    steps = walk.lowest_step + np.arange(walk.step_probabilities.size)
    rows, overflow = np.zeros((size + 1, size + 1)), np.zeros(size + 1)
    for level in range(size):
        landing = level + steps
        successors = np.where(landing < 0, size, np.minimum(landing, size - 1))
        rows[level] = np.bincount(successors, walk.step_probabilities, size + 1)
        overflow[level] = walk.step_probabilities @ np.maximum(landing - size + 1, 0)
    rows[:, size] = np.maximum(0, 1 - rows[:, :size].sum(axis=1))
    states, levels = np.tril_indices(size)
    rewards = walk.overflow_reward * (states - levels + walk.discount * overflow[levels])
    return Case(
        np.append(states, size),
        np.append(levels, 0),
        np.append(rewards, 0.0),
        rows,
        walk.discount,
        row_of_pair=np.append(levels, size),
        walk=lambda: engine_walks.dividends(size),
    )


def random_sparse(size: int = 20_000, actions: int = 10, successors: int = 10) -> Case:
    random = np.random.default_rng(1)
    targets = random.integers(size, size=(size * actions, successors))
    chances = random.dirichlet(np.ones(successors), size * actions)
    return _rectangular(random.random((size, actions)), _sparse(targets, chances, size), 0.99)


def random_dense(size: int = 1000, actions: int = 20) -> Case:
    random = np.random.default_rng(2)
    rows = random.dirichlet(np.ones(size), size * actions)
    return _rectangular(random.random((size, actions)), rows, 0.99)


def queue(size: int = 5000) -> Case:
    """Customers arrive with chance 0.3 a step. Choose among six service rates, at a convex cost."""
    length, service = np.meshgrid(np.arange(size), np.linspace(0.1, 0.6, 6), indexing="ij")
    rewards = -(length / 1000 + service**2)
    targets = np.clip(length.reshape(-1, 1) + np.array([-1, 0, 1]), 0, size - 1)
    service = service.ravel()
    chances = np.column_stack([service, 0.7 - service, np.full(service.size, 0.3)])
    return _rectangular(rewards, _sparse(targets, chances, size), 0.999)


def slippery_grid(side: int = 300) -> Case:
    """Reach the far corner at a cost of 1 a step. One move in five slips to the left or right."""
    size = side * side
    row, column = np.divmod(np.arange(size), side)
    neighbours = np.column_stack(
        [
            np.clip(row + down, 0, side - 1) * side + np.clip(column + right, 0, side - 1)
            for down, right in [(-1, 0), (0, 1), (1, 0), (0, -1)]
        ]
    )
    neighbours[-1] = size - 1
    targets = neighbours[:, (np.arange(4)[:, None] + [-1, 0, 1]) % 4].reshape(-1, 3)
    rewards = np.full((size, 4), -1.0)
    rewards[-1] = 0
    chances = np.tile([0.1, 0.8, 0.1], (4 * size, 1))
    return _rectangular(rewards, _sparse(targets, chances, size), 0.999)


def inventory(capacity: int = 400) -> Case:
    """Order any amount that fits, at a fixed and a unit cost. Poisson demand; lost sales."""
    size, demand = capacity + 1, np.arange(61)
    chances = stats.poisson.pmf(demand, 20)
    chances /= chances.sum()
    left = np.maximum(np.arange(size)[:, None] - demand, 0)
    profit = (3 * (np.arange(size)[:, None] - left) - 0.02 * left) @ chances
    stock, level = np.triu_indices(size)
    order = level - stock
    rewards = profit[level] - order - 25 * (order > 0)
    rows = _sparse(left, np.tile(chances, (size, 1)), size)
    return Case(stock, order, rewards, rows[level], 0.99)


def taxi() -> Case:
    table = gymnasium.make("Taxi-v4").unwrapped.P
    end = len(table)
    targets, rewards = np.full((end + 1, 6), end), np.zeros((end + 1, 6))
    for state, choices in table.items():
        for action, [(_, successor, reward, ended)] in choices.items():
            targets[state, action], rewards[state, action] = end if ended else successor, reward
    rows = _sparse(targets.reshape(-1, 1), np.ones((targets.size, 1)), end + 1)
    return _rectangular(rewards, rows, 0.99)


TABLES: dict[str, Callable[[], Case]] = {
    "Random sparse": random_sparse,
    "Random dense": random_dense,
    "Queue": queue,
    "Slippery grid": slippery_grid,
    "Inventory": inventory,
    "Taxi": taxi,
}


def _sparse(targets: Integers, chances: Floats, size: int) -> sparse.csr_array:
    count, width = targets.shape
    row_ends = np.arange(count + 1, dtype=np.int32) * width
    matrix = sparse.csr_array(
        (chances.ravel(), targets.ravel().astype(np.int32), row_ends), (count, size)
    )
    matrix.sum_duplicates()
    return matrix


def _rectangular(rewards: Floats, rows: Any, discount: float) -> Case:
    states, actions = np.divmod(np.arange(rewards.size), rewards.shape[1])
    return Case(states, actions, rewards.ravel(), rows, discount)
