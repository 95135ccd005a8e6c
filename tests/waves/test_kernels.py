"""Each kernel against its NumPy twin."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from ecgrisk._kernels.aligned import aligned_floats
from ecgrisk._kernels.groups import found_groups
from ecgrisk._kernels.layers import filter_sizes, residual_layers
from ecgrisk._kernels.templates import (
    KNOT_STEPS,
    average_beats,
    cut_beats,
    misfits,
    subtract_baseline,
    subtract_first,
)
from ecgrisk._kernels.waves import fit_waves, move_marks, wave_bases
from ecgrisk.signal.simd import vector_bytes

pytestmark = [pytest.mark.kernel, pytest.mark.usefixtures("each_width")]

LENGTH = 64
TIME = np.arange(LENGTH)
FIRST, LAST = np.array([0, 5, 20, 11, 0]), np.array([63, 40, 20, 59, 33])
GROUP = np.array([0, 1, 0, 1, 1])
SPANS = np.array([[1, 56], [14, 32]])


@pytest.fixture
def random():
    return np.random.default_rng(0)


def bump(time):
    return np.exp(-0.5 * ((time - 29.5) / 6) ** 2)


def test_cut_beats(random):
    samples = random.standard_normal(200, np.float32)
    starts = np.array([1, 20.25, 50.5, 134.99, 90.7])
    whole = starts.astype(int)[:, None] + TIME.clip(FIRST[:, None], LAST[:, None])
    a, b, c, d = (samples[whole + k] for k in (-1, 0, 1, 2))
    x = starts[:, None] % 1
    expected = b + x / 2 * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
    found = np.empty((5, LENGTH), np.float32)
    cut_beats(samples, starts, FIRST, LAST, found, vector_bytes())
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_aligned_floats():
    for array in [aligned_floats(3, length) for length in range(1, 9)]:
        assert (array.ctypes.data % 64, array.dtype, len(array)) == (0, np.float32, 3)


@pytest.mark.parametrize("missing", [[], [0, 1], [40], [99], range(100)])
def test_subtract_first(random, missing):
    samples = random.standard_normal(100, np.float32)
    samples[list(missing)] = np.nan
    expected = samples - samples[np.argmin(np.isnan(samples))]
    assert subtract_first(samples, vector_bytes()) == bool(missing)
    np.testing.assert_array_equal(samples, expected)


def test_subtract_baseline(random):
    samples, knots = (random.standard_normal(n, np.float32) for n in (5 * KNOT_STEPS, 6))
    expected = samples - np.interp(np.arange(len(samples)) / KNOT_STEPS, np.arange(6), knots)
    subtract_baseline(samples, knots, vector_bytes())
    np.testing.assert_allclose(samples, expected, atol=1e-6)


def test_average_beats(random):
    cuts, weights = random.random((2, 5, LENGTH), np.float32), random.random((2, 5), np.float32)
    weights[1, GROUP == 0] = 0
    averages, seen = average_beats(cuts, FIRST, LAST, GROUP, weights, 2, 0.5, vector_bytes())
    shares = np.eye(2)[GROUP].T[:, None] * weights
    mass = shares @ ((FIRST[:, None] < TIME) & (LAST[:, None] >= TIME))
    pooled = mass.sum(axis=1)
    np.testing.assert_array_equal(seen, pooled > 0.5 * pooled.max(axis=1, keepdims=True))
    rises = np.diff(np.einsum("glb,lbt->glt", shares, cuts), prepend=0)
    slopes = np.divide(rises, mass, out=np.zeros_like(mass), where=seen[:, None] & (mass > 0))
    np.testing.assert_allclose(averages, slopes.cumsum(axis=2), atol=1e-4)


@pytest.mark.parametrize("count", [1, 5, 16, 200])
def test_found_groups(random, count):
    shapes = random.standard_normal((4, count), np.float32)
    shapes /= np.linalg.norm(shapes, axis=0)
    kind, waiting = random.integers(3, size=count), np.arange(count) % 3 < 2
    found = found_groups(shapes, kind, waiting, 12, 0.8, 0.5, vector_bytes())
    group, merit, likeness = np.full((3, count), -np.inf)
    for number in range(12):
        if not len(pool := np.flatnonzero(waiting)):
            break
        candidates = pool[:: -(-len(pool) // 8)]
        peers = (kind[candidates, None] == kind) & waiting
        support = (np.maximum(shapes[:, candidates].T @ shapes - 0.7, 0) * peers).sum(axis=1)
        founder = candidates[np.argmax(support >= support.max() - 1e-4)]
        correlation, same_kind = shapes[:, founder] @ shapes, kind == kind[founder]
        score = correlation + 0.5 * same_kind
        better = (score > merit) | (np.arange(count) == founder)
        group[better], merit[better], likeness[better] = number, score[better], correlation[better]
        waiting &= ~(same_kind & (correlation > 0.8))
    np.testing.assert_allclose(found, [group, likeness], atol=1e-6)


def test_misfits(random):
    cuts, templates = (random.random((2, n, LENGTH), np.float32) for n in (5, 2))
    found = misfits(cuts, FIRST, LAST, GROUP, templates, vector_bytes())
    for beat, group in enumerate(GROUP):
        rises = np.diff((cuts[:, beat] - templates[group])[:, FIRST[beat] : LAST[beat] + 1 : 4])
        expected = (rises**2).sum(axis=1) / max(rises.shape[1], 1)
        np.testing.assert_allclose(found[:, beat], expected, rtol=1e-5)


def columns(template, start, count):
    time, slope = np.arange(count) - (count - 1) / 2, np.gradient(template)[start : start + count]
    return np.column_stack([time**0, time, template[start : start + count], slope, slope * time])


def test_wave_bases(random):
    templates = random.standard_normal((2, 1, LENGTH), np.float32)
    bases, loadings = wave_bases(templates, SPANS)
    for group, (start, count) in enumerate(SPANS):
        q, r = np.linalg.qr(columns(templates[group, 0], start, count))
        signs = np.sign(np.diag(r))
        padded = np.pad((q * signs).T, ((0, 0), (start, LENGTH - start - count)))
        np.testing.assert_allclose(bases[group, 0], padded, atol=1e-5)
        np.testing.assert_allclose(loadings[group, 0], r * signs[:, None], atol=1e-4)


def fitted(cuts, sds):
    templates = np.tile(bump(TIME), (2, 1, 1)).astype(np.float32)
    weights, cuts = np.ones((1, 5), np.float32), cuts[None].astype(np.float32)
    bases = wave_bases(templates, SPANS)
    return fit_waves(
        cuts, GROUP, weights, SPANS, *bases, *sds, np.arange(5), np.zeros(5), vector_bytes()
    )


def test_a_small_move_is_one_step_of_penalised_least_squares(random):
    cuts = 1.3 * bump(TIME - 0.3) + random.normal(0, 0.02, (5, LENGTH))
    sds = np.array([0.2, 0.02])
    for cut, group, found in zip(cuts, GROUP, fitted(cuts, sds).T, strict=True):
        start, count = SPANS[group]
        design, y = columns(bump(TIME), start, count), cut[start : start + count]
        q, r = np.linalg.qr(design)
        weight = (count - 5) / (np.sum((y - q @ q.T @ y) ** 2) + 1e-4 * r[2, 2] ** 2)
        gain = q[:, 2] @ y / r[2, 2]
        jacobian = -gain * r[3:, 3:]
        hessian = weight * jacobian.T @ jacobian + np.diag(sds**-2)
        move = np.linalg.solve(hessian, weight * jacobian.T @ (q[:, 3:].T @ y))
        np.testing.assert_allclose(found, [*move, gain, weight * r[2, 2] ** 2], 2e-3, 1e-5)


def test_large_moves_are_recovered_even_past_the_ends_of_the_cut():
    shift, widening = np.array([4, -5, -3, 0, 2.5]), np.array([0.2, 0, 0.1, -0.25, 0.3])
    cuts = 2 * bump(29.5 + (TIME - 29.5 - shift[:, None]) / (1 + widening[:, None])) + 0.01 * TIME
    found = fitted(cuts, (5, 0.2))
    np.testing.assert_allclose(found[0], shift - widening * (GROUP == 0), atol=0.25)
    np.testing.assert_allclose(found[1], widening, atol=0.03)


def test_a_fit_does_not_depend_on_the_beats_beside_it(random):
    templates = np.tile(bump(TIME), (3, 2, 1)).astype(np.float32)
    spans, group = np.array([*SPANS, [9, 4]]), random.integers(3, size=50)
    cuts = bump(TIME - random.uniform(-6, 6, (50, 1))) * random.choice([1, 1, -1], (50, 1))
    cuts = (cuts + random.normal(0, 0.02, (2, 50, LENGTH))).astype(np.float32)
    weights, starts = random.integers(2, size=(2, 50)).astype(np.float32), random.normal(size=50)
    given = cuts, group, weights, spans, *wave_bases(templates, spans), 5, 0.2
    together = fit_waves(*given, np.arange(50), starts, vector_bytes())
    alone = [fit_waves(*given, np.array([b]), starts[[b]], 16) for b in range(50)]
    np.testing.assert_array_equal(together, np.hstack(alone))
    is_fitted = (group < 2) & weights.any(axis=0)
    np.testing.assert_array_equal(together[3] > 0, is_fitted)


def test_filter_sizes(random):
    leads = random.standard_normal((2, 3, LENGTH), np.float32)
    shares, filters = random.random((2, 3), np.float32), random.standard_normal((16, 7), np.float32)
    shares[0, 1] = 0
    windows = sliding_window_view(np.pad(leads, ((0, 0), (0, 0), (3, 3)), "edge"), 7, axis=2)
    expected = np.einsum("gl,gltf->gft", shares, np.abs(windows @ filters.T))
    found = filter_sizes(leads, shares, filters, vector_bytes())
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_residual_layers(random):
    hidden = random.standard_normal((3, 24, 32), np.float32)
    taps = random.standard_normal((2, 3, 32, 32), np.float32) / 8
    biases, dilations, expected = random.standard_normal((2, 32), np.float32), (5, 1), hidden.copy()
    for reach, layer, bias in zip(dilations, taps, biases, strict=True):
        padded = np.pad(expected, ((0, 0), (reach, reach), (0, 0)))
        change = sum(padded[:, k * reach :][:, :24] @ layer[k] for k in range(3))
        expected += np.maximum(change + bias, 0)
    residual_layers(hidden, taps, biases, dilations, vector_bytes())
    np.testing.assert_allclose(hidden, expected, atol=1e-5)


def test_move_marks(random):
    marks, spans = random.uniform(20, 60, (2, 3)), np.array([[20, 40], [10, 24]])
    group, fits, qrs_gain = random.integers(0, 2, 30), random.random((4, 30)), random.random(30)
    moved = np.empty((3, 30))
    move_marks(marks, group, spans, fits, qrs_gain, 0.9, 0.1, moved)
    own, middle = marks[group].T, np.array([39.5, 21.5])[group]
    absent = (0.9 * qrs_gain - fits[2]) * np.sqrt(fits[3]) > 0.1
    assert 0 < absent.sum() < 30
    expected = np.where(absent, np.nan, own + fits[0] + fits[1] * (own - middle))
    np.testing.assert_allclose(moved, expected)
