"""The simulator against formulas that use no solver."""

import math

import numpy as np
import pytest
from oracles.phases import Phases
from scipy import stats

from envs import (
    CramerLundberg,
    Discrete,
    DiscreteTime,
    Exponential,
    Gamma,
    PremiumControl,
    SparreAndersen,
)
from policies import Bands, MovingBarrier, simulate

SURE = {"confidence": 0.9999, "paths": 100_000}


def assert_holds(simulation, name, truth, share=0.03):
    """The interval holds the truth, and is narrow enough to have missed a fault."""
    low, high = simulation.intervals[name]
    assert np.all((low <= truth) & (truth <= high)), (name, low, high, truth)
    assert np.all(high - low <= 2 * share * np.abs(truth)), (name, low, high)


def walk(up, **keys):
    """Bühlmann's reserve, which rises or falls by 1."""
    return DiscreteTime(claims=Discrete(values=[0, 2], probs=[up, 1 - up]), premium=1, **keys)


def classical(**keys):
    keys = {"claim_rate": 1, "premium": 1.5, "force_of_interest": 0.1} | keys
    return CramerLundberg(claims=Exponential(mean=1), **keys)


def test_buhlmanns_formula():
    r, s = np.roots([0.9 * 0.6, -1, 0.9 * 0.4])

    def g(u):
        return r ** (u + 1) - s ** (u + 1)

    truth = np.array([g(2), g(3)]) / (g(4) - g(3)) + [0, 4]
    found = simulate(walk(0.6, discount=0.9, reserve=[2, 7]), 3, **SURE | {"paths": 30_000})
    assert_holds(found, "value", truth)


def test_gamblers_ruin():
    fair = simulate(walk(0.5, reserve=1), 3, **SURE)
    assert_holds(fair, "reach_barrier", 2 / 4)
    # Without interest a fair game pays out the reserve, and the deficit of 1.
    assert_holds(fair, "dividends_mean", 2)
    assert_holds(simulate(walk(0.7, reserve=1), **SURE), "ruin_probability", (3 / 7) ** 2)


def test_erlang_claims_by_their_differential_equation():
    oracle = Phases([(0.6, 1, 2.0), (0.4, 2, 1.0)], 1, 1.6, 0.1)
    found = simulate(oracle.model(reserve=1), 3, **SURE)
    moments = [[oracle.joint(3, 1, dividends=n) for n in (1, 2, 3)]]
    assert_holds(found, "dividends_moments", moments, 0.05)
    assert_holds(found, "ruin_time_mean", oracle.ruin_time(3, 1))
    assert_holds(found, "ruin_discount", oracle.joint(3, 1, discount=1))
    assert_holds(found, "discounted_deficit", oracle.joint(3, 1, discount=1, deficit=1))
    keep = [(0, 0.5), (1.5, 3)]
    banded = simulate(oracle.model(reserve=[1, 2]), Bands(keep=keep), **SURE)
    assert_holds(banded, "value", oracle.value(keep, [1, 2]))


def test_the_whole_distribution_at_barrier_zero():
    found = simulate(classical(reserve=2), 0, paths=20_000)
    # The premium is paid out until the first claim, and that claim is the deficit.
    assert np.allclose(found.dividends, 2 + 15 * -np.expm1(-0.1 * found.ruin_times))
    assert stats.kstest(found.ruin_times[0], "expon").pvalue > 0.001
    assert stats.kstest(found.deficits[0], "expon").pvalue > 0.001


def test_injections_at_barrier_zero_are_all_the_claims():
    found = simulate(classical(objective="injections", reserve=2), 0, paths=20_000)
    assert np.allclose(found.total_dividends, 2 + 15, rtol=1e-4)
    assert_holds(found, "injections", 10)
    assert_holds(found, "value", 5)


def test_ruin_without_dividends():
    ever = simulate(classical(reserve=[0, 2]), **SURE | {"paths": 40_000})
    assert_holds(ever, "ruin_probability", np.exp(-np.array([0, 2]) / 3) / 1.5)
    # Thorin and Wikstad (1973)
    soon = simulate(classical(premium=1.1), horizon=100, **SURE)
    assert_holds(soon, "ruin_probability", 0.88997, 0.005)
    renewal = SparreAndersen(
        claims=Exponential(rate=1.25), waits=Gamma(shape=2, rate=2), premium=1.5
    )
    assert_holds(simulate(renewal, **SURE), "ruin_probability", 0.419206)


def test_the_first_period_of_premium_control():
    model = PremiumControl(
        claims=Exponential(mean=1), premium_range=(1, 2), barrier=3, premium_cost=2, discount=0.5
    )
    found = simulate(model, 1.5, horizon=1, **SURE)
    assert_holds(found, "ruin_at_horizon", math.exp(-1.5))
    left = 1.5 - 1 + math.exp(-1.5)
    assert_holds(found, "value", (3 + 3) + 0.5 * (3 - left + 3), 0.001)


def test_a_moving_barrier_in_discrete_time_by_the_law_of_the_reserve():
    policy = MovingBarrier(barriers=[4, 0, 1], times=[0, 4, 6], growth=0.5)
    law, value, discount = {2.0: 1.0}, 0.0, 0.8
    for period in range(1, 80):
        barrier, after = float(policy.at(period)), {}
        for reserve, chance in law.items():
            for landed, weight in ((reserve + 1, 0.8 * chance), (reserve - 1, 0.2 * chance)):
                if landed >= 0:
                    value += discount**period * weight * max(landed - barrier, 0)
                    after[min(landed, barrier)] = after.get(min(landed, barrier), 0) + weight
        law = after
    found = simulate(walk(0.8, discount=discount, reserve=2), policy, **SURE)
    assert_holds(found, "value", value, 0.01)


def linear_barrier_value(reserve, barrier, growth, premium=1.5, force=0.1):
    """Gerber's (1981) series, where claims have rate 1 and are exponential with mean 1.

    Each term exp(s·b)·((1 + r)·exp(r·u) - (1 + q)·exp(q·u)) solves the integral equation. At u = b
    the first half of its slope cancels what the term before it left.
    """
    total, exponent, left = 0.0, 0.0, 1.0
    for _ in range(20):
        shift = growth * exponent - force
        r = np.roots([premium - growth, premium - growth + shift - 1, shift]).max()
        s = exponent - r
        q = (growth * s - force) / (premium * r)
        weight = left / ((1 + r) * r)
        rise, fall = (math.exp(s * barrier + x * reserve) * (1 + x) for x in (r, q))
        total += weight * (rise - fall)
        exponent, left = s + q, weight * (1 + q) * q
    return total


def test_a_linear_barrier_in_continuous_time_by_gerbers_series():
    found = simulate(classical(reserve=1), MovingBarrier(barriers=2, growth=0.3), **SURE)
    assert_holds(found, "value", linear_barrier_value(1, 2, 0.3), 0.02)


def test_a_barrier_that_turns_between_claims():
    policy = MovingBarrier(barriers=[5, 1, 21], times=[0, 4, 6])
    found = simulate(classical(claim_rate=1e-12, reserve=0), policy, horizon=30, paths=2)
    # The reserve meets the falling barrier at 2, is left behind at 4, and is back at 4 + 20/1.5.
    streams = [(2.5, 2, 4), (1.5, 4 + 20 / 1.5, 30)]
    truth = sum(rate * 10 * (math.exp(-a / 10) - math.exp(-b / 10)) for rate, a, b in streams)
    assert found.dividends == pytest.approx(truth, rel=1e-12)
    path = found.paths[0][0]
    assert np.interp([1, 2, 3, 4, 10, 30], path.times, path.reserves) == pytest.approx(
        [1.5, 3, 2, 1, 10, 21]
    )


def test_a_barrier_that_outruns_the_premium_pays_nothing():
    found = simulate(classical(), MovingBarrier(barriers=0, growth=2), horizon=60, paths=20_000)
    assert not found.dividends.any()
    assert_holds(found, "ruin_probability", 1 / 1.5)
