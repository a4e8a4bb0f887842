"""Every figure of the solvers against the simulator, which shares no grid with them."""

import numpy as np
import pytest

import envs
import policies
from policies import Bands, simulate

SURE = {"confidence": 0.9999, "paths": 60_000, "trace": 0}
GAMMA = envs.Gamma(shape=2, rate=2)
ATOMS = envs.Discrete(values=[0.5, 1, 2.5], probs=[0.4, 0.4, 0.2])
KINDS = {
    "cramer-lundberg": (envs.CramerLundberg, {"claims": GAMMA, "claim_rate": 1}),
    "heavy tail": (envs.CramerLundberg, {"claims": envs.Lomax(shape=7, scale=6), "claim_rate": 1}),
    "dickson-waters": (envs.CramerLundberg, {"claims": GAMMA, "claim_rate": 1, "grid_step": 0.25}),
    "periods": (envs.DiscreteTime, {"claims": envs.Weibull(shape=0.9, scale=1)}),
    "lattice": (envs.DiscreteTime, {"claims": ATOMS, "count": envs.Poisson(mean=1)}),
    "rounded": (
        envs.DiscreteTime,
        {"claims": GAMMA, "count": envs.NegativeBinomial(mean=1, variance=2), "grid_step": 0.25},
    ),
    "sparre-andersen": (
        envs.SparreAndersen,
        {"claims": GAMMA, "waits": envs.Gamma(shape=3, rate=3)},
    ),
    "sampled waits": (envs.SparreAndersen, {"claims": GAMMA, "waits": [0, 0.5, 0.5, 1, 3]}),
}
EACH_MODEL = ["cramer-lundberg", "lattice", "sparre-andersen"]
# How wide each interval may be, as a share of the figure. Tails decide these, so they are wider.
WIDTHS = {"dividends_moments": 0.1, "dividends_skewness": 0.2, "net_income_cv": 0.1}


def problem(kind, **keys):
    model, own = KINDS[kind]
    usual = {"premium": 1.5, "force_of_interest": 0.2, "reserve": [1, 4], "tolerance": 1e-3}
    return model(**usual | own | keys)


def assert_agree(answer, simulation, *, but=(), share=0.05):
    """Each figure lies in its interval, and the interval is narrow beside the largest of them."""
    for name in answer.figures.keys() - set(but):
        figure, (low, high) = answer[name], simulation.intervals[name]
        assert np.all(low <= figure.value + figure.error), (name, figure, low, high)
        assert np.all(figure.value - figure.error <= high), (name, figure, low, high)
        size = np.maximum(abs(figure.value).max(axis=0), name == "dividends_skewness")
        widest = WIDTHS.get(name, share) * size
        assert np.all(simulation[name].error + figure.error <= widest), (name, figure, low, high)


@pytest.mark.parametrize("kind", KINDS)
def test_a_barrier(kind):
    model = problem(kind)
    assert_agree(policies.evaluate(model, 2), simulate(model, 2, **SURE))


@pytest.mark.parametrize("kind", ["cramer-lundberg", "dickson-waters", "periods", "lattice"])
def test_bands(kind):
    model, bands = problem(kind, reserve=[1, 2]), Bands(keep=[(0, 0.5), (1.5, 2.5)])
    assert_agree(policies.evaluate(model, bands), simulate(model, bands, **SURE))


@pytest.mark.parametrize("kind", EACH_MODEL)
@pytest.mark.parametrize("objective", ["net-of-deficit", "injections", "reinsured"])
@pytest.mark.slow
def test_the_objectives_at_their_best_barrier(kind, objective):
    price = 0.5 if objective == "reinsured" else None
    keys = {"premium": 2, "reserve": 0, "force_of_interest": 0.4, "tolerance": 1e-5}
    model = problem(kind, objective=objective, reinsurer_loading=price, **keys)
    best = policies.optimise(model)
    options = SURE if objective == "net-of-deficit" else SURE | {"paths": 20_000}
    assert_agree(best, simulate(model, best.policy, **options))
    assert_agree(policies.evaluate(model, 1), simulate(model, 1, **options), share=0.08)


@pytest.mark.parametrize("kind", EACH_MODEL)
def test_without_interest(kind):
    model = problem(kind, force_of_interest=0, reserve=1)
    simulation = simulate(model, 1, moments=2, **SURE)
    assert_agree(policies.evaluate(model, 1, moments=2), simulation)


def test_dividends_that_go_on_after_ruin():
    model = problem("lattice", stop_at_ruin=False, reserve=1)
    assert_agree(
        policies.evaluate(model, 1), simulate(model, 1, **SURE), but=["dividends_skewness"]
    )


@pytest.mark.parametrize("kind", [*EACH_MODEL, "dickson-waters", "periods"])
def test_joint_moments(kind):
    model = problem(kind, reserve=3 if kind in EACH_MODEL else 1, tolerance=1e-2)
    paths = simulate(model, 1.5, **SURE | {"paths": 100_000})
    discount = np.exp(-0.2 * paths.ruin_times)
    for n, j, k in [(1, 1, 0), (1, 1, 1), (0, 2, 2), (2, 1, 0), (0, 0, 1), (1, 0, 1)]:
        sample = paths.dividends**n * discount**j * paths.deficits**k
        doubt = 4 * sample.std(axis=1) / np.sqrt(sample.shape[1])
        figure = policies.joint_moment(model, 1.5, dividends=n, discount=j, deficit=k)
        assert np.all(abs(figure.value - sample.mean(axis=1)) <= doubt + figure.error), (n, j, k)
        assert np.all(doubt + figure.error < 0.07 * figure.value)


@pytest.mark.parametrize(
    ("kind", "barrier"), [*((kind, 2) for kind in KINDS), *((kind, None) for kind in EACH_MODEL)]
)
@pytest.mark.slow
def test_ruin_within_a_horizon(kind, barrier):
    model = problem(kind, reserve=[0, 1], tolerance=1e-2)
    simulation = simulate(model, barrier, horizon=3, **SURE)
    assert_agree(policies.ruin_risk(model, barrier, 3), simulation, share=0.04)


@pytest.mark.parametrize("kind", EACH_MODEL)
def test_ruin_ever_falls_at_the_adjustment_coefficient(kind):
    model = problem(kind, claims=envs.Exponential(mean=1), premium=1.8, reserve=[2, 4])
    answer, simulation = policies.ruin_risk(model), simulate(model, **SURE)
    assert_agree(answer, simulation, share=0.06)
    decay = -np.diff(np.log(simulation["ruin_probability"].value)) / 2
    assert decay == pytest.approx(float(answer["adjustment_coefficient"]), rel=0.08)


@pytest.mark.parametrize("kind", [*EACH_MODEL, "periods"])
def test_the_best_policy_beats_barriers_on_both_sides(kind):
    model = problem(kind, force_of_interest=0.05, reserve=2)
    best = policies.optimise(model)
    assert_agree(best, simulate(model, best.policy, **SURE | {"paths": 20_000}))
    for barrier in (best.policy.top / 3, best.policy.top * 2):
        other = simulate(model, barrier, **SURE | {"paths": 5000})
        assert other.intervals["value"][1] < best["value"].value


def test_optimal_bands_and_what_the_best_barrier_loses():
    claims = envs.Discrete(values=[0, 3], probs=[12 / 13, 1 / 13])
    model = envs.DiscreteTime(claims=claims, premium=1, discount=65 / 72, reserve=[0, 2])
    best, many = policies.optimise(model), SURE | {"paths": 100_000}
    assert isinstance(best.policy, Bands)
    assert_agree(best, simulate(model, best.policy, **many), but=["barrier_loss"], share=0.006)
    barrier = simulate(model, float(best["best_barrier"]), **many)["value"]
    assert np.all(abs((best["value"] - best["barrier_loss"] - barrier).value) < barrier.error)
    assert barrier.error[1] < best["barrier_loss"].value[1] / 2


@pytest.mark.parametrize("kind", ["cramer-lundberg", "lattice"])
@pytest.mark.slow
def test_a_ruin_limit(kind):
    model = problem(kind, reserve=4, ruin_limit={"horizon": 4, "probability": 0.2}, tolerance=1e-2)
    best = policies.optimise(model)
    free = float(best["unconstrained_barrier"])
    assert free < best.policy.top
    assert_agree(best, simulate(model, best.policy, horizon=4, **SURE), but=["value"], share=0.07)
    assert_agree(best, simulate(model, best.policy, **SURE), but=["ruin_probability"])
    for name, horizon in (("value", None), ("ruin_probability", 4)):
        gap = simulate(model, free, horizon=horizon, **SURE)[name] - best[f"unconstrained_{name}"]
        assert abs(gap.value) < gap.error < 0.05 * float(best[f"unconstrained_{name}"])


@pytest.mark.parametrize(
    "keys",
    [
        {"claims": GAMMA},
        {"claims": GAMMA, "premium_cost": 1.2},
        {"claims": GAMMA, "premium_cost": 1.2, "grid_step": 0.25},
        {"claims": ATOMS, "count": envs.Binomial(n=2, p=0.5), "premium_cost": 1.2},
    ],
)
def test_premium_control(keys):
    model = envs.PremiumControl(
        premium_range=(0.5, 1.5), barrier=2, discount=0.7, reserve=[0, 3], tolerance=1e-4, **keys
    )
    best, fewer = policies.optimise(model), SURE | {"paths": 20_000}
    assert_agree(best, simulate(model, best.policy, **fewer), but=["premium"], share=0.015)
    assert simulate(model, 1.0, **fewer).intervals["value"][0][0] > best["value"].value[0]

    risk = policies.ruin_risk(model.replace(tolerance=1e-2), horizon=3)
    soon = simulate(model, horizon=3, **SURE)
    ever = simulate(model.replace(discount=1), risk.policy, **fewer)
    assert_agree(
        risk, soon, but=risk.figures.keys() - {"ruin_probability", "ruin_at_horizon"}, share=0.13
    )
    assert_agree(risk, ever, but=risk.figures.keys() - {"ruin_time_mean"})
    assert np.all(soon.intervals["ruin_at_horizon"][0] < risk["rate_bound"].value)
    # Once the start is forgotten, what is left of a life is geometric.
    left = ever.ruin_times[1][ever.ruin_times[1] > 6] - 6
    assert 1 / left.mean() == pytest.approx(1 - risk["decay_rate"].value[1], rel=0.04)
