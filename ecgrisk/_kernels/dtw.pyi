from ecgrisk.signal.arrays import Array, Floats32, Ints

def warp_pairs(
    waves: Floats32,
    lengths: Ints,
    pairs: Ints,
    limited: bool,
    vector_bytes: int,
    part_of: Array | None = None,
    parts: Floats32 | None = None,
) -> Floats32: ...
def longer_first(lengths: Ints, pairs: Ints) -> Ints: ...
def by_length(lengths: Ints, pairs: Ints) -> Ints: ...
