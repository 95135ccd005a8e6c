from ecgrisk.signal.arrays import Floats, Floats32, Ints

def wave_bases(templates: Floats32, spans: Ints) -> tuple[Floats32, Floats]: ...
def fit_waves(
    cuts: Floats32,
    group: Ints,
    weights: Floats32,
    spans: Ints,
    bases: Floats32,
    loadings: Floats,
    shift_sd: float,
    widening_sd: float,
    beats: Ints,
    start_shifts: Floats,
    vector_bytes: int,
) -> Floats: ...
def move_marks(
    marks: Floats,
    group: Ints,
    spans: Ints,
    fits: Floats,
    qrs_gain: Floats,
    absent_gain: float,
    absent_sds: float,
    out: Floats,
) -> None: ...
