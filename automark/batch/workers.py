"""Worker processes on this machine.

`ProcessPoolExecutor` would run a user's script again in every worker, lose every job when one of
them crashes, and leave its workers behind after `kill -9`. Here each thread drives a process of
its own through its pipes, so a crash fails only the job that caused it.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

# The batch has a process for each core already.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerDied(Exception):
    pass


class LocalWorkers(Executor):
    """Runs functions in up to `size` processes, which start when they are first needed."""

    def __init__(self, size: int) -> None:
        self._threads = ThreadPoolExecutor(size)
        self._own = threading.local()
        self._processes: list[subprocess.Popen] = []
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return self._threads.submit(self._call, (fn, args, kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop at once: workers write no files, so there is nothing for them to finish."""
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(OSError), process:  # closes its pipes and waits for it
                pass

    def _process(self) -> Any:
        with self._lock:
            if self._closed:
                raise WorkerDied("the batch has stopped")
            if getattr(self._own, "process", None) is None or self._own.process.poll() is not None:
                self._own.process = subprocess.Popen(
                    # -P: a file in the user's folder must not stand in for a library.
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=_ONE_THREAD | dict(os.environ),
                    start_new_session=True,  # Ctrl-C is for the batch to handle
                )
                self._processes.append(self._own.process)
            return self._own.process

    def _call(self, task: tuple) -> Any:
        process = self._process()
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            process.kill()
            raise WorkerDied(f"exit status {process.wait()}") from None


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get into the answers
    tasks: queue.SimpleQueue = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:  # the pipe closes when the batch ends, however it ends
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            function, args, kwargs = tasks.get()
            pickle.dump(function(*args, **kwargs), answers)
            answers.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
