"""Premium control: the optimal rule, its cost, and ruin under it."""

import numpy as np
import pytest
from oracles import dense
from oracles.checks import assert_covers
from oracles.problems import example
from scipy import stats

import envs
import policies

COSTLY = {"loadings": None, "principle": None, "barrier": 6, "premium_cost": 1.5}


@pytest.mark.parametrize("method", ["auto", "policy-iteration", "value-iteration"])
@pytest.mark.parametrize(
    ("shape", "highest", "ceiling", "costs"),
    [(1, 2, 4.907755, [17.589617, 4.349671]), (3, 4.732051, 6.496821, [21.144796, 6.241213])],
)
def test_a_free_premium_is_best_at_its_highest(method, shape, highest, ceiling, costs):
    model = example("premium_control", claims=envs.Gamma(shape=shape, scale=1))
    assert model.ceiling == pytest.approx(ceiling, abs=5e-7)
    answer = policies.optimise(model.replace(reserve=np.linspace(0, model.ceiling, 9)), method)
    assert answer.policy.premiums == pytest.approx([highest, highest], abs=5e-7)
    assert_covers(answer["value"][[0, -1]], costs, doubt=5e-7)
    assert np.all(np.diff(answer["value"].value) < 0)


def test_a_costly_premium_depends_on_the_reserve():
    model = example("premium_control", **COSTLY, premium_range=[3.3, 4.8], reserve=[0, 6])
    answer = policies.optimise(model)
    assert_covers(answer["value"], [140.09614, 123.25757], doubt=5e-6)
    premiums = answer.policy.premium([0, 3.24, 4, 4.76, 6])
    assert premiums == pytest.approx([4.8, 4.8, 4.044, 3.3, 3.3], abs=5e-4)
    sharp = policies.optimise(model.replace(tolerance=1e-9)).policy
    assert answer.policy.reserves == pytest.approx(sharp.reserves, abs=answer.edge_error)
    assert answer.edge_error < 1e-3


def test_a_lowest_premium_between_grid_points_is_still_an_action():
    """Rounding K = 3.3137 to a grid stalls at an error of 0.076, which looks like convergence."""

    def cost(lowest):
        keys = {**COSTLY, "premium_range": [lowest, 4.8], "reserve": 0}
        return policies.optimise(example("premium_control", **keys))["value"][0]

    on_grids = [3.25, 3.3, 3.35, 3.4]
    smooth = np.polynomial.Polynomial.fit(on_grids, [float(cost(k)) for k in on_grids], 3)
    assert_covers(cost(3.3137), smooth(3.3137), doubt=2e-4)


def lattice(seed):
    """Return a model in whole numbers, and the chances of going from each level to each reserve."""
    rng = np.random.default_rng(seed)
    claim = np.append(0, rng.dirichlet(np.ones(3)))
    model = envs.PremiumControl(
        claims=envs.Discrete(values=range(4), probs=claim),
        count=envs.Poisson(mean=2),
        premium_range=(2, 7),
        barrier=12,
        premium_cost=float(rng.uniform(1, 4)),
        discount=0.9,
        reserve=range(13),
    )
    total = dense.compound(claim, stats.poisson(2), 120)
    after = np.clip(np.arange(20)[:, None] - np.arange(120), 0, 12)
    return model, np.array([np.bincount(row, total, 13) for row in after])


@pytest.mark.parametrize("seed", range(4))
def test_a_lattice_against_dense_matrices(seed):
    model, step = lattice(seed)
    reserves, premiums, cost = np.arange(13), np.arange(2, 8), np.zeros(13)
    for _ in range(400):
        ahead = model.premium_cost * premiums + 0.9 * (step @ cost)[reserves[:, None] + premiums]
        cost = 12 - reserves + ahead.min(axis=1)
    best = premiums[ahead.argmin(axis=1)]
    answer = policies.optimise(model)
    assert answer.proven
    assert_covers(answer["value"], cost, doubt=1e-11)
    assert answer["premium"].value == pytest.approx(best)

    alive = step[reserves + best] * (reserves > 0)
    survival = [np.linalg.matrix_power(alive, n).sum(axis=1) for n in (9, 10)]
    risk = policies.ruin_risk(model, horizon=10)
    assert_covers(risk["ruin_probability"], 1 - survival[1], doubt=1e-13)
    assert_covers(risk["ruin_at_horizon"], survival[0] - survival[1], doubt=1e-13)
    time = np.linalg.solve(np.eye(13) - alive, np.ones(13))
    assert_covers(risk["ruin_time_mean"], time, doubt=1e-11 * time)
    assert_covers(risk["decay_rate"], abs(np.linalg.eigvals(alive)).max(), doubt=1e-13)


def test_the_bound_is_on_one_period_and_no_promise_of_survival():
    risk = policies.ruin_risk(example("premium_control"), horizon=360)
    assert np.all(risk["ruin_at_horizon"].value <= risk["rate_bound"].value)
    assert risk["bound_horizon"].value / 360 == pytest.approx(19, abs=0.2)
    assert np.all(
        (risk["ruin_probability"].value > 0.42) & (risk["ruin_probability"].value < 0.615)
    )


@pytest.mark.slow
def test_a_mean_time_out_of_reach_is_said_to_be():
    risk = policies.ruin_risk(example("premium_control", barrier=60), horizon=10)
    assert np.isnan(risk["ruin_time_mean"].value).all()
    assert "no reliable digit" in risk.reasons["ruin_time_mean"]
