"""The light curve and the hardness ratio."""

from typing import TYPE_CHECKING

import holoviews as hv
import numpy as np

from ..changes.result import FitResult
from ..data.table import CountTable
from . import style
from .layers import Line, labels, lines, padded, points, steps, strokes, time_figure, time_marks
from .view import TimeAxis, View, group_sums, grouped_bins

if TYPE_CHECKING:
    from ..changes.blocks import Blocks

MOST_POINTS = 2000
MOST_ERROR_BARS = 400
HARDNESS_COUNTS = 25  # bins are joined until a typical group has this many counts


def light_curve(
    table: CountTable,
    result: FitResult | None = None,
    view: View | None = None,
    blocks: "Blocks | None" = None,
) -> hv.Overlay:
    """The count rate, with the background, each segment's level and any Bayesian Blocks."""
    view = view or View()
    axis = TimeAxis(table, view.clock)
    bounds = grouped_bins(table, view.window, MOST_POINTS)
    edges = axis(table.time_edges[bounds])
    centres = (edges[:-1] + edges[1:]) / 2
    counts = group_sums(table.light_curve, bounds)
    rate, error = _rate(counts, group_sums(table.exposure, bounds))

    drawn = []
    if table.background is not None:
        background = table.background.scale * table.background.counts[table.sensitive].sum(axis=0)
        scaled, _ = _rate(group_sums(background, bounds), group_sums(table.exposure, bounds))
        drawn.append(Line(*steps(edges, scaled), style.BACKGROUND, 1.2))
    if len(rate) <= MOST_ERROR_BARS:
        bars = strokes(centres, rate - error, centres, rate + error)
        drawn.append(Line(*bars, style.DATA, 1, alpha=0.55))
    drawn.append(
        Line(*steps(edges, rate), style.DATA, 1.2 if len(rate) <= MOST_ERROR_BARS else 0.7)
    )
    if blocks is not None:
        drawn.append(Line(*steps(axis(blocks.edges), blocks.rates), style.BLOCKS, 1.8))
    drawn += _earlier(view, axis, "rate") + _levels(result, view, axis, "rate")

    top = _highest_rate(table)
    numbers = [
        (float(axis((s.start + s.stop) / 2)), top * 0.99, str(i + 1), style.segment_colour(i))
        for i, s in enumerate(result.segments if result else [])
        if s.stop - s.start > axis.span / 70 or len(result.segments if result else []) < 10
    ]
    tips = {
        f"Elapsed ({axis.unit})": _elapsed(table, bounds),
        "Counts": counts,
        "Rate (counts/s)": rate,
        "Error": error,
    }
    layers = [
        time_marks(table, result, axis, view),
        lines(drawn),
        labels(numbers, text_baseline="top", text_font_style="bold"),
        points(centres, rate, tips, size=9, alpha=0, hover_alpha=1, color=style.ACCENT),
    ]
    return time_figure(layers, axis, (0.0, top), ylabel="Rate (counts/s)")


def hardness_ratio(
    table: CountTable, result: FitResult | None = None, view: View | None = None
) -> hv.Overlay:
    """(H - S) / (H + S) about the spectral edge that halves the counts."""
    view = view or View()
    axis = TimeAxis(table, view.clock)
    most = int(np.clip(table.light_curve.sum() / HARDNESS_COUNTS, 10, 150))
    bounds = grouped_bins(table, None, most)
    total = group_sums(table.light_curve, bounds)
    hard = group_sums(table.used_counts[table.hard].sum(axis=0), bounds)
    seen = total > 0
    edges = axis(table.time_edges[bounds])
    centres, total, hard = ((edges[:-1] + edges[1:]) / 2)[seen], total[seen], hard[seen]
    ratio = 2 * hard / total - 1
    # The spread of the fraction under Jeffreys' prior, which is not 0 when one band is empty.
    fraction = (hard + 0.5) / (total + 1)
    error = 2 * np.sqrt(fraction * (1 - fraction) / (total + 2))

    bars = Line(*strokes(centres, ratio - error, centres, ratio + error), style.DATA, 1, alpha=0.55)
    tips = {
        f"Elapsed ({axis.unit})": _elapsed(table, bounds)[seen],
        "Hardness": ratio,
        "Error": error,
    }
    layers = [
        time_marks(table, result, axis, view),
        points(centres, ratio, tips, size=3.5, color=style.DATA),
        lines([bars, *_earlier(view, axis, "hardness"), *_levels(result, view, axis, "hardness")]),
    ]
    ylim = padded(np.min(ratio - error, initial=0), np.max(ratio + error, initial=0), 0.05)
    return time_figure(layers, axis, ylim, ylabel="(H−S)/(H+S)")


def _elapsed(table: CountTable, bounds: np.ndarray) -> np.ndarray:
    edges = TimeAxis(table)(table.time_edges[bounds])
    return (edges[:-1] + edges[1:]) / 2


def _rate(counts: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    live = np.where(exposure > 0, exposure, np.nan)
    return counts / live, np.sqrt(counts) / live


def _highest_rate(table: CountTable) -> float:
    """The top of the axis. A barely exposed bin, with its huge error, does not set it."""
    rate, error = _rate(table.light_curve, table.exposure)
    full = table.exposure >= 0.3 * np.median(table.exposure[table.live])
    return 1.12 * float(np.nanmax(np.where(full, rate + error, rate - error))) or 1.0


def _levels(result: FitResult | None, view: View, axis: TimeAxis, quantity: str) -> list[Line]:
    """A level for each segment, gathered into one line for each colour and width."""
    groups: dict[tuple[str, float], list[tuple[float, float, float]]] = {}
    for index, segment in enumerate(result.segments if result else []):
        looks = style.segment_colour(index), 4.5 if index in view.selected else 3.0
        groups.setdefault(looks, []).append(
            (segment.start, segment.stop, getattr(segment, quantity))
        )
    drawn = []
    for looks, rows in groups.items():
        start, stop, level = np.array(rows).T
        drawn.append(Line(*strokes(axis(start), level, axis(stop), level), *looks))
    return drawn


def _earlier(view: View, axis: TimeAxis, quantity: str) -> list[Line]:
    if not view.earlier:
        return []
    edges = axis([*(segment.start for segment in view.earlier), view.earlier[-1].stop])
    levels = np.array([getattr(segment, quantity) for segment in view.earlier])
    return [Line(*steps(edges, levels), style.EARLIER, 2, dash="dashed")]
