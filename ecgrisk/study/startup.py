"""How ecgrisk's own processes start. The Python API leaves its caller's process alone."""

import atexit
import gc
import os
import sys

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_MALLOC_LIMITS = {
    "MALLOC_TRIM_THRESHOLD_": (-1, 64 << 20),
    "MALLOC_MMAP_THRESHOLD_": (-3, 32 << 20),
}
"""By the variable with which a user may set it instead: glibc's number for it, and the bytes."""


def prepare_process() -> None:
    """Call before any numerical library loads. Workers inherit what it sets."""
    # Recordings are the unit of parallel work, and a sum split among threads rounds differently.
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    # A user's own random.py in the working folder must not stand in for a library.
    os.environ["PYTHONSAFEPATH"] = "1"
    # Imports and a cohort's survey make many lasting objects, which every collection would visit,
    # the last one at exit too.
    gc.set_threshold(250_000)
    atexit.register(gc.freeze)


def keep_pandas_out() -> None:
    """Spare the import of pandas, which pyarrow makes only to ask whether its input is pandas'.

    It looks once, at its first array, and again only if a conversion to pandas is asked for.
    """
    import pyarrow as pa

    if "pandas" not in sys.modules:
        sys.meta_path.insert(0, finder := _WithoutPandas())
        try:
            pa.array([])
        finally:
            sys.meta_path.remove(finder)


class _WithoutPandas:
    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def keep_freed_memory() -> None:
    """Reusing freed blocks is far cheaper than having the kernel map and zero new ones."""
    import ctypes

    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        for variable, limit in _MALLOC_LIMITS.items():
            if variable not in os.environ:
                mallopt(*limit)
