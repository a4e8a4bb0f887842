"""Cramér-Lundberg against a linear ODE and a finite sum, on seeded random problems."""

import numpy as np
import pytest
from oracles import atoms
from oracles.checks import assert_covers
from oracles.phases import Phases

import envs
import policies


def random_phases(seed):
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet(np.ones(rng.integers(1, 3)))
    parts = [(float(w), int(rng.integers(1, 4)), float(np.exp(rng.normal()))) for w in weights]
    mean = sum(weight * shape / rate for weight, shape, rate in parts)
    rate = float(10 ** rng.uniform(0, 2.5))
    premium = rate * mean * (1 + float(rng.choice([-0.1, 0.05, 0.2, 1])))
    barrier = float(mean * rng.uniform(0.2, 12))
    return Phases(parts, rate, premium, float(rng.uniform(0.01, 0.2))), barrier


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_every_figure_of_a_barrier(seed):
    exact, barrier = random_phases(seed)
    reserve, tolerance = 0.37 * barrier, [1e-4, 1e-6, 1e-9][seed % 3]
    answer = policies.evaluate(exact.model(reserve=reserve, tolerance=tolerance), barrier)
    truths = {
        "dividends_moments": [exact.joint(barrier, reserve, n) for n in (1, 2, 3)],
        "ruin_discount": exact.joint(barrier, reserve, 0, 1),
        "discounted_deficit": exact.joint(barrier, reserve, 0, 1, 1),
        "ruin_time_mean": exact.ruin_time(barrier, reserve),
    }
    for name, truth in truths.items():
        assert_covers(answer[name][0], truth, within=tolerance)


@pytest.mark.parametrize("powers", [(1, 1, 0), (1, 1, 1), (0, 2, 2), (2, 1, 1)])
def test_cross_moments(powers):
    exact, barrier = random_phases(20)
    names = dict(zip(("dividends", "discount", "deficit"), powers, strict=True))
    moment = policies.joint_moment(exact.model(reserve=barrier / 2), barrier, **names)
    assert_covers(moment, exact.joint(barrier, barrier / 2, *powers))


BANDED = [
    Phases([(1, 2, 1)], 10, 21.4, 0.1),
    Phases([(1, 3, 2)], 10, 16.0, 0.1),
    Phases([(1, 5, 1)], 4, 22.0, 0.05),
    Phases([(0.5, 1, 8), (0.5, 4, 1)], 10, 22.5, 0.1),
]


@pytest.mark.parametrize("exact", [*BANDED, *(random_phases(seed)[0] for seed in range(30, 36))])
@pytest.mark.slow
def test_the_optimum_meets_the_bellman_equation(exact):
    reserves = [0, 1.5, 5, 40]
    answer = policies.optimise(exact.model(reserve=reserves))
    keep = answer.policy.keep
    assert len(keep) > 1 or exact not in BANDED
    assert_covers(answer["value"], exact.value(keep, reserves))
    assert exact.bellman_gap(keep, np.linspace(0, 2 * answer.policy.top + 10, 16)) < 1e-6


@pytest.mark.parametrize("keep", [[(0, 0), (1.803, 10.216)], [(0, 0.7), (2.2, 3.1), (5, 8.05)]])
@pytest.mark.slow
def test_bands_are_evaluated_like_barriers(keep):
    exact, reserves = BANDED[0], [0, 1, 2.5, 4, 12]
    answer = policies.evaluate(exact.model(reserve=reserves), policies.Bands(keep=keep))
    assert_covers(answer["value"], exact.value(keep, reserves))


def test_policy_iteration_finds_the_bands_too():
    exact = BANDED[0]
    answer = policies.optimise(exact.model(reserve=[0, 5], tolerance=1e-4), "policy-iteration")
    edges = np.ravel(answer.policy.keep)
    assert edges == pytest.approx([0, 0, 1.8030, 10.2161], abs=answer.edge_error + 1e-4)
    assert_covers(answer["value"], exact.value([(0, 0), (1.80302, 10.21611)], [0, 5]), within=1e-4)


@pytest.mark.parametrize(
    "law",
    [
        envs.Discrete(values=[1], probs=[1]),
        envs.Discrete(values=[0.5, 1, 4], probs=[0.6, 0.3, 0.1]),
        envs.Discrete(values=[0.61, 1.4142, 3.14159], probs=[0.6, 0.3, 0.1]),
    ],
    ids=["one", "aligned", "unaligned"],
)
@pytest.mark.parametrize("barrier", [0.8, 1.0, 4.0, 5.37])
def test_claims_of_a_few_sizes(law, barrier):
    reserves = [0, 0.45, 1]
    model = envs.CramerLundberg(
        claims=law, claim_rate=3, loading=0.3, interest=0.05, reserve=reserves
    )
    truth = [atoms.barrier_value(model, barrier, reserve) for reserve in reserves]
    assert_covers(policies.evaluate(model, barrier)["value"], truth)


def test_the_search_is_global():
    """The value has a local maximum near 10.3, but from 0 the barrier 0 is better."""
    exact = BANDED[0]
    assert policies.optimise(exact.model(reserve=0), "search").policy.barrier == 0
    barriers = np.linspace(0, 14, 15)
    truth = [exact.value([(0, barrier)], [9])[0] for barrier in barriers]
    model = exact.model(reserve=9)
    assert_covers(policies.compare_barriers(model, barriers)[0], truth)
    best = policies.optimise(model, "search")
    assert best.policy.barrier > 9
    assert float(best["value"]) >= max(truth)


def test_the_mean_time_to_ruin_keeps_its_digits_far_out():
    exact = Phases([(1, 1, 1)], 100, 110, 0.1)
    time = policies.evaluate(exact.model(reserve=20), 400)["ruin_time_mean"]
    assert_covers(time, exact.ruin_time(400, 20))
    assert time.value == pytest.approx(6.4e15, rel=0.01)


def test_without_discount():
    exact = Phases([(0.3, 1, 0.5), (0.7, 2, 3)], 10, 12, 0)
    answer = policies.evaluate(exact.model(reserve=2), 7)
    assert_covers(answer["dividends_moments"][0], [exact.joint(7, 2, n) for n in (1, 2, 3)])
    assert answer["ruin_discount"].value == 1
