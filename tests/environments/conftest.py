from pathlib import Path

import gymnasium
import pytest

import definetti

EXAMPLES = Path(__file__).parents[2] / "examples"

PROBLEMS = {
    "exponential": {
        "model": "discrete-time",
        "claims": {"dist": "exponential", "mean": 1},
        "premium": 1.4,
        "interest": 0.1,
        "reserve": 1.7,
    },
    "infinite mean": {
        "model": "discrete-time",
        "claims": {"dist": "lomax", "shape": 0.9, "scale": 1},
        "count": {"dist": "poisson", "mean": 2},
        "premium": 30,
        "interest": 0.1,
        "reserve": 2,
    },
    "claims file": {
        "model": "discrete-time",
        "claims": {"file": str(EXAMPLES / "synthetic_claims.csv"), "column": "synthetic_amount"},
        "count": {"dist": "negative-binomial", "mean": 3, "variance": 5},
        "loading": 0.4,
        "interest": 0.15,
        "reserve": 30,
    },
    "on a grid": {
        "model": "discrete-time",
        "claims": {"dist": "lognormal", "mu": 0, "sigma": 0.6},
        "count": {"dist": "binomial", "n": 4, "p": 0.5},
        "premium": 3.2,
        "interest": 0.1,
        "grid_step": 0.7,
        "reserve": 2,
    },
    "cramer-lundberg": {
        "model": "cramer-lundberg",
        "claims": {"dist": "exponential", "mean": 1},
        "claim_rate": 1,
        "premium": 2,
        "force_of_interest": 0.2,
        "grid_step": 0.5,
        "reserve": 0,
    },
    "costly premiums": {
        "model": "premium-control",
        "claims": {"dist": "gamma", "shape": 3, "scale": 1},
        "barrier": 6,
        "premium_range": [3.3, 4.8],
        "premium_cost": 1.5,
        "discount": 0.95,
    },
    "whole premiums": {
        "model": "premium-control",
        "claims": {"dist": "discrete", "values": [0, 0.5, 2], "probs": [0.3, 0.5, 0.2]},
        "barrier": 3,
        "premium_range": [0.5, 2],
        "premium_cost": 1.2,
        "discount": 0.8,
        "reserve": 4,
    },
}


@pytest.fixture
def make():
    """Make an environment, or `copies` of it, by its short name and that of a problem."""

    def make(name, problem=None, copies=None, changes=None, **options):
        if isinstance(problem, str) and problem in PROBLEMS:
            problem = definetti.build(**PROBLEMS[problem] | (changes or {}))
        if copies:
            return gymnasium.make_vec(f"definetti/{name}-v0", copies, problem=problem, **options)
        return gymnasium.make(f"definetti/{name}-v0", problem=problem, **options)

    return make
