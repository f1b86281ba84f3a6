"""Where a table came from: enough to label it, convert its times and reproduce it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class InputFile:
    """One file that was read. `name` has no folder, so that saved results hold no local path."""

    name: str
    role: str  # events, table, arf, rmf, gti, region, background or background_region
    sha256: str
    size: int


@dataclass(frozen=True)
class Origin:
    """Plain values only: it is saved with every result."""

    target: str = ""
    telescope: str = ""
    instrument: str = ""
    obs_id: str = ""
    credit: str = ""
    example: str = ""  # the name of the shipped example, if it is one
    simulated: bool = False
    grating: bool = False  # dividing by the area only roughly unfolds any other spectrum
    start: float | None = None  # the mission time at which `elapsed` is 0
    time_zero: float = 0.0  # the file's TIMEZERO in seconds, which every time here already includes
    dt: float | None = None  # the length of the time bins, if they were made here
    files: tuple[InputFile, ...] = ()
    notes: tuple[str, ...] = ()  # what was read, assumed and dropped, in sentences
    time_keywords: dict[str, Any] = field(default_factory=dict)  # MJDREFI, TIMESYS and the like
    header_keywords: dict[str, Any] = field(default_factory=dict)  # as the file spells them
    read_options: dict[str, Any] = field(default_factory=dict)  # those that were not defaults
    bin_options: dict[str, Any] = field(default_factory=dict)
