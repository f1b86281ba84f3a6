"""The page as `panel serve app.py` serves it, without the gate of `automark serve` in front."""

import ipaddress
import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import panel as pn

from .host_names import HostNames
from .page import new_page, notice
from .server import Server

_ORIGIN_FLAG = "--allow-websocket-origin"


def guarded_page(server: Server) -> Any:
    """The page, or a refusal: Panel listens on every address and answers to any name."""
    context: Any = pn.state.curdoc and pn.state.curdoc.session_context
    # Anyone can be Panel's "guest", so that name is no login.
    if context is None or pn.state.user not in (None, "", "guest"):
        return new_page(server)
    visitor = ipaddress.ip_address(context.request.remote_ip)
    if not (getattr(visitor, "ipv4_mapped", None) or visitor).is_loopback:
        return notice(
            "This Automark server answers only its own machine. To share it, start it with "
            "automark serve --address and a password."
        )
    if not HostNames(origins=_listed_origins(sys.orig_argv)).allows_host(context.request.host):
        return notice(
            "This Automark server does not answer to the name in this address. If the name is "
            f"yours, give it to panel serve as {_ORIGIN_FLAG}."
        )
    return new_page(server)


def _listed_origins(command: Sequence[str]) -> list[str]:
    """The names that were given to `panel serve`."""
    words = [part for word in command for part in word.split("=", 1)]
    given = [name for flag, name in pairwise(words) if flag == _ORIGIN_FLAG]
    return [*given, *filter(None, os.environ.get("BOKEH_ALLOW_WS_ORIGIN", "").split(","))]
