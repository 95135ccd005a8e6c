import pytest
from numpy.testing import assert_array_equal

from ecgrisk.errors import RecordingError
from ecgrisk.formats import IngestSettings, open_recording
from tests.formats.writers import NAME, millivolts, noise, read_all, write_edf, write_wfdb


@pytest.mark.parametrize(
    ("labels", "leads", "warns"),
    [
        (["ECG lead II", "avf", "vx", "mod.V1", "ECG V2-Ref"], "II aVF X V1 V2", False),
        (["Resp", "ECG", "PLETH", "Lead off", "ECG status", "ECG HR"], "ECG2", False),
        (["EEG C3-A2", "Fp1", "EMG chin", "ACC X", "EKG"], "ECG5", False),
        (["ch1", "Channel 2", "record 33, signal 2", ""], "ECG1 ECG2 ECG3 ECG4", False),
        (["II", "II", f"ECG {NAME}"], "II ECG2 ECG3", False),
        (["ECG0", "ECG T1", "ECG C2", "ECG (paced)", "Art ECG"], "ECG1 ECG2 ECG3 ECG4 ECG5", False),
        (["II", NAME], "II", True),
        ([NAME, "Resp"], "ECG1", True),
    ],
)
def test_leads_are_recognised_and_named_without_free_text(tmp_path, labels, leads, warns):
    path = write_wfdb(tmp_path / "r.hea", noise(len(labels)), labels=labels)
    recording = open_recording(path)
    assert recording.lead_names == tuple(leads.split())
    assert bool(recording.warnings) == warns
    assert NAME not in "".join(recording.warnings)


def test_the_unit_tells_an_accelerometer_from_frank_leads(tmp_path):
    path = write_edf(tmp_path / "r.edf", noise(), labels=["X", "Y", "ch3"], units=["mg", "", "uV"])
    assert open_recording(path).lead_names == ("ECG3",)


def test_the_setting_overrides_the_choice(tmp_path):
    samples = noise()
    path = write_wfdb(tmp_path / "r.hea", samples, labels=["ECG lead II", "EEG 7", NAME])
    for channels in (["eeg7", "II"], [2, 1], ["ECG2", "ecg lead ii", 1], ["2", "1"]):
        assert_array_equal(read_all(path, channels=channels), millivolts(samples[[1, 0]]))
    for wrong in ("V9", 4):
        with pytest.raises(RecordingError, match=r"matches none.*1 \(II\), 2 \(other\), 3 \(other"):
            open_recording(path, IngestSettings(channels=[wrong]))


def test_chosen_channels_must_share_a_rate(tmp_path):
    path = write_wfdb(tmp_path / "r.hea", noise())
    path.write_text("r 2 200\nr.dat 16x2 200\nr.dat 16 200\n")
    assert open_recording(path).fs_hz == 400
    assert "left out channel 2" in open_recording(path).warnings[0]
    with pytest.raises(RecordingError, match="differ in sampling rate"):
        read_all(path, channels=[1, 2])


def test_a_space_in_a_leads_name_does_not_lose_it(tmp_path):
    path = write_wfdb(tmp_path / "r.hea", noise(), labels=["ML II", "V 1", "V5"])
    assert open_recording(path).lead_names == ("MLII", "V1", "V5")
