import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgrisk._kernels import artefacts, qrs, quantiles, resample
from ecgrisk.signal.series import running_mean, shifted
from ecgrisk.signal.simd import WIDTH_BYTES, available_widths

pytestmark = pytest.mark.kernel
seeds, lengths = st.integers(0, 1000), st.integers(1, 300)


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def at_every_width(kernel, *arguments):
    first, *others = (kernel(*arguments, WIDTH_BYTES[name]) for name in available_widths())
    for other in others:
        np.testing.assert_array_equal(other, first)
    return first


@given(seeds, lengths, st.integers(2, 9))
def test_held_runs(seed, length, shortest):
    samples = np.cumsum(noise(seed, length) > 0.8, dtype=np.float32)
    edges = np.r_[0, np.flatnonzero(np.diff(samples)) + 1, length]
    runs = np.c_[edges[:-1], edges[1:]][np.diff(edges) >= shortest]
    np.testing.assert_array_equal(artefacts.held_runs(samples, shortest), runs)


@given(seeds, lengths, st.integers(1, 2))
def test_lone_bends(seed, length, lag):
    x, core, reach = noise(seed, length) ** 7, 2, 5
    bend = np.abs((x - np.roll(x, lag)) + (x - np.roll(x, -lag)))
    expected = [
        i
        for i in range(reach + lag, length - reach - lag)
        if bend[i] > 1
        and bend[i - core : i + core + 1].argmax() == core
        and np.delete(bend[i - reach : i + reach + 1], range(3, 8)).max() < bend[i] / 4
    ]
    assert artefacts.lone_bends(x, lag, core, reach, 1, 4).tolist() == expected


@given(
    seeds,
    st.integers(0, 5 << 16),
    st.integers(1 << 15, 4 << 16) | st.just(2 << 16),
    st.sampled_from([1, 2, 3, 4, 5, 6, 20]),
    st.sampled_from([0, 4]),
)
def test_resample(seed, first, step, eights, phases):
    # Exact in the kernel's fixed point: unlike real taps, random ones jump between fractions.
    first, step = first / 65536, step / 65536
    samples, weights = (
        noise(seed, int(first + 43 * step) + 8 * eights),
        noise(seed + 1, phases + 1, 8 * eights),
    )

    def resampled(samples, width):
        out = np.empty(44, np.float32)
        resample.resample(samples, first, step, weights, out, width)
        return out

    out = at_every_width(resampled, samples)
    with pytest.raises(ValueError, match="beyond the samples"):
        resampled(samples[:-1], 16)
    whole, fraction = np.divmod(first + step * np.arange(44), 1)
    taps = samples[whole.astype(int)[:, None] + np.arange(8 * eights)]
    expected = (taps * weights[(fraction * phases + 0.5).astype(int)]).sum(axis=1)
    np.testing.assert_allclose(out, expected, atol=1e-5)


@given(seeds, lengths | st.just(3001), st.integers(1, 20), st.sampled_from([0, 0.3, 0.5, 1]))
def test_running_quantiles(seed, length, reach, share):
    rows = noise(seed, seed % 19 + 1, length).round(1)
    rows[1:2][rows[1:2] < 0.5] = np.nan
    padded = np.pad(rows, ((0, 0), (reach, reach)), "reflect")
    ordered = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=1))
    rank = (share * np.maximum(np.isfinite(ordered).sum(axis=2) - 1, 0) + 0.5).astype(int)
    expected = np.take_along_axis(ordered, rank[:, :, None], axis=2)[:, :, 0]
    found = at_every_width(quantiles.running_quantiles, rows, reach, share)
    np.testing.assert_array_equal(found, expected)


@given(seeds, lengths, st.integers(0, 20))
def test_running_means_and_shifts(seed, length, reach):
    rows, places = noise(seed, 2, length), np.arange(length)
    expected = [rows[:, max(i - reach, 0) : i + reach + 1].mean(axis=1) for i in places]
    np.testing.assert_allclose(running_mean(rows, reach).T, expected, atol=1e-6)
    for by in (-reach, reach):
        np.testing.assert_array_equal(shifted(rows, by), rows.take(places + by, 1, mode="clip"))


@given(seeds, st.integers(13, 100))
def test_slope_energy(seed, length):
    samples = noise(seed, 2, length)
    triangle = np.convolve(np.ones(6), np.ones(6)) / 36
    expected = [np.convolve((x[2:] - x[:-2]) ** 2, triangle, "valid") for x in samples]
    np.testing.assert_allclose(qrs.slope_energy(samples), np.pad(expected, ((0, 0), (6, 6))), 1e-5)


@given(seeds, lengths, st.integers(1, 8))
def test_local_peaks(seed, length, reach):
    values = noise(seed, length).round(1)
    expected = [
        i
        for i in range(reach, length - reach)
        if values[i] > 0.5 and values[i - reach : i + reach + 1].argmax() == reach
    ]
    assert qrs.local_peaks(values, reach, 0.5).tolist() == expected


@given(seeds, lengths)
def test_keep_best(seed, length):
    random = np.random.default_rng(seed)
    places, order = random.integers(1, 30, length).cumsum(), random.permutation(length)[1:]
    kept = np.zeros(length, bool)
    for i in order:
        kept[i] = np.all(np.abs(places[kept] - places[i]) >= 20)
    np.testing.assert_array_equal(qrs.keep_best(places, order, 20), kept)


@given(seeds)
def test_blend_leads(seed):
    cells, (levels, weights) = noise(seed, 3, 4, 11) ** 2, noise(seed + 1, 2, 3, 4) ** 2 + 0.1
    relative = cells / levels[:, :, None]
    expected = (weights[:, :, None] * relative / (0.75 + relative / 4)).sum(axis=0)
    np.testing.assert_allclose(qrs.blend_leads(cells, levels, weights), expected, 1e-5)


@given(seeds)
def test_pair_variances(seed):
    random, waves = np.random.default_rng(seed), noise(seed, 2, 6, 30)
    others, starts = random.integers(-3, 6, 6), random.integers(0, 10, 6)
    stops = random.integers(20, 31, 6)
    expected = np.full((2, 6), np.inf)
    for beat in np.flatnonzero(others >= 0):
        pair = [beat, others[beat]]
        step = np.diff(waves[:, pair, starts[pair].max() : stops[pair].min()], axis=1)[:, 0]
        expected[:, beat] = step[:, : step.shape[1] // 4 * 4].var(axis=1)
    np.testing.assert_allclose(qrs.pair_variances(waves, others, starts, stops), expected, 1e-4)


@given(seeds)
def test_upright_waves(seed):
    samples, places, offsets = noise(seed, 100), np.array([20, 50, 79]), np.array([-20, 0, 3, 20])
    gains, out = np.float32([1, 2, 0.5]), np.zeros((4, 3), np.float32)
    qrs.upright_waves(samples, places, offsets, gains, out)
    level = (samples[places - 12] + samples[places + 12])[:, None] / 2
    skew = ((samples[places[:, None] + np.arange(-5, 6)] - level) ** 3).sum(axis=1)
    values = (samples[places[:, None] + offsets] - level) * (gains * np.sign(skew))[:, None]
    np.testing.assert_allclose(out.T, values / (1 + np.abs(values) / 4), 1e-5)
