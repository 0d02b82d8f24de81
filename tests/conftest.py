import gc
import os
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The libraries and the tests stay to the end, so they need no search for cycles."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True, scope="session")
def _no_wait_for_the_disk():
    """No test cuts the power, and a plan writes a file for each of its runs."""
    with mock.patch("os.fsync", os.fstat):
        yield


@pytest.fixture
def empty_pictures(monkeypatch):
    """A page's figures are made and laid out. Painting them takes longer than most runs here."""
    monkeypatch.setattr("analysis.report.rendering.save_figure", lambda _, path: path.touch())


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("SIMNET_DATA")
    if not folder:
        pytest.skip("SIMNET_DATA does not name the folder of public test sets")
    return Path(folder)
