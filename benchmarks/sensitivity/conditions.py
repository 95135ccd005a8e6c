"""The recordings and the noise that the benchmarks share, and how they state a result."""

import numpy as np

from tests.markers import real

_SINUS = 101, 108, 109, 112, 114, 115, 116, 118, 122, 124, 205, 209, 215, 220, 223, 230
SINUS = [f"mitdb/{name}" for name in _SINUS]
"""Those in sinus rhythm with long runs of normal beats."""
_NOISE_UV = {"bw": (300,), "em": (25, 100), "ma": (25, 100)}
NOISE_LEVELS = {"none": None} | {
    f"{real.NOISES[kind]}, {rms_uv} µV": (kind, rms_uv)
    for kind, levels in _NOISE_UV.items()
    for rms_uv in levels
}


def noisy(data, ecg, level: str):
    return real.with_noise(data, ecg, *NOISE_LEVELS[level]) if NOISE_LEVELS[level] else ecg


def smallest(sizes, found: np.ndarray) -> str:
    """The sizes from which on half and 80% of trials are found. `found` has a row per size."""
    shares = np.minimum.accumulate(found.mean(axis=1)[::-1])[::-1]
    firsts = (np.asarray(sizes)[shares >= least] for least in (0.5, 0.8))
    return " / ".join(f"{each[0]:g}" if len(each) else "none" for each in firsts)


def spread(values: np.ndarray, digits: int = 0) -> str:
    """The median and the range of the numbers."""
    if np.isnan(values).all():
        return "null"
    low, median, high = np.nanpercentile(values, [0, 50, 100]).round(digits) + 0.0
    return f"{median:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def heading(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
