"""What to do and how good it is: rules, their evaluation, the optimum, ruin and regret."""

from envs.estimate import Estimate
from policies.answer import Answer, ToleranceError
from policies.comparison import compare_barriers
from policies.evaluation import evaluate, joint_moment
from policies.optimum import optimise
from policies.risk import ruin_risk
from policies.rules import Bands, Barrier, PremiumRule

__all__ = [
    "Answer",
    "Bands",
    "Barrier",
    "Estimate",
    "PremiumRule",
    "ToleranceError",
    "compare_barriers",
    "evaluate",
    "joint_moment",
    "optimise",
    "ruin_risk",
]
