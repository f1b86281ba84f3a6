"""How kernels are compiled, and where the machine code is kept between runs."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

# Reordered sums let loops use vector instructions. Infinities keep their meaning.
_FLAGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}
_SOURCES = ("compiled.py", "spectrum/kernels/*.py", "changes/kernels/*.py")


@cache
def cache_folder() -> Path:
    """A folder of the user's, since the install may be read-only.

    Numba notices a change only in a kernel's own file, not in those that it calls, so the folder
    is named after all of them.
    """
    digest = hashlib.sha256(f"{sys.version} {version('numba')} {__file__}".encode())
    for pattern in _SOURCES:
        for path in sorted(Path(__file__).parent.glob(pattern)):
            digest.update(path.read_bytes())
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(base or "~/.cache").expanduser() / "automark" / f"kernels-{digest.hexdigest()[:12]}"


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, on first use, and cache it."""
    import numba

    # Numba reads this setting as it decorates; other libraries' caches stay where they are.
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
    try:
        return numba.njit(cache=True, **_FLAGS)(function)
    except RuntimeError:  # nowhere to write
        return numba.njit(**_FLAGS)(function)
    finally:
        config.CACHE_DIR = usual


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call: called from Python, it crashes the process.

    It may not allocate. In return it counts no references, and compiles and runs faster.
    """
    import numba

    bare: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**bare, **_FLAGS)(function)
