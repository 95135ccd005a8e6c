"""Real files give the values that other readers found in them."""

from datetime import date, time

import edfio
import numpy as np
import pytest
import wfdb

from ecgrisk.formats import find_recordings, open_recording
from tests.formats.writers import read_all

FORMS = [
    *("03700181", "041s/041s", "a103l", "a103l-no-len", "fixed1/v102s", "mixedsignals"),
    *("s25047/s25047-2704-05-04-10-44", "test01_00s", "test01_00s_skew", "v102s"),
]
RECORDS = ["mitdb/101", "ptbdb/s0010_re", "cinc2014/1003", "cpsc2021/data_0_1", "twadb/twa00"]


def test_every_public_recording_opens(data):
    paths = find_recordings(data)
    recordings = [open_recording(path) for path in paths]
    assert {recording.format for recording in recordings} == {"WFDB", "ISHNE", "EDF", "MFER"}
    assert all(recording.duration_s >= 8 for recording in recordings)
    forms = {path.stem for path in paths if "wfdb-forms" in path.parts}
    expected = {name.split("/")[-1] for name in FORMS}
    assert forms == expected | {"test01_00s_frame", "test01_00s_skewframe"}
    assert not [path for path in paths if path.parent.name == "nsr2db" and path.suffix == ".ecg"]


@pytest.mark.parametrize("name", [*RECORDS, *(f"wfdb-forms/{form}" for form in FORMS)])
def test_wfdb_records_match_the_wfdb_package(data, name):
    ours = read_all(data / f"{name}.hea")
    theirs = wfdb.rdrecord(str(data / name), smooth_frames=False).e_p_signal
    np.testing.assert_array_equal(ours, np.float32(theirs[: len(ours)]))


@pytest.mark.parametrize(
    ("name", "leads", "fs_hz"),
    [
        ("cinc2014/1003", ("II",), 360),
        ("wfdb-forms/041s/041s", ("III", "I", "V"), 500),
        ("wfdb-forms/03700181", ("MCL1",), 500),
        ("wfdb-forms/mixedsignals", ("II", "III", "V"), 249.89),
        ("wfdb-forms/test01_00s_frame", ("ECG1", "ECG3"), 500),
        ("svdb/800", ("ECG1", "ECG2"), 128),
    ],
)
def test_only_ecg_channels_are_taken(data, name, leads, fs_hz):
    recording = open_recording(data / f"{name}.hea")
    assert (recording.lead_names, recording.fs_hz) == (leads, fs_hz)


@pytest.mark.parametrize(
    ("name", "suffix"),
    [("mitdb/203", "atr"), ("mitdb/207", "atr"), ("afdb/04015", "qrs"), ("nsr2db/nsr001", "ecg")],
)
def test_annotations_match_the_wfdb_package(data, name, suffix):
    classes = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
    aami = {symbol: label for label, symbols in classes.items() for symbol in symbols}
    theirs = wfdb.rdann(str(data / name), suffix)
    is_beat = np.isin(theirs.symbol, list(aami))
    beats = open_recording(data / f"{name}.hea").annotations()
    np.testing.assert_array_equal(beats.r, theirs.sample[is_beat])
    assert beats.label.tolist() == [aami[symbol] for symbol in theirs.symbol if symbol in aami]


def test_ishne_sample(data):
    recording = open_recording(data / "ishne/1-300m.ecg")
    assert (recording.lead_names, recording.fs_hz) == (("X", "Y", "Z"), 200)
    assert (recording.start_date, recording.start_time) == (date(2008, 11, 5), time(5, 9))
    assert any("8056200" in warning for warning in recording.warnings)
    steps = np.rint(read_all(recording.path) / 0.004878).astype(int)
    assert steps.shape == (3, 300_000)
    assert steps[:, 2].tolist() == [3, 21, 36]
    assert steps[:, -1].tolist() == [47, 18, 15]
    assert steps.sum(axis=1).tolist() == [463_611, -900_554, -683_754]
    beats = recording.annotations("ann")
    assert (len(beats), beats.r[0], beats.r[-1]) == (1227, 2720, 299_956)
    assert beats.r[beats.label == "S"].tolist() == [3193, 61_867, 205_233, 205_847]


def test_mfer_sample(data):
    recording = open_recording(data / "mfer/test-file.MWF")
    assert (recording.lead_names, recording.fs_hz, recording.warnings) == (("II", "V5"), 250, ())
    assert (recording.start_date, recording.start_time) == (date(2019, 6, 19), time(13, 20))
    steps = np.rint(read_all(recording.path) / 0.002)
    assert steps[:, :3].tolist() == [[18, 15, 8], [41, 30, 18]]
    assert steps[:, 15_000].tolist() == [-5, 0]
    assert steps[:, :178_337].sum(axis=1).tolist() == [-43_136, -59_118]
    assert np.isnan(steps[:, 178_337:]).sum() == 2 * 1663


def test_edf_sample(data):
    recording = open_recording(data / "edf/1234_271020_212806.edf")
    assert (recording.lead_names, recording.fs_hz) == (("ECG1", "ECG2", "ECG3"), 256)
    assert (recording.start_date, recording.start_time) == (date(2020, 6, 29), time(15, 13, 51))
    microvolts = np.rint(read_all(recording.path) * 1000)
    assert np.isnan(microvolts).sum(axis=1).tolist() == [889, 194, 714]
    stored = np.nan_to_num(microvolts, nan=-32768).astype(int)
    assert stored.sum(axis=1).tolist() == [40_083_614, -29_968_561, -22_108_729]
    theirs = [signal.digital for signal in edfio.read_edf(recording.path).signals[:3]]
    np.testing.assert_array_equal(stored, theirs)
