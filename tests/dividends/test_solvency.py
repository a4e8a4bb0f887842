"""The best barrier under a limit on ruin."""

import re

import pytest
from oracles.checks import assert_covers
from oracles.problems import LOMAX, example

import envs
import policies

LIMIT = {"horizon": 10, "probability": 0.01}
MODELS = {
    "lattice": example("claramunt", reserve=30),
    "yearly": envs.DiscreteTime(
        claims=LOMAX, count=envs.Poisson(mean=50), loading=0.2, interest=0.05, reserve=60
    ),
    "renewal": example("sparre_andersen", reserve=10, tolerance=1e-4),
}


def chance(model, barrier):
    return policies.ruin_risk(model, barrier, 10)["ruin_probability"]


def test_the_known_answer():
    answer = policies.optimise(example("dickson_waters", reserve=60, ruin_limit=LIMIT))
    assert answer.policy.barrier == pytest.approx(70.3769, abs=5e-5 + answer.edge_error)
    assert_covers(answer["value"], 98.5873, doubt=5e-5)
    assert_covers(answer["unconstrained_value"], 116.0886, doubt=5e-5)
    assert_covers(answer["unconstrained_ruin_probability"], 0.1494, within=1e-5, doubt=5e-5)
    assert_covers(answer["limit_cost"], 116.0886 - 98.5873, within=1e-5, doubt=1e-4)
    assert answer.optimal_among == "barriers"


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_the_barrier_is_the_lowest_that_keeps_to_the_limit(name):
    model = MODELS[name]
    answer = policies.optimise(model.replace(ruin_limit=LIMIT))
    barrier = answer.policy.barrier
    held = chance(model, barrier)
    assert held.value - held.error <= 0.01
    assert chance(model, barrier - (1 if name == "lattice" else 0.01)).value > 0.01
    assert answer["limit_cost"].value > 0


def test_a_limit_that_does_not_bind_costs_nothing():
    model = example("claramunt", reserve=12, ruin_limit={"horizon": 2, "probability": 0.5})
    answer = policies.optimise(model)
    assert (answer.policy.barrier, answer["limit_cost"].value) == (12, 0)


@pytest.mark.slow
def test_a_later_local_maximum_can_beat_the_lowest_barrier():
    model = example("azcue_muler", reserve=2, tolerance=1e-4)
    limit = {
        "horizon": 0.2,
        "probability": float(policies.ruin_risk(model, 4, 0.2)["ruin_probability"]),
    }
    assert policies.optimise(model, "search").policy.barrier == 0
    assert policies.optimise(model.replace(ruin_limit=limit)).policy.barrier > 10


def test_only_listed_barriers_compete():
    model = MODELS["lattice"].replace(ruin_limit=LIMIT)
    assert policies.optimise(model.replace(barriers=[5, 12, 40, 50])).policy.barrier == 40
    with pytest.raises(envs.ProblemError, match="Add higher ones"):
        policies.optimise(model.replace(barriers=[5, 12]))


@pytest.mark.parametrize("model", [*MODELS.values(), example("dickson_waters")])
@pytest.mark.slow
def test_an_impossible_limit_names_the_least_reserve(model):
    with pytest.raises(envs.ProblemError, match="least initial") as caught:
        policies.optimise(model.replace(reserve=1, ruin_limit=LIMIT))
    least = float(re.search(r"is ([\d.]+)\.$", str(caught.value))[1])
    enough, short = chance(model.replace(reserve=[least, 0.998 * least]), None).value
    assert enough <= 0.01 < short


def test_the_iterations_refuse_a_limit():
    with pytest.raises(envs.ProblemError, match="constrains the whole path"):
        policies.optimise(example("claramunt", ruin_limit=LIMIT), "policy-iteration")
