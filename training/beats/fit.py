"""Fitting the networks by Adam, in NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from ecgrisk.beats.network import DILATIONS, Layers, probability, trust
from ecgrisk.signal.arrays import Array, Floats32
from training.beats.layers import affine, rectified, taps

_BATCH = 512
_SEQUENCE_BATCH = 1536
_WINDOWS = (12, 32, 96, 96, 96, 192)
"""The lengths of the runs of beats that a sequence network learns from."""


@dataclass(frozen=True, eq=False)
class Cases:
    features: Array
    """Shape (cases, leads, inputs)."""
    present: Array
    """Shape (cases, leads)."""
    targets: Array
    """Shape (cases, outputs): 0, 1, or NaN where unknown."""
    weights: Array
    """How often each case is drawn."""
    folds: Array

    @classmethod
    def of(cls, features, present, targets, weights, fold) -> "Cases":
        """From a network's own arguments. If `present` is given, one lead is padded to two."""
        if present is None:
            present = np.ones(features.shape[1:], bool)
        elif len(present) == 1:
            features, present = features.repeat(2, 1), np.r_[present, np.zeros_like(present)]
        keep = weights > 0
        return cls(
            features.T[keep].astype(np.float16),
            present.T[keep],
            np.column_stack(targets)[keep].astype(np.float32),
            weights[keep].astype(np.float32),
            np.full(keep.sum(), fold, np.int8),
        )

    @classmethod
    def joined(cls, parts: list["Cases"]) -> "Cases":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def without(self, fold: int | None) -> "Cases":
        return Cases(*(column[self.folds != fold] for column in vars(self).values()))

    def draw(self, random: Generator, count: int) -> Array:
        shares = self.weights.cumsum(dtype=np.float64)
        return random.permutation(np.searchsorted(shares, np.linspace(0, shares[-1], count, False)))


def fit_perceptron(
    cases: Cases, hidden: tuple[int, ...], steps: int, decay: float, blur: float = 0
) -> Layers:
    """For `judge`. Noise of `blur` standard deviations keeps it from knowing patients by sight."""
    random = np.random.default_rng(0)
    sizes = [cases.features.shape[2], *hidden, 2 * cases.targets.shape[1]]
    layers = [_new_layer(random, *size) for size in pairwise(sizes)]
    batches = cases.draw(random, steps * _BATCH).reshape(steps, _BATCH)
    noise = blur * random.standard_normal((3 * _BATCH, sizes[0]), np.float32)

    def gradients(step: int, inputs_of: Callable) -> list[Floats32]:
        rows = batches[step]
        present, targets = cases.present[rows].T, cases.targets[rows].T
        inputs = inputs_of(rows)
        inputs += noise[random.integers(_BATCH) :][: inputs.shape[1]].T
        return perceptron_gradients(layers, inputs, present, targets)

    return _descend(cases, layers, gradients, steps, decay)


def fit_sequence(cases: Cases, hidden: tuple[int], steps: int, decay: float) -> Layers:
    """For `judge_sequence`. The cases are beats in their order, one record after another."""
    random, (width,) = np.random.default_rng(0), hidden
    layers = [
        _new_layer(random, cases.features.shape[2], width),
        *(0.3 * _new_layer(random, 3 * width, width) for _ in DILATIONS),
        0.3 * _new_layer(random, width, cases.targets.shape[1]),
    ]
    middles = cases.draw(random, steps * _SEQUENCE_BATCH // min(_WINDOWS)).reshape(steps, -1)

    def gradients(step: int, inputs_of: Callable) -> list[Floats32]:
        length = _WINDOWS[step % len(_WINDOWS)]
        runs = middles[step, : _SEQUENCE_BATCH // length] + np.arange(length)[:, None] - length // 2
        rows = runs.ravel() % len(cases.targets)
        return sequence_gradients(layers, inputs_of(rows), cases.targets[rows].T, runs.shape[1])

    return _descend(cases, layers, gradients, steps, decay)


def _new_layer(random: Generator, inputs: int, outputs: int) -> Floats32:
    weights = random.normal(0, 1 / np.sqrt(inputs), (outputs, inputs))
    return np.c_[weights, np.zeros(outputs)].astype(np.float32)


def _descend(cases: Cases, layers: list, gradients: Callable, steps: int, decay: float) -> Layers:
    """Inputs are standardised, which the first layer absorbs. Weights are rounded as stored."""
    sample = cases.features[:: len(cases.folds) // 20000 + 1, 0].astype(np.float32)
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + 0.05

    def inputs_of(rows: Array) -> Floats32:
        inputs = (cases.features[rows].astype(np.float32) - mean) / spread
        return inputs.swapaxes(0, 1).reshape(-1, len(mean)).T

    speeds, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    for step in range(steps):
        rate = 0.007 * min(step / 100, 1 - step / steps)
        slopes = gradients(step, inputs_of)
        for layer, slope, speed, square in zip(layers, slopes, speeds, squares, strict=True):
            speed += 0.1 * (slope + 1e-20 - speed)
            square += 0.01 * (slope**2 + 1e-20 - square)
            layer -= rate * speed / (np.sqrt(square) + 1e-7)
            layer[:, :-1] *= 1 - rate * decay
    layers[0][:, :-1] /= spread
    layers[0][:, -1] -= layers[0][:, :-1] @ mean
    return tuple(layer.astype(np.float16).astype(np.float32) for layer in layers)


def _layer_gradient(error: Floats32, inputs: Floats32) -> Floats32:
    return np.column_stack([error @ inputs.T, error.sum(axis=1)])


def perceptron_gradients(layers: list, inputs: Floats32, present: Array, targets: Array) -> list:
    """Of the cross-entropy of the pooled verdict."""
    values = [inputs]
    for layer in layers[:-1]:
        values.append(rectified(affine(layer, values[-1])))
    verdicts, scores = affine(layers[-1], values[-1]).reshape(2, -1, *present.shape)
    share = trust(scores.clip(-20, 20), present)
    pooled = (share * verdicts).sum(axis=1, keepdims=True)
    by_verdict = share * np.nan_to_num(probability(pooled) - targets[:, None]) / targets.shape[1]
    error = np.stack([by_verdict, by_verdict * (verdicts - pooled)]).reshape(-1, present.size)
    gradients = []
    for layer, value in zip(layers[::-1], values[::-1], strict=True):
        gradients.append(_layer_gradient(error, value))
        if layer is not layers[0]:
            error = (layer[:, :-1].T @ error) * (value > 0)
    return gradients[::-1]


def sequence_gradients(layers: list, inputs: Floats32, targets: Array, runs: int) -> list:
    """The columns interleave this many runs of beats."""
    hidden, seen = affine(layers[0], inputs), []
    for layer, dilation in zip(layers[1:-1], DILATIONS, strict=True):
        seen.append(taps(hidden, dilation * runs))
        hidden += affine(layer, seen[-1])
    hidden = rectified(hidden)
    error = np.nan_to_num(probability(affine(layers[-1], hidden)) - targets) / targets.shape[1]
    gradients = [_layer_gradient(error, hidden)]
    error = (layers[-1][:, :-1].T @ error) * (hidden > 0)
    for layer, dilation, tapped in zip(layers[-2:0:-1], DILATIONS[::-1], seen[::-1], strict=True):
        gradients.append(_layer_gradient(error, tapped))
        now, delayed, advanced = (layer[:, :-1].T @ error).reshape(3, *error.shape)
        apart = dilation * runs
        now[:, :-apart] += delayed[:, apart:]
        now[:, apart:] += advanced[:, :-apart]
        error += now * (tapped[: len(error)] > 0)
    return [_layer_gradient(error, inputs), *gradients[::-1]]
