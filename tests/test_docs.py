"""The docs' examples run, their links hold, and the marker list is current."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import ecgrisk
from ecgrisk.settings.sections import Settings
from ecgrisk.simulate.cohort import simulate_recording
from ecgrisk.simulate.patient import Traits

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    simulate_recording(folder / "holter", Traits(pvc_per_h=30), 30, np.random.default_rng(0))
    return folder


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_print_numbers(page, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    exec("\n".join(blocks(page, "python")), {})
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.parametrize("page", pages_with("toml"))
def test_toml_examples_are_valid_settings(page):
    for block in blocks(page, "toml"):
        values = tomllib.loads(block)
        assert values.keys() <= Settings(values, page.name).as_dict().keys()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {file}#{anchor}"


def test_the_marker_list_is_current():
    made = subprocess.check_output([sys.executable, "-m", "scripts.marker_list"], cwd=ROOT)
    assert made == (ROOT / "docs/markers.md").read_bytes(), "run `make docs`"


def test_every_public_name_loads_and_is_documented():
    text = (ROOT / "docs/api.md").read_text()
    for name in set(ecgrisk.__all__) - {"__version__"}:
        assert getattr(ecgrisk, name).__name__ == name
        assert f"`{name}" in text
