import numpy as np
from numpy.typing import NDArray

from ecgrisk.signal.arrays import Floats, Floats32, Ints

def less_baselines(
    waves: Floats32,
    cubics: Floats32,
    since: Floats32,
    lengths: Ints,
    out: Floats32,
    vector_bytes: int,
) -> None: ...
def distances_two_apart(waves: Floats32, start: int, vector_bytes: int) -> Floats32: ...
def step_terms(
    waves: Floats32, weights: Floats32, basis: Floats32, spread: Floats32, vector_bytes: int
) -> Floats32: ...
def nearby_means(rows: Floats, reach: int) -> Floats: ...
def reading_means(values: Floats, reading: Ints) -> Floats: ...
def running_wave_means(
    waves: Floats32,
    first: Floats32,
    start: int,
    sides: NDArray[np.int8],
    reading: Ints,
    warm_up: int,
    update: float,
    most: float,
    vector_bytes: int,
) -> Floats32: ...
