"""The brightest source in a field of photons."""

from dataclasses import dataclass

import numpy as np

_SAMPLE = 200_000
_LEAST_EVIDENCE = 18.0  # log likelihood ratio; chance passes it in far under 1% of empty fields
_ENCLOSED = 0.9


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
    if points.shape[1] < 10 or (peak := _peak(points)) is None:
        return None
    centre, reach = peak
    points = points[:, np.hypot(*(points - centre[:, None])) < 6 * reach]
    for radius in reach * np.array([1, 1, 0.7, 0.7, 0.7]):
        near = np.hypot(*(points - centre[:, None])) <= radius
        centre = points[:, near].mean(axis=1) if near.any() else centre
    radius = _radius(np.sort(np.hypot(*(points - centre[:, None]))), reach)
    inside = np.hypot(x[::step] - centre[0], y[::step] - centre[1]) <= radius
    return Source(float(centre[0]), float(centre[1]), radius, int(inside.sum()) * step)


def _peak(points: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The middle and half-width of the box, of any size, that most exceeds the ring around it."""
    low, high = np.quantile(points, [0.0005, 0.9995], axis=1)
    size = 2 ** int(np.clip(np.log2(points.shape[1]) / 2 + 2, 6, 9))
    cell = float((high - low).max()) / (size - 1) or 1.0
    if (points == np.rint(points)).all():  # cells must hold equal numbers of whole pixels
        low, cell = np.floor(low) - 0.5, float(np.ceil(cell))
    index = np.floor((points - low[:, None]) / cell).astype(int)
    index = index[:, ((index >= 0) & (index < size)).all(axis=0)]
    image = np.bincount(index[0] * size + index[1], minlength=size**2).reshape(size, size)
    best, found = _LEAST_EVIDENCE, None
    while len(image) >= 8:
        evidence = _evidence(image)
        at = np.unravel_index(np.argmax(evidence), image.shape)
        if evidence[at] > best:
            best, found = evidence[at], (low + (np.array(at) + 0.5) * cell, 1.5 * cell)
        image = image.reshape(len(image) // 2, 2, -1, 2).sum(axis=(1, 3))
        cell *= 2
    return found


def _evidence(image: np.ndarray) -> np.ndarray:
    """Each box of 3 x 3 cells against its fullest neighbour, so that a chip's edge is no source."""
    padded = np.pad(image, 4)
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    boxes = rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]
    n = len(image)
    on = boxes[3:-3, 3:-3]
    off = np.max(
        [boxes[i : i + n, j : j + n] for i in (0, 3, 6) for j in (0, 3, 6) if (i, j) != (3, 3)], 0
    )
    evidence = np.zeros(image.shape)
    above = on > off
    more, less = on[above], off[above] + 1e-9
    mean = (more + less) / 2
    evidence[above] = more * np.log(more / mean) + less * np.log(less / mean)
    return evidence


def _radius(distances: np.ndarray, reach: float) -> float:
    """From the ascending distances of the photons to the centre."""
    inner, outer = 2.5 * reach, 4 * reach
    n_inner, n_outer = np.searchsorted(distances, [inner, outer], side="right")
    background = (n_outer - n_inner) / (outer**2 - inner**2)
    net = np.arange(1, n_inner + 1) - background * distances[:n_inner] ** 2
    if not n_inner or net.max() <= 0:
        return reach
    return float(distances[np.argmax(net >= _ENCLOSED * net.max())]) or reach
