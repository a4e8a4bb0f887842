"""Markov decision processes, solved with a proven bound on the error."""

from mdp.auto import solve
from mdp.evaluation import evaluate_policy
from mdp.horizon import backward_induction
from mdp.iteration import modified_policy_iteration, policy_iteration, value_iteration
from mdp.programming import linear_program
from mdp.protocol import Model
from mdp.solution import ConvergenceError, Solution, UnboundedError
from mdp.table import TabularMDP
from mdp.walk import RandomWalkMDP

__all__ = [
    "ConvergenceError",
    "Model",
    "RandomWalkMDP",
    "Solution",
    "TabularMDP",
    "UnboundedError",
    "backward_induction",
    "evaluate_policy",
    "linear_program",
    "modified_policy_iteration",
    "policy_iteration",
    "solve",
    "value_iteration",
]
