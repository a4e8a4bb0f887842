"""What the premium of one waiting time carries past the barrier, in the Sparre Andersen model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from envs.frozen import Array
from envs.limits import require_cells
from envs.measure import Measure
from policies.processes.payoff import Payoff
from policies.processes.series import product

_POINTS = chebyshev.chebpts1(20)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))


@dataclass(frozen=True, eq=False)
class Overshoot:
    """A payoff of the time spent at the barrier before the next claim."""

    waits: Measure
    payoff: Payoff
    remainder: float = 0.0
    """What quadrature misses of a payoff that grows like a power."""

    @cached_property
    def _known(self) -> dict[float, float]:
        return {}

    def after(self, climb: float) -> float:
        """Return the mean payoff when the barrier is `climb` away."""
        if climb not in self._known:
            self._known[climb] = self._beyond(climb, 0.0)
        return self._known[climb]

    def _beyond(self, climb: float, least: float) -> float:
        """The same, over the waits beyond `least`."""
        cuts = np.concatenate([[climb, least], climb + self.payoff.breaks])
        nodes, weights = self.waits.quadrature(cuts)
        reached = nodes > least * (1 + 4e-15) if least else nodes >= climb * (1 - 1e-13)
        times = np.maximum(nodes[reached] - climb, 0.0)
        return float(weights[reached] @ self.payoff.function(times)) + self.remainder

    def by_cell(self, tick: float, cells: int) -> Array:
        """Return the mean of `after` over each of the climbs [k·tick, (k + 1)·tick].

        Short waits are a convolution. Longer ones end far past the barrier, so that their part is
        smooth in the climb; where it is not, more of them count as short.
        """
        span = 2 * cells
        while True:
            require_cells(span)
            edges = np.arange(span + 1) * tick
            means = self.payoff.means(edges)
            near = product(self.waits.hats(edges)[:0:-1], means, span)[::-1][:cells]
            if self.waits.survival(edges[-1]) < 1e-40:
                return near
            climbs = (_POINTS + 1) / 2 * cells * tick
            series = _TO_SERIES @ [self._beyond(climb, edges[-1]) for climb in climbs]
            if not abs(series[-4:]).max() > 1e-10 * (abs(series[0]) + abs(near).max()):
                middles = (2 * np.arange(cells) + 1) / cells - 1
                return np.asarray(near + chebyshev.chebval(middles, series))
            span *= 2
