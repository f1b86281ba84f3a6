"""The work of each browser tab, kept through a reload or a lost connection.

Each page has a secret key, which the browser keeps for that tab alone (assets/js/reconnect.js). A
page that was reloaded, or that finds the server again, asks for its address with `resume=KEY`. It
is then drawn from the same store, so uploads, results and running jobs carry on. That uses the key
up, and it leaves the address, which people share.
"""

import json
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib import resources
from typing import Any
from urllib.parse import parse_qs

from tornado.ioloop import IOLoop

from ...errors import InputError
from .session import Session

COOKIE = "automark-reloading"
KEEP_SECONDS = 600.0  # after the connection was lost
KEEP_CLOSED_SECONDS = 30.0  # after the browser said that it was leaving, as it does on a reload too
STOP_CLOSED_SECONDS = 8.0  # until the jobs of such a tab are stopped
_SWEEP_SECONDS = 1.0
_SCRIPT = (resources.files("automark.assets") / "js/reconnect.js").read_text(encoding="utf-8")


def _new_key() -> str:
    return secrets.token_urlsafe(24)


def script(**tab: Any) -> str:
    """The JavaScript that brings a page back. If `asking`, it asks again at once, with any key."""
    return f"{{\nconst tab = {json.dumps(tab)}\n{_SCRIPT}}}"


def given_key(session: Session) -> str | None:
    """The key in a page's address. It is empty if the browser was asked for one, and had none."""
    return parse_qs(session.query, keep_blank_values=True).get("resume", [None])[-1]


def may_have_key(session: Session) -> bool:
    """Whether to ask the browser for a key before opening a new tab for it."""
    return given_key(session) is None and bool(session.cookie(COOKIE))


@dataclass(eq=False)
class OpenTab:
    store: Any  # a Store, which knows the server that holds this
    session: Session
    key: str = field(default_factory=_new_key)  # of its latest page
    used_key: str | None = None  # holds until that page has connected: it may never arrive
    seen: float = field(default_factory=time.monotonic)  # when it was last connected
    restored: bool = False
    shown: bool = False  # whether a browser has ever connected to it
    left: bool = False


class OpenTabs:
    """All tabs of a server. Use it on the server's own thread only."""

    def __init__(self, most: int) -> None:
        self.most = most
        self.has_status = False  # whether the server has the routes of gate.py
        self._tabs: list[OpenTab] = []
        self._sweeping = False

    def __len__(self) -> int:
        return len(self._tabs)

    def open(self, session: Session, new_store: Callable[[], Any]) -> OpenTab:
        """The tab that `session` continues, or else a new one."""
        key = given_key(session)
        tab = next((tab for tab in self._tabs if key and key in (tab.key, tab.used_key)), None)
        if tab is not None:
            tab.session, tab.seen, tab.left, tab.restored = session, time.monotonic(), False, True
            tab.key, tab.used_key = _new_key(), key
            tab.store.attach(session)
        else:
            self._make_room()
            self._tabs.append(tab := OpenTab(new_store(), session))
        session.on_end(partial(self._detach, session))
        self._sweep_later()
        return tab

    def is_connected(self, key: str) -> bool:
        """Whether this page is still the one that the server talks to."""
        return any(tab.key == key and tab.session.connected for tab in self._tabs)

    def leave(self, key: str) -> None:
        """The browser says that this page is being closed or reloaded."""
        for tab in self._tabs:
            if tab.key == key:
                tab.left, tab.seen = True, time.monotonic()

    def sweep(self) -> None:
        """Stop the jobs of closed tabs, and drop the tabs that did not come back."""
        now = time.monotonic()
        for tab in list(self._tabs):
            if tab.session.connected:
                tab.seen, tab.shown, tab.used_key = now, True, None
            elif now - tab.seen > (KEEP_CLOSED_SECONDS if tab.left else KEEP_SECONDS):
                self._drop(tab)
            elif tab.left and now - tab.seen > STOP_CLOSED_SECONDS:
                tab.store.jobs.cancel()

    def _make_room(self) -> None:
        """A closed tab gives way, and then a long silent one that has nothing to lose."""
        if len(self._tabs) < self.most:
            return
        silent_since = time.monotonic() - KEEP_CLOSED_SECONDS
        gone = [
            tab
            for tab in self._tabs
            if not tab.session.connected
            and (tab.left or (tab.seen < silent_since and not (tab.shown and tab.store.has_work)))
        ]
        if not gone:
            raise InputError(
                f"This Automark server has as many tabs open as it allows ({self.most}). "
                "Close one and reload this page, or start the server with a higher --max-tabs."
            )
        self._drop(min(gone, key=lambda tab: (not tab.left, tab.seen)))

    def _detach(self, ended: Session) -> None:
        """Let go of the plots of a page that has gone, and keep the data."""
        for tab in self._tabs:
            if tab.session is ended:
                tab.session = Session(None)
                tab.store.attach(tab.session)
        ended.close()

    def _drop(self, tab: OpenTab) -> None:
        self._tabs.remove(tab)
        tab.store.close()

    def _sweep_later(self) -> None:
        def sweep() -> None:
            self._sweeping = False
            self._sweep_later()
            self.sweep()

        if self._tabs and not self._sweeping:
            self._sweeping = True
            IOLoop.current().call_later(_SWEEP_SECONDS, sweep)
