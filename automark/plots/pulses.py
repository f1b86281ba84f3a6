"""Flares on the light curve, the search for them, and the share of injected ones that is found."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..present import style
from ..present.pulses import extent, flare_marks, model_curve
from ..results.flares import Completeness, PulseStep
from .axes import whole_numbers
from .figure import Figure
from .layers import Curve, figure, labels, lines, once, padded, plain_log_ticks, points
from .view import TimeAxis, View

LETTER_ROOM = 0.015  # of the view's width, that each letter of a flare's label needs
CLICK_REACH = 0.012  # of the view's width: a click this near a peak, and above it, is on its label


@dataclass(frozen=True)
class DrawnFlares:
    """The flare model's share of a light curve. `highest` is its greatest rate in view."""

    areas: list[Curve] = field(default_factory=list)
    lines: list[Curve] = field(default_factory=list)
    labels: list[tuple[float, float, str, str]] = field(default_factory=list)
    highest: float = 0.0


def flare_ink(suspect: object) -> str:
    """The colour of a flare beside the segments."""
    return style.SUSPECT if suspect else style.PULSES


def draw_flares(view: View, axis: TimeAxis) -> DrawnFlares:
    """Flares are red, unlike any segment. A suspect one is grey, with a dotted outline."""
    if (found := view.flares) is None or not found.flares:
        return DrawnFlares()
    model, marks = model_curve(found, view.window), flare_marks(found)
    first, last = view.window or axis.extent
    x, trusted = axis(model.time), model.total.copy()
    filled, outlines = [], []
    for index, mark in enumerate(marks):
        inside = (model.time >= mark.start) & (model.time <= mark.stop)
        top, bottom = np.nan_to_num(model.total[inside]), np.nan_to_num(model.steady[inside])
        alpha = 0.35 if index == view.flare else 0.17
        # Each stretch between gaps is a shape of its own.
        for part in np.split(np.arange(len(top)), np.flatnonzero(np.isnan(model.total[inside]))):
            seen = part[np.isfinite(model.total[inside][part])]
            around = np.append(x[inside][seen], x[inside][seen[::-1]])
            heights = np.append(top[seen], bottom[seen[::-1]])
            filled.append(Curve(around, heights, flare_ink(mark.suspect), alpha=alpha))
        if mark.suspect:
            outlines.append(Curve(x[inside], model.total[inside], style.SUSPECT, 2, dash="dotted"))
            trusted[inside] = model.steady[inside]
    outlines.append(Curve(x, trusted, style.PULSES, 1.4))

    # The selected flare and the tallest are labelled first, and one with no room is left out.
    room = LETTER_ROOM * float(np.ptp(axis([first, last])))
    texts: list[tuple[float, float, str, str]] = []
    for index in sorted(range(len(marks)), key=lambda i: (i != view.flare, -marks[i].height)):
        mark, at = marks[index], float(axis(marks[index].peak))
        words = f"F{mark.label}"
        clear = all(abs(at - other[0]) > room * len(words + other[2]) / 2 for other in texts)
        if first <= mark.peak <= last and clear:
            texts.append((at, mark.height, words, flare_ink(mark.suspect)))
    in_view = (model.time >= first) & (model.time <= last) & np.isfinite(model.total)
    return DrawnFlares(filled, outlines, texts, float(model.total[in_view].max(initial=0)))


def flare_at(view: View, time: float, rate: float) -> int | None:
    """The flare that is drawn at a point of the light curve, if any."""
    if (found := view.flares) is None or rate < found.quiescence(time) + found.background(time):
        return None
    reach = CLICK_REACH * float(np.ptp(view.window or extent(found)))
    for index, flare in sorted(enumerate(found.flares), key=lambda each: abs(each[1].peak - time)):
        if abs(time - flare.peak) < reach or (
            flare.start <= time <= flare.stop and rate <= found.rate(time)
        ):
            return index
    return None


def pulse_trace(steps: Sequence[PulseStep]) -> Figure:
    """The MDL against the number of pulses. The best pulse that was refused is dashed."""
    kept = np.array([step.action != "rejected" for step in steps], dtype=bool)
    size = np.array([step.n_pulses for step in steps], dtype=float)
    mdl = np.array([step.mdl - steps[0].mdl for step in steps], dtype=float)
    best = int(np.flatnonzero(kept)[-1]) if kept.any() else 0
    drawn = [
        Curve(size[kept], mdl[kept], style.PULSES, 2),
        Curve(size[best:], mdl[best:], style.DATA, 1.5, dash="dashed"),
    ]
    tips = {
        "Pulses": size,
        "Step": np.array([step.action for step in steps], dtype=str),
        "Against a steady source": mdl,
    }
    colours = np.where(kept, style.PULSES, style.DATA)
    texts = [(size[best], mdl[best], "kept\n", style.PULSES)] if len(steps) else []
    layers = [
        lines(drawn),
        points(size, mdl, tips, size=7, color=colours),
        labels(texts, text_baseline="bottom", text_align="center"),
    ]
    return figure(
        layers,
        padded(0, max(2.0, float(size.max(initial=0)))),
        padded(np.min(mdl, initial=0), np.max(mdl, initial=0), 0.14),
        once(whole_numbers),
        xlabel="Number of pulses",
        ylabel="ΔMDL (nats)",
    )


def duration_colours(study: Completeness) -> list[tuple[float, str]]:
    wanted = (style.RUN_COLOURS[i % len(style.RUN_COLOURS)] for i in range(len(study.durations)))
    return list(zip(study.durations, style.distinct_colours(wanted), strict=True))


def recovered_shares(study: Completeness) -> Figure:
    """The share of injected flares that were found against their counts, for each duration."""
    colours = [colour for _, colour in duration_colours(study)]
    shares = 100 * study.recovered
    durations, counts = np.meshgrid(study.durations, study.counts, indexing="ij")
    tips = {"T90 (s)": durations.ravel(), "Net counts": counts.ravel(), "Found (%)": shares.ravel()}
    each = np.repeat(colours, len(study.counts))
    layers = [
        lines(Curve(study.counts, row, c, 2) for row, c in zip(shares, colours, strict=True)),
        points(counts.ravel(), shares.ravel(), tips, size=5, color=each),
    ]
    return figure(
        layers,
        (study.counts.min() / 1.2, study.counts.max() * 1.2),
        (-5, 105),
        plain_log_ticks("x"),
        logx=True,
        xlabel="Net counts of the injected flare",
        ylabel="Found (%)",
    )
