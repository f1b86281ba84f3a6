import pytest
from hypothesis import settings

from tests.shared import SHARED, read_reference

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def shared_folder(name):
    if not (SHARED / name).is_dir():
        pytest.skip(f"../shared/{name} is absent: it holds other people's data")
    return SHARED / name


@pytest.fixture(scope="session")
def observations():
    """The folder of real observations."""
    return shared_folder("observations")


@pytest.fixture(scope="session")
def reference():
    """Reads a result of the authors' R package, such as "tables/fkcom-12298"."""
    shared_folder("reference")
    return read_reference
