"""The Sparre Andersen model under a barrier, from one claim to the next.

The unknowns are means over cells of the reserve just after a claim. A wait lifts them and a claim
drops them; both are triangular Toeplitz matrices. Reaching the barrier is a renewal, so the walk
is solved on the strip below it and closed by one scalar equation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from envs.estimate import Estimate
from envs.frozen import Array
from envs.grids import common_step
from policies.processes.coincidences import Coincidences
from policies.processes.curves import Values
from policies.processes.laplace import invert
from policies.processes.overshoot import Overshoot
from policies.processes.protocol import Figure
from policies.processes.renewal_steps import RenewalSteps, gather
from policies.processes.strip import Strip


@dataclass(frozen=True)
class Passage:
    """A figure counted until ruin or the first claim that is met at the barrier."""

    at_starts: Estimate
    at_top: Estimate
    """Its value just before a claim at the barrier, counted until the next such claim."""
    before_claim: Values


class RenewalProcess:
    """A figure's state is its value at the barrier just before a claim."""

    def __init__(self, grid: RenewalSteps, cells: int, starts: Array) -> None:
        self.grid, self.cells = grid, cells
        self.barrier = cells * grid.step
        # The barrier is a last start: a claim of 0 leaves the reserve there.
        self.starts = np.append(starts, self.barrier)
        self.climbs = np.maximum(self.barrier - self.starts, 0) / grid.step * grid.tick
        measure = grid.claims.measure
        amounts, weights = measure.quadrature(grid.claims.nodes[: cells + 1])
        self.stays = float(weights[amounts == 0].sum())
        survived = (amounts > 0) & (amounts <= self.barrier * (1 + 1e-13))
        self.from_top = self._spread(cells - amounts[survived] / grid.step, weights[survived])
        self._strips: dict[complex, Strip] = {}
        self._ended: dict[complex, Passage] = {}
        self._visits: dict[float, Array] = {}
        sampled = cells and not (measure.densities or grid.waits.densities)
        self._coincidences = Coincidences(self) if sampled else None

    def _spread(self, points: Array, weights: Values) -> Values:
        """Return the weights on cells that read a function at `points`, in steps from 0.

        A point reads its own cell and the next, so that a jump at an edge counts from the right.
        """
        if self.cells < 2:
            return np.full(self.cells, weights.sum())
        cell = np.clip(np.floor(points + 1e-9), 0, self.cells - 2)
        upper = points - cell - 0.5
        return gather(cell, weights * (1 - upper), weights * upper, self.cells)

    @cached_property
    def _first_waits(self) -> list[tuple[Array, Array]]:
        """From each start, the waits that end below the barrier."""
        rules = []
        for climb in self.climbs:
            edges = climb - np.arange(self.cells + 1) * self.grid.tick
            times, weights = self.grid.waits.quadrature(edges) if climb else (np.empty(0),) * 2
            short = times < climb - 1e-9 * self.grid.tick
            rules.append((times[short], weights[short]))
        return rules

    def first_step(self, force: complex, before_claim: Values) -> Values:
        """Return the discounted mean of `before_claim` over the first wait, from each start."""
        means = []
        for climb, (times, weights) in zip(self.climbs, self._first_waits, strict=True):
            points = self.cells - (climb - times) / self.grid.tick
            means.append(self._spread(points, weights * np.exp(-force * times)) @ before_claim)
        return np.array(means)

    def strip(self, force: complex) -> Strip:
        """Return the two steps: kernel 0 is a wait, and kernel 1 a claim."""
        if force not in self._strips:
            self._strips = {q: s for q, s in self._strips.items() if not isinstance(q, complex)}
            drops = self.grid.drops[: self.cells][::-1]
            kernels = [(self.grid.lifts(force)[0], 0), (drops, 1 - self.cells)]
            self._strips[force] = Strip(self.cells, kernels)
        return self._strips[force]

    def _solve(self, force: complex, rhs: Values, rtol: float = 1e-15) -> tuple[Values, float]:
        strip = self.strip(force)
        return strip.solve(lambda x: strip.expect(0, strip.expect(1, x)), rhs, rtol)

    def passage(
        self, force: complex, cells: Values, starts: Values, order: int | None = None
    ) -> Passage:
        """Sum a payment made over each wait, and the deficit to the power `order` if given."""
        at_ruin, ruin_at_top = np.zeros(self.cells), 0.0
        if order is not None:
            tail = self.grid.claims.tail(order)
            at_ruin, ruin_at_top = (
                tail.integrals[: self.cells] / self.grid.step,
                tail.nodes[self.cells],
            )
        after: Values = np.zeros(0)
        before, errors = after, after
        if self.cells:
            strip = self.strip(force)
            after, residual = self._solve(force, cells + strip.expect(0, at_ruin))
            before = strip.expect(1, after) + at_ruin
            if force.real not in self._visits:
                self._visits[force.real] = self._solve(force.real, np.ones(self.cells), 1e-3)[0]
            errors = 2 * residual * abs(self._visits[force.real])
        values = starts + self.first_step(force, before)
        top = self.from_top @ after + self.stays * values[-1] + ruin_at_top
        if self._coincidences is not None:
            jump, missed = (order == 0) - after[0], self._coincidences.missed(force)
            values, top = values + jump * missed[0], top + jump * missed[1]
        return Passage(
            Estimate(values, errors.max(initial=0) + 1e-12 * abs(values))[:-1],
            Estimate(top, abs(self.from_top) @ errors + 1e-12 * abs(top)),
            before,
        )

    def visits(self) -> list[Array]:
        """Return the mean number of claims that leave the reserve in each cell before an arrival.

        There is one array for each start, and the last is from just before a claim at the barrier.
        A Toeplitz matrix is transposed by reversing the cells.
        """
        strip, firsts = self.strip(0.0), []
        for climb, (times, weights) in zip(self.climbs[:-1], self._first_waits, strict=False):
            risen = self._spread(self.cells - (climb - times) / self.grid.tick, weights)
            firsts.append(strip.expect(1, risen[::-1]))
        return [
            strip.solve(lambda x: strip.expect(1, strip.expect(0, x)), first)[0][::-1]
            for first in [*firsts, self.from_top[::-1]]
        ]

    def ended(self, force: complex) -> Passage:
        """Return 1 - E[discount until the barrier is met], computed without the subtraction."""
        if force not in self._ended:
            loss = self.grid.lifts(force)[1]
            self._ended[force] = self._steady(force, loss, 0)
        return self._ended[force]

    def _steady(self, force: complex, payment: complex, order: int | None) -> Passage:
        cells, starts = np.full(self.cells, payment), np.full(len(self.climbs), payment)
        return self.passage(force, cells, starts, order)

    def _renewed(self, force: complex, first: Passage) -> Figure:
        ended = self.ended(force)
        at_top = first.at_top / ended.at_top
        return Figure(first.at_starts + (1 - ended.at_starts) * at_top, at_top)

    def source(self, force: float, overshoot: Overshoot, means: Array) -> tuple[Array, Array]:
        """Return an overshoot's payoff, discounted over the climb, from cells and from starts."""
        climbs = (np.arange(self.cells) + 0.5) * self.grid.tick
        cells = (np.exp(-force * climbs) * means[: self.cells])[::-1]
        return cells, np.exp(-force * self.climbs) * [overshoot.after(t) for t in self.climbs]

    def one(self) -> Figure:
        return Figure(Estimate(np.ones(len(self.climbs) - 1)), Estimate(1.0))

    def _at_ruin(self, force: complex, order: int) -> Figure:
        return self._renewed(force, self._steady(force, 0.0, order))

    def at_ruin(self, force: float, order: int) -> Figure:
        return self._at_ruin(force, order)

    def with_dividends(self, force: float, extra: float, lower: Sequence[Figure]) -> Figure:
        power = len(lower)
        total = power * force + extra
        at_starts, at_top = Estimate(0.0), Estimate(0.0)
        for paid in range(1, power + 1):
            stay = self.grid.dividends(force, paid, (power - paid) * force + extra)
            part = self.passage(total, *self.source(total, *stay))
            weight = lower[power - paid].state * math.comb(power, paid)
            at_starts, at_top = at_starts + part.at_starts * weight, at_top + part.at_top * weight
        return self._renewed(total, Passage(at_starts, at_top, np.empty(0)))

    def ruin_time(self) -> Estimate:
        return self._renewed(
            0.0, self._steady(0.0, self.grid.model.waits.moment(1), None)
        ).at_starts

    def reach(self) -> Estimate:
        return 1 - self.ended(0.0).at_starts

    def ruin_by(self, horizon: float, tolerance: float) -> Estimate:
        waits = self.grid.waits
        tick = None if waits.densities else common_step(waits.atoms, horizon * 1e-6)
        return invert(lambda s: self._at_ruin(s, 0).at_starts, horizon, tolerance, tick)
