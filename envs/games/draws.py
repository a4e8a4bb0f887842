"""Drawing a period's claims. Nothing here comes from the tables that the solvers use."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from envs.frozen import Array
from envs.laws import Gamma, Law, Size
from envs.totals import Total

_MANY = 2048
"""From this many totals at once, the short cuts pay."""
_BINS = 2**16


class _Rounded(Law):
    """Claims in steps, each sent at random to a neighbouring point so that its mean is kept."""

    law: Law
    step: float

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        return np.asarray(np.floor(self.law.sample(rng, size) / self.step + rng.random(size)))


@dataclass(frozen=True, eq=False)
class Draws:
    """Totals in steps of a lattice, or as they come where `step` is None."""

    total: Total
    step: float | None

    def __call__(self, rng: np.random.Generator, size: int) -> Array:
        claims = self.total.claims
        if size >= _MANY and self._inverse is not None:
            bounds, guide = self._inverse
            bins = rng.integers(2**64, size=size // 4 + 1, dtype=np.uint64).view(np.uint16)[:size]
            totals: Array = guide.take(bins)
            split = np.flatnonzero(totals < 0)
            shares = (bins[split] + rng.random(split.size)) / _BINS
            totals[split] = np.searchsorted(bounds, shares, side="right")
            return totals
        erlang = isinstance(claims, Gamma) and claims.shape in (2, 3, 4)
        if size >= _MANY and erlang and self.total.count is None and self.step is None:
            assert isinstance(claims, Gamma)
            product, factor = rng.random(size), np.empty(size)
            for _ in range(int(claims.shape) - 1):
                product *= rng.random(out=factor)
            product += 1e-300
            np.log(product, out=product)
            product *= -claims.moment(1) / claims.shape
            return product
        return self._claim_by_claim.sample(rng, size)

    @cached_property
    def _claim_by_claim(self) -> Total:
        if self.step is None:
            return self.total
        return Total(_Rounded(law=self.total.claims, step=self.step), self.total.count)

    @cached_property
    def _inverse(self) -> tuple[Array, Array] | None:
        """Return the total's distribution function, and its inverse on each of the bins.

        The inverse is -1 on a bin where it is not constant.
        """
        if (chances := self._few_totals()) is None:
            return None
        bounds = np.cumsum(chances)[:-1]
        edges = np.arange(_BINS + 1) / _BINS
        first = np.searchsorted(bounds, edges[:-1], side="right")
        return bounds, np.where(first == np.searchsorted(bounds, edges[1:]), first, -1.0)

    def _few_totals(self) -> Array | None:
        """Return the law of a total of a few small whole claims, by adding them one by one."""
        measure, count = self.total.claims.measure, self.total.count
        if self.step is None or measure.densities or measure.largest > 64 * self.step:
            return None
        points = measure.atoms / self.step
        if not np.allclose(points, np.rint(points), rtol=1e-13, atol=0):
            return None
        claim = np.bincount(np.rint(points).astype(np.intp), measure.masses).astype(float)
        if count is None:
            return claim
        mean, dispersion = count.mean_and_dispersion()
        if mean > 30 or not -0.9 < dispersion < 4:
            return None
        chance = math.exp(float(count.log_pgf(np.array(-1.0))))
        law, of_n = np.zeros(1), np.ones(1)
        for n in itertools.count():
            law = np.pad(law, (0, len(of_n) - len(law))) + chance * of_n
            chance *= (mean + dispersion * n) / ((1 + dispersion) * (n + 1))
            if n >= mean and chance < 1e-19:
                break
            of_n = np.convolve(of_n, claim)
        return law
