"""Discount 1: the total is found where it is finite, and refused where it is not."""

import itertools
import math

import numpy as np
import pytest
from engine.reference import ITERATIONS, SOLVERS, spelled_out

import mdp
from mdp import TabularMDP

every_solver = pytest.mark.parametrize("solver", SOLVERS)


def graph(edges):
    """Edges (state, successor, reward), numbered as actions. The successor None is the end."""
    states, successors, rewards = zip(*edges, strict=True)
    moves = np.array([[to == state for state in range(max(states) + 1)] for to in successors])
    ends = ~moves.any(axis=1)
    return TabularMDP.from_pairs(states, range(len(edges)), moves, rewards, 1, termination=ends)


@every_solver
def test_a_free_cycle_is_left_only_for_a_gain(solver):
    cycle = [(0, 1, 0), (1, 0, 0)]
    leaves = solver(graph([*cycle, (1, None, 5)]))
    assert leaves.value == pytest.approx([5, 5])
    assert leaves.policy.tolist() == [0, 2]
    stays = solver(graph([*cycle, (1, None, -5)]))
    assert stays.value == pytest.approx([0, 0])
    assert stays.policy.tolist() == [0, 1]


@every_solver
def test_a_cycle_that_loses_is_avoided(solver):
    solution = solver(graph([(0, 1, 1), (1, 0, -1.001), (1, None, -100)]))
    assert abs(solution.value - [-99, -100]).max() <= solution.error_bound <= 1e-6


@every_solver
def test_a_cycle_that_gains_is_unbounded(solver):
    with pytest.raises(mdp.UnboundedError, match="unbounded"):
        solver(graph([(0, 1, 1), (1, 0, -0.999), (1, None, 100)]))


@every_solver
def test_a_cycle_that_breaks_even_has_no_bound(solver):
    solution = solver(graph([(0, 1, 1), (1, 0, -1), (1, None, 3)]))
    assert solution.value == pytest.approx([4, 3])
    assert solution.error_bound is None


@pytest.mark.parametrize("seed", range(25))
def test_against_all_policies(seed):
    """Costs, many of them 0, and a prize at the end: a long horizon gives each policy's total."""
    random = np.random.default_rng(seed)
    moves = random.multinomial(2, np.full(5, 0.2), (5, 2)) / 2
    moves[:, 1] = (moves[:, 1] + np.eye(5)[4]) / 2
    moves[4] = np.eye(5)[4]
    rewards = -random.integers(2, size=(5, 2)) + random.normal(size=(5, 2)) * (moves[:, :, 4] > 0)
    rewards[4] = 0

    def total(policy):
        chain, paid = moves[range(5), policy], rewards[range(5), policy]
        for _ in range(20):
            chain, paid = chain @ chain, paid + chain @ paid
        return paid

    best = np.max([total([*policy, 0]) for policy in itertools.product([0, 1], repeat=4)], axis=0)
    for solver in mdp.solve, mdp.value_iteration:
        solution = solver(TabularMDP.from_arrays(moves, rewards, 1))
        assert abs(solution.value - best).max() <= solution.error_bound + 1e-14
        assert abs(solution.value - total(solution.policy)).max() <= solution.error_bound + 1e-14


def test_a_policy_that_never_ends():
    model = graph([(0, 0, -1), (0, None, -3), (0, 0, 0)])
    with pytest.raises(mdp.UnboundedError, match="state 0"):
        mdp.evaluate_policy(model, [0])
    assert mdp.evaluate_policy(model, [2]).value.tolist() == [0]
    assert mdp.policy_iteration(model, initial_policy=[0]).policy.tolist() == [2]


@pytest.mark.parametrize("solver", ITERATIONS)
def test_a_walk_that_must_end(solver):
    options = {"moves": (-math.inf, 0), "move_reward": -1, "state_rewards": np.full(12, 0.3)}
    walk = mdp.RandomWalkMDP(12, [0.6, 0, 0.4], -1, 1, **options)
    spelled_out(walk).check(solver(walk), 1e-6)


def test_a_walk_that_need_not_end():
    with pytest.raises(ValueError, match="must end under every policy"):
        mdp.solve(mdp.RandomWalkMDP(5, [0.5, 0.5], -1, 1, moves=(0, 1)))
