"""The small neural networks that judge beats. `python -m training.beats` makes their weights."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ecgrisk._kernels.networks import perceptron, residual_convolutions
from ecgrisk.signal.arrays import Array, Floats32
from ecgrisk.signal.simd import vector_bytes

SHIPPED = Path(__file__).with_name("networks.npz")
DILATIONS = (1, 2, 4, 8, 16, 32, 1)
"""How many beats apart the taps of each convolution lie."""

Layers = tuple[Floats32, ...]
"""Each of shape (outputs, inputs + 1): the last column is the bias."""
Networks = Mapping[str, Layers]


def judge(layers: Layers, features: Floats32, present: Array | None = None) -> Floats32:
    """Log odds of shape (questions, cases), from features of shape (inputs, leads, cases).

    A perceptron judges each lead alone, and also says how far that lead can be trusted.
    """
    outputs = perceptron(layers, features.reshape(len(features), -1), vector_bytes())
    verdicts, scores = outputs.reshape(2, len(outputs) // 2, *features.shape[1:])
    pooled: Floats32 = (trust(scores, present) * verdicts).sum(axis=1)
    return pooled


def judge_sequence(layers: Layers, features: Floats32) -> Floats32:
    """Log odds of shape (outputs, beats), from features of shape (inputs, beats).

    Residual convolutions let each verdict draw on 64 beats to each side.
    """
    return residual_convolutions(layers, DILATIONS, features, vector_bytes())


def trust(scores: Floats32, present: Array | None) -> Floats32:
    """Each lead's share of the verdict: a softmax over the leads present."""
    if present is not None:
        scores = np.where(present, scores, -1e4)
    share: Floats32 = np.exp(scores - scores.max(axis=1, keepdims=True))
    share /= share.sum(axis=1, keepdims=True)
    return share


def probability(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def stack_features(rows: Sequence[Array | float], shape: tuple[int, ...]) -> Floats32:
    """The rows, each broadcast to this shape."""
    features = np.empty((len(rows), *shape), np.float32)
    for number, row in enumerate(rows):
        features[number] = row
    return features


@cache
def load_networks(path: Path = SHIPPED) -> Networks:
    """Arrays are named `network.depth`."""
    layers: dict[str, list[Floats32]] = {}
    with np.load(path) as arrays:
        for key in sorted(arrays):
            layers.setdefault(key.split(".")[0], []).append(arrays[key].astype(np.float32))
    return {name: tuple(stack) for name, stack in layers.items()}
