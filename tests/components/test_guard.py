"""Whom `panel serve app.py` lets in."""

from types import SimpleNamespace

import pytest
from automark.components import guard


@pytest.mark.parametrize(
    ("address", "host", "user", "answer"),
    [
        ("127.0.0.1", "localhost:5006", None, "the page"),
        ("::ffff:127.0.0.1", "proxy.example.org", None, "the page"),
        ("192.0.2.7", "lab.example.org", "vega", "the page"),
        ("127.0.0.1", "stranger.example:5006", None, "does not answer to the name"),
        ("192.0.2.7", "localhost:5006", None, "only its own machine"),
        ("192.0.2.7", "localhost:5006", "guest", "only its own machine"),
    ],
)
def test_only_this_machine_or_a_login_gets_the_page(address, host, user, answer, monkeypatch):
    context = SimpleNamespace(request=SimpleNamespace(remote_ip=address, host=host))
    state = SimpleNamespace(curdoc=SimpleNamespace(session_context=context), user=user)
    monkeypatch.setattr(guard, "pn", SimpleNamespace(state=state))
    monkeypatch.setattr(guard, "notice", str)
    monkeypatch.setattr(guard, "new_page", lambda _: "the page")
    monkeypatch.setattr("sys.orig_argv", ["panel", "--allow-websocket-origin=proxy.example.org"])
    assert answer in guard.guarded_page(None)
