"""Answers that share no code with the product: phase ODEs, dense chains and plain simulation."""

import math

import mpmath as mp
import numpy as np

from envs import Discrete, Gamma, SparreAndersen


class ErlangPhases:
    """Erlang waits and Erlang claims under a barrier, in high precision.

    With the phase of the wait and of the claim as states, each figure solves a linear ODE with
    constant coefficients. `waits` and `claims` are (phases, rate).
    """

    def __init__(self, waits, claims, premium, barrier):
        (self.n, self.rate), (self.m, self.alpha) = waits, claims
        self.premium, self.barrier = premium, barrier

    def _matrix(self, force, income):
        n, m = self.n, self.m
        matrix = mp.zeros(n + m + 1)
        for i in range(n):
            matrix[i, i] = (mp.mpf(self.rate) + force) / self.premium
            matrix[i, i + 1] = -mp.mpf(self.rate) / self.premium
            matrix[i, n + m] = -mp.mpf(income) / self.premium
        for j in range(m):
            matrix[n + j, n + j] = -self.alpha
            matrix[n + j, n + j + 1 if j < m - 1 else 0] = self.alpha
        return matrix

    def _solve(self, force, at_barrier, slopes=True, deficit=None, income=0):
        """Return x ↦ the values by phase of the wait, given their slopes or values at the top."""
        n, m = self.n, self.m
        matrix = self._matrix(force, income)
        start = mp.matrix([0] * (n + m) + [1])
        for j in range(m if deficit is not None else 0):
            start[n + j] = mp.rf(m - j, deficit) / mp.mpf(self.alpha) ** deficit
        end = mp.expm(matrix * self.barrier)
        end = matrix * end if slopes else end
        free = mp.lu_solve(end[:n, :n], mp.matrix(at_barrier) - (end * start)[:n, 0])
        for i in range(n):
            start[i] = free[i]
        return lambda x: (mp.expm(matrix * x) * start)[:n, 0]

    @mp.workdps(70)
    def moment(self, force, reserves, dividends=0, discount=0, deficit=0):
        """Return E[D^dividends·exp(-discount·δT)·Y^deficit]."""
        if discount or deficit:
            values = self._solve(discount * force, [0] * self.n, deficit=deficit)
        else:

            def values(x):
                return mp.ones(self.n, 1)

        for k in range(1, dividends + 1):
            values = self._solve((k + discount) * force, k * values(self.barrier))
        return np.array([float(values(x)[0]) for x in reserves])

    @mp.workdps(70)
    def ruin_time(self, reserves):
        values = self._solve(0, [0] * self.n, income=1)
        return np.array([float(values(x)[0]) for x in reserves])

    @mp.workdps(70)
    def ruin_by(self, horizon, reserve):
        def transform(s):
            return self._solve(s, [0] * self.n, deficit=0)(reserve)[0] / s

        return float(mp.invertlaplace(transform, horizon, method="stehfest", degree=32))

    @mp.workdps(70)
    def penalty(self, force, reserves, payoff, cuts=()):
        """Return the penalty function for a `payoff` of the stay, its discount included."""

        def at_barrier(left):
            def density(t):
                return self.rate**left * t ** (left - 1) * mp.exp(-self.rate * t) / mp.gamma(left)

            return mp.quad(lambda t: payoff(t) * density(t), [0, *cuts, mp.inf])

        with mp.workdps(18):
            ends = [at_barrier(self.n - i) for i in range(self.n)]
        values = self._solve(force, ends, slopes=False)
        return np.array([float(values(x)[0]) for x in reserves])


class RenewalChain:
    """Waits and claims of a few sizes, as a dense chain on the multiples of `unit`.

    `waits` and `claims` map a size to its chance.
    """

    def __init__(self, waits, claims, premium, barrier, unit):
        self.premium, self.unit, top = premium, unit, round(barrier / unit)
        self.size = top + 1
        self.moves = []
        for point in range(self.size):
            for wait, p in waits.items():
                risen = point + round(premium * wait / unit)
                stay = max(risen - top, 0) * unit / premium
                for claim, q in claims.items():
                    landing = min(risen, top) - round(claim / unit)
                    self.moves.append((point, landing, wait, stay, risen >= top, p * q))

    def _solve(self, force, reserves, reward, goes_on=lambda met: True):
        matrix, rhs = np.eye(self.size), np.zeros(self.size)
        for point, landing, wait, stay, met, chance in self.moves:
            weight = chance * math.exp(-force * wait)
            rhs[point] += weight * reward(landing * self.unit, wait, stay, met)
            if landing >= 0 and goes_on(met):
                matrix[point, landing] -= weight
        return np.linalg.solve(matrix, rhs)[[round(x / self.unit) for x in reserves]]

    def dividends(self, force, reserves):
        def paid(landing, wait, stay, met):
            return self.premium * (math.expm1(force * stay) / force if force else stay)

        return self._solve(force, reserves, paid)

    def deficit(self, force, reserves, order):
        return self._solve(force, reserves, lambda x, *_: (-x) ** order if x < 0 else 0)

    def ruin_time(self, reserves):
        return self._solve(0, reserves, lambda landing, wait, *_: wait)

    def penalty(self, force, reserves, function):
        """`function` takes the undiscounted dividends of the stay."""

        def reward(landing, wait, stay, met):
            return function(self.premium * stay) if met else 0

        return self._solve(force, reserves, reward, lambda met: not met)


def renewal_paths(model, barrier, reserve, paths, seed):
    """Return by path: the time of ruin, the total of the dividends, and the number of streams."""
    rng = np.random.default_rng(seed)
    level, alive = np.full(paths, float(reserve)), np.arange(paths)
    time, paid, streams = np.zeros((3, paths))
    while alive.size:
        waits = model.waits.sample(rng, alive.size)
        risen = level[alive] + model.premium_rate * waits
        time[alive] += waits
        paid[alive] += np.maximum(risen - barrier, 0)
        streams[alive] += risen >= barrier
        level[alive] = np.minimum(risen, barrier) - model.claims.sample(rng, alive.size)
        alive = alive[level[alive] >= 0]
    return time, paid, streams


def period_chain(total, premium, barrier, unit):
    """Return the chances of going from each level up to the barrier to each level or beyond it.

    `total` maps a period's claims to their chance. Levels are multiples of `unit`.
    """
    top, rise = round(barrier / unit), round(premium / unit)
    step = np.zeros((top + 1, top + rise + 1))
    for level in range(top + 1):
        for amount, chance in total.items():
            if (landing := level + rise - round(amount / unit)) >= 0:
                step[level, landing] += chance
    return step


def period_paths(model, barrier, reserve, paths, seed):
    """Return by path: the total of the dividends, the number of stays at the barrier, the first
    period that ends there (0 if none does), and the dividend of that period."""
    rng = np.random.default_rng(seed)
    level, alive = np.full(paths, float(reserve)), np.arange(paths)
    paid, streams, first, dividend = np.zeros((4, paths))
    streams += reserve >= barrier
    period = 0
    while alive.size:
        period += 1
        after = level[alive] + model.premium_rate - model.total.sample(rng, alive.size)
        paid[alive] += np.maximum(after - barrier, 0)
        streams[alive] += (after >= barrier) & (level[alive] < barrier)
        new = (after >= barrier) & (first[alive] == 0)
        first[alive[new]], dividend[alive[new]] = period, after[new] - barrier
        level[alive] = np.minimum(after, barrier)
        alive = alive[after >= 0]
    return paid, streams, first, dividend


def assert_sampled(figure, samples):
    """The figure is within four standard errors of the mean of the samples (last axis)."""
    samples = np.asarray(samples, dtype=float)
    spread = 4 * samples.std(axis=-1) / math.sqrt(samples.shape[-1])
    miss = abs(figure.value - samples.mean(axis=-1))
    assert np.all(miss <= spread + figure.error + 1e-12), (figure, samples.mean(axis=-1), spread)


def discrete(chances):
    return Discrete(values=list(chances), probs=list(chances.values()))


def erlang_model(waits, claims, premium, force, **keys):
    waits, claims = (Gamma(shape=shape, rate=rate) for shape, rate in (waits, claims))
    return SparreAndersen(
        waits=waits, claims=claims, premium=premium, force_of_interest=force, **keys
    )
