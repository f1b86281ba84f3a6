"""The web server behind `automark serve`."""

import errno
import logging
import secrets
import signal
import socket
import threading
import webbrowser
from collections.abc import Sequence
from typing import Any

from panel.io.server import get_server

from ..errors import InputError
from .page import new_page
from .server import Server

# A tab that lost its connection has this long to come back, before its data and uploads go.
GRACE_SECONDS = 15


def listen(
    server: Server, address: str, ports: Sequence[int], password: str | None, origins: Sequence[str]
) -> tuple[Any, str]:
    """Take the first free port. Gives the Bokeh server, not yet running, and its URL."""
    logging.getLogger("tornado.access").setLevel(logging.ERROR)
    port = _free_port(address, ports)
    everywhere = address in ("0.0.0.0", "::", "")
    host = (
        socket.gethostname() if everywhere else "localhost" if address == "127.0.0.1" else address
    )
    # Browsers say which site opened a connection. Naming ours keeps every other site out.
    hosts = (
        {"localhost", "127.0.0.1", host.lower()} - {address}
        if ":" in address
        else {"localhost", "127.0.0.1", host.lower()}
    )
    web = get_server(
        {"/": lambda: new_page(server)},
        port=port,
        address=address,
        title="Automark",
        websocket_origin=[*(f"{name}:{port}" for name in hosts), *origins],
        basic_auth=password or None,
        cookie_secret=secrets.token_urlsafe(32),
        check_unused_sessions_milliseconds=1000,
        unused_session_lifetime_milliseconds=1000 * GRACE_SECONDS,
    )
    return web, f"http://{host}:{port}/"


def run(web: Any, url: str | None) -> None:
    """Serve until interrupted, opening `url` in a browser first."""
    loop = web.io_loop
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: loop.asyncio_loop.call_soon_threadsafe(loop.stop))
    web.start()
    if url is not None:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    loop.start()


def _free_port(address: str, ports: Sequence[int]) -> int:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    for port in ports:
        try:
            with socket.create_server((address, port), family=family) as trial:
                return trial.getsockname()[1]
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise InputError(
                    f"Cannot listen on {address}, port {port}: {error.strerror}. "
                    "Check --address and --port."
                ) from None
    raise InputError(f"Port {ports[0]} is in use. Stop what is using it, or give another --port.")
