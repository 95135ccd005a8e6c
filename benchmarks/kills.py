"""Kill a two-worker run at random moments, resume it each time, and compare the marker table.

python -m benchmarks.kills [COUNT [SEED]]
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress

import psutil

from benchmarks.process import WORK, measure

FOLDER = WORK / "kills"
STUDY = FOLDER / "study"
RUN = ["run", FOLDER / "recordings", "--study", STUDY, "-j", "2"]
VICTIMS = ("the parent", "a worker", "every process")


def kill_after(seconds: float, victim: str, choose: random.Random) -> bool:
    """Whether the run was still going, and had such a process."""
    command = [sys.executable, "-m", "ecgrisk", *RUN]
    run = subprocess.Popen(command, stderr=subprocess.DEVNULL, process_group=0)
    children, was_killed = [], False
    with suppress(psutil.Error, ProcessLookupError):
        time.sleep(seconds)
        children = psutil.Process(run.pid).children()
        if run.poll() is None and (children or victim != "a worker"):
            pid = choose.choice(children).pid if victim == "a worker" else run.pid
            os.kill(-pid if victim == "every process" else pid, signal.SIGKILL)
            was_killed = True
    run.wait()
    deadline = time.monotonic() + 30
    while any(map(_is_alive, children)):
        if time.monotonic() > deadline:
            raise SystemExit(f"a process outlived the run, after a kill of {victim}")
        time.sleep(0.02)
    return was_killed


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def main(count: int = 200, seed: int = 0) -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    measure("simulate", FOLDER, "--recordings", 4, "--minutes", 12)
    whole_s = measure(*RUN).wall_s
    expected = (STUDY / "markers.csv").read_bytes()
    choose, kills, finished = random.Random(seed), Counter(), Counter()
    while kills.total() < count:
        shutil.rmtree(STUDY)
        victim, moment_s = choose.choice(VICTIMS), choose.uniform(0, whole_s)
        if not kill_after(moment_s, victim, choose):
            continue
        finished[len(list(STUDY.glob("[!.]*/*.parquet")))] += 1
        measure(*RUN)
        if (STUDY / "markers.csv").read_bytes() != expected:
            raise SystemExit(
                f"{STUDY}: another table, after a kill of {victim} at {moment_s:.2f} s"
            )
        kills[victim] += 1
        if not kills.total() % 20:
            print(f"{kills.total()} kills", flush=True)
    print(f"{count} kills, each resumed to a byte-identical markers.csv")
    print("  " + ", ".join(f"{victim}: {kills[victim]}" for victim in VICTIMS))
    print(f"  they left {len(finished)} different counts of finished files, up to {max(finished)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
