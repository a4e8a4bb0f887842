"""Small inputs on which other solvers fail, and the published answers of general problems."""

import tracemalloc

import gymnasium
import numpy as np
import pytest
from engine.reference import FOREST_MOVES, FOREST_REWARDS, SOLVERS, forest
from scipy import sparse

import mdp
from mdp import TabularMDP

every_solver = pytest.mark.parametrize("solver", SOLVERS)


def assert_value(solution, expected):
    assert abs(solution.value - expected).max() <= solution.error_bound + 1e-13 <= 1.1e-6


@every_solver
def test_tied_actions_do_not_cycle(solver):
    moves = [[[0.4, 0.6], [0.5, 0.5]], [[0.7, 0.3], [0.9, 0.1]]]
    solution = solver(TabularMDP.from_arrays(moves, np.ones((2, 2)), 0.9))
    assert_value(solution, 10)
    assert solution.iterations <= 2


@every_solver
def test_one_state_at_a_high_discount(solver):
    assert_value(solver(TabularMDP.from_arrays([[[1]]], [[1]], 0.999)), 1 / (1 - 0.999))


@every_solver
def test_forest(solver):
    solution = solver(forest())
    assert_value(solution, [26.244, 29.484, 33.484])
    assert solution.policy.tolist() == [0, 0, 0]


def test_forest_over_three_periods():
    solution = mdp.backward_induction(forest(), 3)
    assert_value(solution, [2.6973, 5.9373, 9.9373])
    assert solution.policy.tolist() == [[0, 0, 0], [0, 0, 0], [0, 1, 0]]


@every_solver
def test_puterman(solver):
    moves = [[0.5, 0.5], [0, 1], [0, 1]]
    solution = solver(TabularMDP.from_pairs([0, 0, 1], [0, 1, 0], moves, [5, 10, -1], 0.95))
    assert_value(solution, [-60 / 7, -20])
    assert solution.policy.tolist() == [0, 0]


@every_solver
@pytest.mark.parametrize("discount", [0, 0.9, 1])
def test_all_rewards_zero(solver, discount):
    solution = solver(TabularMDP.from_arrays(FOREST_MOVES, np.zeros((3, 2)), discount))
    assert solution.value.tolist() == [0, 0, 0]


@every_solver
def test_one_step_at_discount_one(solver):
    moves, rewards = [[[0, 1]], [[0, 1]]], [[-1], [0]]
    for terminal in None, [1]:
        assert_value(solver(TabularMDP.from_arrays(moves, rewards, 1, terminal=terminal)), [-1, 0])


@every_solver
@pytest.mark.parametrize("reward", [1, -1])
def test_an_unbounded_total_is_an_error(solver, reward):
    with pytest.raises(mdp.UnboundedError, match="unbounded"):
        solver(TabularMDP.from_arrays([[[1]]], [[reward]], 1))


@pytest.mark.parametrize("solver", [mdp.solve, mdp.policy_iteration, mdp.value_iteration])
def test_a_sparse_model_stays_sparse(solver):
    size, random = 5000, np.random.default_rng(0)
    states, actions = np.divmod(np.arange(2 * size), 2)
    entries = np.arange(2 * size).repeat(4), random.integers(size, size=8 * size)
    moves = sparse.coo_array((np.full(8 * size, 0.25), entries), (2 * size, size))
    solver(forest())  # Imports take memory too.
    tracemalloc.start()
    solver(TabularMDP.from_pairs(states, actions, moves, random.random(2 * size), 0.9))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * size * size / 8


def test_rounded_thirds_are_accepted_and_a_short_row_is_not():
    moves = np.full((3, 2, 3), 0.333333333333)
    assert_value(mdp.solve(TabularMDP.from_arrays(moves, np.ones((3, 2)), 0.75)), 4)
    moves[2, 1] = 0.3
    with pytest.raises(ValueError, match=r"state 2, action 1 sum to 0\.9,"):
        TabularMDP.from_arrays(moves, np.ones((3, 2)), 0.75)


def test_a_successor_listed_twice_is_added():
    env = gymnasium.make("FrozenLake-v1")
    assert [successor for _, successor, _, _ in env.unwrapped.P[0][0]] == [0, 0, 4]
    system = TabularMDP.from_gymnasium(env, 0.9).system(np.zeros(16))
    assert system.apply(np.eye(16)[0])[0] == pytest.approx(2 / 3)


def test_nonsense_is_named():
    with pytest.raises(ValueError, match="state 1, action 7 is listed twice"):
        TabularMDP.from_pairs([1, 0, 1], [7, 7, 7], np.full((3, 2), 0.5), [1, 2, 3], 0.9)
    with pytest.raises(ValueError, match="state 1 has no action"):
        TabularMDP.from_pairs([0], [0], [[0.5, 0.5]], [1], 0.9)
    rewards = np.array(FOREST_REWARDS, float)
    rewards[2, 1] = np.nan
    with pytest.raises(ValueError, match="reward of state 2, action 1 is nan"):
        TabularMDP.from_arrays(FOREST_MOVES, rewards, 0.9)


TOY_TEXT = {
    "FrozenLake-v1": [0.0688909049, 0.5420259320, 14 / 17],
    "CliffWalking-v1": [-7.4581341717, -12.2478977001, -13],
    "Taxi-v4": [-1.2633230990, 6.3274643149, 7.93],
}


@pytest.mark.parametrize("name", TOY_TEXT)
def test_toy_text(name):
    env = gymnasium.make(name)
    start = env.unwrapped.initial_state_distrib
    for discount, expected in zip([0.9, 0.99, 1], TOY_TEXT[name], strict=True):
        model = TabularMDP.from_gymnasium(env, discount)
        for solver in SOLVERS:
            solution = solver(model, 1e-9)
            assert solution.error_bound <= 1e-9
            assert abs(start @ solution.value - expected) <= solution.error_bound + 5e-11
            attained = mdp.evaluate_policy(model, solution.policy).value
            assert start @ attained == pytest.approx(expected, abs=3e-9)
