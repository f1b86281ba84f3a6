"""How much input is taken. The limits on bins are in `data.table`."""

from ..errors import InputError

MAX_FILES = 200
MAX_UPLOAD_BYTES = 2_000_000_000  # dropped on the page at once
MAX_UNPACKED_BYTES = 10_000_000_000  # of one FITS file
MAX_TEXT_BYTES = 500_000_000  # of one text or NumPy file, unpacked
MAX_PHOTONS = 100_000_000  # rows in all the event lists of an observation
MAX_EXTENSIONS = 2_000
MAX_HEADER_BYTES = 8_000_000
MAX_SHAPES = 2_000


def check_photons(n_rows: int, name: str) -> None:
    if n_rows > MAX_PHOTONS:
        raise InputError(
            f"{name} has {n_rows:,} events, and the limit is {MAX_PHOTONS:,}. "
            "Cut out a region or a time range with your mission's software first."
        )


def check_bytes(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise InputError(
            f"{name} holds more than {limit / 1e9:g} GB when unpacked, which is the limit for its "
            "format. Keep only the columns, the region or the time range that you need."
        )
