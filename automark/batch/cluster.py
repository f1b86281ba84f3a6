"""Running on a Dask cluster."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .. import __version__
from ..errors import Cancelled, InputError

CONNECT_SECONDS = 15
LOST = "The Dask scheduler has gone. Start it again and repeat the command: a batch will resume."


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`, such as "tcp://10.0.0.5:8786"."""
    try:
        from distributed import Client
        from distributed.comm import CommClosedError, get_address_host_port
    except ImportError:
        raise InputError(
            'Running on a scheduler needs Dask. Install it: pip install "dask[distributed]".'
        ) from None
    with _quietly():
        try:
            get_address_host_port(address)  # a client that is given a bad one hangs as it closes
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). "
                "Start one with 'dask scheduler', and give the address that it prints."
            ) from None
        with client:
            try:
                _check_workers(client)
                yield client
            except (InputError, Cancelled):
                raise
            except Exception as error:
                lost = isinstance(error, CancelledError | CommClosedError)
                if lost or client.status != "running":
                    raise InputError(LOST) from None
                raise


@contextmanager
def _quietly() -> Iterator[None]:
    """Dask logs a lost connection with pages of tracebacks. One message of ours says it."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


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
