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
TOLERANCE = 3e-4  # a loose bound on the error of a cost, in nats


class Shapes(NamedTuple):
    """The shared spectrum, and the ways in which a segment may differ from it."""

    shares: np.ndarray  # of the photons, in each band
    tilt: np.ndarray
    curvature: np.ndarray
    reach: float  # no two bands are further apart than this in (z1, z2)
    cost: float  # of one shape parameter


@inner
def _move(shapes: Shapes, point: np.ndarray, t1: float, t2: float) -> None:
    """Put in `point`: t1, t2, the log of the normalising sum, and the moments of z1 and z2."""
    total = m1 = m2 = m11 = m12 = m22 = 0.0
    for i in range(len(shapes.shares)):
        z1, z2 = shapes.tilt[i], shapes.curvature[i]
        w = shapes.shares[i] * exp(t1 * z1 + t2 * z2)
        total += w
        m1 += w * z1
        m2 += w * z2
        m11 += w * z1 * z1
        m12 += w * z1 * z2
        m22 += w * z2 * z2
    m1, m2 = m1 / total, m2 / total
    point[0], point[1], point[2], point[3], point[4] = t1, t2, math.log(total), m1, m2
    point[5], point[6], point[7] = m11 / total - m1**2, m12 / total - m1 * m2, m22 / total - m2**2


@inner
def _gain(point: np.ndarray, n: float, s1: float, s2: float) -> float:
    t1, t2 = point[0], point[1]
    return t1 * s1 + t2 * s2 - n * point[2] - PRECISION * (t1 * t1 + t2 * t2) / 2


@inner
def _newton(
    shapes: Shapes, point: np.ndarray, n: float, s1: float, s2: float, curved: float, needed: float
) -> tuple[float, float, float]:
    """The most that a tilt (with a curvature, if `curved` is 1) gains, and its t1 and t2.

    It starts where the last segment ended, which is often so close that nothing need be summed.
    It gives up, with some lower value, once the gain clearly cannot reach `needed`.
    """
    if _gain(point, n, s1, s2) < 0:
        _move(shapes, point, 0.0, 0.0)
    best, t1, t2, d1, d2 = -np.inf, 0.0, 0.0, 0.0, 0.0
    for _ in range(100):
        gain = _gain(point, n, s1, s2)
        if gain < best - 1e-12 * (n + 1):
            shrink = 1 / 3
        else:
            best, t1, t2 = gain, point[0], point[1]
            g1 = s1 - n * point[3] - PRECISION * t1
            g2 = curved * (s2 - n * point[4] - PRECISION * t2)
            h11, h12, h22 = (
                n * point[5] + PRECISION,
                curved * n * point[6],
                n * point[7] + PRECISION,
            )
            determinant = h11 * h22 - h12 * h12
            d1, d2 = (h22 * g1 - h12 * g2) / determinant, (h11 * g2 - h12 * g1) / determinant
            left = (g1 * d1 + g2 * d2) / 2
            # Over the step the curvature changes by at most this fraction, and so does `left`.
            stretch = (abs(d1) + abs(d2)) * shapes.reach
            if left * min(stretch, 1.0) < TOLERANCE or (left < 0.1 and best + 10 * left < needed):
                return best + left, t1 + d1, t2 + d2
            shrink = min(1.0, 12 / stretch)
        d1, d2 = d1 * shrink, d2 * shrink
        _move(shapes, point, t1 + d1, t2 + d2)
    return best, t1, t2


@inner
def _may_gain(shapes: Shapes, n: float, square: float, needed: float) -> bool:
    """False where a bound from self-concordance shows the gain to be below `needed`."""
    x = math.sqrt(square) * shapes.reach / n
    return x >= 1 or square / n * (1 + x) / 2 > needed


@inner
def _best_shape(
    shapes: Shapes, points: np.ndarray, n: float, s1: float, s2: float
) -> tuple[float, int, float, float]:
    """The net gain of the shortest form, its number of shape parameters, and t1 and t2."""
    net, form, t1, t2 = 0.0, 0, 0.0, 0.0
    for size in range(1, 3):
        needed = net + size * shapes.cost
        if n > 0 and _may_gain(shapes, n, s1 * s1 + (size - 1) * s2 * s2, needed):
            gain, u1, u2 = _newton(shapes, points[size - 1], n, s1, s2, size - 1.0, needed)
            if gain > needed:
                net, form, t1, t2 = gain - size * shapes.cost, size, u1, u2
    return net, form, t1, t2


@inner
def _level(n: float, expected: float) -> float:
    """The gain from a rate of the segment's own. Its other terms cancel over all segments."""
    return n * math.log(n / expected) if n > 0 else 0.0


@kernel
def segment_costs(
    shapes: Shapes, sums: np.ndarray, least_exposure: float, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """Rows of cost, number of shape parameters, t1 and t2, with a column for each segment.

    The cost is relative to the shared spectrum at the mean rate.
    """
    out, points = np.empty((4, len(starts))), np.empty((2, 8))
    for point in points:
        _move(shapes, point, 0.0, 0.0)
    mean_rate = sums[-1, PHOTONS] / sums[-1, EXPOSURE]
    for k in range(len(starts)):
        first, last = sums[starts[k]], sums[stops[k]]
        n, seconds = last[PHOTONS] - first[PHOTONS], last[EXPOSURE] - first[EXPOSURE]
        s1, s2 = last[TILT] - first[TILT], last[CURVATURE] - first[CURVATURE]
        net, form, t1, t2 = _best_shape(shapes, points, n, s1, s2)
        cost = -_level(n, mean_rate * max(seconds, least_exposure)) - net
        out[0, k], out[1, k], out[2, k], out[3, k] = cost, form, t1, t2
    return out


@kernel
def fill_rows(
    shapes: Shapes,
    sums: np.ndarray,
    least_exposure: float,
    stops: np.ndarray,
    shortest: int,
    extra: float,
    table: np.ndarray,
) -> None:
    """Put in the triangular `table` the cost, plus `extra`, of each segment with these stops."""
    points = np.empty((2, 8))
    for point in points:
        _move(shapes, point, 0.0, 0.0)
    mean_rate = sums[-1, PHOTONS] / sums[-1, EXPOSURE]
    for stop in stops:
        last, last_n, net = sums[stop], -1.0, 0.0
        for start in range(stop - shortest + 1):
            n = last[PHOTONS] - sums[start, PHOTONS]
            if n != last_n:  # empty bins change no shape
                s1, s2 = last[TILT] - sums[start, TILT], last[CURVATURE] - sums[start, CURVATURE]
                net, last_n = _best_shape(shapes, points, n, s1, s2)[0], n
            seconds = max(last[EXPOSURE] - sums[start, EXPOSURE], least_exposure)
            table[stop * (stop - 1) // 2 + start] = extra - _level(n, mean_rate * seconds) - net
