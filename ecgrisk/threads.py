"""Numerical libraries run on one thread: recordings are the unit of parallel work, and a sum
that is split among threads rounds differently with their number."""

ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
