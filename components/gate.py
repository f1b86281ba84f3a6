"""What every request passes before it reaches the page: the host check and the password.

It needs only Tornado, so it answers while the page's libraries are still loading. Its redirects
are relative, so that it works behind a proxy that serves it under a path.
"""

import asyncio
import hmac
import secrets
from importlib import resources
from typing import TYPE_CHECKING, Any

from tornado import httputil, routing, web

from .host_names import HostNames

if TYPE_CHECKING:
    from .state.open_tabs import OpenTabs

_WRONG_PASSWORD_SECONDS = 0.3
_OPEN_ROUTES = ("/login", "/logout", "/status")


class Gate(routing.Router):
    """Refuses strangers, and hands everything else to the page once that is `open`."""

    def __init__(self, names: HostNames, password: str | None, port: int, prefix: str = "") -> None:
        self.names, self.password = names, password
        self.prefix = f"/{prefix.strip('/')}".rstrip("/")
        self.cookie = f"automark-login-{port}"  # browsers share cookies between ports
        self.secret = secrets.token_urlsafe(32)
        self.opened = asyncio.Event()
        self.tabs: OpenTabs
        self._page: web.Application
        routes = {"/login": _Login, "/logout": _Logout, "/status": _Status, "/leave": _Leave}
        self._routes = {*routes}
        self._own = web.Application(list(routes.items()), gate=self, cookie_secret=self.secret)

    def open(self, page: web.Application, tabs: "OpenTabs") -> None:
        self._page, self.tabs = page, tabs
        tabs.has_status = True
        self.opened.set()

    def find_handler(self, request: httputil.HTTPServerRequest, **_: Any) -> Any:
        origin = request.headers.get("Origin")
        if not self.names.allows_host(request.host):
            return self._refuse(request, 403, _unknown("the name", request.host))
        if origin is not None and not self.names.allows_origin(origin, request.host):
            return self._refuse(request, 403, _unknown("pages from", origin.split("://")[-1]))
        if self.prefix and request.path == self.prefix:
            return self._redirect(request, f"{self.prefix.rpartition('/')[2]}/")
        if request.path.startswith(f"{self.prefix}/"):
            request.path = request.path.removeprefix(self.prefix)
            request.uri = (request.uri or "").removeprefix(self.prefix)
        if request.path not in _OPEN_ROUTES and not self._knows_password(request):
            if request.path == "/":
                return self._redirect(request, "login")
            return self._refuse(request, 403, "Give the password first.")
        if request.path in self._routes:
            return self._own.find_handler(request)
        if self.opened.is_set():
            return self._page.find_handler(request)
        if request.path == "/" and "text/html" in request.headers.get("Accept", ""):
            return self._own.get_handler_delegate(request, _Starting)
        return _Waiting(self, request)

    def _knows_password(self, request: httputil.HTTPServerRequest) -> bool:
        if not self.password:
            return True
        cookie = request.cookies.get(self.cookie)
        return bool(cookie and web.decode_signed_value(self.secret, self.cookie, cookie.value))

    def _refuse(self, request: httputil.HTTPServerRequest, status: int, reason: str) -> Any:
        return self._own.get_handler_delegate(request, _Refusal, {"status": status, "text": reason})

    def _redirect(self, request: httputil.HTTPServerRequest, route: str) -> Any:
        return self._own.get_handler_delegate(request, _Redirect, {"route": route})


def _unknown(what: str, host: str) -> str:
    return (
        f"This Automark server does not answer to {what} {host[:200]}. "
        "If that name is yours, such as a proxy's, start the server with --origin and that name."
    )


def _template(name: str) -> str:
    return (resources.files("automark.assets") / "templates" / name).read_text(encoding="utf-8")


class _Waiting(httputil.HTTPMessageDelegate):
    """Holds a request until the page can answer it."""

    def __init__(self, gate: Gate, request: httputil.HTTPServerRequest) -> None:
        self._gate, self._request = gate, request
        self._delegate = httputil.HTTPMessageDelegate()

    async def headers_received(self, start_line: Any, headers: httputil.HTTPHeaders) -> None:
        await self._gate.opened.wait()
        self._delegate = self._gate.find_handler(self._request)
        if (more := self._delegate.headers_received(start_line, headers)) is not None:
            await more

    def data_received(self, chunk: bytes) -> Any:
        return self._delegate.data_received(chunk)

    def finish(self) -> None:
        self._delegate.finish()

    def on_connection_close(self) -> None:
        self._delegate.on_connection_close()


class _Handler(web.RequestHandler):
    @property
    def gate(self) -> Gate:
        return self.settings["gate"]

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Content-Type-Options", "nosniff")

    def go_to(self, route: str, fragment: str = "") -> None:
        """Redirect within this folder, keeping the query, which holds the analysis asked for."""
        query = f"?{self.request.query}" if self.request.query else ""
        self.redirect(f"./{route}{query}{fragment}")


class _Refusal(_Handler):
    def initialize(self, status: int, text: str) -> None:
        self._status, self._text = status, text

    def prepare(self) -> None:
        self.set_status(self._status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(self._text)


class _Redirect(_Handler):
    def initialize(self, route: str) -> None:
        self._route = route

    def prepare(self) -> None:
        self.go_to(self._route)


class _Starting(_Handler):
    def get(self) -> None:
        self.write(_template("starting.html"))


class _Login(_Handler):
    def get(self) -> None:
        if self.gate.password:
            self.write(_template("login.html"))
        else:
            self.go_to("")

    async def post(self) -> None:
        given = self.get_body_argument("password", "", strip=False)
        if hmac.compare_digest(given.encode(), (self.gate.password or "").encode()):
            # With no path, the cookie holds for the folder that the browser sees us in.
            self.set_signed_cookie(self.gate.cookie, "1", path="", httponly=True, samesite="Lax")
            self.go_to("")
        else:
            await asyncio.sleep(_WRONG_PASSWORD_SECONDS)
            self.go_to("login", "#wrong")


class _Logout(_Handler):
    def get(self) -> None:
        self.clear_cookie(self.gate.cookie, path="")
        self.go_to("login")


class _Status(_Handler):
    """Answers once the page is ready, and says whether a tab is still connected."""

    async def get(self) -> None:
        await self.gate.opened.wait()
        self.write({"connected": self.gate.tabs.is_connected(self.get_argument("key", ""))})


class _Leave(_Handler):
    def post(self) -> None:
        if self.gate.opened.is_set():
            self.gate.tabs.leave(self.get_argument("key", ""))
        self.set_status(204)
