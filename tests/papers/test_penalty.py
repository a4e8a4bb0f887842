"""The penalty function at the barrier, its four examples, and the contraction iteration."""

import math

import mpmath as mp
import numpy as np
import pytest
from oracles.checks import assert_covers
from papers.second_opinions import (
    ErlangPhases,
    RenewalChain,
    assert_sampled,
    discrete,
    erlang_model,
    period_chain,
    period_paths,
)

import envs
import policies
from envs import ProblemError

RESERVES = [0, 1.7, 5]
PAPER = erlang_model((2, 2), (2, 2), 1.1, 0.03, reserve=RESERVES)
PHASES = ErlangPhases((2, 2), (2, 2), 1.1, 5)
POISSON = envs.CramerLundberg(
    claims=envs.Gamma(shape=2, rate=2),
    claim_rate=1.5,
    premium=1.7,
    force_of_interest=0.03,
    reserve=RESERVES,
)
BOTH = [(PAPER, PHASES), (POISSON, ErlangPhases((1, 1.5), (2, 2), 1.7, 5))]


@pytest.mark.parametrize(("model", "phases"), BOTH)
@pytest.mark.parametrize(
    ("penalty", "kinks"),
    [
        (lambda x: x**2, []),
        (lambda x: max(x - 6.234, 0), [6.234]),
        (lambda x: 3.0 if x > 5.777 else 1.0, [5.777]),
        (lambda x: 1e9 * (x > 18.1), [18.1]),
        (lambda x: math.sin(3 * x) + 2, []),
    ],
)
def test_a_users_function_may_jump_or_take_scalars_only(model, phases, penalty, kinks):
    c = model.premium
    cuts = sorted([(x - 5) / c for x in kinks] + [2, 5, 10, 15])
    truth = phases.penalty(0.1, RESERVES, lambda t: penalty(5 + c * t) * mp.exp(-0.1 * t), cuts)
    assert_covers(policies.barrier_penalty(model, 5, penalty, force=0.1), truth, doubt=1e-12)


@pytest.mark.parametrize(("model", "phases"), BOTH)
def test_the_four_examples(model, phases):
    found, c = policies.first_stream(model, 5, amounts=[0.4, 2]), model.premium
    assert_covers(found["stream_probability"], phases.penalty(0, RESERVES, lambda t: 1))
    discount = phases.penalty(0.03, RESERVES, lambda t: mp.exp(-0.03 * t))
    assert_covers(found["stream_discount"], discount)
    for n in (1, 2, 3):
        truth = phases.penalty(
            0.03 * n, RESERVES, lambda t, n=n: (c * -mp.expm1(-0.03 * t) / 0.03) ** n
        )
        assert_covers(found["stream_moments"][:, n - 1], truth)
    for column, z in enumerate([0.4, 2]):
        truth = phases.penalty(0, RESERVES, lambda t, z=z: int(c * t <= z), [z / c])
        assert_covers(found["stream_distribution"][:, column], truth)


@pytest.mark.parametrize("limit", [0, 1, 7.5, 8])
def test_fixed_waits_meet_the_barrier_and_a_jump_exactly(limit):
    waits, claims = {0.5: 0.5, 1: 0.4, 5: 0.1}, {0: 0.1, 1: 0.5, 2.5: 0.4}
    model = envs.SparreAndersen(
        waits=discrete(waits), claims=discrete(claims), premium=2, interest=0, reserve=[0, 1, 2]
    )
    truth = RenewalChain(waits, claims, 2, 2, 0.5).penalty(0, [0, 1, 2], lambda z: z <= limit)
    found = policies.first_stream(model, 2, moments=1, amounts=limit)["stream_distribution"]
    assert np.all(abs(found.value[:, 0] - truth) <= found.error[:, 0])
    assert found.error.max() < 1e-9


@pytest.mark.parametrize("barrier", [0, 4, 4.25])
def test_a_lattice_against_a_dense_solve(barrier):
    total, reserves = {0: 0.3, 1: 0.3, 3: 0.2, 6: 0.2}, np.minimum([0, 1.5, 9], barrier)
    model = envs.DiscreteTime(claims=discrete(total), premium=3, discount=0.9, reserve=[0, 1.5, 9])
    step, top = 0.9 * period_chain(total, 3, barrier, 0.25), round(barrier * 4)
    penalties = step[:, top:] @ np.sqrt(np.arange(top, top + 13) / 4)
    inside = step[:, : top + 1] * (np.arange(top + 1) < top)
    truth = np.linalg.solve(np.eye(top + 1) - inside, penalties)[(reserves * 4).astype(int)]
    assert_covers(policies.barrier_penalty(model, barrier, np.sqrt), truth, within=1e-10)


@pytest.mark.parametrize("reserve", [0.7, 3, 5])
def test_periods_without_a_claim_land_exactly(reserve):
    model = envs.DiscreteTime(
        claims=envs.Exponential(mean=2),
        count=envs.Poisson(mean=0.8),
        premium=2,
        interest=0.05,
        reserve=reserve,
    )
    found = policies.first_stream(model, 5, moments=1, amounts=[0, 0.9, 2])
    _, _, period, dividend = period_paths(model, 5, reserve, 100_000, 1)
    assert_sampled(found["stream_probability"], period > 0)
    assert_sampled(found["stream_moments"], dividend * 1.05**-period)
    below = [(period > 0) & (dividend <= z) for z in (0, 0.9, 2)]
    assert_sampled(found["stream_distribution"], below)


def test_heavy_tailed_waits_give_a_finite_mean_or_say_that_there_is_none():
    model = PAPER.replace(waits=envs.Lomax(shape=1.8, scale=0.8), force_of_interest=0, reserve=5)
    assert_covers(policies.barrier_penalty(model, 5, lambda x: x - 5), 1.1)
    with pytest.raises(policies.ToleranceError, match="may be infinite"):
        policies.barrier_penalty(model, 5, lambda x: x**2)
    found = policies.first_stream(model, 5, moments=2)
    assert np.isinf(found["stream_moments"].value).tolist() == [[False, True]]
    assert "infinite" in found.reasons["stream_moments"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: policies.barrier_penalty(PAPER, 5, 3), "must be a function"),
        (lambda: policies.barrier_penalty(PAPER, 5, lambda x: np.log(x - 6)), "must be finite"),
        (lambda: policies.barrier_penalty(PAPER, 5, np.sqrt, force=-1), "'force'"),
        (lambda: policies.barrier_penalty(PAPER, -1, np.sqrt), "barrier"),
        (lambda: policies.first_stream(PAPER, 5, amounts=[math.nan]), "'amounts'"),
        (lambda: policies.first_stream(POISSON.replace(grid_step=0.1), 5), "grid_step"),
        (lambda: policies.first_stream(POISSON, policies.Bands(keep=[(0, 0), (1, 2)])), "bands"),
        (lambda: policies.contract(PAPER, 5, 0), "'accuracy'"),
        (lambda: policies.contract(PAPER.replace(objective="injections"), 5), "objective"),
        (lambda: policies.contract(PAPER.replace(force_of_interest=0), 60), "no contraction"),
        (lambda: policies.contract(PAPER.replace(force_of_interest=1e-9), 20), "steps"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ProblemError, match=words):
        call()


def test_the_step_counts_of_the_full_bound():
    steps = [policies.contraction_steps(PAPER, b, 1e-4) for b in range(1, 11)]
    assert steps == [19, 91, 262, 388, 423, 430, 431, 431, 431, 431]


@pytest.mark.parametrize(("model", "phases"), BOTH)
def test_the_iteration_reaches_the_solution(model, phases):
    assert_covers(
        policies.contract(model, 5)["value"], phases.moment(0.03, RESERVES, 1), within=3e-6
    )
    truth = phases.penalty(0.03, RESERVES, lambda t: (5 + model.premium * t) * mp.exp(-0.03 * t))
    assert_covers(policies.contract(model, 5, penalty=lambda x: x)["value"], truth, within=1e-5)


def test_a_rough_accuracy_stops_early_and_stays_within_its_bound():
    found = policies.contract(PAPER, 5, 5.0)
    miss = PHASES.moment(0.03, RESERVES, 1) - found["value"].value
    assert float(found["steps"]) == policies.contraction_steps(PAPER, 5, 5.0) < 70
    assert np.all((miss > 1e-4) & (miss <= found["step_bound"].value))


def test_the_barrier_0_and_a_reserve_above_it():
    paid = 1.1 / 0.03 * (1 - (2 / 2.03) ** 2)
    assert_covers(policies.contract(PAPER, 0)["value"], np.add(RESERVES, paid))
