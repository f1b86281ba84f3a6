"""A result as tables of text, which the page, the terminal, the report and notebooks lay out."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from ..data.table import CountTable
from ..data.words import count
from ..results.fit import ChangePoint, FitResult
from ..results.spectrum import Spectrum
from .numbers import with_error
from .spectra import spectrum_lines
from .style import SUSPECT, segment_colour
from .text import hardness_bands, line_name, numbered
from .times import Clock, available_clocks

MOST_NAMED_LINES = 4
LINES_HEADING = "Lines, strongest first (likely names, with their wavelengths in Å)"
_HARDNESS_COLUMNS = ("Hardness", "Hardness change")


@dataclass(frozen=True)
class TextTable:
    """Rows of text. `colours` is empty, or has one for a swatch at the start of each row.

    `suspect` lists the rows, from 0, to set apart from the others. Their text says so too.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    caption: str = ""
    colours: list[str] = field(default_factory=list)
    suspect: list[int] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        title: str,
        rows: Sequence[Mapping[str, str]],
        caption: str = "",
        colours: Sequence[str] = (),
    ) -> "TextTable":
        """From rows that map the same headings to their cells."""
        header = list(rows[0]) if rows else []
        return cls(title, header, [list(row.values()) for row in rows], caption, list(colours))

    def marking(self, suspicions: Sequence[str | None]) -> "TextTable":
        """With the rows of suspect changes or flares set apart, given each row's `suspect`."""
        rows = [index for index, cause in enumerate(suspicions) if cause]
        colours = [SUSPECT if index in rows else c for index, c in enumerate(self.colours)]
        return replace(self, colours=colours, suspect=rows)

    def without(self, headings: Collection[str]) -> "TextTable":
        kept = [index for index, heading in enumerate(self.header) if heading not in headings]
        header, *rows = ([row[index] for index in kept] for row in (self.header, *self.rows))
        return replace(self, header=header, rows=rows)


def result_tables(result: FitResult, clock: str = "elapsed") -> list[TextTable]:
    """Every table that has something to say about `result`."""
    tables = [
        change_table(result, clock),
        timing_table(result, clock),
        segment_table(result, clock),
        line_table(result),
        block_table(result, clock),
    ]
    return [table for table in tables if table.rows]


def change_table(result: FitResult, clock: str = "elapsed", timing: bool = False) -> TextTable:
    """A row for each change point. `timing` adds its segments and the intervals of its time."""
    times = Clock.or_elapsed(result.table, clock)
    rows = [
        {
            "#": numbered(number - 1, change.suspect),
            "Segments": f"{number} → {number + 1}",
            times.label("Elapsed" if clock == "good" else "Time"): times.text(change.time),
            **(_timing(change, times, "Refined time") if timing else {}),
            "Evidence (nats)": f"{change.evidence:,.1f}",
            "Rate ratio": with_error(change.rate_ratio, change.rate_ratio_error),
            "Hardness change": with_error(
                change.hardness_change, change.hardness_change_error, "+"
            ),
            "What changed": _what_changed(change),
        }
        for number, change in enumerate(result.change_points, 1)
    ]
    caption = "Evidence is the MDL lost without the change. Ratios are after over before."
    if result.table.shape[0] > 1:
        caption += " The words rest on the whole spectrum, and so can be surer than the"
        caption += " two-band hardness."
    colours = [segment_colour(index + 1) for index in range(len(rows))]
    whole = TextTable.of("Change points", rows, caption, colours)
    if not timing:
        whole = whole.without(["Segments"])
    return _for_data(whole.marking([c.suspect for c in result.change_points]), result.table)


def _what_changed(change: ChangePoint) -> str:
    words = f"Suspect: {change.label}" if change.suspect else change.label
    return f"{words}; the background explains it" if change.background_explains else words


def timing_table(result: FitResult, clock: str = "elapsed") -> TextTable:
    times = Clock.or_elapsed(result.table, clock)
    rows = [
        {"#": numbered(number - 1, change.suspect), "Bin": str(change.bin)}
        | _timing(change, times, times.label("Refined time"))
        for number, change in enumerate(result.change_points, 1)
    ]
    caption = "The intervals hold for a sharp step. A slow rise or decay has no one time."
    return TextTable.of("When each change happened", rows, caption).marking(
        [change.suspect for change in result.change_points]
    )


def _timing(change: ChangePoint, times: Clock, heading: str) -> dict[str, str]:
    low, high = change.interval_68
    text = partial(times.text, fine=True, error=(high - low) / 2)
    return {
        heading: text(change.refined_time),
        "68% interval": " to ".join(map(text, change.interval_68)),
        "90% interval": " to ".join(map(text, change.interval_90)),
    }


def segment_table(
    result: FitResult, clock: str = "elapsed", brief: bool = False, lines: bool = False
) -> TextTable:
    """A row for each segment. A `brief` table fits a narrow column; `lines` adds their names."""
    table, times = result.table, Clock.or_elapsed(result.table, clock)
    rows = []
    for number, segment in enumerate(result.segments, 1):
        row = {
            "#": str(number),
            times.label("Elapsed start" if clock == "good" else "Start"): times.text(segment.start),
            "Stop": times.text(segment.stop),
            "Exposure (s)": exposure_text(segment.exposure),
            "Counts": f"{segment.counts:,}",
            "Rate (/s)": with_error(segment.rate, segment.rate_error),
            "Net rate (/s)": with_error(segment.net_rate, segment.net_rate_error),
            "Hardness": with_error(segment.hardness, segment.hardness_error, "+"),
            "Spectrum": segment.form,
        }
        if lines and table.shape[0] > 1:
            row[LINES_HEADING] = line_list(table, segment.spectrum)
        rows.append(row)

    omitted = {"Net rate (/s)"} if table.background is None else set()
    sentences = []
    if table.shape[0] > 1:
        sentences.append(f"Hardness is (H − S) / (H + S), with the {hardness_bands(table)}.")
    if brief or lines or table.shape[0] == 1 or not result.options.traits.form_caption:
        omitted.add("Spectrum")
    else:
        sentences.append(result.options.traits.form_caption)
    if brief:
        omitted |= {"Exposure (s)", "Counts"}
        if table.background is not None:
            omitted.add("Rate (/s)")
        if times.name != "elapsed":  # other clocks take more room
            omitted.add("Stop")
    colours = [segment_colour(index) for index in range(len(rows))]
    whole = TextTable.of("Segments", rows, " ".join(sentences), colours)
    return _for_data(whole.without(omitted), table)


def exposure_text(seconds: float) -> str:
    return f"{seconds:,.0f}" if seconds > 99 else f"{seconds:.3g}"


def _for_data(text: TextTable, table: CountTable) -> TextTable:
    """With one spectral bin there is no hardness."""
    return text if table.shape[0] > 1 else text.without(_HARDNESS_COLUMNS)


def line_list(table: CountTable, spectrum: Spectrum) -> str:
    """The strongest emission lines by name or place, and the number of dips."""
    lines = sorted(spectrum_lines(table, spectrum), key=lambda line: -line.significance)
    names = list(dict.fromkeys(line_name(line, table) for line in lines if line.emission))
    words = ", ".join(names[:MOST_NAMED_LINES])
    if len(names) > MOST_NAMED_LINES:
        words += f" and {len(names) - MOST_NAMED_LINES} more"
    dips = sum(not line.emission for line in lines)
    return "; ".join(filter(None, [words, count(dips, "dip") if dips else ""])) or "none"


def line_table(result: FitResult) -> TextTable:
    """A row for each segment that has lines."""
    with_lines = [(i, s.spectrum) for i, s in enumerate(result.segments) if s.spectrum.line_bins]
    rows = [
        {"Segment": str(index + 1), LINES_HEADING: line_list(result.table, spectrum)}
        for index, spectrum in with_lines
    ]
    return TextTable.of("Lines", rows, colours=[segment_colour(index) for index, _ in with_lines])


def block_table(result: FitResult, clock: str = "elapsed") -> TextTable:
    blocks, times = result.blocks, Clock.or_elapsed(result.table, clock)
    if blocks is None:
        return TextTable.of("Bayesian Blocks", [])
    edges = [times.text(edge, fine=True) for edge in blocks.edges]
    rows = [
        [str(index + 1), edges[index], edges[index + 1], f"{int(counts):,}", f"{rate:.3g}"]
        for index, (counts, rate) in enumerate(zip(blocks.counts, blocks.rates, strict=True))
    ]
    found = count(len(rows) - 1, "change")
    caption = f"Bayesian Blocks sees brightness alone, and finds {found}. {blocks.note}".strip()
    header = ["#", times.label("Start"), "Stop", "Counts", "Rate (/s)"]
    return TextTable("Bayesian Blocks", header, rows, caption)


def clock_table(result: FitResult) -> TextTable:
    """The refined time of each change on every clock that the data allow."""
    times = [Clock(result.table, clock) for clock in available_clocks(result.table)]
    rows = [
        {"#": numbered(number - 1, change.suspect)}
        | {t.label("Time"): t.text(change.refined_time, True) for t in times}
        for number, change in enumerate(result.change_points, 1)
    ]
    return TextTable.of("Refined times on each clock", rows)
