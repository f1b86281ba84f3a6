"""Simulated sources whose truth is known, on the paper's bins."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from ..data.table import CountTable
from ..simulation.instruments import GRATING, tilted
from ..simulation.model import Component, SourceModel
from ..simulation.shapes import box

DT = 2000.0
SPECTRAL_EDGES = np.linspace(1.65, 30.05, 143)
# Wavelength and share of the counts, for Ne X, Mg XII, O VIII, Si XIV and Fe XVII.
CORONA = ((12.13, 0.05), (8.42, 0.03), (18.97, 0.025), (6.18, 0.02), (15.01, 0.02))


@dataclass(frozen=True, eq=False)
class Case:
    """A source, and the bins in which it is counted."""

    name: str
    model: SourceModel
    time_edges: np.ndarray | None = None
    spectral_edges: np.ndarray | None = None

    @cached_property
    def mean(self) -> np.ndarray:
        return self.model.expected(self.time_edges, self.spectral_edges)

    @cached_property
    def grid(self) -> CountTable:
        return self.model.table(self.time_edges, self.spectral_edges)

    @property
    def change_bins(self) -> list[int]:
        edges = self.grid.time_edges
        return [int(np.abs(edges - time).argmin()) for time in self.model.change_times]

    def random(self, seed: int, draw: int) -> np.random.Generator:
        """Each draw has a stream of its own, so no result depends on what else is run."""
        return np.random.default_rng([seed, zlib.crc32(self.name.encode()), draw])

    def draw(self, seed: int, draw: int) -> CountTable:
        grid = self.grid
        return CountTable(
            self.random(seed, draw).poisson(self.mean), grid.time_edges, grid.spectral_edges,
            grid.area, grid.exposure, unit=grid.unit, good_times=grid.good_times,
        )  # fmt: skip


@cache
def corona(tilt: float = 0.0, n_lines: int = len(CORONA)) -> np.ndarray:
    """The shares of the counts of an active star. A positive tilt makes it harder."""
    shares = GRATING.spectrum(temperature=2.0, absorption=0.01, lines=CORONA[:n_lines])
    return tilted(shares, GRATING.edges, GRATING.unit, tilt)


def observed(name: str, components: Sequence[Component], n_bins: int, gaps: bool = False) -> Case:
    """Components, with rates in counts a time bin, watched for `n_bins` bins."""
    duration = n_bins * DT
    # Like a low orbit: 40% of the time is lost, in a period that leaves bins partly exposed.
    period = duration / 7.3
    starts = np.arange(0.6 * period, duration, period) if gaps else np.empty(0)
    per_second = [Component(c.rates / DT, c.shape) for c in components]
    lost = np.column_stack([starts, starts + 0.4 * period])
    model = SourceModel.observed(GRATING, per_second, duration, lost)
    return Case(name, model, DT * np.arange(n_bins + 1), SPECTRAL_EDGES)


def piecewise(
    name: str, changes: Sequence[float], spectra: Sequence[np.ndarray], n_bins: int
) -> Case:
    """One spectrum for each stretch between `changes`, which are counted in time bins."""
    spans = pairwise(DT * np.array([0, *changes, n_bins], float))
    components = [Component(s, box(*span)) for s, span in zip(spectra, spans, strict=True)]
    return observed(name, components, n_bins)


def steady(n_bins: int, counts_a_bin: float, gaps: bool = False) -> Case:
    name = f"{n_bins:,} bins of {counts_a_bin:,g} counts" + (", with gaps" if gaps else "")
    return observed(name, [Component(counts_a_bin * corona())], n_bins, gaps)
