import numpy as np
import pytest
from scipy.signal import butter, iirnotch, sosfiltfilt, sosfreqz

from ecgrisk.signal.blocks import Block, blocks_around, read_block, spans_around
from ecgrisk.signal.ecg import ArrayEcg
from ecgrisk.signal.filters import Filter, butterworth, mains_notches

pytestmark = pytest.mark.kernel


def noise_mv(samples, leads=2):
    return np.random.default_rng(0).normal(3.0, 1.0, (leads, samples)).astype(np.float32)


@pytest.mark.parametrize("fs_hz", [125.0, 1000.0])
@pytest.mark.parametrize("samples", [1, 7, 50_001])
def test_filter_matches_scipy(each_width, fs_hz, samples):
    band = butterworth(fs_hz, 0.5, 60.0, 6)
    padded = np.pad(noise_mv(samples), ((0, 0), (band.margin,) * 2), "edge").astype(float)
    expected = sosfiltfilt(band.sos, padded, padlen=0)[:, band.margin : -band.margin]
    np.testing.assert_allclose(band(noise_mv(samples)), expected, atol=5e-5)


@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_butterworth_has_scipys_response(order):
    edges = [(0.5, "highpass"), (0.45 * 125, "lowpass")]
    expected = np.concatenate([butter(order, hz, kind, fs=125, output="sos") for hz, kind in edges])
    designed = butterworth(125.0, 0.5, 60.0, order).sos
    np.testing.assert_allclose(sosfreqz(designed)[1], sosfreqz(expected)[1], atol=1e-9)


@pytest.mark.parametrize(
    ("fs_hz", "notched"), [(100, []), (120, [50]), (125, [50, 60]), (1000, [50, 60])]
)
@pytest.mark.parametrize("order", [3, 6])
def test_mains_notches_match_scipy(each_width, fs_hz, notched, order):
    plain = butterworth(fs_hz, 0.5, 60.0, order)
    notches = mains_notches(fs_hz)
    band = Filter.from_sos(np.concatenate([plain.sos, notches.sos])) if notches else plain
    sos = [*plain.sos, *(np.concatenate(iirnotch(hz, hz / 4, fs_hz)) for hz in notched)]
    padded = np.pad(noise_mv(5000), ((0, 0), (band.margin,) * 2), "edge").astype(float)
    expected = sosfiltfilt(sos, padded, padlen=0)[:, band.margin : -band.margin]
    np.testing.assert_allclose(band(noise_mv(5000)), expected, atol=5e-5)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("edges_hz", [(2.0, None), (None, 30.0), (2.0, 30.0)])
def test_each_kind_of_filter_matches_scipy(each_width, edges_hz, order):
    band = butterworth(200.0, *edges_hz, order)
    padded = noise_mv(2 * band.margin + 999, leads=3)
    expected = sosfiltfilt(band.sos, padded.astype(float), padlen=0)[:, band.margin : -band.margin]
    np.testing.assert_allclose(band.trimmed(padded), expected, atol=5e-5)


def test_every_width_gives_the_same_bits(each_width, monkeypatch):
    band = butterworth(200.0, 0.5, 40.0)
    filtered = band(noise_mv(9000))
    monkeypatch.setenv("ECGRISK_SIMD", "portable")
    np.testing.assert_array_equal(filtered, band(noise_mv(9000)))


def test_blocks_show_no_seam():
    ecg, band = ArrayEcg(noise_mv(700_000), 200), butterworth(200.0, 0.5, 40.0)
    whole = read_block(ecg, 0, ecg.n_samples, band)
    starts = np.arange(10, 699_000, 170)
    parts = [
        block.cut(0, starts[rows], 200)
        for rows, block in blocks_around(ecg, starts, starts + 200, band, leads=[1])
    ]
    assert len(parts) == 3
    np.testing.assert_allclose(np.concatenate(parts), whole.cut(1, starts, 200), atol=5e-5)


def test_no_block_spans_more_than_the_longest_gap():
    starts = np.array([100, 700, 3000, 3100, 8000])
    parts = [part for part, _ in spans_around(starts, starts + 200, longest_gap=500)]
    assert parts == [slice(0, 2), slice(2, 4), slice(4, 5)]


def test_missing_samples_are_bridged_by_a_line():
    ramp = np.linspace(0, 1, 2000, dtype=np.float32)[None]
    holed = ramp.copy()
    holed[0, 700:900] = np.nan
    band = butterworth(200.0, None, 40.0)
    np.testing.assert_allclose(band(holed), band(ramp), atol=1e-6)
    np.testing.assert_allclose(band(np.full((1, 50), np.nan, np.float32)), 0, atol=1e-12)


@pytest.mark.parametrize("step", [1.0, 0.64, 1.8])
def test_cut_follows_a_sine_between_samples(step):
    block = Block(1000, np.sin(np.arange(1000, 1500) * 1.2, dtype=np.float32)[None])
    starts = np.array([1003.0, 1100.37, 1200.9999])
    expected = np.sin((starts[:, None] + step * np.arange(90)) * 1.2)
    np.testing.assert_allclose(block.cut(0, starts, 90, step), expected, atol=5e-3)


def test_cut_is_nan_outside_the_block():
    block = Block(0, np.ones((1, 100), np.float32))
    waves = block.cut(0, np.array([-5.0, 90.0, np.nan]), 10)
    assert np.isnan(waves).sum(axis=1).tolist() == [8, 4, 10]


@pytest.mark.parametrize(
    "hole", [slice(0, 3), slice(70, 200), slice(60_000, 60_001), slice(-1, None)]
)
def test_a_hole_anywhere_is_bridged_and_leaves_the_other_leads_alone(hole):
    band, samples_mv = butterworth(200.0, 0.5, 40.0), noise_mv(130_000)
    bridged_mv = samples_mv.copy()
    samples_mv[1, hole] = np.nan
    (known,) = np.isfinite(samples_mv[1]).nonzero()
    bridged_mv[1] = np.interp(np.arange(130_000), known, samples_mv[1, known])
    np.testing.assert_allclose(band.trimmed(samples_mv), band.trimmed(bridged_mv), atol=1e-5)
