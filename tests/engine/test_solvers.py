"""Every solver on every kind of model, and the options that all solvers share."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from engine.reference import ITERATIONS, SOLVERS, forest, random_table, random_walk, spelled_out

import mdp


def table(storage=None, **options):
    dense = random_table(**options)
    return dense.table(storage) if storage else dense.table(), dense


def walk(**options):
    model = random_walk(**options)
    return model, spelled_out(model)


TABLES = {
    "dense": lambda: table(np.asarray, seed=1, size=30, discount=0.9, width=60, ragged=False),
    "large dense": lambda: table(seed=2, size=170, discount=0.95, width=200),
    "fast mixing": lambda: table(seed=3, size=220, discount=0.99, width=5, ragged=False),
    "slow mixing": lambda: table(seed=4, size=220, discount=0.99, reach=2),
    "deterministic": lambda: table(seed=5, size=220, discount=0.98, width=1),
    "ending": lambda: table(seed=6, size=40, discount=0.99, ending=0.2),
    "undiscounted": lambda: table(seed=7, size=40, discount=1, ending=0.2),
    "myopic": lambda: table(seed=8, size=10, discount=0),
}
WALKS = {
    f"walk {seed}": lambda seed=seed: walk(seed=seed, size=40, discount=0.95) for seed in range(6)
}
MODELS = TABLES | WALKS


@pytest.fixture(scope="module", params=["fast mixing", "undiscounted", "walk 3"])
def problem(request):
    return MODELS[request.param]()


@pytest.mark.parametrize("name", MODELS)
def test_every_solver_on_every_model(name):
    model, dense = MODELS[name]()
    for solver in SOLVERS if name in TABLES else ITERATIONS:
        dense.check(solver(model, 1e-8), 1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_backward_induction(name):
    model, dense = MODELS[name]()
    value = attained = last = np.cos(np.arange(model.size))
    solution = mdp.backward_induction(model, 6, terminal_value=last)
    for rule in solution.policy[::-1]:
        value, attained = dense.step(value), dense.scores(attained)[dense.pairs_of(rule)]
    assert abs(solution.value - value).max() <= solution.error_bound < 1e-10
    assert abs(solution.value - attained).max() <= solution.error_bound


@pytest.mark.parametrize("solver", ITERATIONS)
def test_warm_starts(solver, problem):
    model, dense = problem
    start = dense.optimum().astype(float)
    kept = start.copy()
    assert solver(model, initial_value=start).iterations == 1
    assert (start == kept).all()
    dense.check(solver(model, initial_value=list(1e4 * np.sin(np.arange(model.size)))), 1e-6)


def test_a_start_from_a_policy(problem):
    model, dense = problem
    best = mdp.solve(model, 1e-9).policy
    assert mdp.policy_iteration(model, initial_policy=best).iterations == 1
    first = dense.actions[np.unique(dense.states, return_index=True)[1]]
    dense.check(mdp.policy_iteration(model, initial_policy=first), 1e-6)


@pytest.mark.parametrize("solver", ITERATIONS)
def test_progress_is_told_of_every_iteration(solver, problem):
    calls = []
    solution = solver(problem[0], progress=lambda *call: calls.append(call))
    assert [number for number, _ in calls] == list(range(1, solution.iterations + 1))
    assert calls[-1][1] == solution.error_bound
    assert all(bound > 1e-6 for _, bound in calls[:-1])


@pytest.mark.parametrize("solver", ITERATIONS)
def test_the_cap_raises_with_the_partial_solution(solver):
    model, dense = MODELS["slow mixing"]()
    with pytest.raises(mdp.ConvergenceError, match="Raise max_iterations") as caught:
        solver(model, max_iterations=2)
    partial = pickle.loads(pickle.dumps(caught.value)).solution
    assert partial.iterations == 2
    assert partial.error_bound > 1e-6
    dense.check(partial, np.inf)


@pytest.mark.parametrize("solver", ITERATIONS)
def test_a_tolerance_below_rounding_raises_soon(solver, problem):
    model, dense = problem
    with pytest.raises(mdp.ConvergenceError, match="rounding") as caught:
        solver(model, 1e-20)
    dense.check(caught.value.solution, 1e-9)
    assert caught.value.solution.iterations < 2000


def test_backward_induction_below_rounding():
    with pytest.raises(mdp.ConvergenceError, match="rounding") as caught:
        mdp.backward_induction(forest(), 3, 1e-20)
    assert caught.value.solution.value == pytest.approx([2.6973, 5.9373, 9.9373])


@pytest.mark.parametrize("solver", ITERATIONS)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tol": 0}, "tol must be positive"),
        ({"tol": np.nan}, "tol must be positive"),
        ({"max_iterations": 0}, "max_iterations must be at least 1"),
        ({"max_iterations": 2.5}, "max_iterations must be a whole number"),
        ({"initial_value": [0, 0]}, r"initial_value must have shape \(3,\)"),
        ({"initial_value": [0, np.inf, 0]}, "inf in state 1"),
    ],
)
def test_bad_options(solver, options, message):
    with pytest.raises(ValueError, match=message):
        solver(forest(), **options)


def test_other_bad_calls():
    with pytest.raises(TypeError, match="needs a TabularMDP"):
        mdp.linear_program(random_walk(0, 5, 0.9))
    with pytest.raises(ValueError, match="horizon must be at least 1"):
        mdp.backward_induction(forest(), 0)
    with pytest.raises(ValueError, match="sweeps must be at least 0"):
        mdp.modified_policy_iteration(forest(), sweeps=-1)


@pytest.mark.parametrize("solver", ITERATIONS)
def test_values_that_overflow_are_an_error(solver):
    model = mdp.TabularMDP.from_arrays([[[1, 0]], [[0, 1]]], [[1e308], [1e307]], 0.99)
    with pytest.raises(OverflowError, match="scale the rewards"):
        solver(model)


def test_the_import_is_light():
    heavy = "scipy.stats", "scipy.signal", "scipy.optimize", "scipy.sparse", "numba", "gymnasium"
    code = f"import mdp, sys; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
