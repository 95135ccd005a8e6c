import numpy as np
import pytest

from ecgrisk import ArrayEcg, Beats
from ecgrisk.beats.working import at_working_rate
from ecgrisk.signal import chunks, spill, working
from ecgrisk.signal.working import feeding_working_copy, sharing_working_copy, working_copy


def tones(fs_hz, *frequencies_hz, seconds=20):
    time_s = np.arange(round(seconds * fs_hz)) / fs_hz
    return sum(np.sin(2 * np.pi * hz * time_s) for hz in frequencies_hz)


@pytest.mark.parametrize(
    ("fs_hz", "working_hz"), [(128, 128), (360, 360), (500, 250), (1000, 200), (1024, 204.8)]
)
def test_waves_pass_in_place_and_hum_with_its_harmonics_does_not(fs_hz, working_hz):
    hum_hz = (50, 60, 150, 180) if fs_hz >= 1000 else (50, 60)
    copy = working_copy(ArrayEcg(tones(fs_hz, 1, 23, *hum_hz), fs_hz))
    assert copy.fs_hz == working_hz
    expected = tones(working_hz, 1, 23)[400:2000]
    np.testing.assert_allclose(copy.read(400, 2000)[0], expected, atol=0.01)


def test_a_wider_band_keeps_a_higher_rate():
    usual = working_copy(ArrayEcg(np.zeros(5000), 1000))
    assert working_copy(usual, 40) is usual
    assert working_copy(usual, 150).fs_hz == 500


def test_missing_samples_stay_missing_and_spoil_no_others():
    samples_mv = np.array([tones(1000, 1), np.full(20_000, np.nan)])
    samples_mv[0, 5000:6000] = np.nan
    read_mv = working_copy(ArrayEcg(samples_mv, 1000)).read(0, 4000)
    np.testing.assert_allclose(read_mv, samples_mv[:, ::5], atol=0.02)


@pytest.mark.parametrize(("fs_hz", "room_bytes"), [(250, 0), (500, 0), (500, 20_000), (500, 1e9)])
def test_a_sample_is_the_same_however_it_is_kept_and_asked_for(monkeypatch, fs_hz, room_bytes):
    monkeypatch.setattr(chunks, "_CHUNK_SAMPLES", 1000)
    rng = np.random.default_rng(0)
    ecg = ArrayEcg(rng.normal(size=(3, 15_001)), fs_hz)
    whole_mv = working_copy(ecg).read(-5, 7600)
    monkeypatch.setattr(working, "_MEMORY_BYTES", 0)
    monkeypatch.setattr(spill, "_room_bytes", lambda: room_bytes)
    copy = working_copy(ecg)
    for start, stop in np.sort(rng.integers(-5, 7600, (40, 2))):
        expected_mv = whole_mv[[2, 0], start + 5 : stop + 5]
        np.testing.assert_array_equal(copy.read(start, stop, [2, 0]), expected_mv)


def test_without_a_file_a_block_is_made_once_for_all_its_leads(monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK_SAMPLES", 1000)
    monkeypatch.setattr(working, "_MEMORY_BYTES", 0)
    ecg, reads = ArrayEcg(np.zeros((3, 30_000)), 200), []
    read, copy = ecg.read, working_copy(ecg)
    monkeypatch.setattr(ecg, "read", lambda *range_: reads.append(range_) or read(*range_))
    for start in range(0, 30_000, 6000):
        for lead in range(3):
            copy.read(start - 100, start + 6100, [lead])
    assert len(reads) == 30
    assert len(copy._in_memory) == 8


def test_a_reused_file_shows_nothing_of_the_recording_before(monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK_SAMPLES", 1000)
    monkeypatch.setattr(working, "_MEMORY_BYTES", 0)
    monkeypatch.setattr(spill.Spill, "reuses_files", True)
    monkeypatch.setattr(spill.Spill, "_spare", [])
    for level_mv, leads in ((1, 3), (2, 1)):
        copy = working_copy(ArrayEcg(np.full((leads, 7000), level_mv), 400))
        for _ in range(2):
            np.testing.assert_allclose(copy.read(0, 3500), level_mv, rtol=1e-5)
        del copy
    (file,) = spill.Spill._spare
    file.close()


def test_while_shared_the_source_is_read_once(monkeypatch):
    ecg, reads = ArrayEcg(np.zeros(1000), 200), []
    read = ecg.read
    monkeypatch.setattr(ecg, "read", lambda *range_: reads.append(range_) or read(*range_))
    with sharing_working_copy(ecg):
        for _ in range(3):
            working_copy(ecg).read(0, 1000)
    assert len(reads) == 1
    working_copy(ecg).read(0, 1000)
    assert len(reads) == 2


@pytest.mark.parametrize("fs_hz", [100, 200, 1000])
@pytest.mark.parametrize(("length", "overlap"), [(700, 500), (9000, 2500), (3000, 0), (10, -4000)])
def test_a_walk_through_the_source_makes_the_same_copy(monkeypatch, fs_hz, length, overlap):
    monkeypatch.setattr(chunks, "_CHUNK_SAMPLES", 1000)
    samples_mv = np.random.default_rng(0).normal(size=(3, 62_001)).astype(np.float32)
    samples_mv[1, 20_490:20_510] = np.nan
    ecg, reads = ArrayEcg(samples_mv, fs_hz), []
    alone = working_copy(ecg)
    expected_mv = alone.read(0, alone.n_samples)
    with sharing_working_copy(ecg):
        source = feeding_working_copy(ecg)
        for start in range(-100, ecg.n_samples, length - overlap):
            read_mv = source.read(start, start + length, [2, 0])
            np.testing.assert_array_equal(read_mv, ecg.read(start, start + length, [2, 0]))
            read_mv[:] = 0
        read = ecg.read
        monkeypatch.setattr(ecg, "read", lambda *range_: reads.append(range_) or read(*range_))
        np.testing.assert_array_equal(working_copy(ecg).read(0, alone.n_samples), expected_mv)
    if overlap >= 2.5 * fs_hz:
        assert len(reads) <= 2, "only the chunks by the gap are left to make"


def test_beats_keep_their_times():
    beats = Beats.at([1001.25, 1002, 3333], 1000)
    _, slower = at_working_rate(ArrayEcg(np.zeros(5000), 1000), beats)
    assert slower.fs_hz == 200
    np.testing.assert_allclose(slower.time_s, beats.time_s)
