from ecgrisk.signal.arrays import Bools, Floats

def add_corners(
    trace: Floats, kept: Bools, tolerance: float, most_points: int, rounds: int
) -> None: ...
