"""The count table: the only form of the data that the statistics see."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .observed import ObservedPhotons
from .origin import Origin

UNITS = ("angstrom", "keV", "channel")
MAX_SPECTRAL_BINS = 20_000
MAX_TIME_BINS = 200_000
MAX_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class Background:
    """Background counts in the bins of a table. `scale * counts` is expected in the source."""

    counts: np.ndarray
    scale: float


@dataclass(frozen=True, eq=False)
class BinnedPhotons:
    """The photons that a table counts, in time order, for timing changes within a bin."""

    time: np.ndarray
    spectral_bin: np.ndarray


class CountTable:
    """Photon counts in N spectral bins by J time bins.

    Parameters
    ----------
    counts : array (N, J)
        Whole, non-negative numbers.
    time_edges : array (J + 1)
        Ascending, in seconds on the mission clock.
    spectral_edges : array (N + 1)
        Ascending, in `unit`.
    area : array (N) or (detectors, N), optional
        Effective area in cm2. Several are summed.
    exposure : array (J), optional
        Live seconds in each time bin; the bin's good time if omitted.
    unit : {"angstrom", "keV", "channel"}
    good_times : array (M, 2), optional
        Start and stop of each good time interval; the bins with exposure if omitted.
    background, photons, origin : optional
        Filled in by `Observation.bin`.
    observation : Observation, optional
        The one that was binned, whose other events show what is instrumental. It is not saved.
    live_clock : (times, seconds), optional
        The exposure gathered by each time, where it does not accrue evenly within a bin.

    Notes
    -----
    Quantities are converted, and `spectral_edges` with a unit of their own set `unit`.
    Bins without exposure or without area take no part in a fit.

    Examples
    --------
    >>> table = CountTable([[3, 4, 9], [1, 0, 5]], [0, 100, 200, 300], [1.0, 2.0, 3.0])
    >>> table.light_curve
    array([ 4,  4, 14])
    """

    def __init__(
        self,
        counts: ArrayLike,
        time_edges: ArrayLike,
        spectral_edges: ArrayLike,
        area: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        *,
        unit: str = "angstrom",
        good_times: ArrayLike | None = None,
        background: Background | None = None,
        photons: BinnedPhotons | None = None,
        origin: Origin | None = None,
        observation: ObservedPhotons | None = None,
        live_clock: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        self.counts = _counts(counts)
        n_spectral, n_time = self.counts.shape
        if unit not in UNITS:
            raise InputError(f"unit must be one of {', '.join(UNITS)}, not {unit!r}.")
        if (own := getattr(spectral_edges, "unit", None)) is not None:
            unit = "keV" if own.is_equivalent("keV") else "angstrom"
        self.unit = unit
        self.time_edges = _edges(_in(time_edges, "s"), "time_edges", n_time)
        self.spectral_edges = _edges(_in(spectral_edges, unit), "spectral_edges", n_spectral)
        area, exposure, good_times = _in(area, "cm2"), _in(exposure, "s"), _in(good_times, "s")
        self.area = None
        if area is not None:
            self.area = np.atleast_2d(_per_bin(area, "area", n_spectral, rows=True)).sum(axis=0)
        self._good_times = None
        if good_times is not None:
            self._good_times = _numbers(good_times, "good_times").reshape(-1, 2)
        if exposure is not None:
            self.exposure = _per_bin(exposure, "exposure", n_time)
        elif self._good_times is not None:
            self.exposure = np.diff(_good_seconds(self._good_times, self.time_edges))
        else:
            self.exposure = np.diff(self.time_edges)
        if not self.live.any():
            raise InputError(
                "No time bin has any exposure. Check the exposure or the time range.",
                kind="needs_option",
            )
        if not self.sensitive.any():
            raise InputError(
                "The effective area is zero in every spectral bin. "
                "Check that it covers this range, or leave it out."
            )
        if background is not None and background.counts.shape != self.shape:
            raise InputError("The background must have the same bins as the counts.")
        self.background = background
        self.photons = photons
        self.origin = origin or Origin()
        self.observation = observation
        self.given_clock = live_clock

    def __getstate__(self) -> dict[str, Any]:
        """A table that is sent to another process leaves the field's events behind."""
        return self.__dict__ | {"observation": None}

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __repr__(self) -> str:
        return (
            f"<CountTable: {self.shape[0]} bins in {self.unit} by {self.shape[1]} in time, "
            f"{int(self.counts.sum()):,} counts>"
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.counts.shape[0], self.counts.shape[1]

    @property
    def live(self) -> np.ndarray:
        """Which time bins have exposure."""
        return self.exposure > 0

    @property
    def sensitive(self) -> np.ndarray:
        """Which spectral bins have area."""
        return self.aperture > 0

    @property
    def aperture(self) -> np.ndarray:
        """Bin width times area: counts per second for unit intensity."""
        return np.diff(self.spectral_edges) * (1.0 if self.area is None else self.area)

    @property
    def start(self) -> float:
        """The mission time at which `elapsed` is 0."""
        return float(self.time_edges[0]) if self.origin.start is None else self.origin.start

    @cached_property
    def log_spaced(self) -> bool:
        """Whether the spectral bins are closer to even in the logarithm than as they are."""
        edges = self.spectral_edges
        if len(edges) < 3 or edges[0] <= 0:
            return False
        low, high = edges[:-1], edges[1:]
        widths = np.log([np.log1p((high - low) / low), high - low])
        widths -= widths.sum(axis=1, keepdims=True) / len(low)
        in_log, as_they_are = np.vecdot(widths, widths)
        return bool(in_log < as_they_are)

    @property
    def spectral_centres(self) -> np.ndarray:
        low, high = self.spectral_edges[:-1], self.spectral_edges[1:]
        return np.sqrt(low * high) if self.log_spaced else (low + high) / 2

    @cached_property
    def used_counts(self) -> np.ndarray:
        """The counts, with zero in the bins that a fit leaves out."""
        if self.live.all() and self.sensitive.all():
            return self.counts
        return self.counts * np.outer(self.sensitive, self.live)

    @cached_property
    def light_curve(self) -> np.ndarray:
        """Used counts in each time bin."""
        return self.used_counts.sum(axis=0)

    @cached_property
    def hardness_split(self) -> float:
        """The spectral edge that best divides the counts into equal hard and soft halves."""
        below = np.cumsum(self.used_counts.sum(axis=1))
        return float(self.spectral_edges[1 + np.argmin(np.abs(below - below[-1] / 2))])

    @property
    def hard(self) -> np.ndarray:
        """Which spectral bins are in the hard band."""
        below = self.spectral_edges[1:] <= self.hardness_split
        return below if self.unit == "angstrom" else ~below

    @cached_property
    def good_times(self) -> np.ndarray:
        """Start and stop of each good time interval, as an (M, 2) array."""
        if self._good_times is not None:
            return self._good_times
        return self.time_edges[np.flatnonzero(np.diff(self.live, prepend=0, append=0))].reshape(
            -1, 2
        )

    @cached_property
    def live_clock(self) -> tuple[np.ndarray, np.ndarray]:
        """Mission times, and the exposure gathered by each: a clock that stops in gaps.

        It is linear between these points, so `numpy.interp` converts either way.
        """
        if self.given_clock is not None:
            return self.given_clock
        edges = self.time_edges
        times = np.union1d(edges, np.clip(self.good_times.ravel(), edges[0], edges[-1]))
        good = np.diff(_good_seconds(self.good_times, times))
        owner = np.searchsorted(edges, times[:-1], side="right") - 1
        per_bin = np.bincount(owner, good, minlength=len(self.exposure))[owner]
        share = np.diff(times) / np.diff(edges)[owner]
        np.divide(good, per_bin, out=share, where=per_bin > 0)
        return times, np.concatenate([[0.0], np.cumsum(share * self.exposure[owner])])


def require_table(table: Any) -> None:
    if not isinstance(table, CountTable):
        raise InputError(
            f"A fit needs a CountTable, not {type(table).__name__}. "
            "Make one with automark.read(path).bin() or automark.CountTable(...)."
        )


def check_size(n_spectral: int, n_time: int) -> None:
    """Refuse a table past the limits, before memory is taken for it."""
    if n_spectral > MAX_SPECTRAL_BINS or n_time > MAX_TIME_BINS or n_spectral * n_time > MAX_CELLS:
        raise InputError(
            f"{n_spectral:,} spectral by {n_time:,} time bins is past the limits "
            f"({MAX_SPECTRAL_BINS:,} spectral bins, {MAX_TIME_BINS:,} time bins, "
            f"{MAX_CELLS:,} cells). Use wider bins or a narrower range.",
            kind="needs_option",
        )


def _good_seconds(good_times: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Good time before each of `times`."""
    lengths = good_times[:, 1] - good_times[:, 0]
    gathered = np.cumsum(np.column_stack([np.zeros_like(lengths), lengths]).ravel())
    return np.interp(times, good_times.ravel(), gathered)


def _in(values: Any, unit: str) -> Any:
    """Plain numbers in `unit`, if `values` are quantities or a list of them."""
    if isinstance(values, list | tuple):
        return [_in(value, unit) for value in values]
    if getattr(values, "unit", None) is None:
        return values
    if not values.unit.is_equivalent(unit):
        raise InputError(f"Values in '{values.unit}' cannot be converted to {unit}.")
    return values.to(unit).value


def _numbers(values: Any, name: str) -> np.ndarray:
    try:
        array = np.ma.array(values, dtype=float, copy=True).filled(np.nan).view(np.ndarray)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} has missing or infinite values. Replace or remove them.")
    return array


def _counts(values: Any) -> np.ndarray:
    whole = type(values) is np.ndarray and values.dtype.kind in "iu"
    counts = np.asarray(values) if whole else _numbers(values, "counts")
    if counts.ndim != 2 or counts.size == 0:
        raise InputError(
            f"counts must have spectral bins as rows and time bins as columns, "
            f"but its shape is {counts.shape}."
        )
    check_size(*counts.shape)
    if counts.min() < 0:
        raise InputError(
            "The table has negative counts. Give raw photon counts, with no background subtracted."
        )
    if not whole and (counts != np.rint(counts)).any():
        raise InputError(
            "The table has fractional counts. Give raw photon counts, not rates or weights."
        )
    if counts.sum(dtype=float) > 1e12:
        raise InputError("The table has more than 1e12 counts. Give raw photon counts.")
    return counts.astype(np.int64)


def _edges(values: Any, name: str, n_bins: int) -> np.ndarray:
    edges = _numbers(values, name)
    if edges.shape != (n_bins + 1,):
        raise InputError(
            f"{name} needs {n_bins + 1} values for {n_bins} bins, but has {edges.size}. "
            "Rows of counts are spectral bins, and columns are time bins."
        )
    if (np.diff(edges) <= 0).any():
        raise InputError(f"{name} must increase. Sort the bins, and the counts with them.")
    return edges


def _per_bin(values: Any, name: str, n_bins: int, rows: bool = False) -> np.ndarray:
    array = _numbers(values, name)
    if array.ndim == 0:
        array = np.full(n_bins, array)
    if array.shape[-1] != n_bins or array.ndim > 1 + rows:
        raise InputError(f"{name} needs one value for each of {n_bins} bins, not {array.shape}.")
    if (array < 0).any():
        raise InputError(
            f"{name} has negative values. Use 0 for bins to leave out.", kind="needs_option"
        )
    return array
