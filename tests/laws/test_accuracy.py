"""Refinement, on sequences whose limit is known."""

import numpy as np
import pytest

from envs.accuracy import refine
from envs.estimate import Estimate

ERRORS = {
    "second order": lambda h: h**2 + h**3,
    "first order": np.expm1,
    "fractional": lambda h: h**1.5,
    "changing sign": lambda h: 30 * h**3 - h**2,
    "erratic": lambda h: h**2 * np.sin(1 / h),
    "stalling on two grids": lambda h: 0.076 if 0.01 < h < 0.04 else h**2,
}


@pytest.mark.parametrize("name", ERRORS)
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-8])
def test_the_estimate_covers_the_error(name, tolerance):
    def compute(level):
        return {"value": Estimate(1 + ERRORS[name](0.25 / 2**level), 1e-16)}

    value = refine(compute, 4, tolerance)["value"]
    assert abs(value.value - 1) <= value.error <= tolerance


def test_a_sequence_that_does_not_settle_keeps_its_error():
    value = refine(lambda level: {"value": Estimate(1 + 0.01 * (-1) ** level)}, 4, 1e-6)["value"]
    assert value.error >= abs(value.value - 1) > 1e-3


@pytest.mark.parametrize("seed", range(5))
def test_arithmetic_carries_errors(seed):
    rng = np.random.default_rng(seed)
    values, errors = rng.uniform(1, 2, (2, 100)), rng.uniform(0, 0.1, (2, 100))
    a, b = map(Estimate, values, errors)
    x, y = values + errors * rng.choice([-1, 1], (2, 100))
    result = (a * b + 3).sqrt() / b - a
    assert np.all(abs(result.value - (np.sqrt(x * y + 3) / y - x)) <= result.error)
