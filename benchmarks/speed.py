"""The whole run beside its peers: CPU time, memory and scaling. Needs an idle machine.

python -m benchmarks.speed [day] [short] [kernels] [long] [workers] [idle]
"""

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from statistics import mean
from time import process_time

import numpy as np

import ecgrisk
from benchmarks import dtw, warping
from benchmarks.day import data_folder, write_day
from benchmarks.process import WORK, Cost, measure, run_afresh, run_in_turns, size_mb
from ecgrisk.signal.simd import width_name

DAYS = 6
HALF_HOURS = 48
NEUROKIT_S = 600
TURNS = 3
"""A virtual machine's speed drifts, so what is compared takes turns."""
ROUND_S = 0.5
"""Two runs that are compared with each other both get a turn in this time."""


@cache
def days() -> Path:
    for patient in range(DAYS):
        write_day(WORK / "days" / f"day{patient}.hea", data_folder(), patient=patient)
    return WORK / "days"


@cache
def half_hours() -> Path:
    for number in range(HALF_HOURS):
        write_day(WORK / "half-hours" / f"half{number}.hea", data_folder(), 0.5, patient=number)
    return WORK / "half-hours"


def six_days() -> Cost:
    return run_afresh(days(), WORK / "study")


def _middle(costs: Sequence[Cost]) -> Cost:
    return sorted(costs, key=lambda cost: cost.cpu_s)[len(costs) // 2]


def _listed(values: Iterable[float], digits: int) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)


def day() -> None:
    costs, peers = zip(*((six_days(), _peers_day_s()) for _ in range(TURNS)), strict=True)
    cost, (neurokit_s, sleepecg_s) = _middle(costs), np.min(peers, axis=0).mean(axis=0)
    print(f"ecgrisk run -j 1 on {DAYS} days of 3 leads at 200 Hz, CPU seconds per day")
    _print_stages(cost, DAYS)
    print(f"  that is the median of {_listed((each.cpu_s / DAYS for each in costs), 2)}")
    ratio = f"{neurokit_s / (cost.cpu_s / DAYS):.0f} times ours; target 160"
    print(f"  {'NeuroKit2, one lead':<24}{neurokit_s:7.0f} s  {ratio}")
    turns_s = np.mean(peers, axis=1)[:, 0]
    print(f"  that is each patient's fastest turn; whole turns took {_listed(turns_s, 0)}")
    print(f"  {'SleepECG, R peaks only':<24}{sleepecg_s:7.2f} s")
    print(f"  peak memory {cost.peak_mb:.0f} MB; target 600")
    print(f"  study size {size_mb(WORK / 'study') / DAYS:.1f} MB per day")


def short() -> None:
    print(f"The same on {HALF_HOURS} half hours, CPU seconds for each")
    share = _beside_a_day(half_hours(), HALF_HOURS)
    print(f"  a half hour costs 1/{1 / share:.1f} of a day; target 1/14")


def _beside_a_day(recordings: Path, count: int) -> float:
    """Print the stages' cost for each recording, and return the whole over that of a day."""
    costs = [run_afresh(recordings, WORK / "other-study"), six_days()]
    pairs = []
    for _ in range(TURNS):
        # By their last costs, so that both end together.
        turn_s = ROUND_S * costs[0].cpu_s / (costs[0].cpu_s + costs[1].cpu_s)
        pairs.append(costs := run_in_turns({recordings: turn_s, days(): ROUND_S - turn_s}))
    _print_stages(_middle([own for own, _ in pairs]), count)
    own_s, day_s = np.array([(own.cpu_s / count, six.cpu_s / DAYS) for own, six in pairs]).T
    print(f"  that is the median of {_listed(own_s, 3)}; beside them a day {_listed(day_s, 2)}")
    return float(np.median(own_s / day_s))


def _print_stages(cost: Cost, recordings: int) -> None:
    rest_s = cost.cpu_s - cost.stage_cpu_s.total()
    parts = {**cost.stage_cpu_s, "start-up and cohort": rest_s, "whole run": cost.cpu_s}
    for stage, seconds in parts.items():
        print(f"  {stage:<24}{seconds / recordings:7.3f} s")


def _peers_day_s() -> list[tuple[float, float]]:
    """Each patient's cost in NeuroKit2 and SleepECG. NeuroKit2 would need 12 GB for a whole day."""
    import neurokit2
    import sleepecg

    costs_s = []
    for patient in range(DAYS):
        ecg = ecgrisk.read_recording(days() / f"day{patient}.hea")
        rate = round(ecg.fs_hz)
        leads_mv = ecg.read(0, ecg.n_samples)
        excerpt_mv = leads_mv[0, : NEUROKIT_S * rate].astype(float)
        if not patient:  # its first call imports more
            neurokit2.ecg_process(excerpt_mv[: 30 * rate], rate)
        neurokit_s = _cpu_s(neurokit2.ecg_process, excerpt_mv, rate) * 86400 / NEUROKIT_S
        sleepecg_s = sum(_cpu_s(sleepecg.detect_heartbeats, lead, rate) for lead in leads_mv)
        costs_s.append((neurokit_s, sleepecg_s))
    return costs_s


def _cpu_s(function: Callable[..., object], *arguments: object) -> float:
    started_s = process_time()
    function(*arguments)
    return process_time() - started_s


def kernels() -> None:
    ecg = ecgrisk.read_recording(days() / "day0.hea")
    print(dtw.report(dtw.compare_with_dtaidistance(ecg, ecgrisk.delineate(ecg))))
    found = warping.measure(data_folder())
    print(f"T-wave warping of {found['pairs']} pairs of real waves")
    print(f"  {'fdasrsf':<24}{found['peer_us']:7.0f} µs")
    print(f"  {'kernel':<24}{found['batch_us']:7.1f} µs {found['ratio']:5.0f}×, target 100×")
    print(f"  largest difference in d_w {found['largest_dw_gap_ms']:.2f} ms")


def long() -> None:
    print("One recording alone")
    cases = {
        "a day": ({}, 600),
        "ten days": ({"hours": 240}, 1200),
        "12 leads at 1000 Hz": ({"leads": 12, "fs_hz": 1000}, 1200),
    }
    header, cpu_s = WORK / "long" / "long.hea", {}
    for name, (shape, target_mb) in cases.items():
        write_day(header, data_folder(), **shape)
        cost = run_afresh(header, WORK / "long-study")
        cpu_s[name] = cost.cpu_s
        memory = f"{cost.peak_mb:5.0f} MB, target {target_mb}"
        print(
            f"  {name:<24}{cost.cpu_s:7.1f} s {memory}; study {size_mb(WORK / 'long-study'):.1f} MB"
        )
    print(f"  ten days take {cpu_s['ten days'] / cpu_s['a day']:.1f} times a day; target 11")
    ratio = cpu_s["12 leads at 1000 Hz"] / cpu_s["a day"]
    print(f"  12 leads at 1000 Hz take {ratio:.1f} times a day; target 4.5")
    _write_manifest(WORK / "twelve-leads.csv", DAYS * ["long/long.hea"])
    print(f"{DAYS} days of 12 leads at 1000 Hz, which share the start-up, CPU seconds per day")
    ratio = _beside_a_day(WORK / "twelve-leads.csv", DAYS)
    print(f"  each takes {ratio:.1f} times a day of 3 leads; target 4.5")
    header.with_suffix(".dat").unlink()


def _write_manifest(manifest: Path, paths: list[str]) -> None:
    rows = [f"p{row},{path}" for row, path in enumerate(paths)]
    manifest.write_text("\n".join(["recording_id,path", *rows]))


def workers() -> None:
    print("Two workers against one, by the clock")
    two = run_afresh(days(), WORK / "study-two", jobs=2)
    print(f"  {DAYS} days: {six_days().wall_s / two.wall_s:.2f} times as fast; target 1.6")
    manifest = WORK / "long-cohort.csv"
    rows = [f"days/day{row % DAYS}.hea" for row in range(3 * DAYS)]
    _write_manifest(manifest, rows)
    turns_s = [
        run_afresh(manifest, WORK / "study-two", jobs=jobs).wall_s for jobs in TURNS * (1, 2)
    ]
    one_s, two_s = mean(turns_s[::2]), mean(turns_s[1::2])
    print(f"  {len(rows)} days, three turns each: {one_s / two_s:.2f} times as fast; target 1.8")
    print(f"  two workers take {two_s / len(rows) * 1000 / 60:.0f} minutes per 1,000 days")


def idle() -> None:
    six_days()
    print("By the clock, the median of five")
    calls = {"--help": ["--help"], "nothing to do": ["run", days(), "--study", WORK / "study"]}
    for name, arguments in calls.items():
        print(f"  {name:<24}{sorted(measure(*arguments).wall_s for _ in range(5))[2]:7.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (day, short, kernels, long, workers, idle)}
    print(f"vector width: {width_name()}")
    for chosen in sys.argv[1:] or parts:
        print(flush=True)
        parts[chosen]()
