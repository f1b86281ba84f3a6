"""The measurements of a batch's rows, as the terminal, index.html and the Review tab show them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..present.numbers import probability
from ..present.scan import place
from ..present.style import SUSPECT_MARK
from .records import BatchRow


@dataclass(frozen=True)
class ShownColumn:
    key: str
    title: str
    value: Callable[[BatchRow], Any]  # to sort by; None where a row has none
    text: Callable[[BatchRow], str]
    largest_first: bool = True
    is_rank: bool = False  # whether it gives the batch's own order

    def cell(self, row: BatchRow) -> str:
        return "–" if self.value(row) is None else self.text(row)


def _apart(trusted: int, suspect: int) -> str:
    """Such as "2 + 1?"."""
    if not suspect:
        return str(trusted)
    return f"{trusted} + {suspect}{SUSPECT_MARK}" if trusted else f"{suspect}{SUSPECT_MARK}"


def _changes(row: BatchRow) -> tuple[int, int] | None:
    return None if row.change_times is None else (row.n_trusted_changes, len(row.suspect_times))


def _flares(row: BatchRow) -> tuple[int, int] | None:
    trusted = len(row.trusted_flares)
    return None if row.flares is None else (trusted, len(row.flares) - trusted)


def _counted(key: str, title: str, counts: Callable[[BatchRow], Any]) -> ShownColumn:
    return ShownColumn(key, title, counts, lambda row: _apart(*counts(row)))


def _seconds(seconds: Any) -> str:
    return f"{seconds:,.0f}" if seconds > 99 else f"{seconds:.3g}"


def _p(p: Any, is_limit: bool) -> str:
    return f"≤ {p:.2g}" if is_limit else f"{p:.2g}"


def _odds(false_alarm: float) -> str:
    return "1" if false_alarm >= 0.995 else probability(false_alarm)


def _gain(row: BatchRow) -> str:
    return f"{row.mdl_gain:,.1f}{SUSPECT_MARK if row.suspect_times else ''}"


_FITTED = (
    ShownColumn("photons", "Photons", lambda r: r.photons, lambda r: f"{r.photons:,}"),
    ShownColumn("exposure", "Exposure (s)", lambda r: r.exposure, lambda r: _seconds(r.exposure)),
    _counted("changes", "Changes", _changes),
    ShownColumn(
        "gain",
        "MDL\xa0gain (nats)",
        lambda r: r.rank if r.status == "ok" else None,
        _gain,
        is_rank=True,
    ),
    ShownColumn("p", "p", lambda r: r.p_value, lambda r: _p(r.p_value, r.p_is_limit), False),
    ShownColumn(
        "adjusted",
        "Adjusted p",
        lambda r: r.p_adjusted,
        lambda r: _p(r.p_adjusted, r.p_is_limit),
        False,
    ),
)
_FLARING = (
    _counted("flares", "Flares", _flares),
    ShownColumn(
        "largest",
        "Largest (counts)",
        lambda r: r.largest_flare,
        lambda r: f"{r.largest_flare:,.0f}",
    ),
)


def _of_source(key: str, title: str, text: Callable[[Any], str], **more: bool) -> ShownColumn:
    """The column of an attribute of `BatchSource`."""

    def value(row: BatchRow) -> Any:
        return getattr(row.source, key, None)

    return ShownColumn(key, title, value, lambda row: text(row.source), **more)


_SCANNED = (
    _of_source("net_counts", "Net counts", lambda source: f"{source.net_counts:z,.0f}"),
    _of_source("x", "Position", place, largest_first=False),
    _of_source("change", "What changed", lambda source: source.change, largest_first=False),
    ShownColumn(
        "false_alarm", "False alarm", lambda row: row.source and row.rank,
        lambda row: _odds(row.source.false_alarm) if row.source else "", is_rank=True,
    ),
    _of_source(
        "batch_false_alarm", "Over the batch", lambda source: _odds(source.batch_false_alarm),
        largest_first=False,
    ),
)  # fmt: skip


def is_of_fields(rows: Sequence[BatchRow]) -> bool:
    """Whether these are the rows of a batch of scans."""
    return any(row.status == "ok" and row.change_times is None for row in rows)


def shown_columns(rows: Sequence[BatchRow]) -> tuple[ShownColumn, ...]:
    """Those that these rows have."""
    if is_of_fields(rows):
        return _SCANNED
    return _FITTED + _FLARING if any(row.flares is not None for row in rows) else _FITTED
