import shutil

import numpy as np
import pytest

from ecgrisk.formats import open_recording
from ecgrisk.simulate.cohort import simulate_recording
from ecgrisk.simulate.patient import Traits
from tests.report.views import recording_view


@pytest.fixture(scope="session")
def holter(tmp_path_factory):
    """The view of a simulated recording in which every panel has something to show."""
    stem = tmp_path_factory.mktemp("holter") / "holter"
    traits = Traits(alternans_uv=40, pvc_per_h=60, artefact_share=0.02)
    simulate_recording(stem, traits, 30, np.random.default_rng(2))
    return recording_view(open_recording(stem.with_suffix(".hea")))


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium")
    if not program:
        pytest.skip("needs Chromium: apt-get install chromium fonts-dejavu-core")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium):
    """Open a file offline. The test fails on a script error, a dialog or a request elsewhere."""
    context, faults = chromium.new_context(offline=True), []
    page = context.new_page()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.url.startswith("file:") or faults.append(sent.url))

    def opened(path):
        page.goto(path.as_uri())
        return page

    yield opened
    context.close()
    assert not faults
