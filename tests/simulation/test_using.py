"""Paths, seeds, intervals, policies given as functions, and refusals."""

import math

import numpy as np
import pytest

import envs
import policies
from envs import ProblemError
from policies import Bands, Barrier, MovingBarrier, PremiumRule, simulate

EXPONENTIAL = envs.Exponential(mean=1)
CONTINUOUS = envs.CramerLundberg(
    claims=EXPONENTIAL, claim_rate=1, premium=1.5, force_of_interest=0.1, reserve=1
)
PERIODS = envs.DiscreteTime(claims=EXPONENTIAL, premium=1.5, discount=0.9, reserve=1)
PREMIUMS = envs.PremiumControl(claims=EXPONENTIAL, premium_range=(1, 2), barrier=3, discount=0.9)


def test_a_seed_repeats_and_another_does_not():
    first, again, other = (simulate(CONTINUOUS, 2, paths=50, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.dividends, again.dividends)
    assert not np.array_equal(first.dividends, other.dividends)
    assert np.array_equal(first.values, simulate(CONTINUOUS, 2, paths=50, seed=1, trace=0).values)


def test_intervals_cover_as_often_as_they_say():
    exact = policies.evaluate(CONTINUOUS, 2)
    runs = [
        simulate(CONTINUOUS, 2, paths=1000, seed=n, confidence=0.8, trace=0) for n in range(150)
    ]
    for name, figure in exact.figures.items():
        ends = np.array([run.intervals[name] for run in runs])
        covered = ((ends[:, 0] <= figure.value) & (figure.value <= ends[:, 1])).mean(axis=0)
        assert np.all((covered >= 0.74) & (covered <= 0.97)), (name, covered)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_another_unit_gives_the_same_paths(unit):
    def run(scale):
        claims = envs.Discrete(values=[0.1 * scale, 0.7 * scale], probs=[0.7, 0.3])
        model = envs.DiscreteTime(claims=claims, premium=0.3 * scale, discount=0.9)
        return simulate(model, 0.6 * scale, paths=500)

    # Reserves land exactly on 0, which is no ruin, though tenths are not exact in binary.
    whole, scaled = run(10), run(10 * unit)
    assert np.array_equal(run(1).ruin_times, whole.ruin_times)
    assert np.array_equal(scaled.ruin_times, whole.ruin_times)
    assert scaled.dividends / unit == pytest.approx(whole.dividends, abs=1e-9)


@pytest.mark.parametrize("model", [CONTINUOUS, CONTINUOUS.replace(grid_step=0.25), PERIODS])
@pytest.mark.parametrize(
    "policy",
    [
        Barrier(barrier=0),
        Barrier(barrier=2),
        Bands(keep=[(0, 0.5), (1.5, 3)]),
        MovingBarrier(barriers=[3, 1], times=[0, 2], growth=0.2),
    ],
)
def test_traced_paths_agree_with_the_accounts(model, policy):
    found = simulate(
        model.replace(discount=1, force_of_interest=None), policy, horizon=6, paths=40, trace=40
    )
    assert np.isfinite(found.ruin_times).sum() > 0
    for index, path in enumerate(found.paths[0]):
        assert (path.times[0], path.reserves[0]) == (0, 1)
        assert path.times[-1] == pytest.approx(min(found.ruin_times[0, index], 6))
        assert path.dividends[-1] == pytest.approx(found.dividends[0, index])
        assert -min(path.reserves[-1], 0) == pytest.approx(found.deficits[0, index])
        assert path.reserves[:-1].min() >= 0
        if model is CONTINUOUS and isinstance(policy, Barrier):
            assert path.reserves[1:].max() <= policy.barrier


def test_a_function_may_take_arrays_or_single_numbers():
    expected = simulate(PERIODS, 2, paths=300).dividends
    for function in (lambda x: np.maximum(x - 2, 0), lambda x: max(x - 2, 0)):
        assert simulate(PERIODS, function, paths=300).dividends == pytest.approx(expected)
    rule = PremiumRule(reserves=[1, 2], premiums=[2, 1])
    by_function = simulate(PREMIUMS, lambda x: min(max(3 - x, 1), 2), paths=20, horizon=30)
    assert by_function.values == pytest.approx(
        simulate(PREMIUMS, rule, paths=20, horizon=30).values
    )


def test_an_unaffordable_dividend_pays_what_there_is():
    greedy = simulate(PERIODS, lambda x: 100, paths=300)
    assert greedy.dividends == pytest.approx(simulate(PERIODS, 0, paths=300).dividends)


def test_paths_that_are_cut_short_say_so_and_still_cover():
    model = CONTINUOUS.replace(force_of_interest=0.01, reserve=10)
    found = simulate(model, 12, paths=1000, max_steps=50_000)
    low, high = found.intervals["value"]
    truth = policies.evaluate(model, 12)["value"].value
    assert low < found["value"].value < 0.8 * truth < truth < high
    assert "max_steps" in found.notes[0]
    assert math.isnan(found["ruin_time_mean"].value[0])
    assert found.reasons["ruin_time_mean"] in repr(found)


def test_a_heavy_tail_gets_no_false_interval():
    wild = simulate(CONTINUOUS.replace(claims=envs.Lomax(shape=1.5, scale=0.5)), 2, paths=500)
    assert wild["discounted_deficit"].error == math.inf
    assert wild["value"].error < 0.2 * wild["value"].value
    wilder = simulate(CONTINUOUS.replace(claims=envs.Lomax(shape=0.9, scale=0.5)), 2, paths=500)
    assert wilder["discounted_deficit"].value == math.inf
    assert "infinite mean" in wilder.reasons["discounted_deficit"]


@pytest.mark.parametrize("paths", [2000, 100_000])
def test_claims_at_the_same_instant_all_count_at_the_horizon(paths):
    # Any two claims by time 1 bring ruin: both at 0, one at each time, or both at 1.
    model = envs.SparreAndersen(claims=[1], waits=[0, 1], premium=0.5, reserve=1)
    for horizon, truth in ((0, 1 / 4), (1, 1 / 4 + 1 / 4 + 1 / 4)):
        found = simulate(model, horizon=horizon, paths=paths, confidence=0.999)
        low, high = found.intervals["ruin_probability"]
        assert truth - 0.08 < low < truth < high < truth + 0.08


def test_a_horizon_of_zero_pays_the_excess_only():
    found = simulate(CONTINUOUS, 0.25, horizon=0, paths=5)
    assert found.dividends.tolist() == [[0.75] * 5]
    assert found["ruin_probability"].value == 0


@pytest.mark.parametrize(
    ("model", "policy", "options", "words"),
    [
        (CONTINUOUS, -1, {}, "barrier must be"),
        (CONTINUOUS, math.nan, {}, "barrier must be"),
        (CONTINUOUS, "2", {}, "a policy is"),
        (CONTINUOUS, lambda x: x, {}, "needs periods"),
        (CONTINUOUS, PremiumRule(reserves=0, premiums=1), {}, "premium-control"),
        (CONTINUOUS, 2, {"paths": 1}, "'paths'"),
        (CONTINUOUS, 2, {"paths": 10**12}, "memory"),
        (CONTINUOUS, 2, {"seed": -1}, "'seed'"),
        (CONTINUOUS, 2, {"horizon": -1}, "horizon"),
        (CONTINUOUS, 2, {"confidence": 95}, "'confidence'"),
        (CONTINUOUS.replace(objective="injections", force_of_interest=0), 2, {}, "never end"),
        (PERIODS, lambda x: -x, {}, "dividend -1.0 at the reserve 1"),
        (PERIODS, lambda x: None, {}, "one finite amount"),
        (PERIODS, lambda x: "all", {}, "one finite amount"),
        (PERIODS, lambda x: [1, 2], {}, "one finite amount"),
        (PREMIUMS, 5, {}, "from 1 to 2"),
        (PREMIUMS, Barrier(barrier=1), {}, "key 'barrier'"),
        ("problem.toml", 2, {}, "definetti.load"),
    ],
)
def test_refusals_name_the_cause(model, policy, options, words):
    with pytest.raises(ProblemError, match=words):
        simulate(model, policy, **options)


def test_a_moving_barrier_needs_a_time_for_each_level():
    with pytest.raises(ValueError, match="one entry for each"):
        MovingBarrier(barriers=[1, 2])
