"""The spectral model on one grid of bins, ready to fit any counts on it."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..data.table import CountTable
from ..errors import InputError
from ..options.spectrum import SpectrumOptions
from ..results.spectrum import Spectrum
from .basis import knot_columns, polynomial_columns, scaled
from .glmnet import fit_on_grid
from .kernels.entry import fit_counts
from .kernels.lasso import OFF
from .solution import Solution

LANES = 8  # loops over a multiple of this have no scalar remainder


def _aligned_zeros(n_rows: int, n_bins: int) -> np.ndarray:
    """Padded rows that start on 64-byte cache lines, so that no vector is loaded from two."""
    length = n_bins + LANES - n_bins % LANES
    room = np.zeros(n_rows * length + 8)
    return room[-room.ctypes.data % 64 // 8 :][: n_rows * length].reshape(n_rows, length)


@lru_cache(maxsize=8)
def _columns(
    centres: bytes, degree: int, n_knots: int | None, basis: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The polynomial, the knot terms, and both as the solver takes them. Do not write to them.

    They are kept, since one grid of bins usually serves many fits.
    """
    x = scaled(np.frombuffer(centres))
    n, polynomial = len(x), polynomial_columns(x, degree)
    knots = knot_columns(x, degree, n_knots, basis)
    columns = _aligned_zeros(len(polynomial) + len(knots), n)
    columns[: len(polynomial), :n] = polynomial
    # Taking the free polynomial out of the knots changes no fit, and conditions it far better.
    columns[len(polynomial) :, :n] = knots - (knots @ polynomial.T / n) @ polynomial
    return polynomial, knots, columns


@lru_cache(maxsize=8)
def _limits(may_hold_line: bytes, absorption: bool) -> np.ndarray:
    """The solver's `above` and `below`."""
    limits = _aligned_zeros(2, len(may_hold_line))
    limits[:] = OFF
    limits[: 1 + absorption, np.flatnonzero(np.frombuffer(may_hold_line, bool))] = 1.0
    return limits


@lru_cache(maxsize=8)
def _ways(n: int) -> np.ndarray:
    """log C(n, m) for m from 0 to n."""
    m = np.arange(n + 1.0)
    return np.concatenate([[0.0], np.cumsum(np.log(m[:0:-1] / m[1:]))])


class SpectralModel:
    """Holds what all segments of a table share: the basis, the areas and the code lengths."""

    def __init__(self, table: CountTable, options: SpectrumOptions) -> None:
        self.options = options
        aperture = table.aperture
        self.bins = (aperture > 0).nonzero()[0]
        self.n_table_bins = len(aperture)
        self.aperture = aperture[self.bins]
        n = len(self.bins)
        centres = table.spectral_centres[self.bins]
        x = np.log(centres) if table.log_spaced else centres
        self.polynomial, self.knots, self._columns = _columns(
            x.tobytes(), options.degree, options.n_knots, options.basis
        )
        self.may_hold_line = self._line_mask()
        self.line_scale = math.sqrt(max(n - 1, 1)) / n  # standard deviation of a line's column
        self._limits = _limits(self.may_hold_line.tobytes(), options.lines == "any")
        self._position_cost = options.spectrum_penalty * options.line_position_cost * _ways(n)

    def _line_mask(self) -> np.ndarray:
        wanted = self.options.line_bins
        if wanted and max(wanted) >= self.n_table_bins:
            raise InputError(
                f"line_bins names bin {max(wanted)}, but the spectral bins are "
                f"0 to {self.n_table_bins - 1}."
            )
        mask = np.ones(len(self.bins), bool) if wanted is None else np.isin(self.bins, wanted)
        return mask & (self.options.lines != "none") & (len(self.bins) > len(self.polynomial) + 1)

    def parameter_cost(self, n_time_bins: int) -> float:
        return self.options.spectrum_penalty * math.log(len(self.bins) * n_time_bins) / 2

    def code_lengths(self, n_knots: int, n_lines: int, n_time_bins: int) -> tuple[float, float]:
        """The nats that describe a continuum, and its lines."""
        each = self.parameter_cost(n_time_bins)
        continuum = each * (self.options.degree + 1 + n_knots)
        return continuum, each * n_lines + float(self._position_cost[n_lines])

    def fit(
        self, counts: np.ndarray, n_time_bins: int, check: Callable[[], None] = lambda: None
    ) -> Solution:
        """Fit counts summed over `n_time_bins`, at the penalties that minimise the criterion.

        A slow solver calls `check` now and then, which may raise to stop it.
        """
        if self.options.solver == "glmnet" and np.count_nonzero(counts) > len(self.polynomial):
            return fit_on_grid(self, counts, n_time_bins, check)
        return self._native(counts, self.parameter_cost(n_time_bins), -1.0, -1.0)

    def fit_at(self, counts: np.ndarray, knot_penalty: float, line_penalty: float) -> Solution:
        """The compiled solver's fit at given penalties."""
        return self._native(
            counts, 0.0, min(knot_penalty, OFF), min(line_penalty * self.line_scale, OFF)
        )

    def _native(self, counts: np.ndarray, each: float, a: float, b: float) -> Solution:
        if not counts.any():
            return Solution(np.zeros(len(counts)), np.zeros(len(counts)), 0.0, 0, np.inf, np.inf)
        smooth, mean, half_deviance, n_knots, a, b = fit_counts(
            self._columns, len(self.polynomial), self._limits, self.aperture,
            np.ascontiguousarray(counts, float), each, self._position_cost, float(a), float(b),
        )  # fmt: skip
        return Solution(
            smooth, mean, half_deviance, n_knots,
            a if a < OFF else np.inf, b / self.line_scale if b < OFF else np.inf,
        )  # fmt: skip

    def criterion(self, solution: Solution, n_time_bins: int) -> float:
        lengths = self.code_lengths(solution.n_knots, len(solution.lines), n_time_bins)
        return solution.half_deviance + sum(lengths)

    def spectrum(
        self, solution: Solution, counts: np.ndarray, exposure: float, n_time_bins: int
    ) -> Spectrum:
        """A solution in physical units, on all the table's bins."""

        def spread(values: np.ndarray) -> np.ndarray:
            if len(values) == self.n_table_bins:
                return values.copy()
            full = np.zeros(self.n_table_bins, values.dtype)
            full[self.bins] = values
            return full

        return Spectrum(
            counts=spread(counts.astype(np.int64)),
            expected=spread(solution.mean),
            intensity=spread(solution.mean / (self.aperture * exposure)),
            continuum=spread(solution.smooth / (self.aperture * exposure)),
            n_knots=solution.n_knots,
            line_bins=self.bins[solution.lines].tolist(),
            knot_penalty=solution.knot_penalty,
            line_penalty=solution.line_penalty,
            criterion=self.criterion(solution, n_time_bins),
        )
