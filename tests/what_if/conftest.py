import pytest

import definetti


@pytest.fixture
def problem():
    """A small lattice, which is solved exactly in a few milliseconds."""
    claims = {"dist": "discrete", "values": [0, 1, 4], "probs": [0.5, 0.3, 0.2]}
    return definetti.build(model="discrete-time", claims=claims, premium=2, interest=0.05)
