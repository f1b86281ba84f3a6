"""Running on a Dask cluster."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .. import __version__
from ..errors import InputError

CONNECT_SECONDS = 15
LOST = "The Dask scheduler has gone. Start it again and repeat the command: a batch will resume."


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`, such as "tcp://10.0.0.5:8786"."""
    try:
        from distributed import Client
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError(
            'Running on a scheduler needs Dask. Install it: pip install "dask[distributed]".'
        ) from None
    # Its warnings about versions and lost connections come with tracebacks; ours are below.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Start one with 'dask scheduler', and give the address that it prints."
        ) from None
    with client:
        _check_workers(client)
        try:
            yield client
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError | CommClosedError) or client.status != "running":
                raise InputError(LOST) from None
            raise


def _check_workers(client: Any) -> None:
    def installed() -> str:  # local, so that it is sent whole to a worker that lacks Automark
        try:
            import automark
        except ImportError:
            return "no Automark"
        return f"Automark {automark.__version__}"

    for worker, found in client.run(installed, on_error="ignore").items():
        if found != f"Automark {__version__}":
            raise InputError(
                f"The Dask worker at {worker} has {found}, but this is Automark {__version__}. "
                "Install the same version on every worker."
            )


def count_threads(client: Any) -> int:
    """The tasks that the cluster can run at once just now."""
    return sum(client.nthreads().values())
