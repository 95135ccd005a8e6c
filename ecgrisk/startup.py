"""How ecgrisk's own processes start. The Python API leaves its caller's process alone."""

import os
import sys

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def prepare_process() -> None:
    """Call before any numerical library loads."""
    # Recordings are the unit of parallel work, and a sum split among threads rounds differently.
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    # pyarrow imports pandas wherever it is installed: half a second and 50 MB, for nothing.
    sys.modules.setdefault("pandas", None)  # type: ignore[arg-type]
