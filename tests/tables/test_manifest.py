import pytest

from ecgrisk.errors import InputError
from ecgrisk.tables import check_id, id_key, is_manifest, read_manifest

UNSAFE = ["../x", "/etc/x", "a\\b", "..", ".hidden", "a\x1b[2Jb", "a\nb", "é" * 100, " ", "\udcff"]


def test_paths_start_at_the_manifest_and_may_be_typed_loosely(tmp_path):
    (tmp_path / "site").mkdir()
    files = [tmp_path / "site" / name for name in ("a.edf", "100.hea", "e\u0301.ecg")]
    for file in files:
        file.touch()
    manifest = tmp_path / "List.CSV"
    rows = ["Recording ID;Path", "007;site\\a.edf", "Jo é;site/100", "c;site/é.ecg", "d;/lost.edf"]
    manifest.write_text("\n".join(rows), "utf-16")
    assert is_manifest(manifest)
    assert not any(map(is_manifest, [tmp_path, *files]))
    ids, paths = zip(*read_manifest(manifest), strict=True)
    assert ids == ("007", "Jo é", "c", "d")
    assert all(path.samefile(file) for path, file in zip(paths, files, strict=False))
    assert str(paths[3]) == "/lost.edf"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("../../x,b.edf", "column 'recording_id': '../../x' cannot be a recording id"),
        ("A,b.edf", "column 'recording_id': 'A' is a duplicate"),
        ("b,", "column 'path': an empty cell is no path"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    (tmp_path / "m.csv").write_text(f"recording_id,path\na,a.edf\n{row}\n")
    with pytest.raises(InputError, match=rf"m\.csv, row 3, {message}"):
        read_manifest(tmp_path / "m.csv")


@pytest.mark.parametrize("text", UNSAFE, ids=ascii)
def test_an_id_that_is_no_safe_file_name_is_refused(text):
    with pytest.raises(InputError, match="cannot be a recording id") as raised:
        check_id(text)
    assert str(raised.value).isprintable()


def test_ordinary_ids():
    assert check_id(" Zoë 1.b ") == "Zoë 1.b"
    assert id_key(" ZOE\u0308\u00a0 1") == id_key("zoë 1") != id_key("zoë 01")
