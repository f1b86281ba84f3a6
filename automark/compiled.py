"""How kernels are compiled, and where the machine code is kept between runs."""

import hashlib
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .cache import user_folder

# Reordered sums let loops use vector instructions. Infinities keep their meaning.
_FLAGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}
# Numba has no public way to drop reference counting and wrappers, or to give one function its own
# cache folder. Those private uses stay in this module, and pyproject.toml caps Numba for them.
_BARE: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def cache_folder() -> Path:
    """A folder named after all kernels and this install, for notes on what has been compiled."""
    package = Path(__file__).parent
    names = [_folder_name(folder) for folder in sorted(package.glob("*/kernels"))]
    return _cache_root() / f"install-{_digest(f'{package} {names}'.encode())}"


def _cache_root() -> Path:
    """A folder of the user's, since the install may be read-only."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen).expanduser() / "automark" if chosen else user_folder()


@cache
def _folder_name(kernels: Path) -> str:
    """The name under which the machine code of one `kernels` folder is kept.

    Numba notices a change only in a kernel's own file, not in those that it calls, so the name
    depends on the whole folder, and on the other `kernels` folders that it imports from.
    """
    sources = [path.read_bytes() for path in (Path(__file__), *sorted(kernels.glob("*.py")))]
    for other in sorted(set(re.findall(rb"from \.{3}(\w+)\.kernels", b"".join(sources)))):
        sources.append(_folder_name(kernels.parents[1] / other.decode() / "kernels").encode())
    compilers = f"{sys.version} {version('numba')}"
    return f"kernels-{_digest(compilers.encode(), *sources)}"


def _digest(*contents: bytes) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()[:12]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, on first use, and cache it."""
    import numba

    # Numba reads this setting as it decorates; other libraries' caches stay where they are.
    config: Any = numba.config
    folder = _cache_root() / _folder_name(Path(function.__code__.co_filename).parent)
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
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

    # Unless it is set, `forceinline` is inherited from the first caller, and compiling takes long.
    return numba.njit(forceinline=False, **_BARE, **_FLAGS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Like `inner`, and copied into each caller: for short functions in the hottest loops."""
    import numba

    return numba.njit(forceinline=True, **_BARE, **_FLAGS)(function)


def spliced(function: Callable[..., Any]) -> Any:
    """Like `inner`, and compiled only as a part of its caller.

    Each function that is compiled alone is compiled with all that it calls. So this saves seconds
    for one that stands above much other code, and is short or has a single caller.
    """
    import numba

    return numba.njit(inline="always", **_BARE, **_FLAGS)(function)
