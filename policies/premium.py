"""The premium that keeps the reserve near its barrier at the least cost (Montes-de-Oca et al.)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

import mdp
from envs.accuracy import Figures, refine
from envs.estimate import Estimate
from envs.frozen import Array
from envs.grids import interpolate, tidy
from envs.models import PremiumControl
from envs.premium_grid import PremiumGrid
from policies.answer import Answer, require_accuracy
from policies.iteration import Solver, run_solver
from policies.rules import PremiumRule


class PremiumSolution:
    """The optimal cost on one grid, and the premiums that follow from it."""

    def __init__(self, grid: PremiumGrid, solver: Solver, start: PremiumSolution | None) -> None:
        self.grid, model = grid, grid.model
        walk, guess = grid.to_mdp(), None
        # No cost is below the shortfall that one period's claims leave.
        least = model.premium_cost * grid.lowest + 1e-3 * grid.ceiling
        if start is not None:
            guess = np.interp(grid.points, start.grid.points, start.solution.value)
            least = max(least, float(abs(guess).min()))
        self.solution: mdp.Solution = run_solver(solver, walk, least * model.tolerance / 16, guess)

        # The cost of aiming at each level, reserve plus premium, as if from the reserve 0.
        levels = math.ceil((grid.top + grid.highest) / grid.step) - grid.base + 6
        ahead = -walk.discount * walk.continuation(self.solution.value, 0, levels)
        self.cost = ahead + model.premium_cost * (grid.base + np.arange(levels)) * grid.step
        self.noise = 1e-13 * float(abs(self.cost).max())
        self.targets = self._targets(walk)
        self.corner_error = 0.0 if grid.exact else grid.step
        """The error of the reserves at which the rule turns."""
        if start is not None and len(start.targets) == len(self.targets) == 1:
            moved = abs(self.targets[0] - start.targets[0])
            self.corner_error = float(max(moved, start.corner_error / 4))

    def _targets(self, walk: mdp.RandomWalkMDP) -> Array:
        """Return the levels that the solver aims at with a premium inside the range."""
        moves = self.solution.policy
        free = (moves > walk.moves[0]) & (moves < walk.moves[1])
        aims = np.unique(np.append(np.flatnonzero(free) + moves[free], np.argmin(self.cost)))
        levels = aims[(aims > 0) & (aims < len(self.cost) - 1)].astype(np.intp)
        left, middle, right = (self.cost[levels + shift] for shift in (-1, 0, 1))
        dips = (left - 2 * middle + right > self.noise) & (middle <= np.minimum(left, right))
        levels, left, middle, right = levels[dips], left[dips], middle[dips], right[dips]
        between = 0.0 if self.grid.exact else (left - right) / (2 * (left - 2 * middle + right))
        return np.asarray((self.grid.base + levels + between) * self.grid.step)

    def _cost_of(self, levels: Array) -> Array:
        points = levels / self.grid.step - self.grid.base
        return interpolate(self.cost, points, 1 if self.grid.exact else 3)

    def best(self, reserves: Array) -> tuple[Array, Estimate]:
        """Return the best premium, the highest of those that tie, and the cost."""
        grid = self.grid
        premiums = np.full(len(reserves), grid.highest)
        least = self._cost_of(reserves + premiums)
        for aim in [*self.targets[::-1], 0.0]:
            other = np.clip(aim - reserves, grid.lowest, grid.highest)
            cost = self._cost_of(reserves + other)
            better = cost < least - self.noise
            premiums, least = np.where(better, other, premiums), np.where(better, cost, least)
        total = least - grid.model.premium_cost * reserves + np.maximum(grid.ceiling - reserves, 0)
        bound = self.solution.error_bound
        return premiums, Estimate(total, (math.inf if bound is None else bound) + 2 * self.noise)

    def rule(self) -> PremiumRule:
        """Return the premiums as a table with a row only where their slope changes."""
        grid = self.grid
        corners = np.concatenate([self.targets - grid.highest, self.targets - grid.lowest])
        corners = corners[(corners > 0) & (corners < grid.ceiling)]
        points = np.concatenate([grid.points, corners, grid.reserves[grid.reserves > grid.ceiling]])
        points = np.unique(points)
        points = points[np.append(True, np.diff(points) > 1e-6 * grid.step)]
        premiums = self.best(points)[0]
        turns = abs(np.diff(np.diff(premiums) / np.diff(points))) > 1e-3
        needed = np.concatenate([[True], turns, [True]])
        return PremiumRule(
            reserves=tuple(map(tidy, points[needed])), premiums=tuple(map(tidy, premiums[needed]))
        )


def over_grids(
    model: PremiumControl, compute: Callable[[PremiumGrid], Figures], **options: dict[str, float]
) -> Figures:
    """Compute figures on the model's lattice, or on finer and finer grids."""
    first = PremiumGrid.of(model)
    if first.exact:
        return compute(first)
    return refine(
        lambda level: compute(first.refined(level)),
        first.cells,
        model.tolerance,
        slack=options.get("slack"),
        most_cells=2**19,
    )


def _doubt_from_ceiling(model: PremiumControl, cost: Array) -> Array | float:
    """Return what the error of a barrier that comes from a quantile may do to the cost."""
    most = model.ceiling_error / (1 - model.discount_factor)
    if most <= model.tolerance / 20 * cost.min():
        return most
    grids = [PremiumGrid.of(model.replace(barrier=model.ceiling * k)) for k in (0.98, 1.02)]
    low, high = (PremiumSolution(g, mdp.solve, None).best(g.reserves)[1].value for g in grids)
    slope = 1 + 1.5 * abs(high - low) / (0.04 * model.ceiling)
    return np.asarray(np.minimum(slope * model.ceiling_error, most))


def optimal_premiums(model: PremiumControl, solver: Solver) -> Answer:
    """Return the optimal premium rule, and the cost and the premium at each reserve."""
    solved: list[PremiumSolution] = []

    def compute(grid: PremiumGrid) -> Figures:
        solved[:] = [PremiumSolution(grid, solver, solved[0] if solved else None)]
        premiums, cost = solved[0].best(grid.reserves)
        return {"value": cost, "premium": Estimate(premiums)}

    figures = over_grids(model, compute, slack={"premium": 100.0})
    grid, rule = solved[0].grid, solved[0].rule()
    doubt = 0.0 if grid.exact else _doubt_from_ceiling(model, figures["value"].value)
    answer = Answer(
        grid.reserves,
        figures | {"value": figures["value"].widened(doubt)},
        rule,
        grid.exact,
        optimal_among="all policies",
        edge_error=solved[0].corner_error if len(rule.reserves) > 2 else 0.0,
    )
    return require_accuracy(answer, "value", model.tolerance, 1e-3 * grid.ceiling)
