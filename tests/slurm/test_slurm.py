"""On the one-node cluster of scripts/with-slurm.sh."""

import os
import re
import subprocess

import pytest

from tests.commands import wait_until

pytestmark = pytest.mark.slurm


@pytest.fixture(autouse=True)
def private_cluster():
    if "ECGRISK_TEST_CLUSTER" not in os.environ:
        pytest.skip("submits jobs, so it runs only under `make test-slurm`")


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def submit(trial, *arguments):
    said = trial.command("slurm", trial.recordings, "--submit", *arguments).stdout
    return re.fullmatch(r"array job (\d+), final job (\d+)\n", said).groups()


def finish(job):
    """The exit status of a job, once it has ended."""
    wait_until(lambda: not slurm("squeue", "--noheader", "--jobs", job), seconds=300)
    return int(re.search(r"ExitCode=(\d+)", slurm("scontrol", "show", "job", job))[1])


def test_cancel_a_task_and_submit_again(clean, tmp_path):
    trial = clean.copy_to(tmp_path / 'it\'s a "trial" $(touch x); 5%j é', study=False)
    options = ["--shards", 2, "--partition", "trial", "--time", "10", "--memory", "1G"]
    array, final = submit(trial, *options, "--outcomes", trial.outcomes)
    wait_until((trial.study / "ingest/synthetic002.parquet").exists)
    slurm("scancel", f"{array}_1")
    assert finish(final) == 1
    said = (trial.study / f"logs/slurm-{final}.out").read_text()
    assert re.search("synthetic004: .* is missing", said)
    assert "synthetic001" not in said
    assert trial.rows()["synthetic001"] == clean.rows()["synthetic001"]
    assert trial.rows()["synthetic004"]["hrv_note"] == "not computed yet"

    before = trial.times()
    assert finish(submit(trial, *options)[1]) == 0
    assert trial.table() == clean.table()
    assert "delineate/synthetic001.parquet" not in trial.written_since(before)
    assert trial.status()["state"] == "done"
    assert (trial.study / "stats/cox.csv").exists()
    assert not list(tmp_path.rglob("x"))


def test_a_refused_submission_says_why(fresh):
    arguments = ["slurm", fresh.recordings, "--submit", "--partition"]
    assert "invalid partition" in fresh.command(*arguments, "nowhere", status=1).stderr
    assert "--partition" in fresh.command(*arguments, "a\ntouch x", status=2).stderr
