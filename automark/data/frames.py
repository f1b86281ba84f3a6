"""CCD frames: photon times that come in ticks.

A bin that holds 2 ticks in one place and 3 in the next makes a bright, steady source vary.
Any stretch that is a whole number of frames long holds the same number of ticks from every CCD.
"""

import numpy as np

from .gti import GTI

_SAMPLE = 200_000
_TOLERANCE = 0.004  # of a frame; the CCDs of one camera may be read out a hundredth apart


def frame_time(time: np.ndarray, stated: float | None = None) -> float | None:
    """The spacing of the ticks that ascending times fall on, or None if they seldom repeat.

    A header's value is only a first guess: clocks drift, and pipelines may randomise the times.
    """
    middle = max(0, (len(time) - _SAMPLE) // 2)
    steps = np.diff(time[middle : middle + _SAMPLE])
    if len(steps) < 10 or np.mean(steps == 0) < 0.05:
        return None
    ticks = time[np.concatenate([[True], time[1:] != time[:-1]])]
    if len(ticks) < 5:
        return None
    for guess in (stated, float(np.quantile(np.diff(ticks), 0.1, method="lower"))):
        if guess and guess > 0 and (frame := _refined(ticks, guess)):
            return frame
    return None


def _refined(ticks: np.ndarray, frame: float) -> float | None:
    """Measure the frame over ever longer lags; None if ticks do not recur after one frame."""
    sample = ticks[:: len(ticks) // 2000 + 1]
    for lag in 4 ** np.arange(9):
        miss = _nearest(ticks, sample + lag * frame) - sample - lag * frame
        hits = miss[np.abs(miss) < (_TOLERANCE if lag == 1 else 4 * _TOLERANCE) * frame]
        if len(hits) < max(3, 0.05 * len(sample)):
            return None if lag == 1 else frame
        frame += float(np.median(hits)) / lag
    return frame


def _nearest(ticks: np.ndarray, times: np.ndarray) -> np.ndarray:
    after = np.clip(np.searchsorted(ticks, times), 1, len(ticks) - 1)
    earlier = times - ticks[after - 1] < ticks[after] - times
    return ticks[after - earlier]


def whole_frames(gti: GTI, time: np.ndarray, frame: float) -> np.ndarray:
    """Each interval made a whole number of frames long, with its ends clear of any tick."""
    intervals = gti.to_array()
    firsts = np.searchsorted(time, gti.start, side="left")
    pasts = np.searchsorted(time, gti.stop, side="right")
    for row, (start, stop), first, past in zip(
        intervals, gti.to_array(), firsts, pasts, strict=True
    ):
        if past == first:
            continue
        phases = np.sort((time[first : past : (past - first) // 500 + 1] - start) / frame % 1)
        spaces = np.diff(phases, append=phases[0] + 1)
        widest = np.argmax(spaces)
        cut = (phases[widest] + spaces[widest] / 2) % 1
        # A frame is whole when the ticks of all CCDs are inside the interval.
        margin = spaces[widest] / 2 + _TOLERANCE
        low = np.ceil(-cut - margin)
        high = np.floor((stop - start) / frame - cut + margin)
        row[:] = start + (np.array([low, high]) + cut) * frame
    return intervals
