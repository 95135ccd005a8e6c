from ecgrisk.signal.arrays import Floats, Floats32

def baseline_free_sums(
    waves: Floats32, cubics: Floats32, since: Floats32, vector_bytes: int
) -> Floats: ...
