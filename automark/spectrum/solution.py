"""What a solver of one spectrum is given, and what it returns."""

from typing import NamedTuple, Protocol

import numpy as np

from ..options.spectrum import SpectrumOptions


class Solution(NamedTuple):
    """A solver's answer, over the bins with area. Penalties are on unit-variance columns."""

    smooth: np.ndarray  # fitted counts without the lines
    mean: np.ndarray
    half_deviance: float
    n_knots: int
    knot_penalty: float
    line_penalty: float

    @property
    def lines(self) -> np.ndarray:
        return (self.mean != self.smooth).nonzero()[0]


class Design(Protocol):
    """The parts of a `SpectralModel` that the reference solver uses."""

    options: SpectrumOptions
    aperture: np.ndarray
    polynomial: np.ndarray
    knots: np.ndarray
    may_hold_line: np.ndarray
    line_scale: float

    def criterion(self, solution: Solution, n_time_bins: int) -> float: ...

    def fit_at(self, counts: np.ndarray, knot_penalty: float, line_penalty: float) -> Solution: ...
