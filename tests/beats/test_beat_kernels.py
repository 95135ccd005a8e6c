import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgrisk._kernels import artefacts, likeness, matching, qrs, quantiles, resample
from ecgrisk.signal.series import running_mean, shifted
from tests.markers.widths import at_every_width

pytestmark = pytest.mark.kernel
seeds, lengths = st.integers(0, 1000), st.integers(1, 300)


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


@given(seeds, lengths, st.integers(2, 9))
def test_held_runs(seed, length, shortest):
    samples = np.cumsum(noise(seed, length) > 0.8, dtype=np.float32)
    edges = np.r_[0, np.flatnonzero(np.diff(samples)) + 1, length]
    runs = np.c_[edges[:-1], edges[1:]][np.diff(edges) >= shortest]
    np.testing.assert_array_equal(artefacts.held_runs(samples, shortest), runs)
    at_rails = runs[np.isin(samples[runs[:, 0]], samples[[0, -1]])]
    found = artefacts.runs_at_rails(samples, samples[0], samples[-1], shortest)
    np.testing.assert_array_equal(found, at_rails)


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
    assert at_every_width(artefacts.lone_bends, x, lag, core, reach, 1, 4, 1).tolist() == expected
    x[::5] = np.nan
    bend = np.abs(2 * x - np.roll(x, lag) - np.roll(x, -lag))[lag : length - lag : 3]
    mean = np.nansum(bend) / max(np.isfinite(bend).sum(), 1)
    assert artefacts.mean_bend(x, lag, 3) == pytest.approx(mean, rel=1e-4)


@given(seeds, lengths, st.booleans())
def test_extremes(seed, length, has_nan):
    samples = np.insert(noise(seed, length), seed % length, np.nan if has_nan else 0)
    expected = np.nanmin(samples), np.nanmax(samples), has_nan
    assert at_every_width(artefacts.extremes, samples) == expected


@given(seeds, lengths, st.integers(1, 3))
def test_probes_at_levels(seed, length, stride):
    samples = noise(seed, length)
    samples[seed % length] = np.nan
    cells = samples[: length // (5 * stride) * 5 * stride : stride].reshape(-1, 5).T
    low, high = cells.min(axis=0), cells.max(axis=0)
    expected = np.sum([cells < low + (high - low) / 4, cells > high - (high - low) / 4], axis=1)
    found = at_every_width(artefacts.probes_at_levels, samples, stride, 5, 0.25)
    np.testing.assert_array_equal(found, expected)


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


@pytest.mark.parametrize("count", [1, 44, 136, 301])
@pytest.mark.parametrize("step", [0.5, 1.25, 1.6, 2.4, 13 / 9])
def test_resample_where_the_fractions_repeat(step, count):
    whole, fraction = np.divmod(3.03 + step * np.arange(count), 1)
    samples, weights = noise(0, int(whole[-1]) + 24), noise(1, 5, 24)

    def resampled(samples, width):
        out = np.empty(count, np.float32)
        resample.resample(samples, 3.03, step, weights, out, width)
        return out

    taps = samples[whole.astype(int)[:, None] + np.arange(24)]
    expected = (taps * weights[(fraction * 4 + 0.5).astype(int)]).sum(axis=1)
    np.testing.assert_allclose(at_every_width(resampled, samples), expected, atol=1e-5)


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


@given(seeds, st.integers(13, 2500))
def test_slope_energy(seed, length):
    samples, triangle = noise(seed, length), np.convolve(np.ones(6), np.ones(6)) / 36

    def energy(width):
        out = np.full(length, np.nan, np.float32)
        qrs.slope_energy(samples, out, width)
        return out

    expected = np.convolve((samples[2:] - samples[:-2]) ** 2, triangle, "valid")
    np.testing.assert_allclose(at_every_width(energy), np.pad(expected, 6), 1e-5)


@given(seeds, st.integers(1, 40), st.integers(65, 100))
def test_cell_levels(seed, count, length):
    cells = noise(seed, count, length).round(1)
    expected = np.c_[np.sort(cells[:, 2:65:2]), cells.max(axis=1)].T
    np.testing.assert_array_equal(at_every_width(qrs.cell_levels, cells, 2), expected)


@given(seeds, st.integers(0, 40))
def test_around(seed, count):
    values, offsets = noise(seed, 60), np.array([-7, 0, 2])
    places = np.random.default_rng(seed).integers(7, 58, count)
    np.testing.assert_array_equal(
        qrs.around(values, places, offsets).T, values[places[:, None] + offsets]
    )
    for outside in (6, 58):
        with pytest.raises(IndexError):
            qrs.around(values, np.r_[places, outside], offsets)


@given(seeds, lengths, st.integers(1, 8))
def test_local_peaks(seed, length, reach):
    values = noise(seed, length).round(1)
    expected = [
        i
        for i in range(reach, length - reach)
        if values[i] > 0.5 and values[i - reach : i + reach + 1].argmax() == reach
    ]
    assert at_every_width(qrs.local_peaks, values, reach, 0.5).tolist() == expected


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
    cells, (levels, weights) = noise(seed, 3, 4, 21) ** 2, noise(seed + 1, 2, 3, 4) ** 2 + 0.1
    relative = cells / levels[:, :, None]
    expected = (weights[:, :, None] * relative / (0.75 + relative / 4)).sum(axis=0)
    np.testing.assert_allclose(
        at_every_width(qrs.blend_leads, cells, levels, weights), expected, 1e-5
    )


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


@given(seeds, st.integers(0, 40))
def test_upright_waves(seed, count):
    samples, offsets, gains = noise(seed, 100), np.array([-20, 0, 3, 20]), noise(seed, count) ** 2
    places = np.random.default_rng(seed).integers(20, 73, count)

    def upright(width):
        out = np.zeros((4, count), np.float32)
        qrs.upright_waves(samples, places, offsets, gains, out, width)
        return out

    out = at_every_width(upright)
    level = (samples[places - 12] + samples[places + 12])[:, None] / 2
    skew = ((samples[places[:, None] + np.arange(-5, 6)] - level) ** 3).sum(axis=1)
    values = (samples[places[:, None] + offsets] - level) * (gains * np.sign(skew))[:, None]
    np.testing.assert_allclose(out.T, values / (1 + np.abs(values) / 4), 1e-5)


@given(seeds, st.integers(0, 40))
def test_dots(seed, count):
    waves, table = noise(seed, 2, 9, count + 1), noise(seed + 1, 2, 5, 7).swapaxes(1, 2)
    first, second = waves[:, 2:, 1:], waves[:, :-2, :-1]
    found = at_every_width(likeness.dots, first, second, None)
    np.testing.assert_allclose(found, (first * second).sum(axis=1), atol=1e-5)
    columns = np.random.default_rng(seed).integers(0, 5, count)
    found = at_every_width(likeness.dots, first, table, columns)
    np.testing.assert_allclose(found, (first * table[:, :, columns]).sum(axis=1), atol=1e-5)
    with pytest.raises(IndexError):
        likeness.dots(waves[:, 2:], table, np.r_[columns, 5], 16)
    with pytest.raises(ValueError, match="do not fit"):
        likeness.dots(waves[:, 2:], second, None, 16)


@given(seeds, st.integers(0, 40), st.integers(1, 9))
def test_correlations(seed, count, kinds):
    waves, templates = noise(seed, 3, 7, count), noise(seed + 1, 3, 7, kinds)
    weight = noise(seed + 2, 3, count) ** 2 + 0.01
    shared = np.einsum("ltb,ltk,lb->kb", waves, templates, weight)
    own = np.einsum("ltb,lb->b", waves**2, weight)
    theirs = np.einsum("ltk,lb->kb", templates**2, weight)
    found = at_every_width(likeness.correlations, waves, weight, templates)
    np.testing.assert_allclose(found, shared / np.sqrt(own * theirs), atol=1e-5)


@given(seeds, st.integers(0, 40), st.integers(16, 40), st.integers(1, 9))
def test_projected(seed, count, ticks, rows):
    cuts, operator = noise(seed, 2, count, ticks + 3)[:, :, 3:], noise(seed + 1, rows, ticks)
    scales = noise(seed + 2, 2, count) ** 2 + 1
    found = at_every_width(likeness.projected, cuts, operator, scales)
    np.testing.assert_allclose(found, operator @ cuts.swapaxes(1, 2) / scales[:, None], atol=2e-5)


@given(seeds, lengths)
def test_sums_of_runs_and_of_members(seed, count):
    waves, weight = noise(seed, 2, 3, count), noise(seed + 1, 2, count)
    starts = np.arange(0, count, likeness.RUN_BEATS)
    expected = np.add.reduceat(waves * weight[:, None], starts, axis=2)
    np.testing.assert_allclose(
        at_every_width(likeness.run_sums, waves, weight), expected, atol=1e-5
    )
    members = np.array([[0, 2], [1, 1]])
    np.testing.assert_array_equal(
        likeness.member_sums(waves, members), waves[:, members].sum(axis=2)
    )


@given(seeds, st.integers(0, 60))
def test_means_of_groups(seed, count):
    waves, (weight, scale) = noise(seed, 2, 7, count), noise(seed + 1, 2, 2, count) ** 2 + 0.1
    group = np.random.default_rng(seed).choice([0, 1, 3], count)
    weight[1, group == 1] = 0
    shares = (group == np.arange(5)[:, None]) * weight[:, None]
    shares /= shares.sum(axis=2, keepdims=True) + 1e-20
    found = at_every_width(likeness.wave_means, waves, weight, group, 5)
    np.testing.assert_allclose(found, waves @ shares.mT, atol=1e-5)
    found = likeness.cut_means(waves.mT, weight, scale, group, 5)
    np.testing.assert_allclose(found, shares / scale[:, None] @ waves.mT, atol=1e-4)


@given(seeds, st.integers(0, 30))
def test_centres_of_mass(seed, count):
    masses, offsets, shift = noise(seed, 9, count) ** 4, np.arange(-8, 9, 2), np.zeros(count)
    for _ in range(3):
        weighted = masses * np.maximum(36 - (offsets[:, None] - shift) ** 2, 0)
        shift = np.clip(offsets @ weighted / weighted.sum(axis=0), -3, 3)
    np.testing.assert_allclose(matching.centres_of_mass(masses, offsets, 6, 3), shift, atol=1e-3)


@given(seeds, st.integers(1, 6))
def test_first_to_fit(seed, kinds):
    matches = noise(seed, kinds, 30).round(1)
    rows, match = matching.first_to_fit(matches, 0.5)
    np.testing.assert_array_equal(rows, np.minimum(matches, 0.5).argmax(axis=0))
    np.testing.assert_array_equal(match, matches[rows, np.arange(30)])


@given(seeds, st.integers(0, 20))
def test_resemblances(seed, count):
    waves, weight = noise(seed, 2, 12, 25), noise(seed + 1, 2, count).clip(0)
    which = np.random.default_rng(seed).integers(0, 12, (9, count))
    unit = (waves / np.linalg.norm(waves, axis=2, keepdims=True))[:, which]
    match = np.vecdot(unit[:, :1], unit[:, 1:])
    pooled = np.sort((match * weight[:, None]).sum(axis=0), axis=0)
    best_lead = (np.sort(match, axis=1)[:, -3] * (weight > 0)).max(axis=0)
    mutual = (np.vecdot(unit[:, 1:5], unit[:, 5:]).mean(axis=1) * weight).sum(axis=0)
    expected = [*pooled[[-1, -3, 2]], best_lead, mutual]
    np.testing.assert_allclose(matching.resemblances(waves, which, weight), expected, atol=1e-5)
