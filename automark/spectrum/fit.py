"""The spectrum of a whole table."""

from typing import Unpack

from ..data.table import CountTable, require_table
from ..options.spectrum import SpectrumKeywords, SpectrumOptions
from ..results.spectrum import Spectrum
from .model import SpectralModel

_DEFAULTS = SpectrumOptions()


def fit_spectrum(
    table: CountTable, options: SpectrumOptions | None = None, **changes: Unpack[SpectrumKeywords]
) -> Spectrum:
    """Fit one spectrum, a continuum with lines, to all the time bins of a table.

    Parameters
    ----------
    table : CountTable
    options : SpectrumOptions, optional
    **changes
        Any field of `SpectrumOptions`, such as ``solver="glmnet"`` or ``lines="emission"``.

    Returns
    -------
    Spectrum
        The fitted counts and intensity in each spectral bin, and the bins that hold lines.

    References
    ----------
    Wong, Kashyap, Lee & van Dyk (2016), Ann. Appl. Stat. 10(2), 1107, Section 3.

    Examples
    --------
    >>> counts = np.full((40, 1), 100)
    >>> counts[25] = 300
    >>> automark.fit_spectrum(automark.CountTable(counts, [0, 1000], np.arange(1, 42))).line_bins
    [25]
    """
    require_table(table)
    model = SpectralModel(table, (options or _DEFAULTS).updated(**changes))
    counts = table.used_counts.sum(axis=1)[model.bins]
    n_time_bins = int(table.live.sum())
    solution = model.fit(counts, n_time_bins)
    return model.spectrum(solution, counts, float(table.exposure.sum()), n_time_bins)
