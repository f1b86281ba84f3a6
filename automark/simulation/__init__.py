"""Draw photons or count tables from a model whose change points are known."""

from importlib import import_module
from typing import Any

# Names load on first use, so that listing the examples or the options does not wait for astropy.
_HOMES = {
    "model": ("Component", "SourceModel"),
    "flares": ("flare",),
    "definitions": ("read_model",),
    "instruments": ("CCD", "GRATING"),
    "shapes": ("box", "fred", "gaussian", "steps"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
