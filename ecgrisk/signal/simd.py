"""The vector width that the kernels run at."""

from functools import cache

from ecgrisk._kernels.cpu import named_width, widest_vector_bytes
from ecgrisk.errors import InputError

WIDTH_BYTES = {"portable": 16, "avx2": 32, "avx512": 64}


def available_widths() -> list[str]:
    """The widths that this processor runs, narrowest first."""
    return [name for name, size in WIDTH_BYTES.items() if size <= widest_vector_bytes()]


def width_name() -> str:
    """The widest available, unless ECGRISK_SIMD names another."""
    return _chosen(named_width())


@cache
def _chosen(name: str) -> str:
    available = available_widths()
    name = name or available[-1]
    if name not in available:
        raise InputError(f"ECGRISK_SIMD is {name!r}; this processor runs {', '.join(available)}")
    return name


def vector_bytes() -> int:
    return WIDTH_BYTES[_chosen(named_width())]
