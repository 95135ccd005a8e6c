"""Running a kernel at every vector width."""

from copy import deepcopy

import numpy as np

from ecgrisk.signal.simd import WIDTH_BYTES, available_widths


def at_every_width(kernel, *arguments):
    """The kernel's result, once every width has given the same bits, in place too."""
    narrowest, *others = (WIDTH_BYTES[name] for name in available_widths())
    copies = [deepcopy(arguments) for _ in others]
    result = kernel(*arguments, narrowest)
    for size, own in zip(others, copies, strict=True):
        np.testing.assert_equal(kernel(*own, size), result)
        np.testing.assert_equal(own, arguments)
    return result
