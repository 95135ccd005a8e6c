"""Wrong calls, the comparison, the demo and the study Makefile."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from tests.commands import ECGRISK, ecgrisk

FIRST = "synthetic001"


def test_help_loads_no_numerical_library():
    code = "import sys, ecgrisk.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert {"numpy", "pyarrow", "pydantic", "rich"}.isdisjoint(loaded.stdout.split())


@pytest.mark.parametrize("forks", [True, False])
def test_forked_and_spawned_workers_agree_and_load_no_pandas(clean, finished, forks):
    code = f"import ecgrisk.cli as c, ecgrisk.study.workers as w; w._FORKS &= {forks}; c.main()"
    arguments = ["intervals", "--study", finished.study, "--force", "--only", FIRST]
    command = [sys.executable, "-c", code, *arguments]
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    said = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    assert f"{FIRST}: intervals" in said.stderr
    assert "pandas.core" not in said.stderr
    assert finished.table() == clean.table()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--shard", "2/2"], "I from 0"),
        (["--set", "tmr.bins=3"], "did you mean bin_ms"),
        (["--only", "synthetic01", "--set", "tmr.bin_ms=20"], "has no recording 'synthetic01'"),
        (["nowhere"], "nowhere: no such file"),
        (["--outcomes", "outcomes.csv", "--set", "stats.time=tiem"], "outcomes.csv"),
    ],
)
def test_a_wrong_call_changes_nothing(clean, arguments, message):
    before = clean.times()
    assert message in clean.run(*arguments, status=2, cwd=clean.root).stderr
    assert clean.times() == before


def test_a_new_study_never_writes_among_or_over_users_files(fresh):
    refused = ecgrisk("run", fresh.recordings, "--study", fresh.recordings, status=2)
    assert "is an input too" in refused.stderr
    fresh.study.mkdir()
    (fresh.study / "markers.csv").write_text("mine")
    assert "markers.csv would be written over" in fresh.run(status=2).stderr
    assert fresh.table() == b"mine"


def test_a_record_may_be_named_by_any_of_its_files_or_by_a_manifest(fresh):
    manifest = fresh.root / "manifest.csv"
    manifest.write_text("recording_id,path\n007,recordings/synthetic004.hea\nlost,nowhere.edf\n")
    names = [FIRST, f"{FIRST}.hea", "synthetic002.dat", "synthetic003.atr"]
    inputs = [manifest, *(fresh.recordings / name for name in names)]
    assert "lost: ingest failed" in fresh.command("ingest", *inputs, status=1).stderr
    assert list(fresh.rows()) == ["007", "lost", FIRST, "synthetic002", "synthetic003"]


def test_reviewed_annotations_replace_detection(clean, fresh):
    fresh.command("ingest", fresh.recordings / FIRST)
    fresh.command("delineate", "--set", "delineate.annotations=atr")
    found = pq.read_table(fresh.study / f"delineate/{FIRST}.parquet")
    assert found["label"].equals(pq.read_table(fresh.root / f"truth/{FIRST}.parquet")["label"])
    shutil.copy(fresh.recordings / "synthetic002.atr", fresh.recordings / f"{FIRST}.atr")
    stages = fresh.status()["recordings"][FIRST]["stages"]
    assert (stages["ingest"]["state"], stages["delineate"]["state"]) == ("done", "out_of_date")


def test_stress_against_rest(finished):
    finished.command("evc", "--rest", FIRST, status=2)
    finished.command("evc", "--rest", FIRST, "--rest-time", "0-2:00", "--stress-time", "3:00-6:00")
    stem = finished.study / f"comparisons/{FIRST}_0-120s/{FIRST}_180-360s"
    assert stem.with_suffix(".svg").read_text().count("<svg") >= 1
    shutil.copy(finished.recordings / f"{FIRST}.hea", finished.recordings / "twin.hea")
    finished.command("ingest", finished.recordings)

    def points_outside(stress):
        finished.command("evc", "--rest", FIRST, "--stress", stress)
        table = pq.read_table(finished.study / f"comparisons/{FIRST}/{stress}.parquet")
        return table["outside"].to_numpy().sum()

    assert points_outside("twin") == 0
    assert points_outside("synthetic002") > 100


def test_the_demo_says_that_it_is_synthetic(clean, tmp_path):
    output = ecgrisk("demo", "-n", 3, "--minutes", 1, cwd=tmp_path).stdout
    assert "SYNTHETIC" in output
    assert Path(output.splitlines()[-1].removeprefix("Report: ")).is_file()
    assert "a study of other data" in clean.command("demo", status=2).stderr


def test_the_study_makefile(clean, finished):
    makefile = (Path(__file__).parents[2] / "examples/Makefile").read_text()
    rule = "\ncopy.csv: $(STUDY)/markers.csv\n\tcp $< $@\n"
    (finished.root / "Makefile").write_text(makefile + rule)
    command = ["make", f"ECGRISK={shlex.join(ECGRISK)}", "copy.csv"]
    first, second = (
        subprocess.run(command, cwd=finished.root, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert "cp study" in first.stdout
    assert "cp study" not in second.stdout
    assert (finished.root / "copy.csv").read_bytes() == clean.table()
    assert (finished.study / "stats/cox.csv").exists()


def test_a_quiet_run_prints_each_warning_about_the_data_once(finished):
    first = sorted(finished.recordings.glob("*.dat"))[0]
    first.write_bytes(first.read_bytes()[:-6000])
    assert f"warning: {first.stem}: " in finished.run("-q").stderr
    assert not finished.run("-q", "--set", "hrv.window.end_h=1").stderr
    said = finished.run("-q", "--outcomes", finished.outcomes).stderr
    assert "warning: stats: " in said
    assert not finished.command("stats", "-q", "--force").stderr
