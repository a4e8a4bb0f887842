"""The laws of the undiscounted dividends and of the number of their streams."""

import numpy as np
import pytest
from oracles.checks import assert_covers
from papers.second_opinions import (
    assert_sampled,
    discrete,
    erlang_model,
    period_chain,
    period_paths,
    renewal_paths,
)

import envs
import policies
from envs import ProblemError

KEYS = {"claims": envs.Exponential(mean=1), "premium": 1.3, "reserve": [0, 2, 6, 7.5]}


def closed_form(reserves, barrier, amounts):
    """Section 3 of Dickson and Waters, with ψ(u) = exp(-Ru)/1.3."""
    rate, reserves = 1 - 1 / 1.3, np.array(reserves, dtype=float)[:, None]
    first = (1.3 - np.exp(-rate * np.minimum(reserves, barrier))) / (1.3 - np.exp(-rate * barrier))
    last = 0.3 * np.exp(-rate * barrier) / (1.3 - np.exp(-rate * barrier))
    left = np.array(amounts) - np.maximum(reserves - barrier, 0)
    return first, last, (left >= 0) * (1 - first * np.exp(-left * last / 1.3))


@pytest.mark.parametrize(
    "model",
    [
        envs.CramerLundberg(claim_rate=1, **KEYS),
        envs.SparreAndersen(waits=envs.Exponential(mean=1), **KEYS),
    ],
)
@pytest.mark.parametrize(("barrier", "scale"), [(0, 0.1), (6, 1), (20, 100)])
def test_exponential_claims(model, barrier, scale):
    amounts = scale * np.array([0, 0.01, 1.5, 10, 100])
    first, last, below = closed_form(model.reserve, barrier, amounts)
    found = policies.dividend_streams(model, barrier, amounts=amounts, streams=3)
    assert_covers(found["last_stream"], last, within=1e-5, doubt=1e-15)
    assert_covers(found["streams_mean"], first[:, 0] / last, within=1e-5)
    counts = np.hstack([1 - first, first * last * (1 - last) ** np.arange(3)])
    for name, truth in (("streams_probabilities", counts), ("dividends_distribution", below)):
        assert np.all(abs(found[name].value - truth) <= found[name].error + 1e-15), name


@pytest.mark.parametrize(
    ("waits", "claims"),
    [
        (envs.Gamma(shape=2, rate=2), envs.Lomax(shape=3, scale=2)),
        (envs.Lomax(shape=1.5, scale=0.5), envs.Gamma(shape=2, rate=2)),
        (discrete({0.5: 0.5, 1.5: 0.5}), envs.Exponential(mean=1)),
        (discrete({0.5: 0.5, 1.5: 0.5}), discrete({1: 0.6, 2.5: 0.4})),
    ],
)
def test_any_waits_against_paths(waits, claims):
    model = envs.SparreAndersen(waits=waits, claims=claims, premium=2, reserve=2, tolerance=1e-4)
    amounts = [0, 0.5, 1, 2, 7, 20]
    found = policies.dividend_streams(model, 4, amounts=amounts, streams=2)
    _, paid, streams = renewal_paths(model, 4, 2, 30_000, 2)
    assert_sampled(found["dividends_distribution"], [paid <= x for x in amounts])
    assert_sampled(found["streams_probabilities"], [streams == n for n in range(3)])
    assert_sampled(found["streams_mean"], streams)


def test_atoms_of_the_total_count_from_the_right():
    """Fixed waits and sizes make a discrete-time model that pays before the claim, not after."""
    waits, claims = discrete({1: 1}), discrete({1: 0.6, 3: 0.4})
    model = envs.SparreAndersen(waits=waits, claims=claims, premium=2, reserve=2)
    # A wait pays 1 from the reserve 1, where a claim leaves it with the chance 0.6, or else ruins.
    found = policies.dividend_streams(model, 2, amounts=[1.9, 2, 2.9, 3, 12])
    truth = [0, 0.4, 0.4, 0.64, 1 - 0.6**11]
    assert np.all(
        abs(found["dividends_distribution"].value - truth) <= found["dividends_distribution"].error
    )


def test_the_distribution_has_the_mean_of_evaluate():
    model, amounts = erlang_model((3, 3), (2, 2), 1.2, 0, reserve=1), np.linspace(0, 150, 3001)
    tail = 1 - policies.dividend_streams(model, 3, amounts=amounts)["dividends_distribution"].value
    mean = policies.evaluate(model, 3)["value"].value
    assert np.trapezoid(tail, amounts) == pytest.approx(mean, rel=2e-5)


@pytest.mark.parametrize(("barrier", "reserve"), [(4, 1), (4, 4), (4.5, 1), (0, 0)])
def test_a_lattice_against_a_dense_solve(barrier, reserve):
    total, top = {0: 0.3, 1: 0.3, 3: 0.2, 6: 0.2}, round(2 * barrier)
    step = period_chain(total, 3, barrier, 0.5)
    within, below = np.linalg.inv(np.eye(top + 1) - step[:, : top + 1]), []
    for _ in range(41):
        paying = [step[:, top + k] * below[-k][top] for k in range(1, min(len(below), 6) + 1)]
        below.append(within @ (1 - step.sum(axis=1) + sum(paying)))
    model = envs.DiscreteTime(claims=discrete(total), premium=3, reserve=reserve)
    found = policies.dividend_streams(model, barrier, amounts=np.arange(41) / 2)
    truth = np.array(below)[:, 2 * reserve]
    assert_covers(found["dividends_distribution"][0], truth, within=1e-9, doubt=1e-14)
    assert_sampled(found["streams_mean"], period_paths(model, barrier, reserve, 20_000, 3)[1])


@pytest.mark.parametrize("count", [None, envs.Poisson(mean=0.8)])
@pytest.mark.parametrize("reserve", [1.3, 3, 5])
def test_continuous_claims_by_period_against_paths(count, reserve):
    claims = envs.Gamma(shape=1.5, scale=1.3)
    model = envs.DiscreteTime(claims=claims, count=count, premium=2, reserve=reserve)
    amounts = [0, 0.3, 2, 4, 9.1]
    found = policies.dividend_streams(model, 5, amounts=amounts, streams=2)
    paid, streams, *_ = period_paths(model, 5, reserve, 30_000, 4)
    assert_sampled(found["dividends_distribution"], [paid <= x + 1e-12 for x in amounts])
    assert_sampled(found["streams_probabilities"], [streams == n for n in range(3)])


def test_the_discrete_model_of_dickson_and_waters_is_geometric():
    model = envs.CramerLundberg(claim_rate=1, grid_step=0.05, **KEYS).replace(reserve=6)
    mean = float(policies.evaluate(model.replace(interest=0), 6)["value"])
    found = policies.dividend_streams(model, 6, amounts=[0, 0.05, 10])
    truth = 1 - (mean / (mean + 0.05)) ** np.array([1, 2, 201])
    assert_covers(found["dividends_distribution"][0], truth, doubt=1e-10)
    assert float(found["last_stream"]) == pytest.approx(closed_form([6], 6, 0)[1], rel=0.1)


def test_a_barrier_so_high_that_the_mean_overflows():
    model = envs.CramerLundberg(claim_rate=1, **KEYS).replace(reserve=2)
    found = policies.dividend_streams(model, 4000, amounts=1e100)
    assert_covers(found["dividends_distribution"], np.exp(-2 * 0.3 / 1.3) / 1.3, within=1e-5)
    assert "out of reach" in found.reasons["streams_mean"]


def test_a_heavy_tail_beyond_the_grid_is_not_guessed():
    model = envs.SparreAndersen(waits=envs.Lomax(shape=1.5, scale=0.5), **KEYS)
    with pytest.raises(policies.ToleranceError, match="beyond the grid"):
        policies.dividend_streams(model, 5, amounts=1e4)


def test_dividends_that_never_end_are_refused():
    with pytest.raises(ProblemError, match="never end"):
        policies.dividend_streams(envs.DiscreteTime(claims=discrete({1: 1}), premium=2), 3)
