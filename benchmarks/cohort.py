"""Time and memory against the number of recordings, on real ten-second strips.

python -m benchmarks.cohort [COUNT...]
"""

import shutil
import sys
from pathlib import Path

import numpy as np

from benchmarks.day import data_folder, joined_day, write_wfdb
from benchmarks.process import WORK, measure, run_afresh, size_mb

STRIP_SAMPLES = 2000


def write_cohort(folder: Path, count: int) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    source = joined_day(data_folder(), hours=4, leads=2)
    generator = np.random.default_rng(0)
    rows = ["recording_id,time,event"]
    for number in range(count):
        start = int(generator.integers(source.n_samples - STRIP_SAMPLES))
        header = folder / f"site{number % 20}" / f"p{number:05}.hea"
        write_wfdb(header, [source.read(start, start + STRIP_SAMPLES)], round(source.fs_hz))
        rows.append(f"{header.stem},{generator.integers(1, 1500)},{int(generator.random() < 0.1)}")
    (folder / "outcomes.csv").write_text("\n".join(rows))


if __name__ == "__main__":
    folder, study = WORK / "cohort", WORK / "cohort-study"
    print("recordings  CPU s  per recording  clock s (-j 2)  peak MB  study MB  nothing to do, s")
    for count in map(int, sys.argv[1:] or (1000, 10_000)):
        write_cohort(folder, count)
        first = run_afresh(folder, study, "--outcomes", folder / "outcomes.csv", jobs=2)
        again = measure("run", folder, "--study", study)
        print(
            f"{count:10}{first.cpu_s:7.0f}{first.cpu_s / count:15.3f}{first.wall_s:16.0f}"
            f"{first.peak_mb:9.0f}{size_mb(study):10.0f}{again.wall_s:18.1f}",
            flush=True,
        )
