"""The problems that have published or independently computed answers."""

from pathlib import Path

import pytest

import definetti
import envs

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
LOMAX = envs.Lomax(shape=4, scale=3)


def example(name, **keys):
    return definetti.load(ROOT / "examples" / f"{name}.toml").replace(**keys)


def danish(**keys):
    """The Danish fire losses at a loading of 10%, from reserves of 300 and 0."""
    if not DATA.exists():
        pytest.skip("the real claims are not here")
    claims = {"file": str(DATA / "danishuni.csv"), "column": "Loss"}
    return definetti.build(claims=claims, loading=0.1, reserve=[300, 0], **keys)
