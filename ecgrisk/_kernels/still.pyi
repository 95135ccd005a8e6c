from ecgrisk.signal.arrays import Floats, Floats32, Ints

def add_cubics(
    samples: Floats32, knots: Floats, pieces: Floats32, step: float, sign: float, vector_bytes: int
) -> None: ...
def remove_means(
    samples: Floats32,
    starts: Ints,
    stops: Ints,
    anchors: Floats,
    weights: Floats32,
    groups: Ints,
    vector_bytes: int,
) -> None: ...
def fill_between(
    samples: Floats32, starts: Ints, stops: Ints, fade: int, gains: Floats32, vector_bytes: int
) -> None: ...
def add_waves(
    samples: Floats32, waves: Floats32, which: Ints, starts: Ints, vector_bytes: int
) -> None: ...
