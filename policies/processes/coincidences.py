"""What cell means miss where both the waits and the claims are samples.

A figure just before a claim jumps at each size of claim. Read from cells at the ends of the waits,
those jumps leave an error that falls only like the root of the step. They are all one multiple of
A(y), the chance of a claim in (y, b], and the mean of A over the waits is an exact sum.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from envs.frozen import Array
from policies.processes.curves import Values

if TYPE_CHECKING:
    from policies.processes.renewal import RenewalProcess

_MOST_PAIRS = 400_000
"""With more pairs of a claim and a wait than this, their errors average out."""


class Coincidences:
    def __init__(self, process: RenewalProcess) -> None:
        self.process, grid = process, process.grid
        claims, barrier = grid.claims.measure, process.barrier
        inside = (claims.atoms > 0) & (claims.atoms <= barrier * (1 + 1e-13))
        self.atoms, self.masses = claims.atoms[inside], claims.masses[inside]
        self._above = np.append(np.cumsum(self.masses[::-1])[::-1], 0.0)
        ramp = np.diff(grid.claims.ramp_at_nodes[: process.cells + 1]) / grid.step
        self.means = ramp - grid.claims.above(barrier * (1 + 1e-13))

        rises = grid.waits.atoms * grid.model.premium_rate
        self.from_starts = self._chance(process.starts[:, None] + rises)
        self.from_top: Array | None = None
        if len(self.atoms) * len(rises) <= _MOST_PAIRS:
            self.from_top = self._chance(rises[:, None] + (barrier - self.atoms)[::-1])
            self.from_top = self.from_top @ self.masses[::-1]

    def _chance(self, reserves: Array) -> Array:
        covered = reserves + 1e-12 * self.process.barrier
        return np.asarray(self._above[np.searchsorted(self.atoms, covered, side="right")])

    def missed(self, force: complex) -> tuple[Values, complex]:
        """Return the exact discounted mean of A less the grid's, from the starts and the top."""
        process, waits = self.process, self.process.grid.waits
        weights = waits.masses * np.exp(-force * waits.atoms)
        starts = self.from_starts @ weights - process.first_step(force, self.means)
        if self.from_top is None:
            return starts, 0.0
        read = process.from_top @ process.strip(force).expect(0, self.means)
        return starts, self.from_top @ weights - read
