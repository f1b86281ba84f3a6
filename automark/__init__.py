"""Find when an X-ray source changed in brightness or spectrum.

>>> import automark
>>> table = automark.read("evt2.fits").bin()
>>> print(automark.fit(table).summary())
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `automark --help` does not wait for numba and astropy.
_HOMES = {
    "BinOptions": "data.options",
    "Cancelled": "errors",
    "ChangePoint": "changes.result",
    "CountTable": "data.table",
    "FitOptions": "changes.options",
    "FitResult": "changes.result",
    "InputError": "errors",
    "Observation": "data.observation",
    "PermutationOptions": "changes.options",
    "PermutationTest": "changes.result",
    "ReadOptions": "data.options",
    "Segment": "changes.result",
    "Spectrum": "spectrum.result",
    "SpectrumOptions": "spectrum.options",
    "bayesian_blocks": "changes.blocks",
    "evaluate": "changes.fit",
    "find_lines": "spectrum.lines",
    "fit": "changes.fit",
    "fit_spectrum": "spectrum.fit",
    "load": "export.saved",
    "load_example": "simulation.examples",
    "open_batch": "batch.folder",
    "permutation_test": "changes.significance",
    "run_batch": "batch.run",
    "read": "io.reading",
    "save": "export.saved",
    "write_results": "export.products",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'automark' has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
