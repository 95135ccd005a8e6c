"""One recording in several files, and the files that a folder or a manifest gives."""

import re

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal

from ecgrisk.errors import InputError, RecordingError
from ecgrisk.formats import IngestSettings, open_parts, open_recording, source_files
from ecgrisk.study.inputs import find_inputs
from ecgrisk.study.layout import Study
from ecgrisk.study.sources import load_sources, register
from tests.formats.writers import LEADS, millivolts, noise, write_edf, write_wfdb

SAMPLES = noise()
DAY = " 05/11/2008"


def part(folder, name, start, samples=SAMPLES, **options):
    path = write_wfdb(folder / f"{name}.hea", samples, **options)
    path.write_text(path.read_text().replace("09:30:15" + DAY, start))
    return path


@pytest.mark.parametrize("days", [(DAY, DAY, " 06/11/2008"), ("", "", "")])
def test_parts_are_placed_by_their_starts_with_real_gaps(tmp_path, days):
    paths = [
        part(tmp_path, "c", "00:00:10" + days[2], SAMPLES[::-1], labels=LEADS[::-1]),
        part(tmp_path, "a", "23:59:50" + days[0]),
        part(tmp_path, "b", "23:59:55" + days[1]),
    ]
    for path in paths:
        wfdb.wrann(path.stem, "atr", np.arange(100, 1000, 200), ["N"] * 5, write_dir=tmp_path)
    recording, one = open_parts(paths), millivolts(SAMPLES)
    assert (str(recording.start_time), recording.lead_names) == ("23:59:50", LEADS)
    expected = np.hstack([one, one, np.full((3, 2000), np.nan), one])
    assert_array_equal(recording.read(0, recording.n_samples), expected)
    assert_array_equal(recording.read(900, 4100, [2]), expected[2:, 900:4100])
    beats = recording.annotations("atr")
    assert (len(beats), beats.r[beats.after_gap].tolist()) == (15, [100, 4100])
    assert bool(recording.warnings) == (not days[0])


def test_formats_mix_and_a_start_may_be_rounded(tmp_path):
    first = write_edf(tmp_path / "a.edf", noise(3, 1100))
    rows = [f"{k / 200},{a},{b},{c}" for k, (a, b, c) in enumerate(5 * SAMPLES.T)]
    text = ["Start time,2008-11-05 09:30:20", "t,I_uV,II_uV,V5_uV", *rows]
    (tmp_path / "b.csv").write_text("\n".join(text))
    recording = open_parts([first, tmp_path / "b.csv"])
    assert recording.n_samples == 2100
    assert "joined end to end" in recording.warnings[0]
    assert_array_equal(recording.read(1100, 2100), millivolts(SAMPLES))


@pytest.mark.parametrize(
    ("start", "options", "message"),
    [
        ("09:30:19" + DAY, {}, "starts 1 s before the part .*a.hea ends"),
        ("09:30:15" + DAY, {}, "may not overlap"),
        ("", {}, "no start time"),
        ("21:30:15", {}, "no start date"),
        ("10:00:00" + DAY, {"labels": ["I", "II", "V1"]}, r"its leads \(I, II, V1\) are not"),
        ("10:00:00" + DAY, {"fs_hz": 250}, "250 Hz is not the 200 Hz"),
    ],
)
def test_parts_that_do_not_fit(tmp_path, start, options, message):
    paths = [part(tmp_path, "a", "09:30:15" + DAY), part(tmp_path, "b", start, **options)]
    with pytest.raises(RecordingError, match=rf"b\.hea: .*{message}"):
        open_parts(paths)


def test_a_manifest_registers_parts_once_and_may_add_one(tmp_path):
    paths = [part(tmp_path, name, "") for name in "abc"]
    study, manifest = Study(tmp_path / "study"), tmp_path / "m.csv"

    def add(rows, *others):
        manifest.write_text(f"recording_id,path,part\n{rows}")
        register(study, find_inputs([manifest, *others], IngestSettings())[0], source_files)
        return {name: list(source.paths) for name, source in load_sources(study).items()}

    assert add("P1,b,2\np1,a,1\n") == {"P1": paths[:2]}
    assert add("P1,a,1\nP1,b,2\nP1,c,3\n", tmp_path) == {"P1": paths}
    for rows, message in [
        ("P1,a,1\nP1,b,1\n", "row 3.*duplicate of the id in row 2, with the same part"),
        ("P1,a,1\nP1,a,2\n", "row 3.*already a part"),
        ("P2,c,\n", "already in the study as 'P1'"),
    ]:
        with pytest.raises(InputError, match=message):
            add(rows)


def test_a_folders_text_is_taken_only_when_asked_for(tmp_path):
    header = write_wfdb(tmp_path / "a.hea", SAMPLES)
    (tmp_path / "a.txt").write_text("0.81\n0.79\n0.80\n")
    (tmp_path / "strap.csv").write_text("time_ns;ecg_uV\n0;1\n5000000;2\n")
    (tmp_path / "outcomes.csv").write_text("patient,time,event,rr\n1,30,1,800\n2,40,0,700\n")
    (tmp_path / "m.csv").write_text("recording_id,path\n1,100\n2,101\n")
    (tmp_path / "gappy.csv").write_text("id,n,site\na,,x\nb,,y\nc,1,z\nd,2,w\n")
    (tmp_path / "acc.csv").write_text("time,X [mg],Y [mg]\n0,1,2\n1,2,1\n")
    (tmp_path / "notes.txt").write_text("Visit 2, 10:30\nNo complaints\n")
    texts = [(None, tmp_path / name) for name in ("a.txt", "strap.csv")]
    found, (warning,), _ = find_inputs([tmp_path], IngestSettings())
    assert found == [(None, header)]
    assert re.search(r"2 files.*ingest\.text", warning)
    assert find_inputs([tmp_path], IngestSettings(text=True)) == ([(None, header), *texts], [], [])
    assert find_inputs([path for _, path in texts], IngestSettings()) == (texts, [], [])
    with pytest.raises(InputError, match="has no column 'recording_id'"):
        find_inputs([tmp_path / "outcomes.csv"], IngestSettings())


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("IM0001", bytes(128) + b"DICM", "DICOM"),
        ("a.DCM", b"\x08\0\x05\0", "DICOM"),
        ("a.bin", bytes(16) + b"SCPECG", "SCP-ECG"),
        ("a.xml", b'<?xml version="1.0"?>\n<!-- x -->\n<AnnotatedECG xmlns="">', "HL7 aECG"),
        ("a.xml", "<v3:AnnotatedECG>".encode("utf-16"), "HL7 aECG"),
        ("a.txt", b"[Params]\r\nVersion=106\r\nMonitor=22\r\n[HRData]\r\n800\r\n810", "Polar"),
        ("a.csv", b"Name,Sport,Date,Start time,Duration\n", "Polar"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, kind):
    path = tmp_path / name
    path.write_bytes(content)
    with pytest.raises(RecordingError, match=f"{name}: .*{kind}.*convert it to"):
        open_recording(path)
    assert find_inputs([path], IngestSettings())[0] == [(None, path)]
    found, passed_over, _ = find_inputs([tmp_path], IngestSettings(text=True))
    assert not found
    assert re.search(f"{name}.*{kind}.*convert it to", passed_over[0])
