import threading
import time
from types import SimpleNamespace

import pytest
from automark.components.state.jobs import Job, JobQueue, TabJobs

from automark.errors import Cancelled, InputError


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture
def held():
    """Makes jobs that run until they are cancelled."""
    jobs = []

    def held(long=False):
        jobs.append(Job("Held", lambda job: job.cancel.wait(), "steady" if long else "quick"))
        return jobs[-1]

    yield held
    for job in jobs:
        job.cancel.set()


def test_long_jobs_queue_in_order_and_a_quick_one_passes_them(held):
    queue = JobQueue(long=1)
    tests = [held(long=True) for _ in range(4)]
    for job in tests:
        queue.submit(job)
    assert [queue.place(job) for job in tests] == [None, 1, 2, 3]
    queue.submit(fit := Job("Fit", lambda _: 7))
    wait_for(lambda: fit.finished)
    assert fit.value == 7

    queue.withdraw(tests[1])
    queue.withdraw(tests[0])
    wait_for(lambda: tests[2].started)
    assert (tests[1].started, queue.place(tests[3])) == (None, 1)


def test_the_queue_is_bounded(held):
    queue = JobQueue(long=1, most_waiting=2)
    for _ in range(3):
        queue.submit(held(long=True))
    with pytest.raises(InputError, match="busy"):
        queue.submit(held(long=True))


def test_slow_fits_make_way_but_not_without_limit(held):
    queue = JobQueue(quick=1, patience=0, most_slow=2)
    jobs = [held() for _ in range(4)]
    for job in jobs:
        time.sleep(0.02)  # a tick of the coarsest clock
        queue.submit(job)
    assert [queue.place(job) for job in jobs] == [None, None, None, 1]


def test_a_late_result_of_a_replaced_job_is_dropped():
    seen, release, ended = [], threading.Event(), threading.Event()
    jobs = TabJobs(JobQueue(), seen.append, lambda: None)

    def deaf(_):
        release.wait()
        ended.set()
        return "old"

    jobs.run("fit", "Old", deaf, seen.append, stopped=lambda error: seen.append(type(error)))
    jobs.run("fit", "New", lambda _: "new", seen.append)
    wait_for(lambda: jobs.poll() or not jobs.running())
    release.set()
    ended.wait()
    jobs.poll()
    assert seen == [Cancelled, "new"]
    assert jobs.activities == []


def test_a_long_job_pauses_for_a_quick_one(held):
    queue, pauses = JobQueue(patience=60), []
    queue.submit(held())

    def work(job):
        job.cancel = SimpleNamespace(wait=lambda seconds: pauses.append(seconds) or True)
        job.report()

    for long in (False, True):
        queue.submit(job := Job("Work", work, "steady" if long else "quick"))
        wait_for(lambda: job.finished)
        assert len(pauses) == long


def counting_pauses(queue, pauses, stop=True):
    """A long job that is under way. It counts its pauses, and ends each at once if `stop`."""
    job = Job("Test", lambda _: None, "steady")
    queue.submit(job)
    wait_for(lambda: job.finished)
    job.cancel = SimpleNamespace(wait=lambda seconds: pauses.append(seconds) or stop)
    time.sleep(0.02)  # a tick of the coarsest clock
    return job


def test_a_long_job_pauses_while_a_browser_draws_unless_it_was_asked_for_since():
    queue, earlier, later = JobQueue(), [], []
    job = counting_pauses(queue, earlier)
    job.report()
    assert not earlier
    queue.make_way(60)
    job.report()
    counting_pauses(queue, later).report()
    assert (len(earlier), len(later)) == (1, 0)


def test_a_long_job_that_was_held_too_long_gets_its_turn(monkeypatch):
    monkeypatch.setattr("automark.components.state.jobs.MOST_HELD", 0.01)
    monkeypatch.setattr("automark.components.state.jobs.LEAST_FREE", 60)
    queue, pauses = JobQueue(), []
    job = counting_pauses(queue, pauses, stop=False)
    queue.make_way(60)
    job.report()
    held = len(pauses)
    job.report()
    assert len(pauses) == held > 0


def test_progress_is_drawn_only_once_a_job_has_lasted(monkeypatch):
    seen, reported = [], threading.Event()
    jobs = TabJobs(JobQueue(), seen.append, lambda: None)

    def work(job):
        job.report("half")
        reported.set()
        job.cancel.wait()

    jobs.run("fit", "Fitting", work, seen.append, progress=seen.append)
    reported.wait()
    waits = []
    for young, expected in ((60, []), (0, ["half"])):
        monkeypatch.setattr("automark.components.state.jobs.YOUNG_SECONDS", young)
        jobs.poll()
        waits.append(jobs.poll_seconds)
        assert seen == expected
    assert waits[0] < waits[1]
    jobs.close()
