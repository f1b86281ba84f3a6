"""From counts to erg: each photon's energy, divided by the effective area at that energy."""

from dataclasses import dataclass

import numpy as np

from ...data.table import CountTable
from ...data.units import convert
from ...data.words import number

ERG_PER_KEV = 1.602176634e-9
_LEAST_AREA = 0.03  # of the greatest: elsewhere one stray photon would outweigh the flare
NO_AREA = "For fluences and peak fluxes, give an ARF with the events."


@dataclass(frozen=True, eq=False)
class FluxScale:
    """The energy per area that a count stands for, in each spectral bin of a table."""

    table: CountTable
    weights: np.ndarray  # erg/cm2; 0 outside the band
    band: tuple[float, float]  # keV

    @classmethod
    def of(cls, table: CountTable) -> "FluxScale | None":
        if table.area is None or table.unit == "channel" or table.spectral_edges[0] <= 0:
            return None
        energies = convert(table.spectral_edges, table.unit, "keV")
        usable = table.area >= _LEAST_AREA * table.area.max()
        weights = np.zeros(len(usable))
        middles = np.sqrt(energies[:-1] * energies[1:])
        weights[usable] = ERG_PER_KEV * middles[usable] / table.area[usable]
        ends = np.concatenate([energies[:-1][usable], energies[1:][usable]])
        return cls(table, weights, (float(ends.min()), float(ends.max())))

    def _counts(self, during: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The spectrum of some time bins less its background, and its variance."""
        counts = self.table.used_counts[:, during].sum(axis=1).astype(float)
        if (background := self.table.background) is None:
            return counts, counts
        scale = np.broadcast_to(background.scale, during.shape)[during]
        off = background.counts[:, during]
        return counts - off @ scale, counts + off @ scale**2

    def per_count(self, during: np.ndarray, quiet: np.ndarray) -> tuple[float, float]:
        """The erg/cm2 of a net count in the time bins `during`, and its relative error.

        The spectrum of the bins `quiet` is taken off. Where too little is left, the value tends to
        that of the whole observation.
        """
        exposure = self.table.exposure
        net, variance = self._counts(during)
        if quiet.any():
            ratio = exposure[during].sum() / exposure[quiet].sum()
            steady, steady_variance = self._counts(quiet)
            net, variance = net - ratio * steady, variance + ratio**2 * steady_variance
        usual = self.mean()
        total = max(net.sum(), np.sqrt(variance.sum()), 1.0)
        change = net @ (self.weights - usual) / total / usual
        error = np.sqrt(variance @ (self.weights / usual - 1 - change) ** 2) / total
        trust = 1 / (1 + error**2)  # as if the change were known beforehand to within a factor 2
        factor = max(1 + trust * change, 0.1)
        return float(usual * factor), float(error * np.sqrt(trust) / max(factor, 0.5))

    def mean(self) -> float:
        """The erg/cm2 of a count with the spectrum of the whole observation."""
        net, variance = self._counts(self.table.live)
        counts = np.maximum(net, 0) + 0.01 * variance + 1e-9
        return float(counts @ self.weights / counts.sum())

    def note(self) -> str:
        roughness = (
            "A grating keeps energies apart, so they are as good as the area, about 10%"
            if self.table.origin.grating
            else "That ignores the detector's redistribution and pile-up, so allow 20 to 30%, and "
            "more for a steep or heavily absorbed spectrum"
        )
        return (
            f"Fluences and fluxes are as observed from {number(self.band[0])} to "
            f"{number(self.band[1])} keV, with no correction for absorption. Each photon's energy "
            f"is divided by the area at that energy. {roughness}. The peak flux takes the "
            "flare's mean spectrum. Luminosities and energies need a distance (--distance), and "
            "take the emission as equal in all directions. The intervals hold counting errors only."
        )
