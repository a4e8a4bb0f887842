"""Optima that were computed outside the project. `doubt` is half a unit of their last digit."""

import numpy as np
import pytest
from oracles.checks import assert_covers
from oracles.problems import LOMAX, danish, example

import policies

METHODS = ["auto", "search", "policy-iteration", "value-iteration"]


@pytest.mark.parametrize("method", ["auto", "search"])
def test_exponential_claims(method):
    answer = policies.optimise(example("dickson_waters", tolerance=1e-9), method)
    assert answer.policy.barrier == pytest.approx(42.9113528, abs=5e-8 + answer.edge_error)
    assert answer.edge_error < 5e-6
    assert_covers(answer["value"], [51.5357996, 7.2330874], within=1e-9, doubt=5e-8)
    assert answer.optimal_among == {"auto": "all policies", "search": "barriers"}[method]


def test_lomax_claims():
    answer = policies.optimise(example("dickson_waters", claims=LOMAX, tolerance=1e-9))
    assert answer.policy.barrier == pytest.approx(50.573934, abs=5e-7 + answer.edge_error)
    assert answer.edge_error < 5e-6
    assert_covers(answer["value"][0], 42.5337308, within=1e-9, doubt=5e-8)


def test_danish_losses_in_continuous_time():
    model = danish(model="cramer-lundberg", claim_rate=197, force_of_interest=0.05)
    answer = policies.optimise(model)
    assert answer.policy.barrier == pytest.approx(578.57, abs=5e-3)
    assert_covers(answer["value"], [984.35865, 92.240061], doubt=np.array([1.5e-5, 1.5e-6]))
    assert answer.optimal_among == "all policies"


def test_danish_losses_with_yearly_dividends():
    model = danish(model="discrete-time", count={"dist": "poisson", "mean": 197}, interest=0.05)
    answer = policies.optimise(model)
    assert answer.policy.barrier == pytest.approx(446.5748, abs=5e-5 + answer.edge_error)
    assert answer.edge_error < 5e-3
    assert_covers(answer["value"][0], 1085.15518, doubt=5e-6)


@pytest.mark.parametrize("method", METHODS)
def test_claramunts_barrier_by_every_method(method):
    answer = policies.optimise(example("claramunt"), method)
    assert answer.policy == policies.Barrier(barrier=12)
    assert answer.proven
    assert_covers(answer["value"], [9.5591654, 23.7622433], doubt=5e-8)


def test_claramunt_without_stopping_at_ruin():
    model = example("claramunt", stop_at_ruin=False, reserve=[60, 50, 10])
    value = policies.evaluate(model, 60)["value"]
    assert_covers(value, [31.5625089, 23.6004400, 7.3379461], doubt=5e-8)


@pytest.mark.parametrize("method", ["auto", "policy-iteration", "value-iteration"])
def test_morrills_bands(method):
    answer = policies.optimise(example("morrill"), method)
    assert answer.policy.keep == ((0, 0), (2, 2))
    assert_covers(answer["value"], [5, 6, 85 / 12], doubt=1e-13)
    # The best barrier from 0 is 0, which is worth 7 from the reserve 2.
    assert_covers(answer["barrier_loss"][2], 1 / 12, doubt=1e-13)


def test_azcue_and_mulers_bands():
    answer = policies.optimise(example("azcue_muler", reserve=[0, 5, 10.21611]))
    assert np.ravel(answer.policy.keep) == pytest.approx([0, 0, 1.8030, 10.2161], abs=1e-4)
    assert_covers(answer["value"], [2.118812, 7.37723, 12.671914], doubt=1e-5)


def test_net_of_deficit():
    answer = policies.optimise(example("dickson_waters", objective="net-of-deficit"))
    assert answer.policy.barrier == pytest.approx(43.048753, abs=5e-7 + answer.edge_error)
    assert_covers(answer["value"][0], 41.1367579, doubt=5e-8)


def test_injections():
    answer = policies.optimise(example("dickson_waters", objective="injections"))
    assert answer.policy.barrier == 0
    assert_covers(answer["value"], [100, 100])


def test_reinsured():
    keys = {"objective": "reinsured", "reinsurer_loading": 0.25, "reserve": [10, 16.195292]}
    answer = policies.optimise(example("dickson_waters", **keys))
    assert answer.policy.barrier == pytest.approx(16.195292, abs=5e-7 + answer.edge_error)
    assert_covers(answer["value"], [82.7629647, 82.8047076], doubt=5e-8)
    assert_covers(answer["reinsurance_premium"][1], 31.846687, within=1e-4, doubt=1e-6)


@pytest.mark.parametrize(
    ("keys", "barrier", "value"),
    [
        ({}, 51, 42.531376),
        ({"objective": "net-of-deficit"}, 51, 31.094736),
        ({"objective": "reinsured", "reinsurer_loading": 0.25, "reserve": 20}, 20, 77.684665),
    ],
)
def test_lomax_in_the_discrete_model_of_dickson_and_waters(keys, barrier, value):
    model = example("dickson_waters", claims=LOMAX, grid_step=0.01, barriers=range(61), **keys)
    answer = policies.optimise(model)
    assert answer.policy.barrier == barrier
    assert_covers(answer["value"][0], value, doubt=5e-7)
