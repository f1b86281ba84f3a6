"""Background work: one bounded queue for the server, and each tab's jobs on it.

Workers never touch the page. They leave progress and results on their `Job`, and the tab collects
them on the server's own thread, by `TabJobs.poll`.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import param

from ...errors import Cancelled, InputError

log = logging.getLogger("automark")

# A "quick" job has a lane of its own, so it never waits behind the others. A "slow" one reports the
# progress of its present stage, and a "steady" one that of the whole, which gives the time left.
JobKind = Literal["quick", "slow", "steady"]
DRAWING_SECONDS = 0.3  # that a browser needs for the result of a quick job
YOUNG_SECONDS = 0.15
MOST_HELD, LEAST_FREE = 2.5, 1.0  # seconds for which a long job gives way, and then does not


@dataclass(eq=False)
class Job:
    """A piece of work. `work(job)` runs on a worker: it calls `report` and heeds `cancel`."""

    title: str
    work: Callable[["Job"], Any]
    kind: JobKind = "quick"
    cancel: threading.Event = field(default_factory=threading.Event)
    started: float | None = None
    finished: bool = False
    value: Any = None
    error: Exception | None = None
    partial: Any = None
    fraction: float | None = None
    message: str = ""
    give_way: Callable[["Job"], None] | None = None
    free_until: float = 0.0  # the time before which it need not give way

    @property
    def long(self) -> bool:
        return self.kind != "quick"

    def report(self, partial: Any = None, fraction: float | None = None, message: str = "") -> None:
        """Leave the latest progress. Call it as often as you like: the page takes only the last."""
        self.partial, self.fraction, self.message = partial, fraction, message
        if self.give_way is not None:
            self.give_way(self)


class JobQueue:
    """Two lanes, first come first served, so that a fit never waits behind tests.

    A quick job that turns out slow stops counting against its lane after `patience` seconds,
    until `most_slow` such jobs are running.
    """

    def __init__(
        self,
        quick: int = 2,
        long: int = 2,
        most_waiting: int = 64,
        patience: float = 3.0,
        most_slow: int = 4,
    ) -> None:
        self._slots = {False: quick, True: long}
        self._most_waiting, self._patience, self._most_slow = most_waiting, patience, most_slow
        self._waiting: dict[bool, list[Job]] = {False: [], True: []}
        self._running: dict[bool, list[Job]] = {False: [], True: []}
        self._drawing = (0.0, 0.0)  # from and until when a browser needs the cores
        self._lock = threading.Lock()

    def submit(self, job: Job) -> None:
        with self._lock:
            if len(self._waiting[job.long]) >= self._most_waiting:
                raise InputError(
                    f"The server is busy: {self._most_waiting} jobs are waiting. "
                    "Try again in a minute."
                )
            job.give_way = self._give_way if job.long else None
            self._waiting[job.long].append(job)
        self.dispatch()

    def withdraw(self, job: Job) -> None:
        job.cancel.set()
        with self._lock:
            if job in self._waiting[job.long]:
                self._waiting[job.long].remove(job)

    def place(self, job: Job) -> int | None:
        """The job's place among those waiting, from 1."""
        with self._lock:
            waiting = self._waiting[job.long]
            return waiting.index(job) + 1 if job in waiting else None

    def dispatch(self) -> None:
        """Start the jobs that have room."""
        with self._lock:
            for long, waiting in self._waiting.items():
                while waiting and self._has_room(long):
                    job = waiting.pop(0)
                    job.started = time.monotonic()
                    self._running[long].append(job)
                    threading.Thread(target=self._run, args=[job], daemon=True).start()

    def make_way(self, seconds: float) -> None:
        """Pause the long jobs that are running: a browser, often on these cores, is to draw."""
        now = time.monotonic()
        with self._lock:
            self._drawing = now, max(self._drawing[1], now + seconds)

    def _give_way(self, job: Job) -> None:
        """Hold a long job back while a quick one or a browser has the cores, but not for long."""
        began = time.monotonic()
        while began >= job.free_until and self._is_in_the_way(job) and not job.cancel.wait(0.02):
            if time.monotonic() - began > MOST_HELD:
                job.free_until = time.monotonic() + LEAST_FREE

    def _is_in_the_way(self, job: Job) -> bool:
        now = time.monotonic()
        with self._lock:
            starts = [other.started or 0.0 for other in self._running[False]]
            since, until = self._drawing
        drawing = (job.started or 0.0) < since and now < until
        return drawing or any(start > now - self._patience for start in starts)

    def _has_room(self, long: bool) -> bool:
        running = self._running[long]
        limit = time.monotonic() - self._patience
        slow = (
            0 if long else sum(job.started is not None and job.started < limit for job in running)
        )
        return len(running) - min(slow, self._most_slow) < self._slots[long]

    def _run(self, job: Job) -> None:
        try:
            if job.long:
                _lower_priority()
            job.value = job.work(job)
        except (InputError, Cancelled) as error:
            job.error = error.with_traceback(None)
        except Exception as error:
            job.error = unexpected(job.title, error)
        finally:
            if not job.long:
                self.make_way(DRAWING_SECONDS)
            with self._lock:
                self._running[job.long].remove(job)
            job.finished = True
            self.dispatch()


def _lower_priority() -> None:
    """Of this thread and those that it starts. Elsewhere it would be of the whole process."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(10)


def unexpected(title: str, error: Exception) -> InputError:
    """Log a fault, and give the message that the user gets for it."""
    if isinstance(error, MemoryError):
        return InputError("The server ran out of memory. Use wider bins or a narrower range.")
    log.error("%s failed", title, exc_info=error)
    return InputError(
        f"{title} failed ({type(error).__name__}). The server's log has the details. "
        "Other data or options may still work."
    )


@dataclass
class _Entry:
    job: Job
    done: Callable[[Any], None]
    progress: Callable[[Any], None] | None
    stopped: Callable[[Exception], None] | None
    shown: Any = None
    asked: float = field(default_factory=time.monotonic)
    next_shown: float = 0.0  # the time before which no more progress is drawn

    @property
    def young(self) -> bool:
        """Most jobs end at this age, and drawing their progress would only delay their result."""
        return time.monotonic() - self.asked < YOUNG_SECONDS

    def show_progress(self) -> None:
        """Drawing is held to a share of the server's time, so that other tabs are served too."""
        partial, began = self.job.partial, time.monotonic()
        fresh = partial is not None and partial is not self.shown
        if self.progress and fresh and began >= self.next_shown and not self.young:
            self.shown = partial
            self.progress(partial)
            self.next_shown = began + min(max(3 * (time.monotonic() - began), 0.1), 0.5)


def _time_left(job: Job) -> str:
    spent = time.monotonic() - (job.started or time.monotonic())
    if not (job.kind == "steady" and job.fraction and job.message and spent > 3):
        return ""
    left = spent * (1 / job.fraction - 1)
    unit, size = ("h", 3600) if left > 7200 else ("min", 60) if left > 100 else ("s", 1)
    return f", about {max(left / size, 1):.0f} {unit} left"


@dataclass(frozen=True)
class Activity:
    """What the progress bar shows of a job."""

    text: str
    fraction: float | None


class TabJobs(param.Parameterized):
    """The jobs of one browser tab. A job replaces the one before it in its slot."""

    activities = param.List(default=[], item_type=Activity)

    def __init__(
        self, queue: JobQueue, complain: Callable[[Exception], None], wake: Callable[[], None]
    ) -> None:
        super().__init__()
        self._queue, self._complain, self._wake = queue, complain, wake
        self._entries: dict[str, _Entry] = {}
        self._described = 0.0

    def run(
        self,
        slot: str,
        title: str,
        work: Callable[[Job], Any],
        done: Callable[[Any], None],
        progress: Callable[[Any], None] | None = None,
        stopped: Callable[[Exception], None] | None = None,
        kind: JobKind = "quick",
    ) -> None:
        """Queue `work`. The other callbacks run on the page's thread, and may touch the page.

        `done` gets what `work` returned, and `progress` what it last gave to `job.report`.
        `stopped` gets the `InputError` (already shown) or the `Cancelled` that ended it.
        A job that was cancelled or replaced never calls `done`. An empty `title` shows no progress.
        """
        self.cancel(slot)
        entry = _Entry(Job(title, work, kind), done, progress, stopped)
        try:
            self._queue.submit(entry.job)
        except InputError as error:
            self._stop(entry, error)
            return
        self._entries[slot] = entry
        self._describe()
        self._wake()

    def running(self, slot: str | None = None) -> bool:
        return slot in self._entries if slot else bool(self._entries)

    @property
    def poll_seconds(self) -> float:
        """How soon to `poll` again."""
        return 0.01 if any(entry.young for entry in self._entries.values()) else 0.04

    def cancel(self, *slots: str) -> None:
        """Cancel the jobs in some slots, or all of them."""
        for slot in slots or list(self._entries):
            if entry := self._entries.pop(slot, None):
                self._queue.withdraw(entry.job)
                self._stop(entry, Cancelled())
        self._describe()

    def cancel_untitled(self) -> None:
        """Cancel the jobs that show no progress: they only prepare something for a view to draw."""
        for slot in [slot for slot, entry in self._entries.items() if not entry.job.title]:
            self._queue.withdraw(self._entries.pop(slot).job)

    def close(self) -> None:
        """Cancel everything, telling nobody: the tab has gone."""
        while self._entries:
            self._queue.withdraw(self._entries.popitem()[1].job)

    def poll(self) -> None:
        """Hand over whatever the workers have left."""
        self._queue.dispatch()
        for slot, entry in list(self._entries.items()):
            job = entry.job
            if self._entries.get(slot) is not entry:
                continue  # a callback above replaced it
            try:
                if job.finished:
                    del self._entries[slot]
                    entry.done(job.value) if job.error is None else self._stop(entry, job.error)
                else:
                    entry.show_progress()
            except InputError as error:
                self._complain(error)
            except Exception as error:
                self._complain(unexpected(job.title or "Drawing", error))
        self._describe()

    def _stop(self, entry: _Entry, error: Exception) -> None:
        if not isinstance(error, Cancelled):
            self._complain(error)
        if entry.stopped:
            entry.stopped(error)

    def _describe(self) -> None:
        activities = []
        for job in (entry.job for entry in self._entries.values() if entry.job.title):
            place = self._queue.place(job)
            detail = f"waiting, number {place} in the queue" if place else job.message
            detail += _time_left(job)
            text = f"{job.title}: {detail}" if detail else f"{job.title}…"
            activities.append(Activity(text, job.fraction))
        now, same = time.monotonic(), len(activities) == len(self.activities)
        if activities != self.activities and (not same or now > self._described + 0.15):
            self._described, self.activities = now, activities
