"""Markov decision processes, solved with a proven bound on the error."""

from mdp.evaluation import evaluate_policy
from mdp.iteration import policy_iteration, value_iteration
from mdp.protocol import Model
from mdp.solution import ConvergenceError, Solution
from mdp.walk import RandomWalkMDP

__all__ = [
    "ConvergenceError",
    "Model",
    "RandomWalkMDP",
    "Solution",
    "evaluate_policy",
    "policy_iteration",
    "value_iteration",
]
