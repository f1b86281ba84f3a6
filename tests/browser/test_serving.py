"""A shared server: its password, jobs, queue and cleaning up. The tests run in this order."""

import hashlib
import http.server
import re
import socket
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from automark.compiled import cache_folder
from tests.browser.event_files import write_events
from tests.browser.harness import Served, Tab, layer
from tests.browser.proxy import Proxy

# Makes passing states last long enough to be seen, and points the real example at loopback.
PRELUDE = """
import dataclasses, functools, pathlib, time
import automark
from automark.components import server
from automark.components.state import open_tabs
from automark.simulation.download import Download
from automark.simulation.examples import EXAMPLES

def compile_until_told(analysis):
    while not pathlib.Path({flag!r}).exists():
        time.sleep(0.05)

def slow_fit(table, options, progress, cancel, fit=automark.fit):
    if table.origin.target == "Fault":
        raise ZeroDivisionError("a secret of the server")
    seen = set()
    def pause(now):
        progress(now)
        if table.origin.target == "Slow" and len(now.steps) not in seen:
            seen.add(len(now.steps))
            cancel.wait(0.8)
    return fit(table, options, progress=pause, cancel=cancel)

def stalling_scan(source, options, progress, cancel, scan=automark.scan):
    def stall(now):
        progress(now)
        if now.scan is not None and now.scan.sources:
            cancel.wait()
    return scan(source, options, progress=stall, cancel=cancel)

automark.fit, automark.scan = slow_fit, stalling_scan
server.is_compiled, server.warm_up = lambda *_: False, compile_until_told
server._compile_in_another_process = lambda _: None
server.JobQueue = functools.partial(server.JobQueue, long=1)
open_tabs.KEEP_CLOSED_SECONDS, open_tabs.STOP_CLOSED_SECONDS = 3, 1
EXAMPLES["ev-lac"] = dataclasses.replace(EXAMPLES["ev-lac"], download=Download{download!r})
"""


@pytest.fixture(scope="module")
def shared(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    write_events(events := folder / "events.fits", OBJECT="Slow")
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    archive = http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=archive.serve_forever, daemon=True).start()
    url = f"http://127.0.0.1:{archive.server_port}/published.fits"
    download = url, hashlib.sha256(events.read_bytes()).hexdigest(), events.stat().st_size
    prelude = PRELUDE.format(flag=str(folder / "compiled"), download=download)
    env = {
        "XDG_CACHE_HOME": str(folder / "cache"),
        "NUMBA_CACHE_DIR": str(cache_folder().parents[1]),
        "AUTOMARK_PASSWORD": "open sesame",
        "no_proxy": "127.0.0.1",
    }
    with Served(prelude=prelude, env=env) as served:
        yield SimpleNamespace(server=served, folder=folder, events=events)
    archive.shutdown()
    archive.server_close()


@pytest.fixture
def visit(shared, browser, open_tab):
    """Opens a tab that has the password, once the solver is ready."""
    (shared.folder / "compiled").touch()
    form = {"username": "visitor", "password": "open sesame"}
    browser.request.post(f"{shared.server.url}login", form=form, max_redirects=0)
    return partial(open_tab, server=shared.server)


def test_the_password_and_the_note_on_compiling(shared, browser, open_tab):
    browser.clear_cookies()
    tab = open_tab("example=steady", server=shared.server)
    tab.set("Password", "guess")
    tab.page.wait_for_url("**#wrong")
    assert tab.problem() == "That is not the password."
    tab.set("Password", "open sesame")
    tab.text("Compiling the solver")
    tab.figure("light-curve")
    tab.button("Fit").click()
    tab.text("Fitting: waiting for the solver to compile")
    (shared.folder / "compiled").touch()
    assert tab.answer().startswith("No change point")
    tab.page.get_by_text("Compiling the solver").wait_for(state="hidden")


def test_upload_fit_watch_compare_test_and_cancel(shared, visit):
    tab = visit()
    tab.upload(shared.events)
    tab.text("ACIS")
    tab.button("Fit").click()
    lengths = set()

    def finished():
        lengths.add(len(layer(tab.figure("trace"), "Scatter")["x"]))
        return tab.page.locator("p.answer:not(.old)").count()

    tab.until(finished)
    assert len(lengths) >= 2
    assert tab.answer().startswith("2 change points.")
    tab.show("Spectra")
    assert set(layer(tab.figure("spectra"), "Scatter")["tip0"]) == {
        f"segment {k}" for k in (1, 2, 3)
    }

    tab.set("Permutations", 1_000_000)
    tab.button("Test").click()

    def drawn(figure):
        return sum(layer(figure, "Quad")["tip0"])

    first = drawn(tab.figure("null", drawn))
    tab.figure("null", lambda figure: drawn(figure) > first)
    tab.text(re.compile(r"Testing: [\d,]+ of 1,000,000"))
    tab.button("Cancel").click()
    tab.text("Cancelled.")
    assert tab.button("Cancel").is_disabled()
    tab.set("Permutations", 9)
    tab.button("Test").click()  # it would wait behind a test that had not really stopped
    tab.text("p ≤ 0.1")


def test_a_scan_shows_its_sources_as_it_runs_and_can_be_cancelled(visit):
    tab = visit("example=field")
    tab.button("Scan the field").click()
    tab.text("Scanning the field…")
    assert tab.until(lambda: tab.rows("Sources"))
    tab.button("Cancel").click()
    tab.text("This is a field")
    tab.until(tab.button("Cancel").is_disabled)


def test_tabs_share_a_queue_and_nothing_else(shared, visit):
    first = visit("n=1000000")
    write_events(private := shared.folder / "mine.fits")
    first.upload(private)
    first.text("Test star")
    first.button("Test").click()
    first.text("of 1,000,000")
    assert len(list(shared.server.temp.rglob("mine.fits"))) == 1

    second = visit("file=mine.fits (uploaded)&n=9")
    assert "not among the served files" in second.problem()
    assert "mine" not in second.page.get_by_label("Observation", exact=True).inner_text()
    second.set("Observation", "Steady source (simulated)")
    second.set("Permutations", 9)
    assert second.fit().startswith("No change point")  # it does not wait behind the test
    second.button("Test").click()
    second.text("Testing: waiting, number 1 in the queue")

    first.page.close()
    second.text("Run 1, p")
    second.until(lambda: not list(shared.server.temp.rglob("mine.fits")))


def test_work_outlasts_a_lost_connection_and_a_reload_behind_a_proxy(shared, browser, visit):
    browser.clear_cookies()
    with Proxy(shared.server.url) as proxy:
        tab = Tab(browser, f"{proxy.url}?example=steady")
        tab.set("Password", "open sesame")
        tab.text("Steady source")
        write_events(private := shared.folder / "kept.fits")
        tab.upload(private)
        tab.text("Test star")
        answer = tab.fit()
        tab.set("Permutations", 1_000_000)
        tab.button("Test").click()
        tab.text("of 1,000,000")
        assert (tab.faults, proxy.outside) == ([], [])

        proxy.cut()
        assert "connection to the server is lost" in tab.problem()
        with tab.page.expect_navigation():
            proxy.down = False
        tab.text("of 1,000,000")  # the test ran on
        tab.button("Cancel").click()
        tab.text("Cancelled.")

        tab.page.reload()
        tab.text("Test star")
        assert tab.answer().split(".")[0] == answer.split(".")[0]
        other = Tab(browser, tab.page.url)  # the address alone gives no one the upload
        other.text("simulated")
        assert "kept" not in other.page.get_by_label("Observation", exact=True).inner_text()
        other.page.close()
        tab.page.close()
    assert "Traceback" not in shared.server.log


def test_tabs_that_come_back_at_once_each_get_their_own_work(shared, browser, visit):
    with Proxy(shared.server.url) as proxy:
        tabs = {name: Tab(browser, proxy.url) for name in ("Vega", "Deneb", "Altair")}
        for name, tab in tabs.items():
            write_events(path := shared.folder / f"{name}.fits", OBJECT=name)
            tab.upload(path)
            tab.text(name)

        def come_back(leave):
            for tab in tabs.values():
                tab.page.evaluate("window.earlier = true")
            leave()
            for name, tab in tabs.items():
                tab.page.wait_for_function("!window.earlier")
                tab.page.get_by_role("heading", name=name).wait_for()
                assert "resume" not in tab.page.url

        def cut():
            proxy.cut()
            for tab in tabs.values():
                assert "connection to the server is lost" in tab.problem()
            proxy.down = False

        def reload():
            for tab in tabs.values():
                tab.page.evaluate(
                    "new BroadcastChannel('go').onmessage = () => location.reload(); 0"
                )
            tab.page.evaluate("new BroadcastChannel('go').postMessage('')")

        come_back(cut)
        come_back(reload)

        # A tab that is opened from another gets a copy of its storage, as a duplicated one does.
        with browser.expect_page() as opened:
            tabs["Vega"].page.evaluate("window.open(location.href); 0")
        opened.value.get_by_role("heading", name="Flare star").wait_for()
        for page in (opened.value, *(tab.page for tab in tabs.values())):
            page.close()


def test_a_tab_is_told_if_its_work_or_its_upload_is_gone(shared, visit):
    tab = visit("example=steady&fit=1&resume=expired")
    assert tab.answer().startswith("No change point")
    tab.text("no longer had this tab's work")

    tab.page.evaluate("Blob.prototype.arrayBuffer = () => new Promise(() => {}); 0")
    tab.upload(shared.events)
    tab.text("Uploading: 0 of")
    tab.page.reload()
    assert tab.problem() == "The upload was cut off. Drop the files again."
    assert tab.answer().startswith("No change point")


def test_one_tab_too_many_gets_a_message_and_the_others_can_still_reload(open_tab):
    with Served("--max-tabs", 1) as server:
        first = open_tab("example=steady", server=server)
        first.set("Permutations", 77)
        first.until(lambda: "n=77" in first.page.url)
        assert "as many tabs open as it allows (1)" in open_tab(server=server).problem()
        first.page.reload()
        first.text("Steady source")
        first.page.close()


def test_a_fault_and_a_failed_download_leave_the_page_usable(shared, visit):
    write_events(faulty := shared.folder / "faulty.fits", OBJECT="Fault")
    tab = visit("example=ev-lac")
    assert "The simulated examples work offline" in tab.problem()
    tab.upload(faulty)
    tab.text("ACIS")
    tab.button("Fit").click()
    assert tab.problem().startswith("Fitting failed (ZeroDivisionError)")
    assert "secret" not in tab.problem()
    assert "a secret of the server" in shared.server.log

    (shared.folder / "published.fits").write_bytes(shared.events.read_bytes())
    tab.page.get_by_label("Observation", exact=True).select_option("example:ev-lac")
    tab.page.get_by_role("heading", name="EV Lac").wait_for()
    tab.page.locator(".more").click()
    assert "Zimmerman" in tab.page.locator(".reading").inner_text()
    assert (shared.folder / "cache/automark/examples/published.fits").exists()
    assert tab.fit().startswith("2 change points")


def test_panel_serves_app_py_and_a_lost_server_is_announced(browser, tmp_path):
    write_events(tmp_path / "events.fits")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    app = Path(__file__).parents[2] / "app.py"
    command = [
        sys.executable,
        "-m",
        "panel",
        "serve",
        app,
        "--address",
        "127.0.0.1",
        "--port",
        str(port),
    ]
    command += ["--args", tmp_path / "events.fits"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if "app running at" in line)
            tab = Tab(browser, f"http://localhost:{port}/app")
            tab.text("Test star")
            assert tab.fit().startswith("2 change points")
            assert tab.faults == []
        finally:
            process.kill()
    assert "connection to the server is lost" in tab.problem()
    tab.page.close()
