"""The layers of the beat networks in NumPy, which keeps what the gradients need."""

import numpy as np

from ecgrisk.signal.arrays import Floats32


def affine(layer: Floats32, values: Floats32) -> Floats32:
    outputs = layer[:, :-1] @ values
    outputs += layer[:, -1:]
    return outputs


def rectified(values: Floats32) -> Floats32:
    # With an array of zeros, unlike a scalar, NumPy takes its vector loop.
    return np.maximum(values, np.zeros(values.shape[-1], values.dtype), out=values)


def taps(hidden: Floats32, apart: int) -> Floats32:
    """The rectified rows, above themselves delayed and advanced by so many columns."""
    stacked = np.empty((3, *hidden.shape), hidden.dtype)
    stacked[0] = hidden
    now = rectified(stacked[0])
    stacked[1, :, :apart] = stacked[2, :, -apart:] = 0
    stacked[1, :, apart:], stacked[2, :, :-apart] = now[:, :-apart], now[:, apart:]
    return stacked.reshape(-1, hidden.shape[1])
