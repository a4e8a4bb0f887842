"""Cramér-Lundberg with a mixture of Erlang claims, from a linear ODE in high precision.

With g_j(x) the mean of f(x - X) for a claim in phase j, the vector (f, g, 1) has constant
coefficients on each band and in each gap. This shares no code with the product.
"""

import mpmath

import envs

mp = mpmath.mp.clone()
mp.dps = 80


class Phases:
    def __init__(self, parts, claim_rate, premium, force):
        """`parts` lists (weight, shape, rate)."""
        self.parts, self.claim_rate, self.premium, self.force = parts, claim_rate, premium, force
        # Each phase as (chance of starting in it, phases left, rate).
        self.phases = [
            (mp.mpf(weight) * (left == shape), left, mp.mpf(rate))
            for weight, shape, rate in parts
            for left in range(1, shape + 1)
        ]

    def model(self, **keys):
        laws = [envs.Gamma(shape=shape, rate=rate) for _, shape, rate in self.parts]
        return envs.CramerLundberg(
            claims=envs.Mixture(weights=[part[0] for part in self.parts], components=laws),
            claim_rate=self.claim_rate,
            premium=self.premium,
            force_of_interest=self.force,
            **keys,
        )

    def _keeping(self, force, income=0):
        matrix = self._paying()
        matrix[0, 0] = (mp.mpf(self.claim_rate) + force) / self.premium
        total = sum(start for start, _, _ in self.phases)
        for j, (start, _, _) in enumerate(self.phases, 1):
            matrix[0, j] = -self.claim_rate * start / total / self.premium
        matrix[0, matrix.cols - 1] = -mp.mpf(income) / self.premium
        return matrix

    def _paying(self):
        matrix = mp.zeros(len(self.phases) + 2)
        matrix[0, matrix.cols - 1] = 1
        for j, (_, left, rate) in enumerate(self.phases, 1):
            matrix[j, j], matrix[j, j - 1 if left > 1 else 0] = -rate, rate
        return matrix

    def _solved(self, keep, force, slope, deficit=None, income=0):
        """Return x ↦ (f, g, 1) where f' = slope at the top of each band and in the gaps."""
        keeping, paying = self._keeping(force, income), self._paying()
        paying[0, paying.cols - 1] = slope
        at_ruin = [
            0 if deficit is None else mp.rf(left, deficit) / rate**deficit
            for _, left, rate in self.phases
        ]
        state, end, pieces = mp.matrix([0, *at_ruin, 1]), 0, []
        for low, high in keep:
            state = mp.expm(paying * (mp.mpf(low) - end)) * state
            across = mp.expm(keeping * (mp.mpf(high) - low))
            slopes = (keeping * across)[0, :]
            state[0] += (slope - (slopes * state)[0]) / slopes[0]
            pieces += [(low, keeping, state), (high, paying, across * state)]
            state, end = across * state, high

        def at(x):
            start, matrix, first = [piece for piece in pieces if piece[0] <= x][-1]
            return mp.expm(matrix * (mp.mpf(x) - start)) * first

        return at

    def value(self, keep, reserves):
        at = self._solved(keep, self.force, 1)
        return [float(at(x)[0]) for x in reserves]

    def bellman_gap(self, keep, reserves):
        """Return the most that one instant of keeping, or of paying, would add to the slope."""
        at, keeping, gaps = self._solved(keep, self.force, 1), self._keeping(self.force), []
        for x in reserves:
            gaps.append(float(1 - (keeping * at(x))[0]))
        return max(gaps)

    def joint(self, barrier, reserve, dividends=0, discount=0, deficit=None):
        """Return E[D^dividends·exp(-discount·δT)·Y^deficit] from a reserve below the barrier."""
        keep = [(0, barrier)]
        at = (
            self._solved(keep, discount * self.force, 0, deficit or 0)
            if discount
            else lambda x: [1]
        )
        for n in range(1, dividends + 1):
            at = self._solved(keep, (n + discount) * self.force, n * at(barrier)[0])
        return float(at(reserve)[0])

    def ruin_time(self, barrier, reserve):
        return float(self._solved([(0, barrier)], 0, 0, income=1)(reserve)[0])

    def ruin_by(self, barrier, reserve, horizon):
        def transform(s):
            return self._solved([(0, barrier)], s, 0, 0)(reserve)[0] / s

        with mp.workdps(60):
            return float(mp.invertlaplace(transform, horizon, method="stehfest", degree=32))
