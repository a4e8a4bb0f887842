"""What the premium of one waiting time carries past the barrier, in the Sparre Andersen model."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import Chebyshev

from envs.density import GAUSS_NODES, GAUSS_WEIGHTS, Function
from envs.frozen import Array
from envs.measure import Measure
from policies.processes.series import product


@dataclass(frozen=True, eq=False)
class Overshoot:
    """A payoff of the time spent at the barrier before the next claim."""

    waits: Measure
    payoff: Function
    breaks: Array = field(default_factory=lambda: np.empty(0))
    """Times between which the payoff is smooth."""
    remainder: float = 0.0
    """What quadrature misses of a payoff that grows like a power."""

    def after(self, climb: float, least: float = 0.0) -> float:
        """Return the mean payoff when the barrier is `climb` away, over waits beyond `least`."""
        cuts = np.concatenate([[climb, least], climb + self.breaks])
        nodes, weights = self.waits.quadrature(cuts)
        reached = nodes > least * (1 + 1e-13) if least else nodes >= climb * (1 - 1e-13)
        times = np.maximum(nodes[reached] - climb, 0.0)
        return float(weights[reached] @ self.payoff(times)) + self.remainder

    def by_cell(self, tick: float, cells: int) -> Array:
        """Return the mean of `after` over each of the climbs [k·tick, (k + 1)·tick]."""
        edges = np.arange(2 * cells + 1) * tick
        cuts = np.union1d(edges, self.breaks[self.breaks < edges[-1]])
        widths = np.diff(cuts)
        values = self.payoff((cuts[:-1, None] + widths[:, None] * GAUSS_NODES).ravel())
        pieces = values.reshape(-1, len(GAUSS_NODES)) @ GAUSS_WEIGHTS * widths / tick
        means = np.bincount(np.searchsorted(edges, cuts[:-1], side="right") - 1, pieces)
        near = product(self.waits.hats(edges)[:0:-1], means, 2 * cells)[::-1][:cells]
        if self.waits.survival(edges[-1]) < 1e-40:
            return near

        # Longer waits end far past the barrier, so that their part is smooth in the climb.
        def far(climbs: Array) -> Array:
            return np.array([self.after(climb, edges[-1]) for climb in climbs])

        smooth = Chebyshev.interpolate(far, 19, domain=[0, cells * tick])
        return np.asarray(near + smooth((np.arange(cells) + 0.5) * tick))
