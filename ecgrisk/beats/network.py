"""The small neural networks that judge beats. `python -m training.beats` makes their weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ecgrisk.arrays import Array, Floats32

SHIPPED = Path(__file__).with_name("networks.npz")
_BATCH = 1024


@dataclass(frozen=True, eq=False)
class Network:
    """A perceptron that judges each lead alone, and says how far that lead can be trusted."""

    layers: tuple[Floats32, ...]
    """Each of shape (inputs + 1, outputs): the last row is the bias."""

    def __call__(self, features: Floats32, present: Array | None = None) -> Floats32:
        """Log odds of shape (cases, outputs), from features of shape (leads, cases, inputs)."""
        outputs = np.empty((*features.shape[:2], self.layers[-1].shape[1]), np.float32)
        for lead, cases in enumerate(features):
            for first in range(0, len(cases), _BATCH):
                outputs[lead, first : first + _BATCH] = self._run(cases[first : first + _BATCH])
        pooled: Floats32 = (trust(outputs, present)[..., None] * outputs[..., :-1]).sum(axis=0)
        return pooled

    def _run(self, values: Floats32) -> Floats32:
        for depth, layer in enumerate(self.layers):
            if depth:
                np.maximum(values, 0, out=values)
            values = values @ layer[:-1]
            values += layer[-1]
        return values


Networks = Mapping[str, Network]


def trust(outputs: Floats32, present: Array | None) -> Floats32:
    """Each lead's share of the verdict: a softmax of the last output over the leads present."""
    score = outputs[..., -1] if present is None else np.where(present, outputs[..., -1], -1e4)
    share: Floats32 = np.exp(score - score.max(axis=0))
    share /= share.sum(axis=0)
    return share


def probability(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def stack_features(columns: list[Array]) -> Floats32:
    """Shape (leads, cases, inputs), from columns of shape (cases,) or (leads, cases)."""
    shape = np.broadcast_shapes((1, 1), *(np.shape(column) for column in columns))
    features = np.empty((len(columns), *shape), np.float32)
    for row, column in zip(features, columns, strict=True):
        row[...] = column
    return features.transpose(1, 2, 0)


@cache
def load_networks(path: Path = SHIPPED) -> Networks:
    """Arrays are named `network.depth`."""
    layers: dict[str, list[Floats32]] = {}
    with np.load(path) as arrays:
        for key in sorted(arrays):
            layers.setdefault(key.split(".")[0], []).append(arrays[key].astype(np.float32))
    return {name: Network(tuple(stack)) for name, stack in layers.items()}
