"""The pictures show the right numbers, on the axes that they are given."""

import gc
import math
import weakref
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from oracles import dense
from oracles.phases import Phases

import definetti
import envs
import policies
from definetti import plots
from definetti.plots.study import study_of

EXAMPLES = Path(__file__).parents[2] / "examples"
ORACLE = Phases([(1.0, 1, 1.0)], 1, 1.5, 0.05)


def example(name, **settings):
    return definetti.load(EXAMPLES / f"{name}.toml", settings)


def drawn(plot, result):
    ax = Figure().add_subplot()
    assert plot(result, ax) is ax
    return ax


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label().startswith(label)]
    return np.transpose(found.get_xydata())


@pytest.fixture(scope="module")
def classical():
    return definetti.solve(ORACLE.model(reserve=[3, 0]))


def test_value_against_barrier(classical):
    ax = drawn(plots.value_against_barrier, classical)
    barriers, values = ax.lines[0].get_data()
    exact = [ORACLE.value([(0, barrier)], [3])[0] for barrier in barriers[::40]]
    assert values[::40] == pytest.approx(exact, rel=1e-4)
    (barrier,), (value,) = line(ax, "Recommended")
    assert (barriers[values.argmax()], values.max()) == pytest.approx((barrier, value), rel=1e-4)
    assert barriers[0] == 0
    assert barriers[-1] > 2 * barrier


@pytest.mark.slow
def test_the_two_pictures_of_ruin(classical):
    times, chances = drawn(plots.ruin_over_time, classical).lines[0].get_data()
    assert chances[5] == pytest.approx(ORACLE.ruin_by(classical.policy.top, 3, times[5]), abs=2e-3)
    assert np.all(np.diff(chances) > 0)

    ax = drawn(plots.value_against_ruin, classical)
    assert "within 10 units of time" in ax.get_xlabel()
    chance, value = line(ax, "Barriers")[:, -1]
    (name,) = [float(text.get_text()) for text in ax.texts if text.xy == (chance, value)]
    assert chance == pytest.approx(ORACLE.ruin_by(name, 3, 10), abs=2e-3)
    assert value == pytest.approx(ORACLE.value([(0, name)], [3])[0], rel=1e-4)


def test_ruin_over_time_on_a_lattice():
    result = definetti.solve(example("morrill", reserve=2))
    steps, _ = dense.walk(np.array([12, 0, 0, 1]) / 13, 1, np.array([0, 0, 2]))
    periods, chances = drawn(plots.ruin_over_time, result).lines[0].get_data()
    exact = [1 - np.linalg.matrix_power(steps, int(n))[2].sum() for n in periods]
    assert chances == pytest.approx(exact)


def test_the_distribution_has_the_value_as_its_mean(classical):
    ax = drawn(plots.dividend_distribution, classical)
    shares, centres = np.transpose([(bar.get_height(), bar.get_center()[0]) for bar in ax.patches])
    assert shares.sum() == pytest.approx(1)
    assert shares @ centres == pytest.approx(classical.rows[0]["value"], rel=0.03)


def test_the_distribution_counts_dividends_past_an_injection():
    result = definetti.solve(example("claramunt", objective="reinsured", reinsurer_loading=0.5))
    mean = line(drawn(plots.dividend_distribution, result), "Mean")[0, 0]
    assert mean == pytest.approx(result.rows[0]["total_dividends"], rel=0.02)


def test_a_distribution_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("definetti.plots.futures._STEPS", 3000)
    ax = drawn(plots.dividend_distribution, definetti.solve(example("claramunt")))
    assert ax.get_xlabel().endswith("in 10 periods")


def test_paths_stay_in_view_below_a_huge_first_dividend_and_at_barrier_zero():
    ax = drawn(plots.sample_paths, definetti.solve(ORACLE.model(reserve=1e6)))
    barrier = line(ax, "Barrier")[1, 0]
    assert barrier < ax.get_ylim()[1] < 1.5 * barrier
    ax = drawn(plots.sample_paths, definetti.solve(example("sparre_andersen")))
    deficits = -line(ax, "Ruin")[1]
    assert len(deficits) == 5
    assert ax.get_ylim()[0] < -deficits.max() < -0.1


def test_only_barriers_that_break_the_limit_are_shaded():
    limit = {"horizon": 4, "probability": 0.01}
    model = example("claramunt", reserve=20, ruin_limit=limit, barriers=[12, 60])
    result = definetti.solve(model)
    (shade,) = drawn(plots.value_against_barrier, result).patches
    end = shade.get_path().get_extents(shade.get_patch_transform()).x1
    assert result.policy.top == 60
    assert end >= 12
    assert definetti.ruin(model, end, 4).rows[0]["ruin_probability"] > 0.01


def test_bands_are_drawn_as_their_dividends():
    result = definetti.solve(example("morrill"))
    reserves, dividends = drawn(plots.policy, result).lines[0].get_data()
    known = ~np.isnan(reserves)
    assert np.interp([0, 1, 2.5], reserves[known], dividends[known]) == pytest.approx([0, 1, 0.5])


def test_premium_control():
    keys = {"loadings": None, "principle": None, "premium_range": [3.3, 4.8], "barrier": 6}
    result = definetti.solve(example("premium_control", premium_cost=1.5, reserve=0, **keys))
    premiums = np.interp([3, 4, 5], *line(drawn(plots.policy, result), "Recommended"))
    assert premiums == pytest.approx([4.8, 4.044, 3.3], abs=2e-3)
    costs = drawn(plots.cost_against_reserve, result).lines[0].get_ydata()
    assert costs[[0, -1]] == pytest.approx([140.09614, 123.25757], rel=1e-4)
    chances, costs = line(drawn(plots.value_against_ruin, result), "Constant premiums")
    assert np.all(np.diff(chances) < 0)
    assert costs.min() > 140.1
    periods, chances = drawn(plots.ruin_over_time, result).lines[0].get_data()
    ruins = policies.simulate(result.problem, result.policy, horizon=20, paths=40_000).ruin_times
    assert chances == pytest.approx([np.mean(ruins <= n) for n in periods], abs=0.008)
    for path in drawn(plots.sample_paths, result).lines[:5]:
        assert 0 <= path.get_ydata().min() <= path.get_ydata().max() <= 6


@pytest.mark.parametrize(
    ("claims", "scale"),
    [
        (envs.Exponential(mean=1e-6), "linear"),
        (envs.Lognormal(mu=20, sigma=2), "log"),
        (envs.Lomax(shape=0.9, scale=1), "log"),
        (envs.Sample(amounts=np.random.default_rng(0).pareto(1.2, 500) + 1), "log"),
        (envs.Sample(amounts=np.arange(1.0, 101)), "linear"),
    ],
)
def test_the_bars_are_the_chances_of_the_claims(claims, scale):
    model = envs.CramerLundberg(claims=claims, claim_rate=1, premium=1)
    ax = drawn(plots.claim_sizes, definetti.ruin(model, 0))
    assert ax.get_xscale() == scale
    edges = [*(bar.get_x() for bar in ax.patches), ax.patches[-1].get_bbox().x1 * (1 + 1e-12)]
    heights = np.array([bar.get_height() for bar in ax.patches])
    counts, _ = np.histogram(claims.sample(np.random.default_rng(1), 200_000), edges)
    assert heights == pytest.approx(counts / 200_000, abs=0.004)
    assert heights.sum() > 0.99
    if claims.moment(1) < math.inf:
        assert 0.9 < line(ax, "Share of the amount")[1].sum() < 1 + 1e-9


def test_ticks_in_billions_are_short():
    model = ORACLE.model().replace(claims=envs.Exponential(mean=1e9), premium=1.5e9)
    ax = drawn(plots.value_against_barrier, definetti.solve(model))
    assert {"0", "5bn", "10bn"} <= {tick.get_text() for tick in ax.get_xticklabels()}


def test_without_axes_a_figure_is_made(classical):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    ax = plots.claim_sizes(classical)
    assert ax.figure.number in pyplot.get_fignums()
    pyplot.close(ax.figure)


def test_what_was_computed_goes_with_its_result():
    result = definetti.solve(example("claramunt"))
    drawn(plots.ruin_over_time, result)
    study = weakref.ref(study_of(result))
    del result
    gc.collect()
    assert study() is None


def test_a_picture_that_does_not_apply_says_why(classical):
    premiums = definetti.solve(example("premium_control"))
    risk = definetti.ruin(example("claramunt"))
    for plot, result, words in [
        (plots.value_against_barrier, premiums, "no barriers"),
        (plots.value_against_ruin, risk, "has no value"),
        (plots.policy, risk, "no policy"),
        (plots.cost_against_reserve, classical, "premium-control"),
        (plots.resamples, classical, "bootstrap"),
        (plots.sample_paths, classical.problem, "not a CramerLundberg"),
    ]:
        with pytest.raises(definetti.ProblemError, match=words):
            drawn(plot, result)
