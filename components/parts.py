"""Small things that every tab is built from. Text from files stays text in all of them."""

from collections.abc import Callable, Collection, Sequence
from html import escape
from importlib import resources
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent


def asset(name: str) -> str:
    return (resources.files("automark.assets") / name).read_text(encoding="utf-8")


# Or else a plot that fills its frame would make every container above it fill the window.
pn.config.respect_explicit_sizing = True

LAYOUT_CSS, TEXT_CSS = asset("layout.css"), asset("text.css")
# Arguments for a compact Material widget that fills its column.
FIELD: dict[str, Any] = {"size": "small", "sizing_mode": "stretch_width", "margin": (7, 0)}


def box(*objects: Any, classes: str = "", **params: Any) -> pn.Column:
    """A container, laid out by its `classes` in assets/layout.css."""
    return pn.Column(
        *objects,
        css_classes=classes.split(),
        stylesheets=[LAYOUT_CSS] if classes else [],
        **{"sizing_mode": "stretch_width", "margin": 0} | params,
    )


class Text(pn.pane.HTML):
    """HTML in the page's style. Escape whatever comes from a file or a user, or use `plain`."""

    priority = None  # Panel must not choose it for other strings

    def __init__(self, html: str = "", **params: Any) -> None:
        defaults = {"sizing_mode": "stretch_width", "margin": 0, "disable_math": True}
        super().__init__(html, stylesheets=[TEXT_CSS], **defaults | params)

    @classmethod
    def plain(cls, words: str, style: str = "muted", **params: Any) -> "Text":
        return cls(paragraph(words, style), **params)


def paragraph(words: str, style: str = "muted") -> str:
    return f'<p class="{style}">{escape(words)}</p>' if words else ""


def caption(title: str, explanation: str, key: str = "") -> str:
    """A title that unfolds into an explanation."""
    return (
        f'<details class="caption"><summary><h3>{escape(title)}</h3>'
        f'<span class="ask" title="What does this show?" aria-label="Explain">?</span>{key}'
        f"</summary><p>{escape(explanation)}</p></details>"
    )


def swatch(label: str, colour: str, form: str = "line") -> str:
    """An entry of a plot's key. `form` is "line", "dashed", "dot" or "band"."""
    return f'<span class="key"><i class="{form}" style="--c:{colour}"></i>{escape(label)}</span>'


class Table(JSComponent):
    """Rows of text, which the mouse or the keyboard can choose."""

    content = param.Dict({"label": "", "header": [], "rows": [], "colours": []})
    selected = param.List([])
    choosable = param.Boolean(False)
    ticks = param.Boolean(False, doc="Whether rows have check boxes, and so add to the choice.")

    _esm = asset("table.js")
    _stylesheets = [asset("table.css")]  # noqa: RUF012

    def __init__(self, chosen: Callable[[int, bool], None] | None = None, **params: Any) -> None:
        """`chosen` gets a row's index, and whether it is to be added to those already chosen."""
        defaults = {"sizing_mode": "stretch_width", "margin": 0}
        super().__init__(choosable=chosen is not None, **defaults | params)
        self._chosen = chosen

    def show(
        self,
        label: str,
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        colours: Sequence[str] = (),
        selected: Collection[int] = (),
    ) -> None:
        """`colours` are for a swatch at the start of each row."""
        content = {"label": label, "header": list(header), "colours": list(colours)}
        self.param.update(content=content | {"rows": [*map(list, rows)]}, selected=list(selected))

    def _handle_msg(self, data: Any) -> None:
        if self._chosen is not None and data["row"] in range(len(self.content["rows"])):
            self._chosen(data["row"], bool(data["add"]))


class Download(JSComponent):
    """Hands files to the browser. It shows nothing."""

    _esm = asset("download.js")

    def __init__(self) -> None:
        super().__init__(width=0, height=0, margin=0)

    def send(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": content})
