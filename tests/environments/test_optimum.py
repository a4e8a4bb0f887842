"""The optimum is the known one, and agents played through `step` earn what the solver says."""

from pathlib import Path

import numpy as np
import pytest

import definetti
import mdp
import policies
from policies.agents import as_agent

EXAMPLES = Path(__file__).parents[2] / "examples"


def play(env, agent, episodes):
    env.reset(seed=0)
    returns = np.zeros(episodes)
    for episode in range(episodes):
        seen, weight, done = env.reset()[0], 1.0, False
        while not done:
            seen, reward, terminated, truncated, _ = env.step(agent(seen))
            returns[episode] += weight * reward
            weight, done = weight * env.unwrapped.discount, terminated or truncated
    return returns


def play_together(env, agent):
    seen, weights, returns = env.reset(seed=0)[0], np.ones(env.num_envs), np.zeros(env.num_envs)
    while weights.any():
        seen, rewards, terminated, truncated, _ = env.step(agent(seen))
        returns += weights * rewards
        weights *= env.discount * ~(terminated | truncated)
    return returns


def assert_within_interval(returns, value):
    assert abs(returns.mean() - value) < 3.5 * returns.std() / np.sqrt(len(returns))


@pytest.mark.parametrize("solver", [mdp.value_iteration, mdp.policy_iteration])
@pytest.mark.parametrize(
    ("name", "states", "values", "actions"),
    [
        ("Dividend", [0, 12, 20], [9.5591654, 23.7622433, 31.7622433], [0, 0, 8]),
        ("DividendBarrier", [0, 12, 20], [9.5591654, 23.7622433, 31.7622433], [12, 12, 12]),
        ("DividendBands", [0, 1, 2, 5], [5, 6, 85 / 12, 121 / 12], [0, 1, 0, 3]),
    ],
)
def test_solvers_find_the_known_optimum(make, solver, name, states, values, actions):
    solution = solver(make(name).unwrapped.to_mdp(), 1e-8)
    np.testing.assert_allclose(solution.value[states], values, atol=1e-7)
    assert solution.policy[states].tolist() == actions


@pytest.mark.parametrize("solver", [mdp.value_iteration, mdp.policy_iteration])
def test_the_premium_grid_approaches_the_known_cost(make, solver):
    env = make("PremiumControl").unwrapped
    for refinement, error in (0, 5e-4), (2, 5e-5):
        solution = solver(env.to_mdp(refinement))
        np.testing.assert_allclose(solution.value[[0, -1]], [-21.144796, -6.241213], atol=error)
        assert (solution.policy == 10).all()


def test_optimal_agents_play_the_known_policies(make):
    def actions(name, reserves):
        agent = policies.optimal_agent(make(name))
        return [agent(np.array([reserve], np.float32)) for reserve in reserves]

    assert actions("Dividend", range(44)) == [max(x - 12, 0) for x in range(44)]
    assert actions("DividendBarrier", range(44)) == [12] * 44
    assert actions("DividendBands", range(8)) == [0, 1, 0, 1, 2, 3, 4, 5]
    assert actions("PremiumControl", np.linspace(0, 6.4969, 50)) == [10] * 50


def test_continuous_premiums_follow_the_known_rule(make):
    env = make("PremiumControl", "costly premiums", continuous=True)
    agent = policies.optimal_agent(env)
    premiums = np.interp(agent([[3.2], [4], [4.8]]).ravel(), [-1, 1], [3.3, 4.8])
    np.testing.assert_allclose(premiums, [4.8, 4.044, 3.3], atol=4e-3)
    score = policies.score(env, agent)
    assert abs(score.optimal_value + 140.09614) <= score.error + 5e-6 < 1e-3


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_best_action_is_the_best_of_all(make, seed, continuous):
    """The short list of candidates loses nothing, whatever the value."""
    rng = np.random.default_rng(seed)
    options = {"continuous": True} if continuous else {"levels": int(rng.integers(2, 30))}
    for name, problem in (
        ("Dividend", None),
        ("DividendBarrier", None),
        ("PremiumControl", "whole premiums"),
    ):
        env = make(name, problem, **options).unwrapped
        model = env.to_mdp()
        value = np.cumsum(rng.exponential(size=model.size) ** 2) * rng.uniform(0.3, 1)
        every = np.linspace(-1, 1, 200) if continuous else range(env.action_space.n)
        systems = [model.system(np.full(model.size, action)) for action in every]
        worth = [system.rewards + env.discount * system.apply(value) for system in systems]
        np.testing.assert_allclose(model.greedy(value).value, np.max(worth, axis=0), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("Dividend", "exponential"),
        ("DividendBarrier", "infinite mean"),
        ("Dividend", "on a grid"),
        ("Dividend", "cramer-lundberg"),
        ("PremiumControl", "whole premiums"),
    ],
)
def test_the_games_optimum_is_the_problems(make, name, problem):
    env = make(name, problem, continuous=True)
    score = policies.score(env, policies.optimal_agent(env))
    answer = policies.optimise(env.unwrapped.problem.replace(tolerance=1e-4))
    value = answer["value"] * (-1 if name == "PremiumControl" else 1)
    assert abs(score.optimal_value - value.value[0]) <= score.error + value.error[0]
    assert score.regret <= score.error < 1e-4 * abs(score.value)
    assert policies.score(env, answer.policy).regret < 1e-4 * abs(score.value)


def test_cramer_lundberg_gets_a_step_that_keeps_it_close(make):
    env = make("DividendBarrier", EXAMPLES / "dickson_waters.toml")
    assert env.unwrapped.problem.grid_step == 0.1
    assert env.unwrapped.discount == pytest.approx(np.exp(-0.1 * 0.1 / 110), rel=1e-14)
    score = policies.score(env, policies.Barrier(barrier=42.9))
    assert score.optimal_value == pytest.approx(51.5357996, rel=1e-3)
    assert score.regret < 1e-3


GAMES = [
    ("Dividend", None, {}),
    ("Dividend", None, {"discrete_observations": True, "levels": 7}),
    ("DividendBarrier", None, {"continuous": True}),
    ("DividendBands", None, {}),
    ("PremiumControl", None, {}),
    ("Dividend", "exponential", {"levels": 4}),
    ("Dividend", "claims file", {"continuous": True}),
    ("DividendBarrier", "infinite mean", {}),
    ("DividendBarrier", "on a grid", {}),
    ("Dividend", "cramer-lundberg", {}),
    ("PremiumControl", "whole premiums", {"continuous": True}),
]


@pytest.mark.parametrize(("name", "problem", "options"), GAMES)
def test_vector_rollouts_earn_the_optimal_value(make, name, problem, options):
    env = make(name, problem, copies=4096, **options)
    agent = policies.optimal_agent(env)
    assert_within_interval(play_together(env, agent), policies.score(env, agent).optimal_value)


@pytest.mark.parametrize(
    ("name", "problem", "agent", "episodes"),
    [
        ("Dividend", None, lambda x: max(x[0] - 12, 0), 1000),
        ("DividendBarrier", "on a grid", lambda x: 3, 1000),
        ("DividendBands", None, lambda x: int(x[0] in (1, 3)), 500),
        ("Dividend", "cramer-lundberg", lambda x: int(x[0] > 2), 1000),
        ("Dividend", "exponential", lambda x: 30 * int(x[0] > 2.2), 1000),
        ("PremiumControl", None, lambda x: 10 if x[0] < 3 else 0, 100),
    ],
)
def test_single_rollouts_earn_the_scored_value(make, name, problem, agent, episodes):
    env = make(name, problem)
    assert_within_interval(play(env, agent, episodes), policies.score(env, agent).value)


@pytest.mark.parametrize("switch", [1.5 - 1e-5, 1.5 + 1e-5])
def test_the_grids_error_covers_an_atom_that_lands_on_a_jump(make, switch):
    """A period without claims leaves exactly the premium, where no grid tells these two apart."""
    changes = {"count": {"dist": "poisson", "mean": 1}, "premium": 1.5, "reserve": 0}
    env = make("DividendBarrier", "exponential", 8192, changes, continuous=True)

    def agent(seen):
        return np.where(seen < switch, -1.0, 1.0)

    with pytest.warns(UserWarning, match="rough"):
        score = policies.score(env, agent, batched=True)
    returns = play_together(env, agent)
    assert 0.05 < abs(returns.mean() - score.value) < score.error


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("name", ["Dividend", "DividendBarrier"])
@pytest.mark.parametrize(
    "rule",
    [
        policies.Barrier(barrier=0),
        policies.Barrier(barrier=20),
        policies.Bands(keep=[(0, 2), (7, 15)]),
    ],
)
def test_rules_are_worth_what_evaluate_says(make, name, continuous, rule):
    env = make(name, continuous=continuous)
    value = policies.evaluate(env.unwrapped.problem, rule)["value"].value[0]
    assert policies.score(env, as_agent(env, rule)).value == pytest.approx(value, rel=1e-10)


def test_a_premium_rule_takes_the_nearest_level(make):
    env = make("PremiumControl", "costly premiums")
    agent = as_agent(env, policies.PremiumRule(reserves=[1, 2], premiums=[9, 3.5]))
    assert agent([[0], [1.9], [5]]).tolist() == [10, 5, 1]
    with pytest.raises(definetti.ProblemError, match="PremiumRule"):
        as_agent(env, policies.Barrier(barrier=1))
