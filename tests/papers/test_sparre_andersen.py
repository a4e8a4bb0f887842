"""The Sparre Andersen model with any law of waits."""

import itertools
import math

import numpy as np
import pytest
from oracles.checks import assert_covers
from papers.second_opinions import ErlangPhases, RenewalChain, discrete, erlang_model
from scipy.optimize import brentq, minimize_scalar

import envs
import policies

RNG = np.random.default_rng(0)
SAMPLED_CLAIMS = RNG.lognormal(-0.5, 1, 400)
WAITS = {
    "fixed": discrete({1: 1}),
    "sample": envs.Sample(amounts=RNG.exponential(1, 300)),
    "days": envs.Sample(amounts=np.round(RNG.exponential(3, 500)) / 3),
    "infinite variance": envs.Lomax(shape=1.5, scale=0.5),
    "bursts": envs.Weibull(shape=0.5, scale=0.5),
    "nearly fixed": envs.Gamma(shape=1000, rate=1000),
    "never short": envs.Pareto(shape=3, minimum=0.66),
}
OBJECTIVES = [
    {"objective": "dividends"},
    {"objective": "net-of-deficit"},
    {"objective": "injections"},
    {"objective": "reinsured", "reinsurer_loading": 0.25},
]


@pytest.mark.parametrize(
    ("waits", "claims", "premium", "barrier", "force"),
    [
        ((3, 1), (1, 0.5e-6), 0.9e6, 7.3e6, 0.1),
        ((2, 200), (1, 1), 110, 30, 0.1),
        ((1, 1), (3, 2), 2.5, 0.01, 0.05),
        ((2, 2), (2, 2), 1.5, 12, 0),
        ((2, 0.002), (2, 2), 1.1, 5, 0.03),
    ],
)
@pytest.mark.slow
def test_erlang_laws_against_their_phases(waits, claims, premium, barrier, force):
    reserves = [barrier / 3]
    model = erlang_model(waits, claims, premium, force, reserve=reserves)
    phases = ErlangPhases(waits, claims, premium, barrier)
    found = policies.evaluate(model, barrier, moments=4)
    assert_covers(found["value"], phases.moment(force, reserves, 1))
    assert_covers(found["dividends_moments"][:, 3], phases.moment(force, reserves, 4), within=1e-5)
    assert_covers(found["ruin_time_mean"], phases.ruin_time(reserves))
    joint = policies.joint_moment(model, barrier, dividends=1, discount=1, deficit=2)
    assert_covers(joint, phases.moment(force, reserves, 1, 1, 2), within=1e-5)


@pytest.mark.parametrize(
    ("waits", "claims", "barrier", "unit"),
    [
        ({1: 1}, {0: 0.5, 1: 0.2, 3: 0.3}, 5, 1),
        ({0.5: 0.5, 1.5: 0.5}, {1: 0.6, 2.5: 0.4}, 6, 0.5),
        ({0: 0.3, 1.5: 0.7}, {1: 0.6, 2: 0.4}, 4, 1),
        ({1: 1}, {1: 0.6, 2.5: 0.4}, 5.3, 0.1),
    ],
)
def test_fixed_sizes_against_a_dense_chain(waits, claims, barrier, unit):
    reserves, chain = [0, 1, barrier], RenewalChain(waits, claims, 2, barrier, unit)
    model = envs.SparreAndersen(
        waits=discrete(waits),
        claims=discrete(claims),
        premium=2,
        force_of_interest=0.05,
        reserve=reserves,
    )
    found = policies.evaluate(model, barrier, moments=1)
    assert_covers(found["value"], chain.dividends(0.05, reserves))
    assert_covers(found["discounted_deficit"], chain.deficit(0.05, reserves, 1))
    assert_covers(found["ruin_time_mean"], chain.ruin_time(reserves), doubt=1e-11)
    barriers = np.arange(0, 15, 0.5)
    values = [RenewalChain(waits, claims, 2, b, 0.5).dividends(0.05, [0])[0] for b in barriers]
    best = policies.optimise(model.replace(reserve=0))
    assert best.policy.barrier == pytest.approx(barriers[np.argmax(values)])
    assert_covers(best["value"], max(values))


def test_two_samples_against_a_dense_chain():
    """Their step, 1/97, is finer than the tolerance alone would ask for."""
    rng, unit = np.random.default_rng(0), 1 / 97
    waits, claims = (
        dict(zip(points * unit, counts / counts.sum(), strict=True))
        for points, counts in (
            np.unique(np.ceil(rng.exponential(97, size)), return_counts=True) for size in (12, 25)
        )
    )
    model = envs.SparreAndersen(
        waits=discrete(waits),
        claims=discrete(claims),
        premium=1,
        force_of_interest=0.05,
        reserve=50.5 * unit,
        tolerance=1e-4,
    )
    truth = RenewalChain(waits, claims, 1, 200.75 * unit, unit / 4).dividends(0.05, model.reserve)
    assert_covers(policies.compare_barriers(model, [200.75 * unit])[0], truth, within=1e-5)


@pytest.mark.parametrize("name", WAITS)
def test_any_waits_with_exponential_claims_have_a_known_chance_of_ruin(name):
    """ψ(u) = (1 - R)·exp(-Ru), where E exp(-R·c·wait) = 1 - R."""
    model = envs.SparreAndersen(
        waits=WAITS[name], claims=envs.Exponential(mean=1), premium=1.4, reserve=[0, 5]
    )
    times, weights = WAITS[name].measure.quadrature(np.linspace(0, 100, 500))
    rate = brentq(lambda r: weights @ np.exp(-1.4 * r * times) - 1 + r, 1e-4, 1, xtol=1e-15)
    found = policies.ruin_risk(model)
    truth = (1 - rate) * np.exp(-rate * np.array([0, 5]))
    assert_covers(found["ruin_probability"], truth, within=1e-5, doubt=1e-12)
    assert float(found["adjustment_coefficient"]) == pytest.approx(rate, rel=1e-9)


@pytest.mark.parametrize(("name", "objective"), list(zip(WAITS, itertools.cycle(OBJECTIVES))))
def test_any_waits_with_sampled_claims_against_simulation(name, objective):
    keys = {"premium": 1.4, "interest": 0.2, "reserve": 2, "tolerance": 1e-5, **objective}
    model = envs.SparreAndersen(waits=WAITS[name], claims=SAMPLED_CLAIMS, **keys)
    found = policies.compare_barriers(model, [4.3])[0]
    paths = policies.simulate(model, 4.3, paths=20_000, confidence=0.9999)["value"]
    assert abs(found.value - paths.value) <= paths.error < 0.25
    assert found.error < 1e-4


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_exponential_waits_are_cramer_lundberg(objective):
    keys = {"premium": 13, "force_of_interest": 0.1, "reserve": 3, **objective}
    poisson = envs.CramerLundberg(claims=envs.Exponential(mean=1), claim_rate=10, **keys)
    model = envs.SparreAndersen(claims=poisson.claims, waits=envs.Exponential(rate=10), **keys)
    exact, found = policies.exponential_formulas(poisson, 6), policies.evaluate(model, 6)
    for name, figure in exact.figures.items():
        assert_covers(found[name], figure.value, within=1e-5, doubt=figure.error)
    exact, best = policies.exponential_formulas(poisson), policies.optimise(model)
    assert abs(best.policy.barrier - exact.policy.barrier) <= best.edge_error + 1e-12
    assert_covers(best["value"], exact["value"].value, doubt=exact["value"].error)


def test_the_best_barrier_of_the_2011_example_is_0_and_not_the_local_maximum():
    model = erlang_model((2, 2), (2, 2), 1.1, 0.03)
    assert policies.optimise(model).policy.barrier == 0

    def loss(barrier):
        return -ErlangPhases((2, 2), (2, 2), 1.3, barrier).moment(0.03, [0], 1)[0]

    peak = minimize_scalar(loss, bounds=(3, 9), options={"xatol": 1e-5})
    best = policies.optimise(model.replace(premium=1.3))
    assert best.policy.barrier == pytest.approx(peak.x, abs=best.edge_error + 1e-5)
    assert_covers(best["value"], -peak.fun, doubt=1e-10)


@pytest.mark.parametrize(
    ("premium", "chances"), [(1, [0.739853, 0.145552]), (1.5, [0.419206, 0.011116])]
)
def test_the_premium_is_part_of_a_step(premium, chances):
    model = erlang_model((2, 2), (1, 1.25), premium, 0, reserve=[0, 5])
    assert policies.ruin_risk(model)["ruin_probability"].value == pytest.approx(chances, abs=6e-7)


@pytest.mark.slow
def test_ruin_within_a_horizon_and_a_limit_on_it():
    model = erlang_model((2, 2), (1, 1), 1.3, 0.1, reserve=4)
    chance = ErlangPhases((2, 2), (1, 1), 1.3, 5).ruin_by(10, 4)
    found = policies.ruin_risk(model, 5, 10)["ruin_probability"]
    assert_covers(found, chance, within=1e-5, doubt=1e-9)
    limited = model.replace(ruin_limit={"horizon": 10, "probability": chance}, tolerance=1e-3)
    best = policies.optimise(limited)
    assert 0 <= best.policy.barrier - 5 <= best.edge_error < 0.05


@pytest.mark.parametrize("horizon", [0.99, 1, 7.5])
def test_fixed_waits_make_ruin_by_a_horizon_a_step_function(horizon):
    """Without dividends and at the premium 1, ruin at the claim n has a closed form."""
    model = envs.SparreAndersen(
        waits=discrete({1: 1}), claims=envs.Exponential(mean=1), premium=1, reserve=2
    )
    terms = [3 * (2 + n) ** (n - 2) * math.exp(-2 - n) / math.factorial(n - 1) for n in range(1, 8)]
    found = policies.ruin_risk(model, horizon=horizon)["ruin_probability"]
    assert abs(found.value - sum(terms[: int(horizon)])) <= found.error < 1e-6
