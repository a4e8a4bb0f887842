"""Scores against independent solves, for each kind of agent."""

import itertools

import numpy as np
import pytest
from oracles import dense
from scipy import stats

import definetti
import mdp
import policies

CLARAMUNT = dense.compound([0, 0.2, 0.25, 0.35, 0.2], stats.poisson(3), 80)


def dense_value(probabilities, discount=1 / 1.05, cap=34):
    """Claramunt's example under a table of probabilities, from the model's equation."""
    size = len(probabilities)
    matrix, rewards = np.eye(size), np.zeros(size)
    for reserve, action in zip(*np.nonzero(probabilities), strict=True):
        level, chance = min(max(reserve - action, 0), cap), probabilities[reserve, action]
        rewards[reserve] += chance * (reserve - level)
        matrix[reserve, : level + 10] -= discount * chance * CLARAMUNT[level + 9 :: -1]
    return np.linalg.solve(matrix, rewards)


def nystrom(policy, breaks, top, claims, discount, reserves, *, premium=None):
    """The value of a policy that is smooth between `breaks`, by Gauss's rule on small panels.

    `policy` gives the reward and the level. Without a `premium`, the reserve is held in [0, top].
    """
    edges = np.unique([*breaks, *np.linspace(0, top, 25)])
    roots, weights = np.polynomial.legendre.leggauss(10)
    nodes = (edges[:-1, None] + np.diff(edges)[:, None] * (roots + 1) / 2).ravel()
    weights = (np.diff(edges)[:, None] * weights / 2).ravel()
    rewards, levels = np.array([policy(x) for x in [*nodes, 0, top, *reserves]]).T
    levels = levels + (premium or 0)
    ends = np.c_[claims.sf(levels), claims.cdf(levels - top)] * (premium is None)
    kernel = discount * np.c_[claims.pdf(levels[:, None] - nodes) * weights, ends]
    size = len(nodes) + 2
    value = np.linalg.solve(np.eye(size) - kernel[:size], rewards[:size])
    return (rewards + kernel @ value)[size:]


@pytest.mark.parametrize("seed", range(4))
def test_any_policy_on_a_lattice_has_its_dense_value(make, seed):
    rng, env = np.random.default_rng(seed), make("Dividend")
    table = rng.dirichlet(0.1 * 0.7 ** np.arange(44) + 1e-3, 44)
    best, likeliest = dense.optimum(CLARAMUNT, 9, 1 / 1.05, 44), table.argmax(axis=1)
    for agent, chances in (table, table), (likeliest, np.eye(44)[likeliest]):
        score, truth = (
            policies.score(env, lambda x, agent=agent: agent[int(x[0])]),
            dense_value(chances),
        )
        assert score.proven
        assert np.all(abs(score.values - truth) <= score.errors)
        assert np.all(abs(score.regrets - (best - truth)) <= score.errors)
        assert score.errors.max() < 1e-9
        assert (score.value, score.regret) == pytest.approx((truth[10], best[10] - truth[10]))
        np.testing.assert_allclose(mdp.evaluate_policy(env.unwrapped.to_mdp(), agent).value, truth)


@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize(
    ("problem", "changes"),
    [
        ("cramer-lundberg", {"grid_step": 0.04, "force_of_interest": 0.05}),
        ("exponential", {"grid_step": 0.25, "premium": 1.25, "interest": 0.0005}),
    ],
)
def test_a_slow_walk_under_a_random_policy_has_its_dense_value(make, problem, changes, ragged):
    env = make("Dividend", problem, changes=changes, discrete_observations=True)
    model = env.unwrapped.to_mdp()
    assert model.size > 128
    table = np.zeros((model.size, env.action_space.n))
    shares = np.random.default_rng(0).random(model.size) < 0.03
    table[:, 2] = shares if ragged else np.linspace(0, 0.9, model.size) ** 4
    table[:, 0] = 1 - table[:, 2]
    system = model.system(table)
    matrix = np.column_stack([system.apply(column) for column in np.eye(model.size)])
    truth = np.linalg.solve(np.eye(model.size) - model.discount * matrix, system.rewards)
    score = policies.score(env, table)
    assert np.all(abs(score.values - truth) <= score.errors)
    assert score.error < 1e-7 * score.optimal_value


def test_the_worst_states_are_named(make):
    score = policies.score(make("DividendBands"), policies.Barrier(barrier=2))
    assert score.worst[0] == pytest.approx((1, score.regrets.max(), 0, 1))
    assert [loss.regret for loss in score.worst] == sorted(score.regrets, reverse=True)[:5]
    assert not policies.score(make("DividendBands"), policies.Bands(keep=[(0, 0), (2, 2)])).worst


def test_a_start_that_the_game_cannot_hold_counts_in_full(make):
    problem = make("Dividend").unwrapped.problem
    for reserve, value in (12.5, 24.2622433), (10**6, 10**6 + 11.7622433):
        env = make("Dividend", problem.replace(reserve=reserve))
        assert policies.score(env, policies.Barrier(barrier=12)).value == pytest.approx(
            value, abs=1e-7
        )


@pytest.mark.parametrize(
    "switches",
    [
        [3.0],
        [3.0001],
        [2.9998],
        [6 - 1e-4],
        [1e-4],
        [0.9, 0.91],
        *np.random.default_rng(0).uniform(0, 6, (4, 5)),
    ],
)
def test_the_grids_error_covers_premiums_that_jump(make, switches):
    """A switch beside a point of every grid makes the grids agree, and be wrong together."""
    law = {"claims": {"dist": "gamma", "shape": 6, "scale": 0.6}, "reserve": 0.905}
    env, switches = make("PremiumControl", "costly premiums", changes=law), sorted(switches)

    def action(x):
        return 10 * (sum(x >= switch for switch in switches) % 2)

    def policy(x):
        premium = 3.3 + 0.15 * action(x)
        return x - 6 - 1.5 * premium, x + premium

    score = policies.score(env, lambda x: action(x.item()))
    reserves = [0.905, *score.reserves[5::16]]
    truth = nystrom(policy, switches, 6, stats.gamma(6, scale=0.6), 0.95, reserves)
    assert not score.proven
    assert abs(score.value - truth[0]) <= score.error < 3e-4 * abs(truth[0])
    assert np.all(abs(score.values[5::16] - truth[1:]) <= score.errors[5::16])


@pytest.mark.parametrize(
    ("threshold", "share"), list(itertools.product([0, 1.234, 3.0001], [0.3, 0.9]))
)
def test_the_grids_error_covers_continuous_dividends(make, threshold, share):
    law = {"claims": {"dist": "gamma", "shape": 6, "scale": 0.2}}
    env = make("Dividend", "exponential", changes=law, continuous=True)
    top = env.unwrapped.action_amounts[1]

    def policy(x):
        level = min(x - share * x * (x > threshold), top - 1.4)
        return x - level, level

    score = policies.score(env, lambda x: 2 * share * x * (x > threshold) / top - 1, batched=True)
    breaks = np.minimum([threshold, top - 1.4, (top - 1.4) / (1 - share)], top)
    [truth] = nystrom(policy, breaks, top, stats.gamma(6, scale=0.2), 1 / 1.1, [1.7], premium=1.4)
    assert abs(score.value - truth) <= score.error < 1e-4 * truth


def test_every_form_of_answer_gives_the_same_score(make):
    env, actions, calls = make("Dividend"), np.maximum(np.arange(44) - 5, 0), []
    reused = np.zeros(44)

    def batched(seen):
        calls.append(len(seen))
        return np.maximum(seen - 5, 0)

    def reusing(seen):
        reused[:] = np.eye(44)[actions[int(seen[0])]]
        return reused

    expected = dense_value(np.eye(44)[actions])[10]
    for agent in (
        lambda x: max(x - 5, 0),
        lambda x: np.array(actions[int(x[0])]),
        lambda x: (actions[int(x[0])], None),
        reusing,
        actions,
        np.eye(44, dtype=np.float32)[actions],
    ):
        assert policies.score(env, agent).value == pytest.approx(expected)
    assert policies.score(env, batched, batched=True).value == pytest.approx(expected)
    assert len(calls) <= 3


@pytest.mark.parametrize(
    ("agent", "words"),
    [
        (lambda x: 44, "from 0 to 43"),
        (lambda x: 0.5, "whole number"),
        (lambda x: None, "action"),
        (lambda x: [0.5, 0.5], "44 probabilities"),
        (lambda x: np.arange(44.0), "argmax"),
        (lambda x: 0 if x[0] else np.eye(44)[0], "everywhere"),
        (np.zeros(12, int), "one row for each state"),
        ("barrier", "not str"),
    ],
)
def test_what_is_no_policy_is_refused(make, agent, words):
    with pytest.raises(ValueError, match=words):
        policies.score(make("Dividend"), agent)


def test_a_random_agent_must_give_its_probabilities(make):
    rng, counter = np.random.default_rng(0), itertools.count()
    for agent in lambda x: int(rng.random() < 0.05), lambda x: int(next(counter) > 20):
        with pytest.raises(definetti.ProblemError, match="probabilities"):
            policies.score(make("Dividend"), agent)


def test_a_short_time_limit_is_pointed_out(make):
    for env in make("Dividend", max_episode_steps=20), make("Dividend", copies=2, time_limit=20):
        with pytest.warns(UserWarning, match="cut after 20 steps"):
            policies.score(env, lambda _: 0)
