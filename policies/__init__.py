"""What to do and how good it is: rules, their evaluation, the optimum, ruin and regret."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from envs.estimate import Estimate
from policies.answer import Answer, ToleranceError
from policies.comparison import compare_barriers
from policies.evaluation import evaluate, joint_moment
from policies.optimum import optimise
from policies.risk import ruin_risk
from policies.rules import Bands, Barrier, PremiumRule

if TYPE_CHECKING:
    from policies.agents import optimal_agent, score
    from policies.simulation import MovingBarrier, SamplePath, Simulation, simulate

__all__ = [
    "Answer",
    "Bands",
    "Barrier",
    "Estimate",
    "MovingBarrier",
    "PremiumRule",
    "SamplePath",
    "Simulation",
    "ToleranceError",
    "compare_barriers",
    "evaluate",
    "joint_moment",
    "optimal_agent",
    "optimise",
    "ruin_risk",
    "score",
    "simulate",
]

# These load on first use: a plain solve needs neither Gymnasium nor the simulator.
_LATE = {
    "agents": ("optimal_agent", "score"),
    "simulation": ("MovingBarrier", "SamplePath", "Simulation", "simulate"),
}


def __getattr__(name: str) -> Any:
    for module, names in _LATE.items():
        if name in names:
            return getattr(import_module(f"policies.{module}"), name)
    raise AttributeError(f"module 'policies' has no attribute '{name}'")
