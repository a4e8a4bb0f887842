"""A continuous law as Gauss panels, each narrow enough to integrate to rounding level."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from envs.errors import ProblemError
from envs.frozen import Array

Function = Callable[[Array], Array]

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
GAUSS_NODES, GAUSS_WEIGHTS = (_ROOTS + 1) / 2, _WEIGHTS / 2
_MOST_PANELS = 40_000
_TINY = 1e-290


@dataclass(frozen=True, eq=False)
class Density:
    """A density, with the knots between which a four-point Gauss rule resolves it."""

    pdf: Function
    survival: Function
    knots: Array
    corrections: Array
    """Per panel, exact mass over Gauss mass. It differs from 1 only beside a singularity."""
    end_masses: tuple[float, float]
    """The mass below the first knot and above the last."""
    tail_index: float
    """Moments of this order and above are infinite."""

    def quadrature(self, edges: Array) -> tuple[Array, Array]:
        """Return nodes and weights for the law, no piece of which straddles one of `edges`."""
        inner = edges[(edges > self.knots[0]) & (edges < self.knots[-1])]
        cuts = np.sort(np.concatenate([self.knots, inner]), kind="stable")
        nodes, weights = _gauss(self.pdf, cuts[:-1], cuts[1:])
        panel = np.searchsorted(self.knots, cuts[:-1], side="right") - 1
        weights *= self.corrections[panel][:, None]
        return (
            np.concatenate([self.knots[:1], nodes.ravel(), self.knots[-1:]]),
            np.concatenate([self.end_masses[:1], weights.ravel(), self.end_masses[1:]]),
        )

    def remainder(self, order: int) -> float:
        """Return what the last node misses of a moment, where the tail is a power."""
        if order >= self.tail_index:
            return math.inf
        if math.isinf(self.tail_index) or self.end_masses[1] == 0:
            return 0.0
        lumped = math.exp(math.log(self.end_masses[1]) + order * math.log(self.knots[-1]))
        return lumped * order / (self.tail_index - order)


def resolve(
    pdf: Function,
    survival: Function,
    *,
    typical: float,
    support: tuple[float, float] = (0.0, math.inf),
    tail_index: float = math.inf,
) -> Density:
    """Split panels in two until each is resolved. `typical` is any amount near the bulk."""
    pdf, survival = _quiet(pdf), _quiet(survival)
    low, high = support
    # Past 2^66 times the typical amount, a power tail is a pure power: see `Density.remainder`.
    knots = low + typical * 2.0 ** np.arange(-70, 330 if math.isinf(tail_index) else 67)
    if math.isfinite(high):
        knots = np.concatenate([knots[knots < high], high - (high - low) * 2.0 ** -np.arange(60)])
    knots = np.unique(knots[(knots > low) & (knots < high)])
    alive = (survival(knots) > _TINY) | (pdf(knots) > _TINY)
    if not alive.any():
        raise ProblemError("the law's parameters are too extreme to compute with")
    knots = knots[: np.flatnonzero(alive)[-1] + 2]

    # High moments of a power tail live far out, so that it is resolved all the way.
    floor = 1e-60 if math.isinf(tail_index) else _TINY
    left, right = knots[:-1], knots[1:]
    starts: list[Array] = []
    factors: list[Array] = []
    while left.size:
        middle = (left + right) / 2
        whole = _gauss(pdf, left, right)[1].sum(axis=1)
        halves = (_gauss(pdf, left, middle)[1] + _gauss(pdf, middle, right)[1]).sum(axis=1)
        tail = survival(left)
        mass = np.maximum(tail - survival(right), 0.0)
        # The second test finds a peak so narrow that every node missed it.
        resolved = (abs(whole - halves) <= 1e-13 * halves + 1e-16 * tail + floor) & (
            abs(halves - mass) <= 1e-10
        )
        crowded = sum(map(len, starts)) + 2 * left.size > _MOST_PANELS
        stuck = ~resolved & (crowded | (right - left <= 1e-13 * right))
        # In so narrow a panel, rounding has moved the nodes.
        rescale = (stuck | (right - left < 1e-4 * right)) & (whole > 0) & (mass > 0)
        factor = np.where(rescale, mass / np.where(rescale, whole, 1.0), 1.0)
        done = resolved | stuck
        starts.append(left[done])
        factors.append(factor[done])
        left = np.concatenate([left[~done], middle[~done]])
        right = np.concatenate([middle[~done], right[~done]])

    order = np.argsort(np.concatenate(starts))
    knots = np.append(np.concatenate(starts)[order], knots[-1])
    corrections = np.concatenate(factors)[order]
    below, above = float(1 - survival(knots[:1])[0]), float(survival(knots[-1:])[0])
    total = below + above + _gauss(pdf, knots[:-1], knots[1:])[1].sum(axis=1) @ corrections
    if not abs(total - 1) < 1e-9:
        raise ProblemError(f"the law's density integrates to {total:.12g}, not to 1")
    ends = (below / total, above / total)
    return Density(pdf, survival, knots, corrections / total, ends, tail_index)


def _gauss(pdf: Function, left: Array, right: Array) -> tuple[Array, Array]:
    width = (right - left)[:, None]
    nodes = left[:, None] + width * GAUSS_NODES
    return nodes, pdf(nodes) * (width * GAUSS_WEIGHTS)


def _quiet(function: Function) -> Function:
    """Far out in a tail, formulas overflow on the way to a value of 0."""

    def quiet(x: Array) -> Array:
        with np.errstate(all="ignore"):
            values = function(x)
        return np.where(np.isfinite(values), values, 0.0)

    return quiet
