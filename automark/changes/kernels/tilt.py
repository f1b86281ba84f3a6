"""Segment costs of the shared-spectrum model.

A segment's photons fall in the spectral bands in proportion to `shares * exp(t1 z1 + t2 z2)`, where
z1 and z2 are the tilt and the curvature, orthonormal over all photons. The number of photons and
their sums of z1 and z2 are therefore all that a segment's cost depends on.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inner, kernel
from ...spectrum.kernels.lasso import exp

EXPOSURE, PHOTONS, TILT, CURVATURE = 0, 1, 2, 3  # columns of the cumulative sums
# A normal prior of this precision on t1 and t2 keeps them finite for a handful of photons.
PRECISION = 1.0


class Shapes(NamedTuple):
    """The shared spectrum, and the ways in which a segment may differ from it."""

    shares: np.ndarray  # of the photons, in each band
    tilt: np.ndarray
    curvature: np.ndarray
    reach: float  # no two bands are further apart than this in (z1, z2)
    cost: float  # of one shape parameter


@inner
def _newton(
    shapes: Shapes, n: float, s1: float, s2: float, curved: float, needed: float
) -> tuple[float, float, float]:
    """The most that a tilt (with a curvature, if `curved` is 1) gains, and its t1 and t2.

    Gives up, with some lower value, once the gain clearly cannot reach `needed`.
    """
    best = t1 = t2 = 0.0
    d1, d2 = s1 / (n + PRECISION), curved * s2 / (n + PRECISION)
    for _ in range(100):
        shrink = min(1.0, 12 / ((abs(d1) + abs(d2)) * shapes.reach + 1e-300))
        d1, d2 = d1 * shrink, d2 * shrink
        u1, u2 = t1 + d1, t2 + d2
        total = m1 = m2 = m11 = m12 = m22 = 0.0
        for i in range(len(shapes.shares)):
            z1, z2 = shapes.tilt[i], shapes.curvature[i]
            w = shapes.shares[i] * exp(u1 * z1 + u2 * z2)
            total += w
            m1 += w * z1
            m2 += w * z2
            m11 += w * z1 * z1
            m12 += w * z1 * z2
            m22 += w * z2 * z2
        gain = u1 * s1 + u2 * s2 - n * math.log(total) - PRECISION * (u1 * u1 + u2 * u2) / 2
        if gain < best - 1e-12 * (n + 1):
            d1, d2 = d1 / 3, d2 / 3
            continue
        best, t1, t2 = gain, u1, u2
        m1, m2 = m1 / total, m2 / total
        g1, g2 = s1 - n * m1 - PRECISION * t1, curved * (s2 - n * m2 - PRECISION * t2)
        h11 = n * (m11 / total - m1 * m1) + PRECISION
        h22 = n * (m22 / total - m2 * m2) + PRECISION
        h12 = curved * n * (m12 / total - m1 * m2)
        determinant = h11 * h22 - h12 * h12
        d1, d2 = (h22 * g1 - h12 * g2) / determinant, (h11 * g2 - h12 * g1) / determinant
        left = (g1 * d1 + g2 * d2) / 2
        if left < 1e-5 or (left < 0.1 and best + 10 * left < needed):
            return best + left, t1 + d1, t2 + d2
    return best, t1, t2


@inner
def _may_gain(shapes: Shapes, n: float, square: float, needed: float) -> bool:
    """False where a bound from self-concordance shows the gain to be below `needed`."""
    x = math.sqrt(square) * shapes.reach / n
    return x >= 1 or square / n * (1 + x) / 2 > needed


@inner
def best_shape(shapes: Shapes, n: float, s1: float, s2: float) -> tuple[float, int, float, float]:
    """The net gain of the shortest form, its number of shape parameters, and t1 and t2."""
    net, form, t1, t2 = 0.0, 0, 0.0, 0.0
    for size in range(1, 3):
        needed = net + size * shapes.cost
        if n > 0 and _may_gain(shapes, n, s1 * s1 + (size - 1) * s2 * s2, needed):
            gain, u1, u2 = _newton(shapes, n, s1, s2, size - 1.0, needed)
            if gain > needed:
                net, form, t1, t2 = gain - size * shapes.cost, size, u1, u2
    return net, form, t1, t2


@kernel
def segment_costs(
    shapes: Shapes, sums: np.ndarray, least_exposure: float, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """Rows of cost, number of shape parameters, t1 and t2, with a column for each segment.

    The cost is relative to the shared spectrum at the mean rate.
    """
    out = np.empty((4, len(starts)))
    mean_rate = sums[-1, PHOTONS] / sums[-1, EXPOSURE]
    last_n = last_s1 = last_s2 = -1.0
    net, form, t1, t2 = 0.0, 0, 0.0, 0.0
    for k in range(len(starts)):
        first, last = sums[starts[k]], sums[stops[k]]
        n, seconds = last[PHOTONS] - first[PHOTONS], last[EXPOSURE] - first[EXPOSURE]
        s1, s2 = last[TILT] - first[TILT], last[CURVATURE] - first[CURVATURE]
        if n != last_n or s1 != last_s1 or s2 != last_s2:  # empty bins change no shape
            net, form, t1, t2 = best_shape(shapes, n, s1, s2)
            last_n, last_s1, last_s2 = n, s1, s2
        level = n * math.log(n / (mean_rate * max(seconds, least_exposure))) if n > 0 else 0.0
        out[0, k], out[1, k], out[2, k], out[3, k] = -level - net, form, t1, t2
    return out
