"""After each fault, a rerun gives the table of a clean run."""

import os
import random
import resource
import shlex
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from tests.commands import ECGRISK, start, wait_until

FIRST, SECOND = "synthetic001", "synthetic002"


def workers(process):
    found = subprocess.run(["pgrep", "-P", str(process.pid)], capture_output=True, text=True)
    return [int(pid) for pid in found.stdout.split()]


def is_gone(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] == "Z"
    return True


def start_and_catch_at_work(trial, *arguments):
    """The process and its workers, once the first recording is under way."""
    process = start(*trial.run_arguments, *arguments, start_new_session=True)
    wait_until(lambda: any(trial.study.glob("ingest/*.parquet")))
    return process, workers(process)


def test_one_unreadable_recording_costs_only_itself(clean, finished):
    header = finished.recordings / f"{SECOND}.hea"
    text = header.read_text()
    header.write_text(text.replace(".dat 16", ".dat 77"))
    for _ in range(2):
        message = finished.run("-q", status=1).stderr
        assert message.count("\n") == 1
        assert f"{SECOND}.hea" in message
        assert "77" in message
    rows = finished.rows()
    assert rows[FIRST] == clean.rows()[FIRST]
    assert not any(isinstance(value, int | float) for value in rows[SECOND].values())
    assert "77" in rows[SECOND]["md_note"]
    assert str(finished.root) not in rows[SECOND]["md_note"]
    assert "77" in finished.status()["recordings"][SECOND]["stages"]["tmr"]["why"]
    header.write_text(text)
    finished.run()
    assert finished.table() == clean.table()


def test_sigkill_at_random_moments(clean, fresh):
    moments = random.Random(0)
    for files in (0, *sorted(moments.sample(range(5, 45), 4))):
        process = start(*fresh.run_arguments, "-j", 1)
        wait_until(
            lambda n=files, p=process: (
                len(list(fresh.study.glob("[!.]*/*"))) > n or p.poll() is not None
            )
        )
        time.sleep(moments.uniform(0, 0.02))
        children = workers(process)
        process.kill()
        process.communicate()
        wait_until(lambda children=children: all(map(is_gone, children)), seconds=20)
        for path in fresh.study.rglob("*.parquet"):
            pq.read_table(path)
    kept = {name: at for name, at in fresh.times().items() if name.startswith("delineate")}
    fresh.run()
    assert fresh.table() == clean.table()
    assert kept
    assert kept.items() <= fresh.times().items()
    assert not list((fresh.study / ".tmp").iterdir())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_signal_ends_the_run_and_even_stuck_workers(clean, fresh, number):
    process, children = start_and_catch_at_work(fresh, "-j", 2)
    assert len(children) == 2
    for pid in children:
        os.kill(pid, signal.SIGSTOP)
    os.killpg(process.pid, number)
    message = process.communicate(timeout=30)[1]
    assert process.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert "Traceback" not in message
    wait_until(lambda: all(map(is_gone, children)), seconds=20)
    fresh.run("-j", 1)
    assert fresh.table() == clean.table()


@pytest.mark.parametrize(
    ("number", "cause"), [(signal.SIGKILL, "killed by signal 9"), (signal.SIGSTOP, "run.timeout_s")]
)
def test_a_killed_or_hung_worker_costs_one_recording(clean, fresh, number, cause):
    process, (worker,) = start_and_catch_at_work(fresh, "-j", 1, "-q", "--set", "run.timeout_s=12")
    os.kill(worker, number)
    message = process.communicate(timeout=180)[1]
    assert process.returncode == 1
    states = {name: each["state"] for name, each in fresh.status()["recordings"].items()}
    (lost,) = (name for name, state in states.items() if state != "done")
    assert states[lost] == "failed"
    assert message.count("\n") == 1
    assert lost in message
    assert cause in message
    fresh.run()
    assert fresh.table() == clean.table()


def test_suspended_time_does_not_count_against_the_timeout(clean, fresh):
    process, _ = start_and_catch_at_work(fresh, "-j", 1, "-q", "--set", "run.timeout_s=12")
    os.killpg(process.pid, signal.SIGSTOP)
    time.sleep(13)
    os.killpg(process.pid, signal.SIGCONT)
    assert process.communicate(timeout=180)[1] == ""
    assert fresh.table() == clean.table()


def test_a_program_error_in_a_marker_is_logged_and_tried_again(clean, finished):
    (finished.root / "sitecustomize.py").write_text(
        "import ecgrisk.markers.md\necgrisk.markers.md._add_others = lambda *_: [][0]\n"
    )
    path = os.pathsep.join([str(finished.root), os.environ.get("PYTHONPATH", "")])
    arguments = ["md", "--study", finished.study, "--force", "--only", FIRST, "-v"]
    process = start(*arguments, env=os.environ | {"PYTHONPATH": path})
    message = process.communicate(timeout=180)[1]
    assert process.returncode == 1
    assert "Traceback" in message
    assert "sitecustomize.py" in message
    assert finished.rows()[FIRST]["md_median"] is None
    assert "internal error (IndexError" in finished.rows()[FIRST]["md_note"]
    finished.run()
    assert finished.table() == clean.table()


def test_an_interrupted_change_leaves_no_old_number(clean, finished):
    process = start(*finished.run_arguments, "--set", "delineate.max_noise_pct=1")
    wait_until(lambda: workers(process))
    process.kill()
    process.communicate()
    assert not list(finished.study.glob("markers.*"))
    finished.run("--set", "delineate.max_noise_pct=")
    assert finished.table() == clean.table()


def test_a_full_disk(clean, fresh):
    """On a real file system of 400 kB, mounted where only this test sees it."""
    fresh.study.mkdir()
    run = shlex.join([*ECGRISK, *map(str, fresh.run_arguments), "-q", "-j", "1"])
    script = f"""
        mount -t tmpfs -o size=400k tmpfs study || exit
        {run}; echo $?
        mount -o remount,size=50m study
        {run}; echo $?
        cp study/markers.csv .
    """
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script]
    result = subprocess.run(command, cwd=fresh.root, capture_output=True, text=True)
    assert result.stdout.split() == ["1", "0"], result.stderr
    assert result.stderr.count("\n") == 1
    assert "cannot be written: No space left on device" in result.stderr
    assert (fresh.root / "markers.csv").read_bytes() == clean.table()


def test_files_that_cannot_be_written_fail_by_name(clean, fresh):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (15_000, 15_000))

    message = fresh.run("-j", 1, status=1, preexec_fn=limit).stderr
    assert f"delineate/{FIRST}.parquet: cannot be written" in message
    fresh.run("-j", 1)
    assert fresh.table() == clean.table()


def test_damaged_and_deleted_outputs_are_rebuilt(clean, finished):
    def flip(name, share):
        data = bytearray((finished.study / name).read_bytes())
        data[int(share * len(data))] ^= 1
        (finished.study / name).write_bytes(data)

    finished.run()
    flip(f"delineate/{FIRST}.parquet", 0.02)
    flip(f"hrv/{FIRST}.parquet", 0.9)
    flip(f"report/recordings/{FIRST}.html", 0.5)
    flip(".ledger/recordings/synthetic003.json", 0.5)
    flip("markers.csv", 0.6)
    (finished.study / f"md/{SECOND}.parquet").write_bytes(b"")
    (finished.study / f"sources/{SECOND}.json").write_bytes(b"{")
    shutil.copy(finished.study / f"tmr/{FIRST}.parquet", finished.study / f"tmr/{SECOND}.parquet")
    shutil.rmtree(finished.study / "arp")
    (finished.study / "report/index.html").unlink()
    assert finished.status()["recordings"][FIRST]["stages"]["hrv"]["why"] == "its file is damaged"
    finished.run()
    for name in clean.times():
        if not name.startswith((".ledger", "logs", "sources")):
            assert (finished.study / name).read_bytes() == (clean.study / name).read_bytes(), name


def test_lost_settings_are_never_replaced_by_defaults(clean, finished):
    (finished.study / "study.json").unlink()
    assert "study.json: missing" in finished.run(status=2).stderr
    finished.run("-c", os.devnull)
    assert finished.table() == clean.table()


def test_overlapping_runs(clean, fresh):
    processes = [start(*fresh.run_arguments, "-q", "-j", 1) for _ in range(2)]
    assert [process.communicate()[1] for process in processes] == ["", ""]
    assert [process.returncode for process in processes] == [0, 0]
    assert fresh.table() == clean.table()
    assert fresh.status()["state"] == "done"


def test_a_run_overtaken_by_other_settings_writes_no_table(clean, fresh):
    slow, (worker,) = start_and_catch_at_work(fresh, "-j", 1, "--set", "hrv.max_deviation=0.03")
    os.kill(worker, signal.SIGSTOP)
    fresh.run("-j", 1, "--set", "hrv.max_deviation=")
    os.kill(worker, signal.SIGCONT)
    assert "another run changed" in slow.communicate()[1]
    assert fresh.table() == clean.table()
    fresh.run()
    assert fresh.table() == clean.table()
