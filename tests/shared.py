"""The folder beside the project that holds other people's data. It may be absent."""

import json
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"


def read_reference(name):
    """A result of the authors' R package, such as "tables/fkcom-12298"."""
    return json.loads((SHARED / "reference" / f"{name}.json").read_text())
