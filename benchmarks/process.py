"""Running the real command and measuring it, workers included. Linux only."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

WORK = Path("build/bench")


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wall_s: float
    peak_mb: float
    """The sum of each process's own peak, which is at least the peak of their sum."""
    stage_cpu_s: Counter[str]


class _Running:
    """The command, in a process group of its own."""

    def __init__(self, *arguments: object) -> None:
        self._command = [sys.executable, "-m", "ecgrisk", *map(str, arguments)]
        self._messages = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self._peaks_kb: dict[int, int] = {}
        self.started_s = time.perf_counter()
        self.process = subprocess.Popen(
            self._command, stdout=subprocess.DEVNULL, stderr=self._messages, process_group=0
        )

    def signal(self, number: int) -> None:
        if self.process.returncode is None:
            os.killpg(self.process.pid, number)

    def cost(self) -> Cost | None:
        """None while it runs."""
        pid, status, usage = os.wait4(self.process.pid, os.WNOHANG)
        if not pid:
            self._peaks_kb |= _peaks_kb(self.process.pid)
            return None
        wall_s = time.perf_counter() - self.started_s
        self.process.returncode = os.waitstatus_to_exitcode(status)
        with self._messages as messages:
            messages.seek(0)
            said = messages.read()
        if self.process.returncode:
            raise SystemExit(f"{' '.join(self._command)} failed:\n{said[-2000:]}")
        stages: Counter[str] = Counter()
        for name, seconds in re.findall(r"(\w+) (\d+\.\d+) s\b", said):
            stages[name] += float(seconds)
        peak_mb = sum(self._peaks_kb.values()) / 1024
        return Cost(usage.ru_utime + usage.ru_stime, wall_s, peak_mb, stages)


def measure(*arguments: object) -> Cost:
    running = _Running(*arguments)
    try:
        while not (cost := running.cost()):
            time.sleep(min(0.05, 0.002 + (time.perf_counter() - running.started_s) / 100))
    finally:
        running.signal(signal.SIGKILL)
    return cost


def run_afresh(recordings: Path, study: Path, *arguments: object, jobs: int = 1) -> Cost:
    shutil.rmtree(study, ignore_errors=True)
    return measure("run", recordings, "--study", study, "-j", jobs, *arguments)


def run_in_turns(turns_s: Mapping[Path, float]) -> list[Cost]:
    """Run each cohort afresh with one worker, for so many seconds at a time, all on one core.

    A core's speed drifts within seconds, and this way each run meets the same drift.
    """
    cores, runs = os.sched_getaffinity(0), []
    costs: dict[_Running, Cost] = {}
    os.sched_setaffinity(0, {max(cores)})
    try:
        for number, recordings in enumerate(turns_s):
            shutil.rmtree(study := WORK / f"study-in-turns-{number}", ignore_errors=True)
            runs.append(_Running("run", recordings, "--study", study, "-j", 1))
            runs[-1].signal(signal.SIGSTOP)
        while len(costs) < len(runs):
            for running, turn_s in zip(runs, turns_s.values(), strict=True):
                if running not in costs:
                    running.signal(signal.SIGCONT)
                    time.sleep(turn_s)
                    running.signal(signal.SIGSTOP)
                    if cost := running.cost():
                        costs[running] = cost
    finally:
        os.sched_setaffinity(0, cores)
        for running in runs:
            running.signal(signal.SIGKILL)
    return [costs[running] for running in runs]


def size_mb(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def _peaks_kb(pid: int) -> dict[int, int]:
    peaks = {}
    with suppress(OSError, TypeError):
        status = Path(f"/proc/{pid}/status").read_text()
        # A child that has not yet started its own program still shows its parent's memory.
        if re.search(b"ecgrisk", Path(f"/proc/{pid}/cmdline").read_bytes()):
            peaks[pid] = int(re.search(r"VmHWM:\s*(\d+)", status)[1])
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in listing.read_text().split():
                peaks |= _peaks_kb(int(child))
    return peaks
