"""A figure as a description: its structure, which HoloViews builds, and its columns of data.

HoloViews takes a tenth of a second to build a figure, whatever it holds. So the two are kept apart:
the page builds each structure once, and after that sends only columns.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import holoviews as hv
import numpy as np
from bokeh import models
from bokeh.core.properties import value
from bokeh.models.glyphs import Patches

from ..present.series import Limits

Ticks = Sequence[tuple[float, str]]
LayerKind = Literal["lines", "areas", "dots", "texts", "spans", "boxes", "image"]
# Each element starts with one mark, which `Layer.fill` replaces.
_ELEMENTS: dict[LayerKind, Callable[[], Any]] = {
    "lines": lambda: hv.Path([[(1, 1), (2, 2)]]),
    "areas": lambda: hv.Polygons([[(1, 1), (2, 2), (2, 1)]]),
    "dots": lambda: hv.Points([(1, 1)]),
    "texts": lambda: hv.Labels([(1, 1, "")]),
    "spans": lambda: hv.VSpans([(1, 2)]),
    "boxes": lambda: hv.Rectangles([(1, 1, 2, 2)]),
    "image": lambda: hv.Image(np.ones((2, 2)), bounds=(1, 1, 2, 2)),
}


@dataclass(frozen=True)
class Hook:
    """A function that adjusts the Bokeh figure when it is built, with its further arguments."""

    adjust: Callable[..., None]
    arguments: tuple[Hashable, ...] = ()


@dataclass(frozen=True)
class Colours:
    """How an image's values become colours. `palette` is a Matplotlib name, or colours."""

    palette: str | tuple[str, ...]
    log: bool = False


@dataclass(frozen=True, eq=False)
class Layer:
    """Marks of one kind.

    Attributes
    ----------
    columns : dict
        The data. Lines and areas have a list of arrays for "xs" and for "ys".
    fields : dict
        For each property of the Bokeh glyph that varies from mark to mark, its column.
    looks : dict
        The value of each property that does not.
    tips : tuple
        The label and the column of each row of the tooltip.
    lit : bool
        Whether the mark under the mouse becomes opaque.
    colours, clim
        Of an image: its scale of colours, and the values at the ends of that scale.
    """

    kind: LayerKind
    columns: Mapping[str, Any]
    fields: Mapping[str, str]
    looks: Mapping[str, Any] = field(default_factory=dict)
    tips: tuple[tuple[str, str], ...] = ()
    lit: bool = False
    colours: Colours | None = None
    clim: Limits | None = None

    @property
    def structure(self) -> Hashable:
        names = tuple(self.columns), tuple(self.fields.items()), tuple(self.looks)
        return self.kind, names, self._tooltips(), self.lit, self.colours

    def element(self) -> Any:
        options: dict[str, Any] = {"default_tools": []}
        if self.colours is not None:
            palette = self.colours.palette
            options |= {
                "cmap": palette if isinstance(palette, str) else list(palette),
                "cnorm": "log" if self.colours.log else "linear",
                "clim": self.clim,
                "clipping_colors": {"NaN": (0, 0, 0, 0)},
            }
        return _ELEMENTS[self.kind]().opts(backend="bokeh", **options)

    def fill(self, bokeh: Any, renderer: Any) -> None:
        """Give the columns and the tooltip to the renderer that HoloViews made of `element`."""
        renderer.data_source.data = dict(self.columns)
        if self.kind == "areas":
            renderer.glyph = Patches()  # HoloViews' own takes polygons with holes
        glyph = renderer.glyph
        glyph.update(**{name: {"field": column} for name, column in self.fields.items()})
        glyph.update(**{name: value(look) for name, look in self.looks.items()})
        renderer.update(
            selection_glyph=None, nonselection_glyph=None, muted_glyph=None, level="glyph",
            hover_glyph=glyph.clone(fill_alpha=1, line_alpha=1) if self.lit else None,
        )  # fmt: skip
        if self.tips:
            formats: Any = {f"@{column}": "printf" for _, column in self.tips}
            rows = list(self._tooltips())
            bokeh.add_tools(
                models.HoverTool(renderers=[renderer], tooltips=rows, formatters=formats, limit=1)
            )

    def _tooltips(self) -> tuple[tuple[str, str], ...]:
        return tuple(
            (label, f"@{name}" if self.columns[name].dtype.kind in "US" else f"@{name}{{%.5g}}")
            for label, name in self.tips
        )


@dataclass(frozen=True, eq=False)
class Figure:
    """Layers in a frame that fills its container. Ticks are given as (position, label)."""

    layers: tuple[Layer, ...]
    xlim: Limits
    ylim: Limits
    hooks: tuple[Hook, ...] = ()
    xlabel: str = ""
    ylabel: str = ""
    logx: bool = False
    logy: bool = False
    show_grid: bool = True
    xticks: Ticks | None = None
    yticks: Ticks | None = None

    @property
    def structure(self) -> Hashable:
        """Equal for two figures if one becomes the other by a change of data, limits and labels."""
        axes = self.logx, self.logy, self.show_grid, self.xticks is None, self.yticks is None
        return tuple(layer.structure for layer in self.layers), self.hooks, axes

    @property
    def clim(self) -> Limits:
        """The values at the ends of its image's scale of colours."""
        return next(layer.clim for layer in self.layers if layer.clim is not None)

    @property
    def dots(self) -> dict[str, np.ndarray]:
        """The "x" and "y" of its first layer of dots, and their tooltip's columns by label."""
        layer = next(layer for layer in self.layers if layer.kind == "dots")
        return {label: layer.columns[name] for label, name in (("x", "x"), ("y", "y"), *layer.tips)}

    def revised(
        self, *layers: Layer, hooks: Sequence[Hook] = (), clim: Limits | None = None, **changes: Any
    ) -> "Figure":
        """A copy with more layers on top, more hooks, or other attributes."""
        kept = [replace(each, clim=clim) if clim and each.clim else each for each in self.layers]
        return replace(self, layers=(*kept, *layers), hooks=(*self.hooks, *hooks), **changes)

    def to_holoviews(self) -> hv.Overlay:
        """The figure, with its data, for HoloViews' Bokeh backend."""
        hv.renderer("bokeh")  # loads the backend, whose options are set here
        return hv.Overlay([layer.element() for layer in self.layers]).opts(
            backend="bokeh", xlim=self.xlim, ylim=self.ylim, xlabel=self.xlabel, ylabel=self.ylabel,
            logx=self.logx, logy=self.logy, show_grid=self.show_grid, show_legend=False, title="",
            responsive=True, min_height=60, shared_axes=False, default_tools=[], active_tools=[],
            hooks=[self._fill],
        )  # fmt: skip

    def _fill(self, plot: Any, _element: Any) -> None:
        bokeh = plot.state
        for layer, renderer in zip(self.layers, bokeh.renderers, strict=True):
            layer.fill(bokeh, renderer)
        for hook in self.hooks:
            hook.adjust(bokeh, *hook.arguments)
        sides = (bokeh.xaxis, bokeh.xgrid, self.xticks), (bokeh.yaxis, bokeh.ygrid, self.yticks)
        for axes, grids, ticks in sides:
            if ticks is not None:
                labels = dict(ticks)
                ticker = grids[0].ticker = models.FixedTicker(ticks=[*labels])
                axes[0].update(ticker=ticker, major_label_overrides=labels)
