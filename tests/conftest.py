import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.support.stalls import (
    pytest_configure,  # noqa: F401
    pytest_runtest_protocol,  # noqa: F401
)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("mutants", settings.get_profile("seeded"), phases=[Phase.generate])
settings.load_profile("seeded")


@pytest.fixture
def data():
    """The folder of real recordings."""
    if not os.environ.get("FESGAIT_DATA"):
        pytest.skip("set FESGAIT_DATA to the folder of real recordings (see docs/testing.md)")
    return Path(os.environ["FESGAIT_DATA"])


@pytest.fixture(autouse=True)
def runtime(monkeypatch):
    """So that no test finds another's session, or the user's. A socket's path must be short."""
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("FESGAIT_RUNTIME", folder)
        yield Path(folder)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FESGAIT_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"no test may skip here: {report.longrepr}"
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`make test` looks for real-time tests in two folders, so any other must run as long."""
    app = Path(__file__).parent / "app"
    for item in items:
        if item.get_closest_marker("realtime") and item.path.parent not in (
            app / "console",
            app / "live",
        ):
            item.add_marker(pytest.mark.long)
