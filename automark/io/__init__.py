"""Readers: from files and tables of any mission to an observation."""

from importlib import import_module
from typing import Any

# Names load on first use, so that `limits` costs no import of astropy.
_HOMES = {
    "is_background": "documents",
    "is_shape": "region_text",
    "read": "reading",
    "sniff": "documents",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
