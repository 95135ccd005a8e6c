"""The training code's gradients, against differences of a loss whose networks are the product's."""

import numpy as np
import pytest

from ecgrisk.beats.network import DILATIONS, judge, judge_sequence, trust
from training.beats.fit import perceptron_gradients, sequence_gradients
from training.beats.layers import affine, rectified, taps


def exact_judge(layers, features, present):
    values = features.reshape(len(features), -1)
    for layer in layers[:-1]:
        values = rectified(affine(layer, values))
    verdicts, scores = affine(layers[-1], values).reshape(2, -1, *features.shape[1:])
    return (trust(scores, present) * verdicts).sum(axis=1)


def exact_sequence(layers, features):
    hidden = affine(layers[0], features)
    for layer, dilation in zip(layers[1:-1], DILATIONS, strict=True):
        hidden += affine(layer, taps(hidden, dilation))
    return affine(layers[-1], rectified(hidden))


@pytest.mark.kernel
@pytest.mark.parametrize("cases", [1, 5, 64, 201])
def test_the_product_runs_the_same_networks_at_every_width(each_width, monkeypatch, cases):
    random = np.random.default_rng(cases)

    def noise(*shape):
        return 0.3 * random.standard_normal(shape, np.float32)

    perceptron = noise(6, 5), noise(9, 7), noise(4, 10)
    sequence = noise(5, 5), *noise(len(DILATIONS), 5, 16), noise(2, 6)
    features, present = noise(4, 2, cases), random.random((2, cases)) < 0.7

    def verdicts(one, other):
        return np.r_[one(perceptron, features, present), other(sequence, features[:, 0].copy())]

    found = verdicts(judge, judge_sequence)
    np.testing.assert_allclose(found, verdicts(exact_judge, exact_sequence), atol=2e-5)
    monkeypatch.setenv("ECGRISK_SIMD", "portable")
    np.testing.assert_array_equal(found, verdicts(judge, judge_sequence))
    with pytest.raises(ValueError, match="does not fit"):
        judge(perceptron, features[1:])


def cross_entropy(log_odds, targets):
    return np.nansum(np.logaddexp(0, log_odds) - targets * log_odds) / targets.shape[-1]


def assert_gradients(loss, layers, gradients, random):
    for layer, gradient in zip(layers, gradients, strict=True):
        nudge, before = 1e-7 * random.standard_normal(layer.shape), loss()
        layer += nudge
        assert loss() - before == pytest.approx((gradient * nudge).sum(), rel=1e-3)


def test_the_perceptron():
    random = np.random.default_rng(0)
    layers = [random.normal(0, 0.5, shape) for shape in ((6, 5), (3, 7), (4, 4))]
    features, targets = random.standard_normal((4, 2, 30)), random.choice([0, 1, np.nan], (2, 30))
    present = np.array([np.ones(30, bool), random.random(30) < 0.7])
    gradients = perceptron_gradients(layers, features.reshape(4, -1), present, targets)
    assert_gradients(
        lambda: cross_entropy(exact_judge(layers, features, present), targets),
        layers,
        gradients,
        random,
    )


def test_the_sequence_network_keeps_runs_apart():
    random = np.random.default_rng(0)
    shapes = [(5, 4), *[(5, 16)] * len(DILATIONS), (2, 6)]
    layers = [random.normal(0, 0.2, shape) for shape in shapes]
    features, targets = random.standard_normal((3, 40, 2)), random.choice([0, 1, np.nan], (2, 80))

    def loss():
        odds = np.stack([exact_sequence(layers, features[:, :, run]) for run in (0, 1)], axis=2)
        return cross_entropy(odds.reshape(2, -1), targets)

    gradients = sequence_gradients(layers, features.reshape(3, -1), targets, runs=2)
    assert_gradients(loss, layers, gradients, random)
