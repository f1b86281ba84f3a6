"""Small random tables for the tests of the statistics."""

import numpy as np

from automark import CountTable

EDGES = np.linspace(2, 26, 49)
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
AREA = 20 + 100 * np.exp(-(((CENTRES - 8) / 6) ** 2))


def shares(tilt=0.0, lines=()):
    """A count spectrum that sums to 1. Lines are (bin, factor); a positive tilt is harder."""
    values = AREA * np.exp(-CENTRES / 9 + 0.4 * np.sin(CENTRES / 3)) * CENTRES ** (-2 * tilt)
    for index, factor in lines:
        values[index] *= factor
    return values / values.sum()


def table(levels, seed=0, spectra=None, exposure=None, **more):
    """Poisson counts. `levels` are the counts in a fully exposed time bin of 100 s."""
    levels = np.asarray(levels, float)
    spectra = np.array([shares()] * len(levels) if spectra is None else spectra)
    live = 1 if exposure is None else np.asarray(exposure) / 100
    counts = np.random.default_rng(seed).poisson(spectra.T * levels * live)
    return CountTable(counts, 100.0 * np.arange(len(levels) + 1), EDGES, AREA, exposure, **more)


def from_reference(values):
    """The table of one of the authors' results. A spectrum is put in its first time bin."""
    counts, edges = np.array(values["counts"]), values.get("time_edges")
    if counts.ndim == 1:
        counts = np.pad(counts[:, None], ((0, 0), (0, values["n_time_bins"] - 1)))
        edges = values["dt"] * np.arange(values["n_time_bins"] + 1)
    return CountTable(counts, edges, values["spectral_edges"], values["area"])
