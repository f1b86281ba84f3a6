"""The whole page of one browser tab."""

import ipaddress
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as pmui

from . import address, explanations
from .analysis import Analysis
from .exports import Exports
from .overview import Overview
from .parts import Download, Text, box
from .server import Server
from .session import Session
from .sidebar import Sidebar
from .significance import Significance
from .spectra import Spectra
from .store import Store
from .summary import Summary

# Each is made from the store when it is first shown.
TABS: dict[str, Callable[[Store], pn.viewable.Viewer]] = {
    "Overview": Overview,
    "Spectra": Spectra,
    "Significance": Significance,
}

_LOGO = Path(str(resources.files("automark.assets") / "logo.svg"))
_LOOKS = {
    "& .MuiAppBar-root": {"background": "#14304d", "color": "#fff", "boxShadow": "none"},
    "& .MuiToolbar-root": {"minHeight": 46},
    "& .title": {"fontSize": 20},
    "& .logo": {"height": "34px !important"},
}
_TAB_LOOKS = {
    "minHeight": 36,
    "borderBottom": "1px solid var(--divider-color)",
    "& .MuiTab-root": {"minHeight": 36, "py": 0, "textTransform": "none", "fontSize": 14},
    "& .Mui-focusVisible": {"outline": "2px solid", "outlineOffset": "-2px"},
}


def _theme(primary: str, contrast: str) -> dict[str, Any]:
    palette = {"primary": {"main": primary, "contrastText": contrast}}
    return {"palette": palette, "chart_style": "standard"}


class Dashboard:
    def __init__(self, server: Server) -> None:
        self.store = store = Store(server, Session(pn.state.curdoc))
        query = {
            name: [value.decode(errors="replace") for value in values]
            for name, values in pn.state.session_args.items()
        }
        address.read_view(store, query, TABS)
        analysis = Analysis(store)
        analysis.follow()
        store.attempt(address.open_address, store, query)

        self._tabs = {name: box(visible=False) for name in TABS}
        self._menu = pmui.TabMenu(
            items=list(TABS), active=list(TABS).index(store.tab), sx=_TAB_LOOKS, margin=0,
            sizing_mode="stretch_width", variant="scrollable",
        )  # fmt: skip
        self._menu.param.watch(lambda event: store.update(tab=list(TABS)[event.new]), "active")
        self._download = Download()
        self._dialogs = box()
        unseen = box(self._download, self._dialogs)
        main = box(Summary(store), self._menu, *self._tabs.values(), unseen, classes="main")
        helper = pmui.Button(label="Help", variant="text", on_click=self._help, margin=0)
        self.page = pmui.Page(
            title="Automark", logo=_LOGO, favicon=_LOGO, meta_apple_touch_icon=str(_LOGO),
            site_url="", header=[pn.HSpacer(), helper], main=[main],
            sidebar=[Sidebar(store, analysis, self._export)], sidebar_width=272,
            busy_indicator=None, dark_theme=store.dark, sx=_LOOKS,
            theme_config={"light": _theme("#0b66ab", "#fff"), "dark": _theme("#7dbcf0", "#10202f")},
        )  # fmt: skip
        self.page.param.watch(lambda event: store.update(dark=event.new), "dark_theme")
        store.watch(self._show_tab, "tab")
        store.param.watch(self._write_address, list(address.WATCHED))
        pn.state.on_session_destroyed(lambda _: store.close())

    def _show_tab(self) -> None:
        name = self.store.tab
        self._menu.active = list(TABS).index(name)
        for other, place in self._tabs.items():
            place.visible = other == name
        if not self._tabs[name].objects:
            self._tabs[name].objects = [TABS[name](self.store)]

    def _write_address(self, *_: Any) -> None:
        def write() -> None:
            if pn.state.location is not None:
                query = address.write_address(self.store)
                pn.state.location.search = f"?{query}" if query else ""

        self.store.session.later("address", 0.1, lambda: self.store.attempt(write))

    def _help(self, _: Any) -> None:
        self._open_dialog("How to use Automark", Text(explanations.HELP))

    def _export(self) -> None:
        exports = Exports(self.store, self._download)
        exports.refresh()
        self._open_dialog("Export", exports)

    def _open_dialog(self, title: str, content: Any) -> None:
        dialog = pmui.Dialog(
            content, title=title, title_variant="h5", open=True, close_on_click=True,
            show_close_button=True, sizing_mode="stretch_width", width_option="md", margin=0,
        )  # fmt: skip
        self._dialogs.objects = [dialog]


def new_page(server: Server) -> pn.viewable.Viewable:
    """The page for the tab that is being opened."""
    if not server.open_to_all and not pn.state.user and not _from_this_machine():
        return Text.plain(
            "This Automark server answers only its own machine. To share it, start it with "
            "automark serve --address and a password."
        )
    return Dashboard(server).page


def _from_this_machine() -> bool:
    """`panel serve app.py` listens on every address unless it is told otherwise."""
    context: Any = pn.state.curdoc and pn.state.curdoc.session_context
    visitor = ipaddress.ip_address(getattr(context and context.request, "remote_ip", "127.0.0.1"))
    return (getattr(visitor, "ipv4_mapped", None) or visitor).is_loopback
