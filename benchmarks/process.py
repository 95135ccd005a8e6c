"""Running the real command and measuring it, workers included. Linux only."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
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


def measure(*arguments: object) -> Cost:
    command = [sys.executable, "-m", "ecgrisk", *map(str, arguments)]
    peaks_kb: dict[int, int] = {}
    with tempfile.TemporaryFile("w+") as messages:
        started_s = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=messages)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            peaks_kb |= _peaks_kb(process.pid)
            time.sleep(min(0.05, 0.002 + (time.perf_counter() - started_s) / 100))
        wall_s = time.perf_counter() - started_s
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        messages.seek(0)
        said = messages.read()
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{said[-2000:]}")
    stages: Counter[str] = Counter()
    for name, seconds in re.findall(r"(\w+) (\d+\.\d+) s\b", said):
        stages[name] += float(seconds)
    usage = ended[2]
    return Cost(usage.ru_utime + usage.ru_stime, wall_s, sum(peaks_kb.values()) / 1024, stages)


def run_afresh(recordings: Path, study: Path, *arguments: object, jobs: int = 1) -> Cost:
    shutil.rmtree(study, ignore_errors=True)
    return measure("run", recordings, "--study", study, "-j", jobs, *arguments)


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
