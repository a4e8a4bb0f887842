"""Power series by FFT, and the renewal equations that they solve."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from policies.processes.curves import Values


def product(a: Values, b: Values, size: int) -> Values:
    """Return the first `size` coefficients of a product."""
    a, b = a[:size], b[:size]
    if min(len(a), len(b)) <= 128:
        return np.convolve(a, b)[:size]
    length = fft.next_fast_len(len(a) + len(b) - 1, real=True)
    if np.iscomplexobj(a) or np.iscomplexobj(b):
        return np.asarray(fft.ifft(fft.fft(a, length) * fft.fft(b, length))[:size])
    return np.asarray(fft.irfft(fft.rfft(a, length) * fft.rfft(b, length), length)[:size])


def resolvent(kernel: Values) -> Values:
    """Return 1/(1 - kernel), by Newton's method, which doubles the known terms each round."""
    size = len(kernel)
    series = np.array([1 / (1 - kernel[0])])
    for halvings in reversed(range(math.ceil(math.log2(size)))):
        known, wanted = len(series), -(-size // 2**halvings)
        excess = product(kernel, series, wanted)[known:]
        series = np.concatenate([series, product(series, excess, wanted - known)])
    return series


def balancing_rate(weights: Values) -> float:
    """Return the θ ≥ 0 at which Σ |weights[j]|·exp(θj) is 1, short of overflow.

    A renewal equation tilted by it has a flat solution, in which FFT rounding is relative.
    """
    index = np.flatnonzero(abs(weights) > 1e-300)
    logs, most = np.log(abs(weights[index])), 650 / len(weights)
    if not np.any(index):
        return 0.0
    rate = min(most, float(np.min(-logs[index > 0] / index[index > 0])))
    for _ in range(60):
        terms = np.exp(logs + rate * index)
        change = math.log(terms.sum()) * terms.sum() / (terms @ index)
        if change < 0.01 / len(weights):
            break
        rate -= change
    return max(rate, 0.0)


def discounted_sums(terms: Values, rate: complex) -> Values:
    """Return Σ_{j ≥ i} terms[j]·exp(-rate·(j - i)) for each i, in log n passes."""
    sums = terms * np.exp(0 * rate)
    for shift in 2 ** np.arange(math.ceil(math.log2(len(terms)))):
        sums[:-shift] += np.exp(-rate * shift) * sums[shift:]
    return np.asarray(sums)
