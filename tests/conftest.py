import gc
import os
from collections import Counter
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

# Every kernel, server and command that a test starts inherits these, and so starts sooner.
_STUBS = str(Path(__file__).with_name("stubs"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), _STUBS]))
# OpenBLAS's idle threads otherwise spin after each call, on the other worker's core.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")

# The collector of cycles otherwise takes about a tenth of a worker's time.
gc.set_threshold(50_000)

collect_ignore = ["stubs"]


@pytest.fixture(scope="session")
def samples():
    """The folder of other people's real simulator runs, which the project does not carry."""
    folder = os.environ.get("BNPKIT_SAMPLES")
    if not folder:
        pytest.skip("BNPKIT_SAMPLES does not name a folder of sample files")
    return Path(folder)


def share_of(nodeid):
    """Name the tests that go to one worker together, since they share something slow to start."""
    file = nodeid.partition("::")[0]
    if file.endswith(".ipynb"):
        return "notebooks"  # One JupyterLab shows the charts of all.
    return "tests/browser" if file.startswith("tests/browser/") else file


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    from xdist.scheduler import LoadScopeScheduling

    class ByShare(LoadScopeScheduling):
        _split_scope = staticmethod(share_of)

    return ByShare(config, log) if config.option.dist == "loadscope" else None


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    """Count the notebooks and the browser's tests as slow, and begin with the slowest shares."""
    for item in items:
        if item.path.suffix == ".ipynb" or item.get_closest_marker("browser"):
            item.add_marker(pytest.mark.slow)
    yield  # Here `-m` chooses.
    # Quick tests come last, so that the workers end together.
    slow = Counter(share_of(item.nodeid) for item in items if item.get_closest_marker("slow"))
    items.sort(key=lambda item: (-slow[share_of(item.nodeid)], share_of(item.nodeid)))
