"""How each library builds a case, and the methods that it may solve it by."""

import copy
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest.mock import patch

import mdpsolver
import mdptoolbox.mdp
import numpy as np
from numpy.typing import ArrayLike
from quantecon.markov import DiscreteDP
from scipy import sparse

import mdp
from benchmarks.peers.cases import Case

TOLERANCE = 1e-6
_NO_CAP = 10**8


@dataclass(frozen=True)
class Contender:
    """`build` makes a model from a case, and each method makes the values from the model."""

    name: str
    distribution: str
    build: Callable[[Case], Any]
    methods: dict[str, Callable[[Any], ArrayLike]]
    # Whether a solve leaves something in the model that would speed up the next one.
    remembers: bool


def _build_ours(case: Case) -> mdp.Model:
    if case.walk is not None:
        return case.walk()
    return mdp.TabularMDP.from_pairs(
        case.states, case.actions, case.transitions(), case.rewards, case.discount
    )


def _build_quantecon(case: Case) -> DiscreteDP:
    return DiscreteDP(case.rewards, case.transitions(), case.discount, case.states, case.actions)


def _quantecon(model: DiscreteDP, **options: Any) -> ArrayLike:
    # Its values are promised to epsilon / 2.
    return model.solve(epsilon=2 * TOLERANCE, max_iter=_NO_CAP, **options).v


def _build_mdpsolver(case: Case) -> mdpsolver.model:
    rows = sparse.csr_array(case.rows)
    chances = _split(rows.data.tolist(), rows.indptr)
    columns = _split(rows.indices.tolist(), rows.indptr)
    if case.row_of_pair is not None:
        chances = [chances[row] for row in case.row_of_pair]
        columns = [columns[row] for row in case.row_of_pair]
    edges = np.append(case.starts, case.states.size)
    model = mdpsolver.model()
    model.mdp(
        discount=case.discount,
        rewards=_split(case.rewards.tolist(), edges),
        tranMatProbs=_split(chances, edges),
        tranMatColumns=_split(columns, edges),
    )
    return model


def _split(items: list[Any], edges: Any) -> list[list[Any]]:
    return [items[start:stop] for start, stop in itertools.pairwise(edges.tolist())]


def _mdpsolver(model: mdpsolver.model, **options: Any) -> ArrayLike:
    model.solve(tolerance=TOLERANCE, **options)
    return model.getValueVector()


def _build_toolbox(case: Case) -> dict[str, Any]:
    """It wants every action in every state, so a state repeats its last one as needed."""
    counts = np.bincount(case.states)
    pairs = case.starts[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    rows = pairs if case.row_of_pair is None else case.row_of_pair[pairs]
    # Its sparse path is slow, and its policy iteration is dense in any case.
    if case.size <= 1001:
        transitions = sparse.csr_array(case.rows).toarray()[rows.T]
    else:
        transitions = [sparse.csr_matrix(case.rows[action]) for action in rows.T]
    arguments = transitions, case.rewards[pairs], case.discount
    # Its input check makes sparse tables dense, and `_boundIter` would lower the cap again.
    with patch("mdptoolbox.util.check"), patch("mdptoolbox.mdp.ValueIteration._boundIter"):
        return {
            "pi": mdptoolbox.mdp.PolicyIteration(*arguments, max_iter=_NO_CAP),
            # Here `max_iter` is the number of sweeps.
            "mpi": mdptoolbox.mdp.PolicyIterationModified(*arguments, TOLERANCE, max_iter=100),
            "vi": mdptoolbox.mdp.ValueIteration(*arguments, TOLERANCE, max_iter=_NO_CAP),
        }


def _toolbox(solvers: dict[str, Any], method: str) -> ArrayLike:
    solver = copy.copy(solvers[method])
    solver.run()
    return solver.V


OURS = Contender(
    "mdp.solve",
    "definetti",
    _build_ours,
    {"": lambda model: mdp.solve(model, TOLERANCE).value},
    remembers=True,
)
PEERS = [
    Contender(
        "QuantEcon",
        "quantecon",
        _build_quantecon,
        {
            **{f"MPI {k}": partial(_quantecon, method="mpi", k=k) for k in (20, 100, 5)},
            "PI": partial(_quantecon, method="pi"),
            "VI": partial(_quantecon, method="vi"),
        },
        remembers=False,
    ),
    Contender(
        "mdpsolver",
        "mdpsolver",
        _build_mdpsolver,
        {
            f"{algorithm.upper()}{label}": partial(_mdpsolver, algorithm=algorithm, **options)
            for algorithm in ("vi", "mpi", "pi")
            for label, options in [
                (" serial", {"parallel": False}),
                (" parallel", {"parallel": True}),
                (" Gauss-Seidel", {"parallel": False, "update": "gs"}),
            ]
        },
        remembers=True,
    ),
    Contender(
        "pymdptoolbox",
        "pymdptoolbox",
        _build_toolbox,
        {method.upper(): partial(_toolbox, method=method) for method in ("vi", "pi", "mpi")},
        remembers=False,
    ),
]
