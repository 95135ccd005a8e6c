import os
from pathlib import Path

import pytest
from hypothesis import settings

from ecgrisk.simd import available_widths

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("ECGRISK_DATA")
    if not folder:
        pytest.skip("needs real recordings: set ECGRISK_DATA (see docs/development.md)")
    return Path(folder).resolve()


@pytest.fixture(params=available_widths())
def each_width(request, monkeypatch):
    """Run the test once at each vector width that this processor has."""
    monkeypatch.setenv("ECGRISK_SIMD", request.param)
    return request.param


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI sets ECGRISK_NO_SKIPS, so that missing data cannot pass for success."""
    report = yield
    if report.skipped and os.environ.get("ECGRISK_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped while ECGRISK_NO_SKIPS is set: {report.longrepr}"
    return report
