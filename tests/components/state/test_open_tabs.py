from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from automark.components.state import open_tabs
from automark.components.state.open_tabs import OpenTabs

from automark import InputError


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(open_tabs, "time", clock)
    monkeypatch.setattr(open_tabs, "IOLoop", Mock())
    return clock


def visit(tabs, key=None, connected=True, has_work=True):
    session = Mock(query="" if key is None else f"example=steady&resume={key}", connected=connected)
    tab = tabs.open(session, lambda: Mock(has_work=has_work))
    tabs.sweep()
    return tab


def test_only_its_key_restores_a_tab_and_only_once(clock):
    tabs = OpenTabs(9)
    first = visit(tabs)
    assert first not in [visit(tabs), visit(tabs, "guess"), visit(tabs, ""), visit(tabs, "None")]
    assert not first.restored
    assert visit(tabs, key := first.key) is first
    first.store.attach.assert_called_once_with(first.session)
    assert (tabs.is_connected(key), tabs.is_connected(first.key)) == (False, True)
    assert visit(tabs, key) is not first


def test_a_key_can_be_given_again_if_the_page_never_arrived(clock):
    tabs = OpenTabs(9)
    first = visit(tabs)
    assert visit(tabs, key := first.key, connected=False) is first
    assert visit(tabs, key) is first


def test_a_lost_tab_is_kept_for_minutes_and_a_closed_one_briefly(clock):
    tabs = OpenTabs(9)
    lost, closed, reloaded = visit(tabs), visit(tabs), visit(tabs)
    visit(tabs, key := reloaded.key)
    tabs.leave(key)  # the earlier page's farewell comes late
    tabs.leave(closed.key)
    lost.session.connected = closed.session.connected = reloaded.session.connected = False

    def after(seconds):
        clock.now = seconds
        tabs.sweep()
        return [
            (t.store.jobs.cancel.called, t.store.close.called) for t in (closed, lost, reloaded)
        ]

    untouched = (False, False)
    assert after(15) == [(True, False), untouched, untouched]
    assert after(500) == [(True, True), untouched, untouched]
    assert after(700) == [(True, True), (False, True), (False, True)]


def test_one_tab_too_many_is_refused_unless_another_has_gone(clock):
    tabs = OpenTabs(2)
    first, second = visit(tabs), visit(tabs)
    with pytest.raises(InputError, match=r"as many tabs open as it allows \(2\).*--max-tabs"):
        visit(tabs)
    assert visit(tabs, first.key) is first  # a reload needs no room
    second.session.connected = False
    tabs.leave(second.key)
    visit(tabs)
    assert (first.store.close.called, second.store.close.called, len(tabs)) == (False, True, 2)


def test_a_silent_tab_gives_way_only_if_it_has_nothing_to_lose(clock):
    tabs = OpenTabs(3)
    busy, idle, unseen = visit(tabs), visit(tabs, has_work=False), visit(tabs, connected=False)
    busy.session.connected = idle.session.connected = False
    for tab in (busy, idle, unseen):
        tab.seen = clock.now
    with pytest.raises(InputError, match="as many tabs"):
        visit(tabs)
    clock.now = 100
    for _ in range(2):
        visit(tabs).seen = clock.now
    with pytest.raises(InputError, match="as many tabs"):
        visit(tabs)
    assert [tab.store.close.called for tab in (busy, idle, unseen)] == [False, True, True]
