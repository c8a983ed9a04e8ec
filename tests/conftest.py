import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Seeded, and with no deadline, since a first example may have to wait for compilation.
settings.register_profile(
    "bnpkit",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("bnpkit")


@pytest.fixture(scope="session")
def samples():
    """The folder of other people's real simulator runs, which the project does not carry."""
    folder = os.environ.get("BNPKIT_SAMPLES")
    if not folder:
        pytest.skip("BNPKIT_SAMPLES does not name a folder of sample files")
    return Path(folder)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Count the notebooks and the browser's tests as slow, before `-m` chooses."""
    for item in items:
        if item.path.suffix == ".ipynb" or item.get_closest_marker("browser"):
            item.add_marker(pytest.mark.slow)
