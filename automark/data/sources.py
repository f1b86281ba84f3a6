"""The brightest source in a field of photons."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_SAMPLE = 200_000
_LEAST_EVIDENCE = 18.0  # log likelihood ratio; chance passes it in far under 1% of empty fields
_ENCLOSED = 0.9
_CONTRAST = 1.5  # the outline of the field is a clump too, but no denser than the rest of it


@dataclass(frozen=True)
class Source:
    """A circle in sky pixels that holds about 90% of a source, and the photons inside it."""

    x: float
    y: float
    radius: float
    counts: int

    @property
    def region(self) -> str:
        return f"circle({self.x:.6g},{self.y:.6g},{self.radius:.3g})"

    @property
    def background_region(self) -> str:
        return f"annulus({self.x:.6g},{self.y:.6g},{2 * self.radius:.3g},{4 * self.radius:.3g})"


def brightest_source(x: np.ndarray, y: np.ndarray) -> Source | None:
    """The clump of photons that stands out most from its surroundings, or None if none does."""
    step = len(x) // _SAMPLE + 1
    points = np.array([x[::step], y[::step]], dtype=float)
    points = points[:, np.isfinite(points).all(axis=0)]
    for _, centre, reach in sorted(_peaks(points), key=lambda peak: -peak[0]):
        near = points[:, _distances(points, centre) < 6 * reach]
        for _ in range(4):  # a source may be far smaller than the cell in which it was found
            for radius in reach * np.array([1, 1, 0.7, 0.7, 0.7]):
                inside = _distances(near, centre) <= radius
                centre = near[:, inside].mean(axis=1) if inside.any() else centre
            distances = np.sort(_distances(near, centre))
            half, radius = _radii(distances, reach)
            if not 0 < 3 * half < reach:
                break
            reach = 2 * half
        if np.sum(distances <= half) >= _CONTRAST * _usual_density(points) * np.pi * half**2:
            counts = int(np.searchsorted(distances, radius, side="right")) * step
            return Source(float(centre[0]), float(centre[1]), radius, counts)
    return None


def _usual_density(points: np.ndarray) -> float:
    """Photons in a square pixel, in the typical part of the field that has any."""
    counts, x, y = np.histogram2d(points[0], points[1], bins=12)
    return float(np.median(counts[counts > 0]) / ((x[1] - x[0]) * (y[1] - y[0])))


def _distances(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    return np.hypot(points[0] - centre[0], points[1] - centre[1])


def _peaks(points: np.ndarray) -> Iterator[tuple[float, np.ndarray, float]]:
    """For boxes of each size: the merit, middle and half-width of the one that stands out most."""
    if points.shape[1] < 10:
        return
    low, high = np.quantile(points, [0.0005, 0.9995], axis=1)
    size = 2 ** int(np.clip(np.log2(points.shape[1]) / 2 + 2, 6, 9))
    cell = float((high - low).max()) / (size - 1) or 1.0
    if (points == np.rint(points)).all():  # cells must hold equal numbers of whole pixels
        low, cell = np.floor(low) - 0.5, float(np.ceil(cell))
    index = np.floor((points - low[:, None]) / cell).astype(int)
    index = index[:, ((index >= 0) & (index < size)).all(axis=0)]
    image = np.bincount(index[0] * size + index[1], minlength=size**2).reshape(size, size)
    while len(image) >= 8:
        evidence = _evidence(image)
        at = np.unravel_index(np.argmax(evidence), image.shape)
        if evidence[at] > _LEAST_EVIDENCE:  # a star in a galaxy goes before the galaxy
            yield evidence[at] / np.sqrt(cell), low + (np.array(at) + 0.5) * cell, 1.5 * cell
        image = image.reshape(len(image) // 2, 2, -1, 2).sum(axis=(1, 3))
        cell *= 2


def _evidence(image: np.ndarray) -> np.ndarray:
    """Each box of 3 x 3 cells against its 3 fullest neighbours: a chip's corner is no source."""
    padded = np.pad(image, 4)
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    boxes = rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]
    i, j = np.nonzero((boxes[3:-3, 3:-3] >= 10) & (image > 0))
    on = boxes[i + 3, j + 3]
    around = [boxes[i + a, j + b] for a in (0, 3, 6) for b in (0, 3, 6) if (a, b) != (3, 3)]
    off = np.sort(around, axis=0)[-3:].sum(axis=0) + 1e-9
    mean = (on + off) / 4
    evidence = np.zeros(image.shape)
    evidence[i, j] = (on > mean) * (on * np.log(on / mean) + off * np.log(off / (3 * mean)))
    return evidence


def _radii(distances: np.ndarray, reach: float) -> tuple[float, float]:
    """Those that hold half and most of a source, from its photons' ascending distances."""
    inner, outer = 2.5 * reach, 4 * reach
    n_inner, n_outer = np.searchsorted(distances, [inner, outer], side="right")
    background = (n_outer - n_inner) / (outer**2 - inner**2)
    net = np.arange(1, n_inner + 1) - background * distances[:n_inner] ** 2
    if not n_inner or net.max() <= 0:
        return reach, reach
    half, most = (float(distances[np.argmax(net >= s * net.max())]) for s in (0.5, _ENCLOSED))
    return half, most or reach
