import os
import subprocess
import sys

import pytest

from ecgrisk.errors import InputError, RecordingError
from ecgrisk.formats import find_recordings, open_recording, source_files
from tests.formats.writers import WRITERS, noise, write_edf, write_ishne, write_thew, write_wfdb

SAMPLES = noise()


def found(folder):
    return [str(path.relative_to(folder)) for path in find_recordings(folder)]


def test_formats_are_told_by_content(tmp_path):
    WRITERS[".ecg"](tmp_path / "a.edf", SAMPLES)
    WRITERS[".edf"](tmp_path / "b é.DAT", SAMPLES)
    WRITERS[".mwf"](tmp_path / "c", SAMPLES)
    WRITERS[".hea"](tmp_path / "d é.HEA", SAMPLES)
    formats = [open_recording(path).format for path in find_recordings(tmp_path)]
    assert formats == ["ISHNE", "EDF", "MFER", "WFDB"]


def test_parts_of_recordings_and_stray_files_are_passed_over(tmp_path):
    write_wfdb(tmp_path / "part1.hea", SAMPLES)
    (tmp_path / "all.hea").write_text("all/1 3 200\npart1 1000\n")
    (tmp_path / "alln.hea").write_text("alln 1 0.0167\nalln.dat 16 10/bpm\n")
    (tmp_path / "all.ecg").write_bytes(b"\x10\x04\0\0")
    write_edf(tmp_path / "wrapped.edf", SAMPLES)
    (tmp_path / "wrapped.hea").write_text("wrapped 1 200\nwrapped.edf 16+1024\n")
    write_ishne(tmp_path / "h.ecg", SAMPLES)
    write_thew(tmp_path / "h.ann", "N", [1])
    for name in ("._h.ecg", ".DS_Store", "notes.txt", "scan.pdf", "RECORDS"):
        (tmp_path / name).write_text("0       \n")
    os.mkfifo(tmp_path / "pipe")
    for folder in (".Trash", "__MACOSX", "study"):
        (tmp_path / folder).mkdir()
        write_ishne(tmp_path / folder / "h.ecg", SAMPLES)
    (tmp_path / "study/study.json").touch()
    (tmp_path / "study/sources").mkdir()
    assert found(tmp_path) == ["all.hea", "h.ecg", "wrapped.hea"]
    with pytest.raises(RecordingError, match=r"part of a WFDB record; give part1\.hea"):
        open_recording(tmp_path / "part1.dat")


@pytest.mark.parametrize("suffix", [*WRITERS, ".EDF"])
@pytest.mark.parametrize("damage", ["empty", "garbled", "dead link", "pipe"])
def test_a_damaged_recording_is_found_and_then_named(tmp_path, suffix, damage):
    path = tmp_path / f"bad{suffix}"
    if damage == "dead link":
        path.symlink_to(path)
    elif damage == "pipe":
        os.mkfifo(path)
    else:
        path.write_bytes(b"" if damage == "empty" else SAMPLES.tobytes())
    assert find_recordings(tmp_path) == [path]
    assert source_files(path, "atr") == ([path] if damage in ("empty", "garbled") else [])
    with pytest.raises(RecordingError, match=rf"bad\{suffix}: "):
        open_recording(path)


def test_a_record_that_is_its_own_segment_is_still_found(tmp_path):
    (tmp_path / "r.hea").write_text("r/1 1 200\nr 1000\n")
    assert found(tmp_path) == ["r.hea"]


def test_linked_folders_are_searched_once(tmp_path):
    for folder in ("cohort/site/deep", "elsewhere"):
        (tmp_path / folder).mkdir(parents=True)
        write_ishne(tmp_path / folder / "h.ecg", SAMPLES)
    cohort = tmp_path / "cohort"
    (cohort / "alias").symlink_to(cohort / "site/deep")
    (cohort / "site/loop").symlink_to(cohort)
    (cohort / "outside").symlink_to(tmp_path / "elsewhere")
    assert found(cohort) == ["outside/h.ecg", "site/deep/h.ecg"]
    with pytest.raises(InputError, match="absent cannot be searched"):
        find_recordings(tmp_path / "absent")


def test_listing_and_reading_import_no_heavy_library(tmp_path):
    write_wfdb(tmp_path / "r.hea", SAMPLES)
    script = (
        "import sys, ecgrisk.tables, ecgrisk.formats as f\n"
        "f.open_recording(f.find_recordings(sys.argv[1])[0]).read(0, 10)\n"
        "print(*{'wfdb', 'scipy', 'pandas', 'openpyxl', 'soundfile'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path]).strip() == b""


def test_only_a_study_below_the_folder_hides_recordings(tmp_path):
    for folder in ("sources", "site"):
        (tmp_path / folder).mkdir()
    for folder in (tmp_path, tmp_path / "site"):
        (folder / "study.json").write_text("{}")
        write_ishne(folder / "h.ecg", SAMPLES)
    assert found(tmp_path) == ["h.ecg", "site/h.ecg"]
