"""The whole page of one browser tab."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import panel as pn
from bokeh.document import Document

from ..errors import InputError
from .panels.exports import Exports
from .panels.sidebar import Sidebar
from .panels.summary import Summary
from .server import Server
from .state import address
from .state.analysis import Analysis
from .state.open_tabs import given_key, may_have_key, script
from .state.scan import ScanState
from .state.session import Session
from .state.store import Store
from .tabs.learn.tab import Learn
from .tabs.overview.tab import Overview
from .tabs.review.tab import Review
from .tabs.significance import Significance
from .tabs.source.tab import SourceTab
from .tabs.spectra import Spectra
from .widgets.parts import Browser, asset, box, shared_scripts
from .widgets.tabs import Tabs

# The first message from a part that was added to the page can describe that part in full. Bokeh
# then uses the one that it has, which is right, and warns.
warnings.filterwarnings("ignore", "reference already known")

FILL_AFTER_MS = 170  # by when a browser has fetched the scripts, which filling would hold up
OPENING_SECONDS = 2.0  # that a browser needs to draw a new page

_NOT_KEPT = (
    "The server no longer had this tab's work, so it has opened what the address names. "
    "Any uploads must be dropped again."
)

# Each is made from the store when it is first shown.
TABS: dict[str, Callable[[Store], pn.viewable.Viewer]] = {
    "Overview": Overview,
    "Spectra": Spectra,
    "Significance": Significance,
    "Source": SourceTab,
    "Learn": Learn,
    "Review": Review,
}


class _Template(pn.Template):
    def __repr__(self) -> str:
        """Panel makes this for each part that is added, and its own lists every widget."""
        return "Automark"


def notice(words: str, asking: bool = False) -> pn.Template:
    """A page with a message alone. If `asking`, it asks the browser for its tab's key."""
    page = _Template(asset("templates/notice.html"), location=False)
    page.add_variable("words", words)
    page.add_variable("reconnect", script(asking=asking))
    return page


def new_page(server: Server) -> pn.Template:
    """The page for the tab that is being opened, or that is coming back to its work.

    It is sent empty, and filled while the browser loads its scripts.
    """
    document = pn.state.curdoc
    session = Session(document)
    if may_have_key(session):
        return notice("", asking=True)
    try:
        tab = server.tabs.open(session, lambda: Store(server, session))
    except InputError as error:
        return notice(str(error))
    server.queue.make_way(OPENING_SECONDS)
    store, restored = tab.store, tab.restored
    query = {
        name: [value.decode(errors="replace") for value in values]
        for name, values in (pn.state.session_args or {}).items()
    }
    side, main = box(classes="side"), box(classes="main")

    def fill() -> None:
        if not restored:
            address.read_view(store, query, TABS)
            Analysis(store).follow()
            store.part(ScanState)
            store.attempt(address.open_address, store, query)
            if given_key(session):
                store.status.remark = _NOT_KEPT
        parts = _parts(store)
        with pn.io.hold(document, freeze=True):
            side.objects, main.objects = parts

    def fill_when_safe() -> None:
        """A browser that is drawing the empty page could miss the change, so that waits."""
        if session.connected:
            session.later("fill", 0, fill)
        else:
            fill()

    page = _Template(asset("templates/page.html"), location=False)
    page.add_variable("reconnect", script(key=tab.key, hasStatus=server.tabs.has_status))
    page.add_variable("widgets", shared_scripts())
    page.add_variable("logo", asset("logo.svg"))
    page.add_variable("style", asset("css/page.css") + asset("css/dialog.css"))
    page.add_panel("side", side)
    page.add_panel("main", main)
    if document is None or document.session_context is None:
        fill()
    else:
        document.add_timeout_callback(fill_when_safe, FILL_AFTER_MS)
    return page


def _parts(store: Store) -> tuple[list[Any], list[Any]]:
    """What goes in the side bar, and what goes beside it."""
    browser, dialogs = Browser(), box()

    @cache
    def exports() -> Exports:
        dialogs.append(made := Exports(store, browser))
        return made

    def write_address() -> None:
        browser.query = address.write_address(store)

    store.watch(write_address, *address.WATCHED)
    sidebar = Sidebar(store, lambda: exports().open())
    return [*sidebar.parts, dialogs, browser], [Summary(store), _tabs(store)]


def _tabs(store: Store) -> Tabs:
    makers = {name: partial(make, store) for name, make in TABS.items()}
    tabs = Tabs(makers, lambda name: store.attempt(lambda: store.view.update(tab=name)))
    store.watch(lambda: tabs.select_tab(store.view.tab), "tab")
    return tabs


def warm_up_page(server: Server) -> None:
    """Draw an example with nobody watching, so that the first tab finds the plots' frames built."""
    store = Store(server, Session(None))
    store.source.open_example(address.FIRST_EXAMPLE)
    box(*(part for parts in _parts(store) for part in parts)).get_root(Document())
    store.session.run_pending()
    store.close()
