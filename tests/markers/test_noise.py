"""The noise measure, the gate, and the floors that the still heart gives."""

from dataclasses import replace

import numpy as np
import pytest

import ecgrisk
from benchmarks.sensitivity import noise as benchmark
from ecgrisk._kernels import still
from ecgrisk._kernels.silence import TERMS, bridge_ranges, change_powers
from ecgrisk.beats.noise import with_noise
from ecgrisk.markers import floors
from ecgrisk.markers.gate import GateSettings, gated
from ecgrisk.markers.overview import overview
from ecgrisk.markers.still import _kept_leads
from ecgrisk.signal import blocks
from ecgrisk.signal.ecg import ArrayEcg
from ecgrisk.signal.filters import butterworth
from ecgrisk.signal.simd import vector_bytes
from ecgrisk.study.codec import beats_from_output, beats_to_output
from tests.markers import real
from tests.markers.widths import at_every_width
from tests.synthetic import beat_train

BEATS = 800
RANDOM = np.random.default_rng(1).normal(size=BEATS)


def train(noise_uv=10.0, band_hz=(0.5, 30), rr_ms=800, fs_hz=200, **shape):
    """Two leads with noise of this RMS, which may be given as a function of time and lead."""
    ecg, beats = beat_train(np.broadcast_to(rr_ms, BEATS), fs_hz, **shape)
    white = np.random.default_rng(0).normal(size=ecg.samples_mv.shape)
    noise = butterworth(fs_hz, *band_hz, 4)(white)
    size_uv = noise_uv(np.arange(ecg.n_samples) / fs_hz) if callable(noise_uv) else noise_uv
    return ArrayEcg(ecg.samples_mv + noise / noise.std() * size_uv / 1000, fs_hz), beats


def noise_uv(ecg, beats):
    return overview(ecg, replace(beats, noise=None)).values["noise_uv"]


def in_spells(time_s):
    return (time_s % 120 > 45) & (time_s % 120 < 75)


@pytest.mark.parametrize("rr_ms", [520, 800, 1300])
@pytest.mark.parametrize("fs_hz", [128, 500])
def test_noise_is_in_microvolts_at_any_rate(rr_ms, fs_hz):
    assert noise_uv(*train(30, (1, 25), rr_ms, fs_hz)) == pytest.approx(30, rel=0.12)


@pytest.mark.parametrize(("band_hz", "kind"), [((1, 8), "motion_uv"), ((26, 36), "muscle_uv")])
def test_each_kind_of_noise_is_found_in_its_band(band_hz, kind):
    noise = with_noise(*train(30, band_hz)).noise
    assert np.median(getattr(noise, kind) / noise.total_uv) > 0.95


@pytest.mark.parametrize(
    "shape",
    [
        {"t_mv": 0.4 + 0.1 * (-1) ** np.arange(BEATS)},
        {"t_mv": 0.4 + 0.1 * RANDOM, "qrs_mv": 1 + 0.1 * RANDOM[::-1]},
        {"t_mv": 0.4 + 0.1 * RANDOM * (np.arange(BEATS) % 200 > 150)},
        {"t_stretch": 1 + 0.05 * RANDOM},
        {"rr_ms": 900 + 70 * RANDOM},
    ],
    ids=["alternans", "heights", "spells", "qt", "rr"],
)
def test_what_the_heart_does_is_not_noise(shape):
    ecg, beats = train(**shape)
    assert noise_uv(ecg, beats) == pytest.approx(noise_uv(*train()), rel=0.1)
    assert gated(ecg, beats, GateSettings()).is_clean(0).mean() > 0.98


@pytest.mark.parametrize("name", ["mitdb/201", "cpsc2021/data_8_2"])
def test_f_waves_are_not_noise_in_af_but_motion_is(data, name):
    ecg, beats = real.load(data, name, 5)
    beats = beats.select(beats.af)
    time_s = np.arange(ecg.n_samples) / ecg.fs_hz
    phase = 2 * np.pi * 6 * time_s + 3 * np.sin(0.7 * time_s)
    f_waves_mv = 0.066 * (np.sin(phase) + 0.4 * np.sin(2 * phase))  # 50 µV RMS
    before = noise_uv(ecg, beats)
    assert noise_uv(ArrayEcg(ecg.samples_mv + f_waves_mv, ecg.fs_hz), beats) < before + 5
    assert noise_uv(real.with_holter_noise(data, ecg, "em", 100), beats) > before + 10


def test_fast_af_says_that_motion_is_unknown():
    ecg, beats = train(rr_ms=500)
    assert "muscle alone" in overview(ecg, replace(beats, af=~beats.af)).note


def test_the_gate_takes_a_spell_from_its_own_lead_only():
    ecg, beats = train(lambda time_s: 10 + 40 * np.outer([1, 0], in_spells(time_s)))
    quiet, spell = gated(ecg, beats, GateSettings()), in_spells(beats.time_s)
    assert not quiet.is_clean(0)[spell].any()
    assert quiet.is_clean(0)[~spell].mean() > 0.9
    assert quiet.is_clean(1).mean() > 0.98
    assert gated(ecg, beats, GateSettings(noise_gate=False)).is_clean(0).all()
    assert ecgrisk.md(ecg, beats).details["lead"] == 1


def test_the_gate_judges_anew_when_the_same_noise_comes_with_other_flags():
    ecg, beats = train(lambda time_s: 10 + 40 * np.outer([1, 0], in_spells(time_s)))
    beats, spell = with_noise(ecg, beats), in_spells(beats.time_s)
    assert not gated(ecg, beats, GateSettings()).is_clean(0)[spell].any()
    # Each rhythm has its own quiet level.
    assert gated(ecg, replace(beats, af=spell), GateSettings()).is_clean(0)[spell].mean() > 0.9


def test_a_noisier_day_is_kept_beside_a_quiet_night():
    ecg, beats = beat_train(np.full(8200, 800), 128, gains=[1])
    size_mv = np.where(np.arange(ecg.n_samples) < ecg.n_samples / 2, 0.01, 0.025)
    ecg.samples_mv += size_mv * np.random.default_rng(0).normal(size=ecg.n_samples)
    assert gated(ecg, beats, GateSettings()).usable[4200:].mean() > 0.95


def test_spells_cost_evc_no_window_at_a_slow_rate():
    ecg, beats = train(lambda time_s: 10 + 40 * in_spells(time_s), rr_ms=1125)
    found, ungated = (ecgrisk.evc(ecg, beats, noise_gate=on).values for on in (True, False))
    assert found["evc_stretches"] == ungated["evc_stretches"] == 3
    assert found["evc_auc_ratio"] < ungated["evc_auc_ratio"] / 1.5


def test_noise_is_stored_selected_and_free_of_seams(data, monkeypatch):
    ecg, beats = real.load(data, "mitdb/119", 5)
    beats = with_noise(ecg, beats)
    stored = beats_from_output(beats_to_output(beats, {})).noise
    for name in ("muscle_uv", "motion_uv", "qrs_uv"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(beats.noise, name))
    late = beats.time_s > 100
    np.testing.assert_array_equal(beats.select(late).noise.total_uv, stored.total_uv[:, late])
    monkeypatch.setattr(blocks, "BLOCK_SAMPLES", 5000)
    pieced = with_noise(ecg, replace(beats, noise=None)).noise.total_uv
    assert np.isclose(pieced, stored.total_uv, equal_nan=True).mean() > 0.99
    assert replace(beats, **beats.select(late).columns()).noise is None


def test_a_still_heart_keeps_the_noise_and_loses_the_variability():
    ecg, beats = train(20, t_mv=0.4 + 0.1 * RANDOM, qrs_mv=1 + 0.1 * RANDOM[::-1])
    held = floors.still_heart(ecg, beats)
    samples_mv = held.read(0, ecg.n_samples)
    rest_uv = 1000 * (samples_mv - train(0)[0].samples_mv)[:, 400:-400]
    assert rest_uv.std() == pytest.approx(20, rel=0.3)


def test_a_kept_still_heart_is_the_one_made_anew_and_serves_no_other_beats(monkeypatch):
    ecg, beats = train(20)
    unclean = beats.clean_leads * (np.arange(len(beats)) % 3 > 0)
    tables = beats, replace(beats, clean_leads=unclean), beats.select(beats.r < beats.r[200]), beats
    kept_mv = [floors.still_heart(ecg, each).read(0, ecg.n_samples) for each in tables]
    assert len(_kept_leads[ecg]) == 3 * ecg.n_leads
    monkeypatch.setattr("ecgrisk.markers.still._KEPT_SAMPLES", 0)
    for each, samples_mv in zip(tables, kept_mv, strict=True):
        held = floors.still_heart(ecg, each)
        np.testing.assert_array_equal(held.read(0, ecg.n_samples), samples_mv)
        np.testing.assert_allclose(held.read(7001, 9000, [1]), samples_mv[1:, 7001:9000], atol=1e-6)


@pytest.mark.parametrize("band_hz", [(1, 8), (5, 40)])
def test_a_heart_that_repeats_one_beat_is_at_its_floors(band_hz):
    result = ecgrisk.md(*train(20, band_hz))
    assert result.values["md_median_noise"] == pytest.approx(result.values["md_median"], rel=0.25)
    assert result.values["mv_lfhf_noise"] == pytest.approx(result.values["mv_lfhf"], rel=0.35)
    assert "not clear of the noise floor" in result.doubts["md_median"]


def test_true_variability_stands_clear_of_the_floors():
    swing = 1 + 0.8 * np.sin(2 * np.pi * np.arange(BEATS) / 20)
    signs, level = (-1) ** np.arange(BEATS), 1 + np.arange(BEATS) / BEATS
    result = ecgrisk.md(*train(t_mv=0.4 + 0.06 * signs * swing * level))
    for name in ("mv_lfhf", "md_median", "mv_sdann", "mv_hf", "mvb"):
        assert result.values[f"{name}_noise"] < result.values[name] / 3, name
    assert not result.doubts


def test_a_sample_of_windows_gives_the_floors_of_all(monkeypatch):
    ecg, beats = train(lambda time_s: 12 + 4 * np.sin(time_s / 70))
    whole = ecgrisk.md(ecg, beats, window_s=30)
    monkeypatch.setattr(floors, "MAX_WINDOWS", 7)
    sampled = ecgrisk.md(ecg, beats, window_s=30)
    assert (len(whole.details["floor_start_s"]), len(sampled.details["floor_start_s"])) == (21, 7)
    for name in ("md_median_noise", "mv_sdann_noise"):
        assert sampled.values[name] == pytest.approx(whole.values[name], rel=0.2)


@pytest.fixture(scope="module")
def unseen(data):
    """Half of the benchmark's QT Database records, and their markers as they are."""
    records = [name for name in benchmark.unseen_records(data) if name.startswith("qtdb")][::2]
    return records, benchmark.under(data, records, None, ("md",))


@pytest.mark.parametrize("noise", benchmark.SPELLS)
def test_spells_of_real_noise_change_little(data, unseen, noise):
    records, clean = unseen
    noisy = benchmark.under(data, records, benchmark.SPELLS[noise], ("md",))
    for name in ("mv_lfhf", "md_median"):
        assert benchmark.change_pct(clean, noisy, name) <= benchmark.MOST_CHANGE_PCT[name]
        assert benchmark.kept_pct(clean, noisy, name) >= 90


@pytest.mark.parametrize("noise", ["muscle, 50 µV", "motion, 50 µV"])
def test_floors_rise_with_steady_real_noise(data, unseen, noise):
    records, clean = unseen
    noisy = benchmark.under(data, records, benchmark.STEADY[noise], ("md",))
    for name in ("md_median", "mv_sdann", "mv_hf", "mvb"):
        assert 0.6 <= benchmark.floor_rise(clean, noisy, name)[0] <= 1.5, name


@pytest.mark.kernel
@pytest.mark.parametrize("length", [1, 5, 16, 37])
def test_ranges_are_bridged_between_their_levels(each_width, length):
    samples, stop = np.random.default_rng(0).normal(size=70).astype("f4"), 10 + length
    expected, levels = samples.copy(), (samples[7:10].mean(), samples[stop : stop + 2].mean())
    expected[10:stop] = np.linspace(*levels, length + 2)[1:-1]
    ranges = np.array([[1, 10, 55, 65], [4, stop, 52, 69], [3] * 4, [2] * 4])
    bridge_ranges(samples, *ranges, vector_bytes())
    np.testing.assert_allclose(samples, expected, atol=1e-6)


@pytest.mark.kernel
def test_the_power_of_each_change_is_shared_among_the_bands(each_width):
    random, counts = np.random.default_rng(0), np.array([2, 7, 20, 21])
    waves, wander = (random.standard_normal((6, n), np.float32) for n in (21, 2))
    cosines, bands = (random.random((4, n, TERMS), np.float32) for n in (24, 3))
    cosines[np.arange(24) >= counts[:, None] + 2] = 0
    earlier, later, kinds = pairs = np.array([[0, 0, 1, 3, 2], [2, 5, 3, 4, 4], [3, 0, 1, 2, 3]])
    found = change_powers(waves, wander, *pairs, counts, cosines, bands, vector_bytes())
    changes = np.hstack([waves, wander])[later] - np.hstack([waves, wander])[earlier]
    for change, kind, powers in zip(changes, kinds, found.T, strict=True):
        terms = change[-counts[kind] - 2 :] @ cosines[kind, : counts[kind] + 2]
        np.testing.assert_allclose(powers, bands[kind] @ terms**2, rtol=1e-5)


@pytest.mark.kernel
def test_cubics_and_waves_are_added():
    generator, knots = np.random.default_rng(0), np.array([3.5, 10.2, 21.0])
    pieces, samples = generator.normal(size=(2, 4)).astype("f4"), np.zeros(30, "f4")
    at_every_width(still.add_cubics, samples, knots, pieces, 0.1, -1)
    at = np.arange(30).clip(knots[0], knots[-1])
    piece = (at >= knots[1]).astype(int)
    expected = -np.polyval(pieces[piece].T, 0.1 * (at - knots[piece]))
    np.testing.assert_allclose(samples, expected, atol=1e-5)
    waves = generator.normal(size=(2, 5)).astype("f4")
    at_every_width(
        still.add_waves, samples, waves, np.array([0, 1, 0, 1]), np.array([-2, 2, 28, 30])
    )
    np.add.at(expected, np.r_[0:3, 2:7, 28:30], np.r_[waves[0, 2:], waves[1], waves[0, :2]])
    np.testing.assert_allclose(samples, expected, atol=1e-5)


@pytest.mark.kernel
def test_each_range_loses_the_weighted_mean_of_its_group():
    rows = np.random.default_rng(0).normal(size=(5, 8)).astype("f4")
    weights, starts, expected = np.float32([1, 2, 1, 1, 3]), 8 * np.arange(5), rows.copy()
    for group in (slice(0, 3), slice(3, 5)):
        expected[group, :6] -= np.average(rows[group, :6], axis=0, weights=weights[group])
    at_every_width(
        still.remove_means,
        rows.ravel(),
        starts,
        starts + 6,
        starts + 2.0,
        weights,
        np.array([0, 3, 5]),
    )
    np.testing.assert_allclose(rows, expected, atol=1e-5)


@pytest.mark.kernel
def test_gaps_are_filled_with_mirror_images():
    samples = np.random.default_rng(0).normal(size=30).astype("f4")
    first, second = samples[4:7].copy(), samples[20:25].copy()
    expected = np.r_[np.pad(first, (4, 0), "symmetric"), np.pad(second, (13, 5), "symmetric")]
    across, fading = (np.arange(13) + 0.5) / 13, np.array([0.25, 0.75])
    expected[7:20] += 4 * expected[7:20].mean() * across * (1 - across)
    mixed = fading * expected[7:9] + (1 - fading) * first[:0:-1]
    expected[7:9] = mixed / np.hypot(fading, 1 - fading)
    at_every_width(
        still.fill_between, samples, np.array([4, 20]), np.array([7, 25]), 2, np.float32([1, 2])
    )
    np.testing.assert_allclose(samples, expected, atol=1e-5)


@pytest.mark.kernel
def test_long_gaps_are_filled_alike_at_every_width():
    samples = np.random.default_rng(0).normal(size=200).astype("f4")
    first, second = samples[40:77].copy(), samples[130:150].copy()
    expected = np.r_[np.pad(first, (40, 0), "symmetric"), np.pad(second, (53, 50), "symmetric")]
    ranges = np.array([[40, 130], [77, 150]])
    at_every_width(still.fill_between, samples, *ranges, 0, np.ones(2, "f4"))
    np.testing.assert_array_equal(samples, expected)


@pytest.mark.kernel
def test_ranges_are_aligned_between_samples_before_their_mean_is_taken():
    starts, anchors = 50 * np.arange(3), np.array([0.25, 50.5, 99.9])
    ramps = np.concatenate([np.arange(50.0) + at for at in starts - anchors]).astype("f4")
    weights = np.ones(3, "f4")
    at_every_width(
        still.remove_means, ramps, starts, starts + 45, anchors, weights, np.array([0, 3])
    )
    np.testing.assert_allclose(ramps.reshape(3, 50)[:, 2:43], 0, atol=1e-4)
