"""The bootstrap, against a case whose sampling law is known."""

import numpy as np
import pytest
from scipy import stats

import definetti

SIZE, GOOD, DISCOUNT = 50, 40, 0.5


@pytest.fixture
def sampled():
    """Under the barrier 0, a share p of years without claims gives the value vp/(1 - vp)."""
    claims = [0] * GOOD + [2] * (SIZE - GOOD)
    return definetti.DiscreteTime(claims=claims, premium=1, discount=DISCOUNT, barriers=[0])


def test_resamples_follow_the_binomial_law(sampled):
    result = definetti.bootstrap(sampled, 300, seed=1, confidence=0.8, jobs=1)
    assert result.rows[0]["value"] == pytest.approx(0.4 / 0.6)
    values = result.bootstrap.values[:, 0]
    good = SIZE * values / (1 + values) / DISCOUNT
    assert good == pytest.approx(good.round())
    law = stats.binom(SIZE, GOOD / SIZE)
    assert good.mean() == pytest.approx(law.mean(), abs=3 * law.std() / np.sqrt(300))
    ends = np.array(result.bootstrap.value)
    assert SIZE * ends / (1 + ends) / DISCOUNT == pytest.approx(law.ppf([0.1, 0.9]), abs=1.001)
    assert result.bootstrap.barrier == (0, 0)


def test_the_seed_decides_the_resamples(sampled):
    def values(resamples, seed):
        return definetti.bootstrap(sampled, resamples, seed, jobs=1).bootstrap.values.tolist()

    assert values(5, 1) == values(8, 1)[:5] != values(5, 2)


def test_resamples_that_fail_are_counted_and_named(sampled):
    result = definetti.bootstrap(sampled.replace(claims=[0, 0, 2]), 20, jobs=1)
    found = result.to_dict()["bootstrap"]
    assert 0 < found["failed"] == 20 - len(result.bootstrap.values)
    assert "all 0" in found["first_failure"]
    assert "biases the intervals" in " ".join(str(result).split())
