import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from engine.host.optional import why_no_nets, why_no_training

ROOT = Path(__file__).resolve().parents[1]
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["LC_ALL"] = "C.UTF-8"
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ.setdefault("VOLSHEET_CACHE", str(ROOT / ".kernel_cache"))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that tests/slow.txt lists")


def pytest_collection_modifyitems(config, items):
    """Each of those takes as long as a hundred others. With them .ci/run would pass 15 minutes on two cores."""
    slow = () if config.getoption("--slow", False) else (ROOT / "tests" / "slow.txt").read_text().splitlines()
    for item in items:
        if item.nodeid in slow:
            item.add_marker(pytest.mark.skip(reason="slow: add --slow"))


@pytest.fixture(scope="session")
def dem2gbp():
    return np.loadtxt(ROOT / "tests" / "samples" / "dem2gbp.csv", skiprows=1)


@pytest.fixture(scope="session")
def reference_data():
    """The folder of publishers' files that may not be copied into the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data are not here")
    return folder


@pytest.fixture(scope="session")
def needs_nets():
    if reason := why_no_nets():
        pytest.skip(reason)


@pytest.fixture(scope="session")
def needs_training():
    if reason := why_no_training():
        pytest.skip(reason)


@pytest.fixture(autouse=True)
def own_home(monkeypatch, tmp_path):
    monkeypatch.setenv("VOLSHEET_HOME", str(tmp_path / "home"))
