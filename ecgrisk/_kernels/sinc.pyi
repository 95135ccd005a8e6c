from ecgrisk.signal.arrays import Floats, Floats32

def sample_grids(
    samples: Floats32, starts: Floats, step: float, count: int, weights: Floats32, vector_bytes: int
) -> Floats32: ...
def sample_means(
    samples: Floats32, starts: Floats, count: int, weights: Floats32, vector_bytes: int
) -> Floats32: ...
