"""Rhythms that one beat's looks cannot settle, each from patients that the networks never met."""

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from benchmarks.accuracy.beat_reference import matches, read_record, real_noise
from ecgrisk.beats import marching
from ecgrisk.beats.doubts import doubts
from ecgrisk.beats.spikes import drop_spikes
from tests.beats.situations import FS, beat_times_s, height_mv, mean_wave, opening, train, unseen


def called(beats, truth):
    """For the annotated beats that were found: their index among `beats`, and their true label."""
    mine, theirs = matches(beats.time_s, truth.time_s, 0.15)
    return mine, truth.label[theirs]


@pytest.mark.parametrize("name", ["more/mitdb/231", "mitdb/230"])
def test_intermittent_block_and_preexcitation_are_two_normal_families(data, name):
    beats = unseen(data, name)
    mine, true = called(beats, read_record(data, name).truth)
    assert np.mean(beats.label[mine[true == "N"]] == "V") < 0.005
    assert np.all(np.bincount(beats.shape[beats.label == "N"])[:2] > 250)


@pytest.mark.parametrize("p_share", [0.17, 0.25])
@pytest.mark.parametrize("name", ["mitdb/115", "mitdb/101", "mitdb/122", "mitdb/220"])
def test_the_p_waves_of_complete_block_are_no_beats(data, name, p_share):
    qrst, p = mean_wave(data, name, "N", -0.07, 0.5), mean_wave(data, name, "N", -0.25, -0.07)
    times_s = beat_times_s(34, 200, 0.004)
    atrial_mv = train(p, beat_times_s(82, 200, 0.02), 200) * p_share / height_mv(p)
    beats = unseen(data, name, train(qrst, times_s, 200) / height_mv(qrst) + atrial_mv)
    np.testing.assert_allclose(beats.time_s, times_s, atol=0.05)
    assert set(beats.label) == {"N"}
    assert not beats.af.any()
    assert not beats.after_gap[1:].any()


@pytest.mark.parametrize("name", ["mitdb/115", "mitdb/101", "mitdb/122"])
def test_a_standstill_with_p_waves_keeps_its_interval(data, name):
    qrst, p = mean_wave(data, name, "N", -0.07, 0.45), mean_wave(data, name, "N", -0.25, -0.07)
    atrial_s = beat_times_s(70, 120, 0.01)
    times_s = atrial_s[np.abs(atrial_s - 60) > 5]
    beats = unseen(data, name, train(qrst, times_s, 120) + train(p, atrial_s, 120))
    np.testing.assert_allclose(beats.rr_ms[1:], 1000 * np.diff(times_s), atol=10)


@pytest.mark.parametrize(
    ("name", "bpm", "seconds"),
    [("mitdb/119", 150, 480), ("mitdb/106", 180, 300), ("mitdb/116", 130, 300),
     ("mitdb/208", 150, 3700)],
)  # fmt: skip
def test_sustained_ventricular_tachycardia_is_ventricular(data, name, bpm, seconds):
    """The longest fills whole blocks."""
    sinus_mv, truth = opening(data, name, 120)
    times_s = beat_times_s(bpm, seconds, 0.005)
    tachycardia_mv = train(mean_wave(data, name, "V", -0.1, 0.417), times_s, seconds)
    beats = unseen(data, name, np.c_[sinus_mv, tachycardia_mv])
    later = beats.time_s > 120.3
    assert later.sum() == pytest.approx(len(times_s), rel=0.01)
    assert np.mean(beats.label[later] == "V") > 0.995
    assert not len(beats.vf_episodes)
    mine, true = called(beats, truth)
    assert np.mean(beats.label[mine[true == "N"]] == "N") > 0.97


def test_a_tachycardia_with_the_sinus_beats_shape_is_not_ventricular(data):
    beats = unseen(data, "more/svdb/865")
    mine, true = called(beats, read_record(data, "more/svdb/865").truth)
    assert np.mean(beats.label[mine[true == "S"]] == "V") < 0.03


@pytest.mark.parametrize(
    "name", ["more/mitdb/200", *(f"mitdb/{n}" for n in (106, 119, 208, 215, 220))]
)
def test_frequent_ectopy_is_not_af(data, name):
    assert unseen(data, name).af.mean() < 0.01


@pytest.mark.parametrize("name", ["more/cudb/cu01", "more/cudb/cu09", "more/vfdb/424"])
def test_fibrillation_is_marked_and_gives_no_interval_or_shape(data, name):
    record, beats = read_record(data, name), unseen(data, name)
    marked = beats.in_vf
    in_vf = record.rhythm_at(beats.r) == "VF"
    assert marked[in_vf].mean() > 0.75
    assert marked[: in_vf.argmax()].mean() < 0.02
    assert not np.isin(beats.label[marked], ("N", "S")).any()
    assert not beats.usable[marked].any()
    assert np.isnan(beats.rr_ms[marked | np.roll(marked, 1)]).all()
    assert "ventricular fibrillation or flutter" in doubts(record.ecg, beats)[0]


@pytest.mark.parametrize("name", ["mitdb/109", "mitdb/112", "mitdb/122"])
def test_tremor_through_which_the_qrs_marches_is_only_unreadable(data, name, monkeypatch):
    samples_mv, _ = opening(data, name, 290)
    band = butter(2, [3, 6], "bandpass", fs=FS, output="sos")
    tremor = sosfiltfilt(band, np.random.default_rng(0).normal(size=samples_mv.shape))
    is_shaking = np.arange(samples_mv.shape[1]) // (12 * FS) % 5 == 3
    samples_mv += 0.8 * is_shaking * tremor / tremor.std()
    beats = unseen(data, name, samples_mv)
    assert not len(beats.vf_episodes)
    assert beats.usable[~is_shaking[beats.r]].mean() > 0.9
    monkeypatch.setattr(marching, "_marches", lambda *_: False)
    alike = unseen(data, name, samples_mv).in_vf
    assert set(beats.label[alike]) == {"Q"}
    assert np.isnan(beats.rr_ms[alike]).all()


@pytest.mark.parametrize("name", ["more/vfdb/418", "more/cudb/cu21", "more/cudb/cu11"])
def test_no_qrs_marches_through_true_fibrillation(data, name, monkeypatch):
    episodes = unseen(data, name).vf_episodes
    monkeypatch.setattr(marching, "_marches", lambda *_: False)
    assert len(episodes)
    np.testing.assert_array_equal(episodes, unseen(data, name).vf_episodes)


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
@pytest.mark.parametrize("name", ["mitdb/101", "mitdb/109", "mitdb/122"])
def test_loud_noise_makes_no_fibrillation_run_or_pause(data, name, kind):
    samples_mv, _ = opening(data, name, 290)
    noise = real_noise(data, kind, for_training=False)[:, : samples_mv.shape[1]]
    loudness_mv = np.repeat([0, 0.2, 0, 0.5, 0, 1, 0, 3, 0, 0], 29 * FS)
    beats = unseen(data, name, samples_mv + loudness_mv * noise / noise.std())
    assert not len(beats.vf_episodes)
    assert np.nanmax(beats.rr_ms) < 2500
    fast = (beats.label == "V") & np.roll(beats.label == "V", 1) & (beats.rr_ms < 600)
    assert not np.any(fast[1:] & fast[:-1])


@pytest.mark.parametrize("spike_mv", [0, 0.4])
@pytest.mark.parametrize(("name", "onset_s"), [("mitdb/119", -0.09), ("mitdb/208", -0.08)])
def test_a_spike_too_faint_for_one_beat_shows_in_the_family(data, name, onset_s, spike_mv):
    times_s = beat_times_s(70, 90, 0.01)
    samples_mv = train(mean_wave(data, name, "V", -0.15, 0.5), times_s, 90)
    samples_mv += np.random.default_rng(0).normal(0, 0.025, samples_mv.shape)
    for at in np.rint((times_s + onset_s) * FS).astype(int):
        samples_mv[0, at - 1 : at + 2] += spike_mv * np.array([0.5, 1, 0.5])
    assert len(drop_spikes(samples_mv[0].astype(np.float32), FS)[0]) < 0.25 * len(times_s)
    beats = unseen(data, name, samples_mv)
    assert beats.paced.mean() == (spike_mv > 0)
    np.testing.assert_array_equal(beats.label == "Q", beats.paced)


@pytest.mark.parametrize(("jitter_s", "paced"), [(0.0005, True), (0.015, False)])
@pytest.mark.parametrize("name", ["mitdb/119", "mitdb/208"])
def test_a_wide_beat_that_keeps_a_clock_is_paced(data, name, jitter_s, paced):
    times_s = 1 + np.random.default_rng(0).normal(60 / 70, jitter_s, 400).cumsum()
    beats = unseen(data, name, train(mean_wave(data, name, "V", -0.15, 0.5), times_s, 346))
    assert beats.paced.mean() == paced
