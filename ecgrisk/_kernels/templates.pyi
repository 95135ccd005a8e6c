from ecgrisk.signal.arrays import Bools, Floats, Floats32, Ints

KNOT_STEPS: int

def subtract_first(samples: Floats32, vector_bytes: int) -> bool: ...
def subtract_baseline(samples: Floats32, knots: Floats32, vector_bytes: int) -> None: ...
def cut_beats(
    samples: Floats32, starts: Floats, first: Ints, last: Ints, out: Floats32, vector_bytes: int
) -> None: ...
def average_beats(
    cuts: Floats32,
    first: Ints,
    last: Ints,
    group: Ints,
    weights: Floats32,
    groups: int,
    seen_share: float,
    vector_bytes: int,
) -> tuple[Floats32, Bools]: ...
def misfits(
    cuts: Floats32, first: Ints, last: Ints, group: Ints, templates: Floats32, vector_bytes: int
) -> Floats32: ...
