"""When a change happened, with the spectra on either side held fixed.

The likelihood of the time is a cumulative sum over photons, or over bins where a table has no
photons. With a flat prior on the mission clock it gives the time's posterior, which spreads over
a gap when the change was not seen to happen. Both forms give a log-likelihood that is linear in
each of many short pieces of time.
"""

import numpy as np

from ..data.table import BinnedPhotons, CountTable
from .contrast import Contrast
from .result import Segment

QUANTILES = np.array([0.05, 0.16, 0.5, 0.84, 0.95])
NEGLIGIBLE = 25.0  # nats below the maximum
SUBDIVISIONS = 2048  # shared among the bins that could hold the change

Pieces = tuple[np.ndarray, np.ndarray, np.ndarray]  # edges; log-likelihood at starts, and at ends


def change_time(
    table: CountTable, before: Segment, after: Segment, contrast: Contrast
) -> list[float]:
    """The 5, 16, 50, 84 and 95% points of the time of the change."""
    if table.photons is None:
        return _quantiles(*_from_bins(table, before.start_bin, after.stop_bin, contrast))
    return _quantiles(*_from_photons(table, table.photons, before.start, after.stop, contrast))


def _from_photons(
    table: CountTable, photons: BinnedPhotons, start: float, stop: float, contrast: Contrast
) -> Pieces:
    within = slice(*np.searchsorted(photons.time, [start, stop]))
    weights = np.log(contrast.before / contrast.after) * table.sensitive
    clock, live = table.live_clock
    times = np.concatenate([photons.time[within], clock[(clock >= start) & (clock <= stop)]])
    jumps = np.zeros(len(times))
    jumps[: within.stop - within.start] = weights[photons.spectral_bin[within]]
    order = np.argsort(times, kind="stable")
    edges, jumped = times[order], np.cumsum(jumps[order])[:-1]
    drift = (contrast.after.sum() - contrast.before.sum()) * np.interp(edges, clock, live)
    return edges, jumped + drift[:-1], jumped + drift[1:]


def _from_bins(table: CountTable, first: int, last: int, contrast: Contrast) -> Pieces:
    live = first + np.flatnonzero(table.live[first:last])
    first, last = live[0], live[-1] + 1
    counts, exposure = table.used_counts[:, first:last], table.exposure[first:last]
    ratio = contrast.before / contrast.after
    rise = contrast.after.sum() - contrast.before.sum()
    at_edges = np.concatenate([[0.0], np.cumsum(np.log(ratio) @ counts + rise * exposure)])
    times, values = [table.time_edges[first : last + 1]], [at_edges]

    # Within a bin, the mean is a mixture of the two spectra.
    near = np.flatnonzero(np.maximum(at_edges[:-1], at_edges[1:]) > at_edges.max() - NEGLIGIBLE)
    near = near[exposure[near] > 0]
    if 0 < len(near) <= SUBDIVISIONS // 2:
        shares = np.linspace(0, 1, min(SUBDIVISIONS // len(near), 256) + 1)[1:-1, None]
        mixed = np.einsum("si,ij->sj", np.log1p(shares * (ratio - 1)), counts[:, near])
        clock, seconds = table.live_clock
        gathered = np.interp(times[0][near], clock, seconds) + shares * exposure[near]
        times.append(np.interp(gathered, seconds, clock).ravel())
        values.append((at_edges[near] + mixed + rise * shares * exposure[near]).ravel())
    edges, likelihood = np.concatenate(times), np.concatenate(values)
    order = np.argsort(edges, kind="stable")
    return edges[order], likelihood[order][:-1], likelihood[order][1:]


def _quantiles(edges: np.ndarray, at_start: np.ndarray, at_end: np.ndarray) -> list[float]:
    width = np.diff(edges)
    peak = np.where(width > 0, np.maximum(at_start, at_end), -np.inf)
    kept = np.flatnonzero(peak > peak.max() - 2 * NEGLIGIBLE)
    rises = at_end[kept] > at_start[kept]
    fall = np.maximum(np.abs(at_end[kept] - at_start[kept]), 1e-9)  # from the piece's higher end
    mass = np.exp(peak[kept] - peak.max()) * width[kept] * -np.expm1(-fall) / fall
    total = np.cumsum(mass)
    k = np.searchsorted(total, QUANTILES * total[-1])
    beyond = np.clip((total[k] - QUANTILES * total[-1]) / mass[k], 1e-12, 1 - 1e-12)
    from_peak = -np.log1p(np.where(rises[k], beyond, 1 - beyond) * np.expm1(-fall[k])) / fall[k]
    share = np.where(rises[k], 1 - from_peak, from_peak)
    return list(map(float, edges[kept[k]] + share * width[kept[k]]))
