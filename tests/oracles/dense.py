"""Discrete time by dense matrices: whole-number claims, and smooth ones by Nyström's method."""

import numpy as np
from scipy import stats


def compound(claim, count, size):
    """Return P(total = k) for k < size by direct convolution. `count` is a scipy law."""
    total, power = np.zeros(size), np.eye(1, size)[0]
    for n in range(int(count.isf(1e-15)) + 12):
        total += count.pmf(n) * power
        power = np.convolve(power, claim)[:size]
    return total


def _step(total, premium, size):
    """Return the chances of going from each level below `size` to each reserve."""
    claim = np.arange(size)[:, None] + premium - np.arange(size + premium)
    padded = np.append(total, np.zeros(size + premium))
    return np.where(claim >= 0, padded[claim], 0.0)


def walk(total, premium, kept):
    """Return the chances between kept levels, and the mean dividend of one period."""
    step = _step(total, premium, len(kept))
    after = np.append(kept, [kept[-1]] * premium)
    return step @ np.eye(len(kept))[after], step @ (np.arange(len(after)) - after)


def value(total, premium, discount, kept):
    """Return the value from 0, 1, ..., where the reserve x is paid down to kept[x]."""
    chances, dividend = walk(total, premium, kept)
    held = np.linalg.solve(np.eye(len(kept)) - discount * chances, discount * dividend)
    return held[kept] + np.arange(len(kept)) - kept


def optimum(total, premium, discount, size):
    """Return the optimal value over all policies, by policy iteration."""
    step, kept, levels = _step(total, premium, size), np.zeros(size, dtype=int), np.arange(size)
    while True:
        now = value(total, premium, discount, kept)
        worth = discount * step @ np.append(now, now[-1] + np.arange(1, premium + 1)) - levels
        best = np.array([np.argmax(worth[: x + 1]) for x in levels])
        if np.all(worth[best] <= worth[kept] + 1e-12):
            return now
        kept = best


def poisson_gamma_value(mean_count, shape, premium, discount, barrier, reserves):
    """Return a barrier's value where a total of 0 is negligible. Claims have scale 1."""
    count = stats.poisson(mean_count)
    counts = np.arange(max(count.ppf(1e-14), 1), count.isf(1e-14) + 1)
    shapes, chances = counts * shape, count.pmf(counts)
    chances /= chances.sum()
    nodes, weights = np.polynomial.legendre.leggauss(32)
    nodes, weights = barrier * (nodes + 1) / 2, barrier * weights / 2
    levels = np.concatenate([nodes, [barrier], np.minimum(reserves, barrier)])
    room = (levels + premium - barrier)[:, None]
    inside = stats.gamma.pdf((levels[:, None] + premium - nodes)[..., None], shapes) @ chances
    above = stats.gamma.cdf(room, shapes) @ chances
    dividend = room[:, 0] * above - stats.gamma.cdf(room, shapes + 1) @ (shapes * chances)
    kernel, size = discount * np.column_stack([inside * weights, above]), len(nodes) + 1
    held = np.linalg.solve(np.eye(size) - kernel[:size], discount * dividend[:size])
    return (discount * dividend + kernel @ held)[size:] + np.maximum(
        np.array(reserves) - barrier, 0
    )
