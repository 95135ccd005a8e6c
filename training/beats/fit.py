"""Fitting a Network by Adam, in NumPy."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgrisk.arrays import Array, Floats32
from ecgrisk.beats.network import Network, probability, trust

_BATCH = 512


@dataclass(frozen=True, eq=False)
class Cases:
    features: Array
    """Shape (cases, leads, inputs)."""
    present: Array
    """Shape (cases, leads)."""
    targets: Array
    """Shape (cases, outputs), each 0 or 1."""
    weights: Array
    folds: Array

    @classmethod
    def of(cls, features, present, targets, weights, fold) -> "Cases":
        """From a network's own arguments, padded to two leads. Cases of weight 0 are dropped."""
        if present is None:
            present = np.ones(features.shape[:2], bool)
        elif len(features) == 1:
            features, present = features.repeat(2, 0), np.r_[present, np.zeros_like(present)]
        keep = weights > 0
        return cls(
            features.transpose(1, 0, 2)[keep].astype(np.float16),
            present.T[keep],
            np.column_stack(targets)[keep].astype(np.float32),
            weights[keep].astype(np.float32),
            np.full(keep.sum(), fold, np.int8),
        )

    @classmethod
    def joined(cls, parts: list["Cases"]) -> "Cases":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))


def fit(cases: Cases, without: int | None, hidden: tuple[int, ...], steps: int, decay: float):
    """Train on every fold but one. Weights are rounded as they will be stored."""
    random = np.random.default_rng(0)
    rows = np.flatnonzero(cases.folds != without)
    sample = cases.features[rows[:: len(rows) // 20000 + 1], 0].astype(np.float32)
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + 0.05
    sizes = [len(mean), *hidden, cases.targets.shape[1] + 1]
    layers = [
        np.r_[random.normal(0, 1 / np.sqrt(inputs), (inputs, outputs)), np.zeros((1, outputs))]
        for inputs, outputs in pairwise(sizes)
    ]
    layers = [layer.astype(np.float32) for layer in layers]
    speeds, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    shares = cases.weights[rows].cumsum(dtype=np.float64)
    draws = rows[np.searchsorted(shares, np.linspace(0, shares[-1], steps * _BATCH, False))]
    for step, batch in enumerate(random.permutation(draws).reshape(steps, _BATCH)):
        inputs = (cases.features[batch].astype(np.float32) - mean) / spread
        gradients = _gradients(layers, inputs, cases.present[batch], cases.targets[batch])
        rate = 0.006 * min(step / 100, 1 - step / steps)
        for layer, gradient, speed, square in zip(layers, gradients, speeds, squares, strict=True):
            speed += 0.1 * (gradient + 1e-20 - speed)
            square += 0.01 * (gradient**2 + 1e-20 - square)
            layer -= rate * speed / (np.sqrt(square) + 1e-7)
            layer[:-1] *= 1 - rate * decay
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return Network(tuple(layer.astype(np.float16).astype(np.float32) for layer in layers))


def _gradients(layers: list[Floats32], inputs: Floats32, present: Array, targets: Array):
    """Of the cross-entropy of the pooled verdict."""
    count, leads, _ = inputs.shape
    values = [inputs.transpose(1, 0, 2).reshape(leads * count, -1)]
    for layer in layers[:-1]:
        values.append(np.maximum(values[-1] @ layer[:-1] + layer[-1], 0))
    outputs = (values[-1] @ layers[-1][:-1] + layers[-1][-1]).reshape(leads, count, -1)
    share = trust(outputs.clip(-20, 20), present.T)[..., None]
    pooled = (share * outputs[..., :-1]).sum(axis=0)
    by_verdict = share * (probability(pooled) - targets) / count
    by_trust = (by_verdict * (outputs[..., :-1] - pooled)).sum(axis=2, keepdims=True)
    error = np.concatenate([by_verdict, by_trust], axis=2).reshape(leads * count, -1)
    gradients = []
    for layer, value in zip(layers[::-1], values[::-1], strict=True):
        gradients.append(np.vstack([value.T @ error, error.sum(axis=0)]))
        if layer is not layers[0]:
            error = (error @ layer[:-1].T) * (value > 0)
    return gradients[::-1]
