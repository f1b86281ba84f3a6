"""Regions from an option or a file: DS9 and CIAO text, and FITS tables."""

import numpy as np

from ..data.sky import SkyFrame
from ..errors import InputError
from .documents import Document, is_region
from .events import column_frame
from .fits_file import Extension
from .limits import MAX_SHAPES
from .region_text import SHAPES, Written, WrittenRegion, parse

_N_SIZES = {"circle": 1, "annulus": 2, "elliptannulus": 4}


def file_regions(document: Document) -> tuple[WrittenRegion, WrittenRegion]:
    """The source and the background region of a file. Either may be empty."""
    if document.kind != "region":
        raise document.refusal("a region", "Give a DS9, CIAO or FITS region file.")
    if document.text is not None:
        return parse(document.text, document.name)
    found = {False: WrittenRegion(document.name), True: WrittenRegion(document.name)}
    for sheet in reversed(document.sheets):  # the first of each kind stays
        if isinstance(sheet, Extension) and is_region(sheet):
            marks = sheet.name + sheet.header.own.text("HDUCLAS2").upper()
            found["BKG" in marks] = _from_table(sheet)
    return found[False], found[True]


def pick(pair: tuple[WrittenRegion, WrittenRegion], background: bool) -> WrittenRegion:
    """The part of a file for one role. A file with one part serves either."""
    return pair[background] if pair[background].components else pair[not background]


def _from_table(sheet: Extension) -> WrittenRegion:
    if not 0 < sheet.n_rows <= MAX_SHAPES:
        raise InputError(f"{sheet.file} must have from 1 to {MAX_SHAPES:,} shapes.")

    def column(stem: str) -> list[np.ndarray]:
        index = sheet.find(stem)
        cells = np.zeros(sheet.n_rows) if index is None else sheet.cells(index)
        return [np.atleast_1d(cell) for cell in cells]

    x, y = sheet.find("x") or 0, sheet.find("y") or 0
    frame = column_frame(sheet.header.own, x, y)
    region, excluded = WrittenRegion(sheet.file), []
    parts: dict[float, list[Written]] = {}
    stems = ("shape", "x", "y", "r", "rotang", "component")
    for row, (shape, xs, ys, sizes, angles, part) in enumerate(
        zip(*map(column, stems), strict=True)
    ):
        text = "".join(map(str, shape)).strip().lower()
        item = _row(text.lstrip("!"), xs, ys, sizes, angles, frame, sheet.file)
        if sheet.find("component") is None and text.startswith("!"):
            excluded.append(item)
        else:
            key = row if sheet.find("component") is None else float(part[0])
            parts.setdefault(key, []).append(item._replace(included=not text.startswith("!")))
    region.components = list(parts.values())
    region.exclude(excluded)
    return region


def _row(
    name: str, x: np.ndarray, y: np.ndarray, sizes: np.ndarray, angles: np.ndarray,
    frame: SkyFrame | None, file: str,
) -> Written:  # fmt: skip
    name = "rectangle" if name == "rotrectangle" else name
    if name not in SHAPES:
        raise InputError(f"{file} has the shape {name[:20]!r}. The shapes are {', '.join(SHAPES)}.")
    n_points = {"rectangle": 2, "polygon": int(np.isfinite(x).sum())}.get(name, 1)
    if name == "polygon":  # a repeat of the first corner ends it, and padding follows
        repeats = np.flatnonzero((x[1:] == x[0]) & (y[1:] == y[0]))
        n_points = int(repeats[0]) + 1 if len(repeats) else n_points
    points, unit = np.array([x[:n_points], y[:n_points]], dtype=float), ""
    sizes = sizes[: 0 if name in ("rectangle", "polygon") else _N_SIZES.get(name, 2)].astype(float)
    n_angles = {"circle": 0, "annulus": 0, "polygon": 0, "pie": 2}.get(name, 1)
    if frame is not None:  # by way of the sky, so that it also serves another observation
        points, unit = np.array(frame.to_sky(*points)), "d"
        sizes = sizes * frame.arcsec_per_pixel / 3600
    numbers = [f"{value:.10g}{unit}" for value in (*points.T.ravel(), *sizes)]
    return Written(name, (*numbers, *map(str, angles[:n_angles].tolist())))
