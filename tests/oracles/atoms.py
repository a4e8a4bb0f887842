"""Cramér-Lundberg with a few sizes of claim: the scale function is a finite alternating sum."""

from collections import defaultdict
from fractions import Fraction

import mpmath as mp


def barrier_value(model, barrier, reserve):
    """Return W(u)/W'(b), where c·W'(b) = (λ + δ)·W(b) - λ·E W(b - X)."""
    with mp.workdps(80):
        rate, premium = mp.mpf(model.claim_rate), mp.mpf(model.premium_rate)
        growth = (rate + model.force) / premium
        law = [
            (Fraction(repr(value)), mp.mpf(p))
            for value, p in zip(model.claims.values, model.claims.probs, strict=True)
        ]

        def scale(x):
            total, sums, n = 0, {Fraction(0): mp.mpf(1)} if x >= 0 else {}, 0
            while sums:
                longer = defaultdict(mp.mpf)
                for amount, chance in sums.items():
                    left = mp.mpf((x - amount).numerator) / (x - amount).denominator
                    term = (-rate * left / premium) ** n / mp.factorial(n)
                    total += chance * term * mp.exp(growth * left)
                    for value, p in law:
                        if amount + value <= x:
                            longer[amount + value] += chance * p
                sums, n = longer, n + 1
            return total

        top, start = Fraction(repr(barrier)), Fraction(repr(min(reserve, barrier)))
        slope = growth * scale(top) - rate / premium * sum(p * scale(top - x) for x, p in law)
        return float(scale(start) / slope) + max(reserve - barrier, 0)
