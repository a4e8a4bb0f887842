"""Discrete time against dense matrices, on seeded random problems."""

import numpy as np
import pytest
from oracles import dense
from oracles.checks import assert_covers
from scipy import stats

import envs
import policies

SIZE = 160


def random_lattice(seed, unit=1):
    """Return a model with amounts in steps of `unit`, its total's law and its premium in steps."""
    rng = np.random.default_rng(seed)
    claim = np.append(0, rng.dirichlet(np.full(5, 0.4)))
    count = [None, stats.poisson(1.7), stats.nbinom(2, 0.6), stats.binom(4, 0.4)][seed % 4]
    if count is None:
        claim = np.append(0.75, 0.25 * claim[1:])
    total = claim if count is None else dense.compound(claim, count, 2 * SIZE)
    premium = int(total @ np.arange(len(total))) + int(rng.integers(1, 3))
    model = envs.DiscreteTime(
        claims=envs.Discrete(values=unit * np.arange(6), probs=claim),
        count=count,
        premium=unit * premium,
        discount=float(rng.uniform(0.85, 0.99)),
        reserve=unit * np.arange(8),
    )
    return model, total, premium


@pytest.mark.parametrize("seed", range(16))
def test_all_methods_reach_the_dense_optimum(seed):
    unit = [1, 0.01, 250_000][seed % 3]
    model, total, premium = random_lattice(seed, unit)
    truth = unit * dense.optimum(total, premium, model.discount, SIZE)[:8]
    answers = [policies.optimise(model, m) for m in ("auto", "policy-iteration", "value-iteration")]
    for answer in answers:
        assert_covers(answer["value"], truth, doubt=1e-12 * truth)
        assert answer.policy == answers[0].policy
        assert answer.proven
    if isinstance(answers[0].policy, policies.Barrier):
        assert policies.optimise(model, "search").policy == answers[0].policy


@pytest.mark.parametrize("seed", range(20, 26))
def test_all_barriers_in_one_sweep(seed):
    model, total, premium = random_lattice(seed)
    truth = [
        dense.value(total, premium, model.discount, np.minimum(np.arange(40), barrier))[:8]
        for barrier in range(30)
    ]
    assert_covers(policies.compare_barriers(model, range(30)), np.transpose(truth), doubt=1e-12)
    assert policies.optimise(model, "search").policy.barrier == np.argmax(np.array(truth)[:, 0])


@pytest.mark.parametrize("seed", range(30, 34))
def test_bands_and_amounts_between_the_points(seed):
    """On a lattice four times as fine, the odd amounts are points."""
    model, total, premium = random_lattice(seed)
    policy = policies.Bands(keep=[(0, 0.5), (2.25, 6.75)])
    finer = np.kron(total, [1, 0, 0, 0])
    kept = np.round(4 * policy.kept(np.arange(40) / 4)).astype(int)
    truth = dense.value(finer, 4 * premium, model.discount, kept)[[1, 6, 10, 33]] / 4
    answer = policies.evaluate(model.replace(reserve=[0.25, 1.5, 2.5, 8.25]), policy)
    assert_covers(answer["value"], truth, doubt=1e-12)


@pytest.mark.parametrize(("count", "shape"), [(40, 1), (40, 0.4), (800, 2), (50_000, 1)])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-7])
@pytest.mark.slow
def test_continuous_claims(count, shape, tolerance):
    spread = (count * shape * (shape + 1)) ** 0.5
    premium, reserves = count * shape + 0.7 * spread, [0.43 * spread, 0]
    model = envs.DiscreteTime(
        claims=envs.Gamma(shape=shape, scale=1),
        count=envs.Poisson(mean=count),
        premium=premium,
        discount=0.95,
        reserve=reserves,
        tolerance=tolerance,
    )
    answer = policies.optimise(model)
    barrier, step = answer.policy.barrier, max(2 * answer.edge_error, 1e-3 * spread)
    lower, truth, higher = (
        dense.poisson_gamma_value(count, shape, premium, 0.95, barrier + shift, reserves)
        for shift in (-step, 0, step)
    )
    assert_covers(answer["value"], truth, within=tolerance, doubt=1e-9 * truth)
    assert truth[0] > max(lower[0], higher[0])


def test_periods_without_a_claim_reach_the_barrier_exactly():
    claims, count = envs.Exponential(mean=2), envs.Poisson(mean=0.8)
    model = envs.DiscreteTime(claims=claims, count=count, premium=2, interest=0.05, reserve=[1, 3])
    rng, size = np.random.default_rng(0), 200_000
    reserves = np.tile([1.0, 3.0], (size, 1))
    while (going := (reserves >= 0) & (reserves < 5)).any():
        reserves[going] += 2 - model.total.sample(rng, going.sum())
    reach = policies.evaluate(model, 5)["reach_barrier"]
    assert_covers(reach, np.mean(reserves >= 5, axis=0), doubt=2 / size**0.5)


def test_claims_that_never_exceed_the_premium():
    claims = envs.Discrete(values=[1, 2], probs=[0.5, 0.5])
    model = envs.DiscreteTime(claims=claims, premium=2, discount=0.9, reserve=3)
    assert_covers(policies.optimise(model)["value"], 3 + 0.5 * 9)
    answer = policies.evaluate(model, 1)
    assert answer["ruin_time_mean"].value == np.inf
    assert "never" in answer.reasons["ruin_time_mean"]
