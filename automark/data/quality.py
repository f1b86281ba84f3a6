"""Checks that every photon list goes through, wherever it came from."""

import numpy as np

from ..errors import InputError
from .gti import GTI
from .photons import Channels, Photons
from .words import count, number

NO_SPECTRUM = "The photons have no usable energies, so only changes in brightness are fitted."
NO_CHANNEL = -1  # stands for a missing channel number
MAX_CHANNEL = 1_000_000


def channel_numbers(values: np.ndarray, kind: str = "PI") -> tuple[np.ndarray, Channels]:
    """A column as whole channel numbers, and the channels that it spans."""
    with np.errstate(invalid="ignore"):
        known = (values >= 0) & (values <= MAX_CHANNEL)
    channel = (values if known.all() else np.where(known, values, NO_CHANNEL)).astype(np.int32)
    channel[~known] = NO_CHANNEL
    last = int(channel.max(initial=0))
    return channel, Channels(kind, int(channel.min(initial=last, where=known)), last)


def usable(photons: Photons, unit: str, channels: Channels | None, notes: list[str]) -> Photons:
    """Leave out the photons with no time, or no place on the spectral axis."""
    timed = np.abs(photons.time) < 1e15
    if not timed.all():
        notes.append(f"{count(int((~timed).sum()), 'row')} with no time left out.")
    measured = timed
    if photons.value is not None:
        measured = timed & (photons.value > 0) & (photons.value < np.inf)
    elif photons.channel is not None and channels is not None:
        measured = timed & (photons.channel >= channels.first) & (photons.channel <= channels.last)
    if lost := int(timed.sum() - measured.sum()):
        what = {"keV": "energy", "angstrom": "wavelength"}.get(unit, unit)
        notes.append(f"{count(lost, 'photon')} with a missing or impossible {what} left out.")
    return photons.take(measured)


def photon_span(time: np.ndarray, notes: list[str], max_gap: float | None = None) -> GTI:
    """The good time of ascending photon times that came with no intervals."""
    if len(time) < 2 or time[0] == time[-1]:
        raise InputError(
            f"With {count(len(np.unique(time)), 'photon time')} and no good time intervals, the "
            "length of the observation is unknown. Check the time column and the selection."
        )
    notes.append(
        "There are no good time intervals, so all from the first photon to the last is used."
    )
    if max_gap is None and (pause := _suspect_pause(time)):
        notes.append(
            f"No photon came for {number(pause[1])} s from elapsed {number(pause[0])} s. If that is "
            "a gap in the observing, it will show as a change: give max_gap (--max-gap) or a GTI file."
        )
    return GTI([time[0], time[-1]])


def _suspect_pause(time: np.ndarray) -> tuple[float, float] | None:
    """The start and length of the longest pause, if the rates on both sides make it incredible."""
    steps = np.diff(time)
    at = int(np.argmax(steps))
    sides = [side[side > 0] for side in (steps[max(0, at - 50) : at], steps[at + 1 : at + 51])]
    usual = max((side.mean() for side in sides if len(side)), default=np.inf)
    if steps[at] < usual * (np.log(len(time)) + 15):
        return None
    return float(time[at] - time[0]), float(steps[at])


def pauses(time: np.ndarray, longest: float) -> GTI:
    """The stretches of more than `longest` seconds between ascending photon times."""
    before = np.flatnonzero(np.diff(time) > longest)
    return GTI(np.column_stack([time[before], time[before + 1]]))
