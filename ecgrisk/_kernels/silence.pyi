from ecgrisk.signal.arrays import Floats32, Ints

TERMS: int

def bridge_ranges(
    samples: Floats32, starts: Ints, stops: Ints, before: Ints, after: Ints, vector_bytes: int
) -> None: ...
def change_powers(
    waves: Floats32,
    wander: Floats32,
    earlier: Ints,
    later: Ints,
    kind: Ints,
    counts: Ints,
    cosines: Floats32,
    bands: Floats32,
    vector_bytes: int,
) -> Floats32: ...
