import os

import pytest

from tests.browser.harness import FLAGS, Served, Tab, find_chromium


@pytest.fixture(scope="session")
def browser():
    """One Chromium context, so that scripts stay in its cache from test to test."""
    chromium = find_chromium()
    if chromium is None:
        required = os.environ.get("AUTOMARK_REQUIRE_BROWSER") == "1"
        (pytest.fail if required else pytest.skip)("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield launched.new_context()
        launched.close()


@pytest.fixture(scope="session")
def served_folder(tmp_path_factory):
    """The folder that `server` serves. Put files in it before opening a tab."""
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="session")
def server(browser, served_folder):
    with Served(served_folder) as served:
        yield served


@pytest.fixture
def open_tab(browser, request):
    """Opens tabs. A console error, an outside request or a server traceback fails the test."""
    tabs, logged = [], {}

    def open_tab(query="", size=(1440, 900), server=None):
        if server is None:
            server = request.getfixturevalue("server")
            logged.setdefault(server, len(server.log))
        tabs.append(Tab(browser, server.url + (query and f"?{query}"), size))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.close()
    assert [fault for tab in tabs for fault in tab.faults] == []
    for server, start in logged.items():
        assert "Traceback" not in server.log[start:], server.log[start:]
