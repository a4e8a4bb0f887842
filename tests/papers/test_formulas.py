"""The formulas for exponential claims, the steadiest barrier, and discrete time."""

import numpy as np
import pytest
from oracles.checks import assert_covers
from oracles.phases import Phases
from papers.second_opinions import discrete
from scipy.optimize import minimize_scalar

import envs
import policies
from definetti.papers import independent
from definetti.papers.dickson_waters import example
from envs import ProblemError

CLARAMUNT = envs.DiscreteTime(
    claims=discrete({1: 0.2, 2: 0.25, 3: 0.35, 4: 0.2}),
    count=envs.Poisson(mean=3),
    premium=9,
    interest=0.05,
)


@pytest.mark.parametrize("premium", [3, 4, 4 + 1e-9, 5.5])
@pytest.mark.parametrize("force", [0, 1e-8, 0.2])
def test_the_formulas_against_phases_at_any_loading(premium, force):
    model = envs.CramerLundberg(
        claims=envs.Exponential(mean=2), claim_rate=2, premium=premium, force_of_interest=force
    )
    phases = Phases([(1, 1, 0.5)], 2, premium, force)
    found = policies.exponential_formulas(model.replace(reserve=7), 30)
    moments = [phases.joint(30, 7, dividends=n) for n in (1, 2, 3)]
    assert_covers(found["dividends_moments"][0], moments, within=1e-11)
    assert_covers(found["ruin_time_mean"], phases.ruin_time(30, 7), within=1e-11)
    assert_covers(found["discounted_deficit"], phases.joint(30, 7, 0, 1, 1), within=1e-11)


@pytest.mark.parametrize("solve", [policies.exponential_formulas, policies.optimise])
@pytest.mark.parametrize(
    ("objective", "barrier", "value"),
    [
        ("dividends", 42.9113528, 51.5357996),
        ("net-of-deficit", 43.048753, 41.1367579),
        ("injections", 0, 100),
        ("reinsured", 16.195292, 82.7629647),
    ],
)
def test_the_known_optima(solve, objective, barrier, value):
    best = solve(example(objective).replace(reserve=10))
    assert best.policy.barrier == pytest.approx(barrier, abs=1e-6 + best.edge_error)
    assert_covers(best["value"], value, doubt=1e-7)


def test_a_vast_barrier_does_not_overflow():
    found = policies.exponential_formulas(example().replace(reserve=1e6), 1e6)
    high = max(np.roots([110, 110 - 100.1, -0.1]))
    assert_covers(found["value"], 1 / high, doubt=1e-10)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"claims": envs.Gamma(shape=2, rate=2)}, "exponential claims"),
        ({"grid_step": 0.1}, "grid_step"),
        ({"force_of_interest": 0}, "interest"),
        ({"barriers": [1, 2]}, "barriers"),
    ],
)
def test_the_formulas_refuse_what_they_do_not_cover(changes, words):
    with pytest.raises(ProblemError, match=words):
        policies.exponential_formulas(example().replace(**changes))


@pytest.mark.parametrize(
    ("objective", "span"), [("net-of-deficit", (30, 80)), ("reinsured", (4, 20))]
)
def test_the_steadiest_barrier_against_the_formulas(objective, span):
    model = example(objective).replace(reserve=20)

    def variation(barrier):
        return float(policies.exponential_formulas(model, barrier)["net_income_cv"])

    least = minimize_scalar(variation, bounds=span, options={"xatol": 1e-7})
    renewal = envs.SparreAndersen(
        waits=envs.Exponential(rate=100), **model.model_dump(exclude={"model", "claim_rate"})
    )
    found = policies.steadiest_barrier(renewal if objective == "reinsured" else model)
    assert abs(found.policy.barrier - least.x) <= found.edge_error + 2e-5 < 0.01
    assert_covers(found["net_income_cv"], least.fun, doubt=1e-11)
    assert (
        policies.steadiest_barrier(model.replace(barriers=[0, span[1], 400])).policy.top == span[1]
    )


def test_the_steadiest_barrier_of_a_lattice_is_the_best_of_all():
    model = CLARAMUNT.replace(objective="net-of-deficit", reserve=10)
    variations = policies.compare_variation(model, range(60)).value[0]
    found = policies.steadiest_barrier(model)
    assert found.policy.barrier == np.argmax(1 / variations) > 0
    paths = policies.simulate(model, found.policy, paths=20_000).values
    assert float(found["net_income_cv"]) == pytest.approx(paths.std() / paths.mean(), rel=0.04)


def test_the_variation_of_plain_dividends_is_their_own():
    found = policies.compare_variation(example().replace(reserve=20), [20, 50])
    assert found.value[0] == pytest.approx([35.70472292 / 46.49595972, 39.70574191 / 71.32391055])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"premium": 80}, "positive mean"),
        ({"claims": envs.Lomax(shape=2, scale=1)}, "infinite variance"),
    ],
)
def test_a_variation_without_meaning_is_refused(changes, words):
    with pytest.raises(ProblemError, match=words):
        policies.steadiest_barrier(example("injections").replace(**changes))


@pytest.mark.parametrize("seed", range(5))
def test_claramunts_recursion_for_the_premium_1(seed):
    rng = np.random.default_rng(seed)
    total, discount = rng.dirichlet([12, 3, 2, 1, 1, 1]), rng.uniform(0.8, 0.999)
    model = envs.DiscreteTime(
        claims=discrete(dict(enumerate(total))), premium=1, discount=discount, reserve=range(13)
    )
    swept = policies.compare_barriers(model, range(13))
    for barrier in range(13):
        truth = independent.unit_premium_values(total, discount, barrier)
        assert_covers(swept[: barrier + 1, barrier], truth, within=1e-8, doubt=1e-11)


@pytest.mark.parametrize("rise", [0.3, 0.5, 0.8])
@pytest.mark.parametrize("barrier", [0, 1, 9])
def test_buhlmanns_closed_form(rise, barrier):
    claims, reserves = discrete({3: rise, 5: 1 - rise}), range(barrier + 1)
    model = envs.DiscreteTime(claims=claims, premium=4, discount=0.97, reserve=reserves)
    truth = [independent.buhlmann_value(rise, 0.97, u, barrier) for u in reserves]
    assert_covers(policies.evaluate(model, barrier)["value"], truth, doubt=1e-13)


def test_ruin_is_certain_under_a_barrier_unless_no_claim_exceeds_the_premium():
    model = CLARAMUNT.replace(reserve=20)
    chances = [
        float(policies.ruin_risk(model, 20, n)["ruin_probability"]) for n in (10, 100, 10**5)
    ]
    assert chances[0] < chances[1] < 0.99 < 1 - 1e-9 < chances[2]
    assert float(policies.ruin_risk(model, 20)["ruin_probability"]) == 1
    assert float(policies.ruin_risk(model.replace(count=None), 20)["ruin_probability"]) == 0


def test_dividends_that_go_on_after_ruin():
    model = CLARAMUNT.replace(stop_at_ruin=False, reserve=[50, 40, 0])
    assert_covers(
        policies.evaluate(model, 50)["value"], [31.5625089, 23.60044, 7.3379461], doubt=1e-7
    )
