"""A quick estimate of what a split would gain, without a spectral fit."""

import math

import numpy as np

from ...compiled import inner, kernel

BLOCKS = 12  # broad bands, which show changes that a polynomial misses


@inner
def _binomial_gain(part: float, total: float, share: float) -> float:
    """The log-likelihood ratio of `part` out of `total`, against the expected `share`."""
    gain = 0.0
    if part > 0:
        gain += part * math.log(part / (total * share))
    if part < total:
        gain += (total - part) * math.log((total - part) / (total * (1 - share)))
    return gain


@inner
def _excess(part: float, total: float, share: float, cost: float) -> float:
    """What one more parameter would gain here, beyond its cost."""
    if (part - total * share) ** 2 <= cost * total * share * (1 - share):
        return 0.0
    return max(_binomial_gain(part, total, share) - cost, 0.0)


@kernel
def split_gains(
    counts: np.ndarray, exposure: np.ndarray, shortest: int, polynomial: np.ndarray, cost: float
) -> np.ndarray:
    """The log-likelihood gained by each split of a segment, from its cumulative sums.

    The two sides may differ by a polynomial in log intensity, and in any bin or broad band that
    earns more than the `cost` of a parameter.
    """
    n_time, n_bins = len(counts) - 1, counts.shape[1]
    total, left = np.empty(n_bins), np.empty(n_bins)
    photons = 0.0
    for i in range(n_bins):
        total[i] = counts[n_time, i] - counts[0, i]
        photons += total[i]
    gains = np.zeros(n_time - 2 * shortest + 1)
    if photons == 0:
        return gains

    shapes = np.empty(polynomial.shape)  # made orthonormal over the photons
    for k in range(len(shapes)):
        for i in range(n_bins):
            shapes[k, i] = polynomial[k, i]
        for n in range(k + 1):
            overlap = 0.0
            for i in range(n_bins):
                overlap += total[i] * shapes[k, i] * shapes[n, i] / photons
            for i in range(n_bins):
                if n < k:
                    shapes[k, i] -= overlap * shapes[n, i]
                else:
                    shapes[k, i] *= 1 / math.sqrt(overlap) if overlap > 1e-14 else 0.0

    for at in range(len(gains)):
        split = at + shortest
        before = 0.0
        for i in range(n_bins):
            left[i] = counts[split, i] - counts[0, i]
            before += left[i]
        share = (exposure[split] - exposure[0]) / max(exposure[n_time] - exposure[0], 1e-300)
        gains[at] = _binomial_gain(before, photons, min(max(share, 1e-15), 1 - 1e-15))
        if before == 0 or before == photons:
            continue
        share = before / photons
        smooth = lines = bands = 0.0
        for k in range(1, len(shapes)):
            moment = 0.0
            for i in range(n_bins):
                moment += left[i] * shapes[k, i]
            smooth += moment**2 / (2 * before * (1 - share))
        for block in range(BLOCKS):
            part = whole = 0.0
            for i in range(block * n_bins // BLOCKS, (block + 1) * n_bins // BLOCKS):
                part += left[i]
                whole += total[i]
                lines += _excess(left[i], total[i], share, cost)
            bands += _excess(part, whole, share, cost / 2)
        gains[at] += max(smooth, bands, lines) + min(max(smooth, bands), lines, 4 * cost)
    return gains
