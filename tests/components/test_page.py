"""What making a page does to the rest of the server."""

import time

from automark.components.page import new_page
from automark.components.server import Server
from automark.components.state.jobs import Job


def test_a_running_test_pauses_while_a_new_tab_opens(monkeypatch):
    monkeypatch.setattr("automark.components.page.OPENING_SECONDS", 600)
    monkeypatch.setattr("automark.components.state.jobs.MOST_HELD", 600)
    monkeypatch.setattr("automark.components.page.address.open_address", lambda *_: None)
    server, reports = Server(), []

    def work(job):
        while not job.cancel.wait(0.001):
            reports.append(job.report())

    server.queue.submit(test := Job("Testing", work, "steady"))
    while len(reports) < 20:
        time.sleep(0.002)
    new_page(server)
    paused_at = len(reports)
    time.sleep(0.2)
    assert len(reports) <= paused_at + 1
    server.queue.withdraw(test)
