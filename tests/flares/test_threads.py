import subprocess
import sys

from threadpoolctl import threadpool_info, threadpool_limits

from automark.flares.threads import one_blas_thread


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_users_limit_returns_when_the_last_of_two_overlapping_searches_ends():
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in blas_threads()
        second.__exit__(None, None, None)
        assert blas_threads() == before


SEARCH_BESIDE_IMPORTS = """
import threading
from automark.flares import threads

def load():
    import pandas, scipy.stats

loading = threading.Thread(target=load)
loading.start()
while loading.is_alive():
    threads._controller.cache_clear()
    with threads.one_blas_thread():
        pass
print("ended")
"""


def test_a_first_search_does_not_deadlock_with_imports_on_another_thread():
    """The server starts both at once. It runs in a process of its own, which can be killed."""
    command = [sys.executable, "-c", SEARCH_BESIDE_IMPORTS]
    assert subprocess.run(command, capture_output=True, text=True, timeout=90).stdout == "ended\n"
