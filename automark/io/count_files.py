"""Binned counts: a labelled matrix, a row for each cell, or named arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.binned import BinnedCounts
from ..data.options import ReadOptions
from ..data.table import CountTable, check_size
from ..data.units import plain, seconds_in, spectral_unit
from ..data.words import WARNING, count, listed
from ..errors import InputError
from . import names
from .columns import named, only, spectral_candidates, time_candidates, to_axis, to_seconds
from .count_axes import Axis, from_ends, from_labels
from .events import header_origin
from .good_times import array_gti
from .inputs import Inputs
from .responses import area_column, read_arf
from .sheets import ArraySheet, Sheet, matrix_index
from .streams import reporting
from .text_file import TextSheet, matrix_labels

_LABELS = (
    "A matrix of counts needs the wavelength or energy of each row in its first column, "
    "and the time of each column in its header."
)
_STEMS = {"angstrom": names.WAVELENGTH, "keV": names.ENERGY, "channel": names.CHANNEL}
_FOR_PHOTONS = (
    "region",
    "background_region",
    "background_scale",
    "arm",
    "orders",
    "strip",
    "max_gap",
)


@dataclass
class _Grid:
    """A count table in the making."""

    options: ReadOptions
    notes: list[str]
    unit: str = ""
    calendar: dict[str, Any] | None = None
    good_times: np.ndarray | None = None
    sparse: bool = False  # spectral bins with no row are empty, and not unobserved

    def times(self, sheet: Sheet, *indices: int) -> list[np.ndarray]:
        found = [
            to_seconds(sheet, index, values.ravel(), self.options.time_unit, self.notes)
            for index, values in zip(indices, sheet.read(indices), strict=True)
        ]
        self.calendar = found[0].keywords
        return [times.seconds for times in found]

    def places(
        self, sheet: Sheet, hint: str | None, *indices: int, unit: str = ""
    ) -> list[np.ndarray]:
        stated = self.options.spectral_unit or sheet.columns[indices[0]].unit or unit
        values = np.array([column.ravel() for column in sheet.numbers(*indices)])
        values, self.unit = to_axis(
            sheet.label(indices[0]), stated, hint, values.ravel(), self.notes
        )
        return list(values.reshape(len(indices), -1))

    def axis(self, columns: list[np.ndarray], what: str) -> Axis:
        if len(columns) == 2:
            return from_ends(columns[0], columns[1], what)
        marks = self.options.bin_labels
        self.notes.append(f"Each {what} is taken as the {marks} of its bin (bin_labels).")
        return from_labels(columns[0], marks, what, self.notes)

    @property
    def quantity(self) -> str:
        return {"angstrom": "wavelength", "keV": "energy"}.get(self.unit, "channel")

    def table(
        self, counts: np.ndarray, spectral: Axis, time: Axis, area: Any = None, exposure: Any = None
    ) -> CountTable:
        """`counts` are in the bins of the axes. `area` and `exposure` go with their labels."""
        if area is None and not self.sparse and len(np.unique(spectral.index)) < spectral.size:
            self.notes.append(
                f"{WARNING}To leave out the missing bins, the others get 1 cm2 of area."
            )
            area = 1.0
        if exposure is None and self.good_times is None:
            exposure = np.diff(time.edges)[time.index]
            self.notes.append("There is no exposure, so each time bin is taken as fully observed.")
        return CountTable(
            counts, time.edges, spectral.edges,
            None if area is None else spectral.spread(area),
            None if exposure is None else time.spread(exposure),
            unit=self.unit, good_times=self.good_times,
        )  # fmt: skip


def read_counts(inputs: Inputs) -> BinnedCounts:
    document, *more = inputs["table"]
    extra = [
        d.name
        for d in (*more, *inputs["events"], *inputs["background"], *inputs["gti"], *inputs["rmf"])
    ]
    extra += [
        name
        for name in _FOR_PHOTONS
        if name in inputs.options.non_defaults().keys() | inputs.regions.keys()
    ]
    if extra:
        raise InputError(
            f"{document.name} holds counts that are already binned, so {listed(extra)} cannot be "
            "used with it. Give it alone or with its ARFs, or give the photons themselves."
        )
    sheet = document.main
    assert sheet is not None
    if not any(sheet.names):
        raise InputError(f"{document.name} has no header. {_LABELS} Or use automark.CountTable.")
    grid = _Grid(inputs.options, [])
    reader = _from_matrix if matrix_labels(sheet) else _from_rows
    if matrix_index(sheet) is not None:
        reader = _from_arrays
    try:
        with reporting(document.name):
            table = reader(sheet, grid)
    except InputError as error:
        named_already = document.name in str(error)
        raise InputError(str(error) if named_already else f"{document.name}: {error}") from None
    if inputs["arf"]:
        table = _with_areas(table, inputs, grid.notes)
    origin = replace(
        header_origin(sheet.header), start=float(table.good_times[0, 0]),
        grating=table.unit == "angstrom", time_keywords=grid.calendar or {},
        notes=(*sheet.notes, *grid.notes),
    )  # fmt: skip
    table.origin = origin
    return BinnedCounts(table, origin)


def _with_areas(table: CountTable, inputs: Inputs, notes: list[str]) -> CountTable:
    if table.unit == "channel":
        raise InputError("The counts are in channels, so an ARF cannot be used. Leave it out.")
    arfs = [read_arf(document.main, table.unit) for document in inputs["arf"] if document.main]
    areas = np.array([a.area.average(table.spectral_edges, table.unit) for a in arfs if a.area])
    notes += [note for arf in arfs for note in arf.notes]
    notes.append(f"The effective area is from {listed(arf.name for arf in arfs)}.")
    if table.area is not None:
        notes.append("It replaces the table's own, but for the bins in which that is 0.")
    return CountTable(
        table.counts, table.time_edges, table.spectral_edges, areas * table.sensitive,
        table.exposure, unit=table.unit, good_times=table.good_times,
    )  # fmt: skip


def _time_columns(sheet: Sheet, options: ReadOptions) -> list[int]:
    if options.time_column:
        return [named(sheet, options.time_column, "time_column")]
    start, stop = sheet.find(*names.START), sheet.find(*names.STOP)
    if start is not None and stop is not None:
        return [start, stop]
    return [only(sheet, time_candidates(sheet), "times", "time_column")]


def _spectral_columns(sheet: Sheet, options: ReadOptions) -> tuple[str | None, list[int]]:
    """Which kind of axis the names suggest, and the columns of its two ends or of its labels."""
    if options.spectral_column:
        index = named(sheet, options.spectral_column, "spectral_column")
        return next((u for u in _STEMS if index in spectral_candidates(sheet, u)), None), [index]
    for unit, stems in _STEMS.items():
        low, high = (sheet.find(*names.with_ends(stems, end)) for end in (names.LOW, names.HIGH))
        if low is not None and high is not None and unit != "channel":
            return unit, [low, high]
        if found := spectral_candidates(sheet, unit):
            return unit, [only(sheet, found, "wavelengths or energies", "spectral_column")]
    return None, []


def _exposure(sheet: Sheet) -> np.ndarray | None:
    if (index := sheet.find(*names.EXPOSURE)) is None:
        return None
    return to_seconds(
        sheet, index, sheet.numbers(index)[0], sheet.columns[index].unit or "s", []
    ).seconds


def _area(sheet: Sheet) -> np.ndarray | None:
    index = sheet.find(*names.AREA)
    return None if index is None else area_column(sheet, index)


def _from_rows(sheet: Sheet, grid: _Grid) -> CountTable:
    """A row for each cell. Cells with no row have no counts."""
    times = grid.times(sheet, *_time_columns(sheet, grid.options))
    hint, columns = _spectral_columns(sheet, grid.options)
    places = grid.places(
        sheet, hint, *(columns or [only(sheet, [], "wavelengths", "spectral_column")])
    )
    values = sheet.numbers(sheet.find(*names.COUNTS) or 0)[0]
    if values.shape != times[0].shape or values.shape != places[0].shape:
        raise InputError("The counts need one time and one wavelength or energy each.")
    n_times, n_places = len(np.unique(times[0])), len(np.unique(places[0]))
    if n_times * n_places > min(100, 0.6 * len(values) + 1) * len(values):
        raise InputError(
            "It has a column of counts, but its times and energies form no grid. If each row is "
            "one photon, remove that column; weighted photons cannot be fitted."
        )
    time, spectral = grid.axis(times, "time"), grid.axis(places, grid.quantity)
    check_size(spectral.size, time.size)
    if len(np.unique(spectral.index * time.size + time.index)) < len(values):
        raise InputError("Some bins have several rows. Sum their counts, or keep one detector.")
    counts = np.zeros((spectral.size, time.size))
    counts[spectral.index, time.index] = values
    if missing := n_times * n_places - len(values):
        grid.sparse = True
        grid.notes.append(f"{count(missing, 'cell')} with no row taken to have no counts.")
    area, exposure = _area(sheet), _exposure(sheet)
    for name, own, axis in (("area", area, spectral), ("exposure", exposure, time)):
        if own is not None and not np.allclose(axis.spread(own)[axis.index], own, equal_nan=True):
            raise InputError(f"The {name} differs between the rows of one bin. Give one for each.")
    return grid.table(counts, spectral, time, area, exposure)


def _from_matrix(sheet: Sheet, grid: _Grid) -> CountTable:
    """The first column labels the rows, and the header labels the columns."""
    labels = matrix_labels(sheet)
    values = np.array(sheet.numbers(*labels))
    heads = _header_numbers(sheet, list(labels.values()))
    if (heads == np.arange(len(heads)) + 1).all() and sheet.names[min(labels)][0] in "VXvx":
        raise InputError(
            f"Its columns are named {sheet.names[min(labels)]} and so on, which gives no times. "
            "Name each column by its time in seconds; in R: colnames(y) <- t.grid"
        )
    others = [index for index in range(len(sheet.names)) if index not in labels]
    corner = (
        [part.strip() for part in sheet.names[0].replace("\\", "/").split("/", 1)] if others else []
    )
    if not others or others[0] != 0:
        raise InputError(_LABELS)
    known = (*names.AREA, *names.EXPOSURE, "total", "sum")
    for index in others[1:]:
        stem = sheet.columns[index].stem
        if stem not in known and not stem.endswith(names.HIGH):
            raise InputError(f"{sheet.label(index)} is not named by its bin's time or wavelength.")
    sheet.columns[0] = names.parse_name(
        corner[0], sheet.columns[0].unit if len(corner) == 1 else ""
    )
    if len(corner) == 2 and (seconds_in(corner[1]) or spectral_unit(corner[1])):
        sheet.columns[0], corner = names.parse_name(sheet.names[0]), corner[:1]
    across = (
        corner[1]
        if len(corner) == 2
        else _header_name(sheet.names[min(labels)], labels[min(labels)])
    )
    header = ArraySheet(sheet.file, [(across or "its header", heads)])
    hint, columns = _spectral_columns(sheet, grid.options)
    by_time = not columns and (
        grid.options.time_column or sheet.find(*names.START) is not None or time_candidates(sheet)
    )
    if by_time:
        time = grid.axis(grid.times(sheet, *_time_columns(sheet, grid.options)), "time")
        hint = _spectral_columns(header, ReadOptions())[0]
        spectral = grid.axis(grid.places(header, hint, 0), grid.quantity)
    else:
        if not columns:
            grid.notes.append("The rows are taken as spectral bins, and the columns as time bins.")
        places = grid.places(sheet, hint, *(columns or [0]))
        spectral, time = grid.axis(places, grid.quantity), grid.axis(grid.times(header, 0), "time")
        values = values.T
    area, exposure = None if by_time else _area(sheet), _exposure(sheet) if by_time else None
    return grid.table(_placed(values, spectral, time), spectral, time, area, exposure)


def _header_numbers(sheet: Sheet, texts: list[str]) -> np.ndarray:
    if isinstance(sheet, TextSheet):
        return sheet.converted(texts)[0]
    return np.array([float(text.replace(",", "").replace(" ", "")) for text in texts])


def _header_name(name: str, number: str) -> str:
    """A name such as "t (ks)" for the axis along the header, from a label such as t=2ks."""
    before, _, after = (part.strip(" _=:()[]") for part in name.partition(number))
    before = "" if plain(before) == "x" else before  # R puts it before every number
    return f"{before or 'its header'} ({after})" if after else before


def _placed(values: np.ndarray, spectral: Axis, time: Axis) -> np.ndarray:
    if any(len(np.unique(axis.index)) < len(axis.index) for axis in (spectral, time)):
        raise InputError("Some rows or columns have the same label. Give each bin once.")
    check_size(spectral.size, time.size)
    counts = np.zeros((spectral.size, time.size))
    counts[np.ix_(spectral.index, time.index)] = values
    return counts


def _from_arrays(sheet: Any, grid: _Grid) -> CountTable:
    """The arrays of an NPZ file or a dict, with the edges or the labels of the bins."""
    values = sheet.numbers(matrix_index(sheet))[0]
    at = sheet.find("timeedges", "tedges", "timebins", "tgrid")
    times = grid.times(sheet, *([at] if at is not None else _time_columns(sheet, grid.options)))
    hint, columns = _spectral_columns(sheet, grid.options)
    for unit, stems in [*_STEMS.items(), (None, ("spectral", "x"))]:
        found = sheet.find(*(stem + end for stem in stems for end in ("edges", "bins", "grid")))
        hint, columns = (hint, columns) if found is None else (unit, [found])
    stated = (
        "" if (at := sheet.find("unit")) is None else str(np.asarray(sheet.arrays[at]).astype(str))
    )
    places = grid.places(
        sheet, hint, *(columns or [only(sheet, [], "wavelengths", "spectral_column")]), unit=stated
    )
    if not _matches(values.shape, places, times):
        values = values.T
        if not _matches(values.shape, places, times):
            raise InputError(
                f"Its counts have shape {values.T.shape}, which does not fit {len(places[0])} "
                f"{grid.quantity} values and {len(times[0])} times."
            )
        grid.notes.append("The rows of the counts are time bins, as their number shows.")
    spectral, time = (
        grid.axis([own[0][:-1], own[0][1:]] if len(own[0]) == size + 1 else own, what)
        for own, size, what in zip(
            (places, times), values.shape, (grid.quantity, "time"), strict=True
        )
    )
    if (gti := array_gti(sheet, grid.options.time_unit)) is not None:
        grid.good_times = gti.to_array()
    area, exposure = _area(sheet), _exposure(sheet)
    area = area.sum(axis=0) if area is not None and area.ndim == 2 else area
    for name, own, size in zip(("area", "exposure"), (area, exposure), values.shape, strict=True):
        if own is not None and own.shape not in ((), (size,)):
            raise InputError(f"{name} needs one value for each of {size} bins, not {own.shape}.")
    return grid.table(_placed(values, spectral, time), spectral, time, area, exposure)


def _matches(shape: tuple[int, ...], places: list[np.ndarray], times: list[np.ndarray]) -> bool:
    return all(
        len(own[0]) - size in (0, 2 - len(own))
        for own, size in zip((places, times), shape, strict=True)
    )
