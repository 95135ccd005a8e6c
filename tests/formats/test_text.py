"""ECG as devices, programs and people write it, and what every text table has in common."""

import tracemalloc
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgrisk.errors import RecordingError
from ecgrisk.formats import IngestSettings, open_recording
from ecgrisk.formats.text import rows, timing
from tests.formats.text_files import RR_MS, START, STEPS, UV, body, commas, intervals, opened, whole
from tests.formats.writers import NAME, millivolts, read_all

HEADER = "time [s],I [uV],II [uV]"
FORMS = {
    "plain": [HEADER, *body()],
    "suffixes": ["time_ms;I_mV;II_mV", *body("{ms:.0f};{x};{y}")],
    "camel case": ["timeMs|Lead I (µV)|Lead II (μV)", *body("{ms}|{a}|{b}")],
    "decimal commas": ["Zeit;I/mV;II/mV", *commas(body("{t};{x};{y}"))],
    "quoted commas": ['"t","I, mV","II, mV"', *commas(body('"{t}","{x}","{y}"'))],
    "digit groups": ["t;I uV;II uV", *body("{t};{a:,};{b:,}")],
    "spaces": ["# time (s)  I (mV)  II (mV)", *body("  {t:8.3f}  {x:.4e} {y:+.3f} ")],
    "spaces and commas": ["t I_mV II_mV", *commas(body("{t:.3f} {x} {y}"))],
    "title": [f"Patient: {NAME}", "Born,17/03/1931", "", ",,", HEADER, *body(), ",,", ""],
    "units row": ["'Elapsed time','I','II'", "'hh:mm:ss.mmm','mV','mV'",
                  *body("'0:{t:06.3f}',{x},{y}")],
    "spaced names": ["Elapsed time  Lead I Lead II", "(seconds) (mV) (mV)", *body("{t} {x} {y}")],
    "interval": ["'sample interval','I','II'", "'0.005 sec','mV','mV'", *body("{k},{x},{y}")],
    "comment": ["I_uV,II_uV", "# Sampling rate: 200 Hz", *body("{a},{b}")],
    "durations": [",I_uV,II_uV", *body("0 days 00:00:{t:09.6f},{a},{b}")],
    "declared": ["sep=;", "t;I;II", "(s);(uV);(uV)", *body("{t};{a};{b};")],
    "joined": ["Export", HEADER, *body()[:500], "Export", HEADER, "# resumed", *body()[500:]],
    "total": [HEADER, *body(), "Total,1,2"],
    "stated": ["Sample Rate,200 hertz", "Unit,µV", "I,II", *body("{a},{b}")],
    "row names": ['"t"\t"I_uV"\t"II_uV"', *body('"{k}"\t{t}\t{a}\t{b}')],
    "index": [",t,I_uV,II_uV", *body("{k},{t},{a},{b}")],
    "other columns": ["t,note,I_uV,II_uV,acc x [mg],hr,rr", *body("{t},ok,{a},{b},3")],
    "empty first column": [f",{HEADER}", *body(",{t},{a},{b}")],
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_samples(tmp_path, form):
    recording = opened(tmp_path, FORMS[form])
    assert (recording.fs_hz, recording.lead_names, recording.warnings) == (200, ("I", "II"), ())
    assert recording.start_time is None
    assert_array_equal(whole(recording), millivolts(STEPS))


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n", "\n\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp850"])
def test_encodings_and_line_ends_across_batches(tmp_path, monkeypatch, encoding, end):
    monkeypatch.setattr(rows, "_CHUNK_LETTERS", 4999)
    recording = opened(tmp_path, ["t,I [µV],II [µV]", *body()], encoding, end)
    assert_array_equal(whole(recording), millivolts(STEPS))


@pytest.mark.parametrize("kind", ["number", "moment", "duration"])
def test_workbooks_and_parquet(tmp_path, kind):
    elapsed = [timedelta(milliseconds=5 * k) for k in range(UV.shape[1])]
    times = {
        "number": [t.total_seconds() for t in elapsed],
        "moment": [START + t for t in elapsed],
        "duration": elapsed,
    }[kind]
    columns = {"time": times, "I_uV": UV[0].tolist(), "II_mV": (UV[1] / 1000).tolist()}
    pq.write_table(pa.table(columns), tmp_path / "r.parquet")
    book = openpyxl.Workbook()
    for row in ([NAME], [], list(columns), *zip(*columns.values(), strict=True)):
        book.active.append(row)
    book.save(tmp_path / "r.xlsx")
    for name in ("r.parquet", "r.xlsx"):
        recording = open_recording(tmp_path / name)
        assert recording.fs_hz == 200
        assert recording.start_time == (START.time() if kind == "moment" else None)
        assert_array_equal(whole(recording), millivolts(STEPS))


@pytest.mark.parametrize(
    ("names", "form", "day"),
    [
        ("time", "{at:%Y-%m-%dT%H:%M:%S.%f}", START.date()),
        ("time", "{at:%Y-%m-%d %H:%M:%S.%f}+02:00", START.date()),
        ("time", "{at:%Y-%m-%d %H:%M:%S}", START.date()),
        ("time", "{at:%d/%m/%Y %H:%M:%S.%f}", START.date()),
        ("time", "{at:%m/%d/%Y %I:%M:%S.%f %p}", START.date()),
        ("Time and date", "'[{at:%H:%M:%S.%f %d/%m/%Y}]'", START.date()),
        ("date,time", "{at:%d.%m.%Y,%H:%M:%S.%f}", START.date()),
        ("time", "{at:%H:%M:%S.%f}", None),
        ("Phone timestamp,sensor timestamp [ns]",
         "{at:%Y-%m-%dT%H:%M:%S},599616{ms:06.0f}000000", START.date()),
    ],
)  # fmt: skip
def test_times_of_day_give_the_start_and_pass_midnight(tmp_path, names, form, day):
    recording = opened(tmp_path, [f"{names},I_uV,II_uV", *body(form + ",{a},{b}")])
    assert (recording.fs_hz, recording.start_date, recording.start_time) == (200, day, START.time())
    assert_array_equal(whole(recording), millivolts(STEPS))


def test_unix_time_is_said_to_be_utc(tmp_path):
    recording = opened(tmp_path, ["timestamp,ecg_uV", *body("16148502{ms:05.0f},{a}")])
    assert (recording.start_date, recording.start_time) == (date(2021, 3, 4), time(9, 30))
    assert "UTC" in recording.warnings[0]


def test_a_watchs_export(tmp_path):
    titles = [f"Name,{NAME}", 'Date of Birth,"Mar 17, 1931"']
    titles += ["Recorded Date,2021-03-04 09:30:00 +0100", "Sample Rate,512 hertz", ""]
    titles += ["Lead,Lead I", "Unit,µV"]
    recording = opened(tmp_path, [*titles, "", *commas(body("{a:.3f}"))])
    assert (recording.fs_hz, recording.start_time) == (512, time(9, 30))
    assert (recording.lead_names, recording.warnings) == (("I",), ())
    assert_array_equal(whole(recording), millivolts(STEPS[:1]))


@given(
    st.sampled_from([(128, 3), (130, 9), (200, 3), (256, 4), (360, 3), (500.5, 6), (1000, 3)]),
    st.sampled_from([0, 3, 6, 9]),
    st.lists(st.tuples(st.integers(1, 11), st.sampled_from([1, 2, 73, 10_000])), max_size=4),
)
def test_a_gap_in_the_times_is_a_gap(tmp_path_factory, rate, power, gaps):
    (fs_hz, digits), at = rate, np.arange(UV.shape[1])
    for hundred, lost in gaps:
        at[100 * hundred :] += lost
    times = np.round(at / fs_hz, digits) * 10**power
    lines = [f"{t:.{max(digits - power, 0)}f},{a}" for t, a in zip(times, UV[0], strict=True)]
    unit = ["s", "ms", "us", "ns"][power // 3]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timing, "_CHUNK_STAMPS", 500)
        recording = opened(tmp_path_factory.mktemp("gaps"), [f"t_{unit},ecg_uV", *lines])
    assert recording.fs_hz == fs_hz
    samples_mv = whole(recording)[0]
    assert_array_equal(np.flatnonzero(np.isfinite(samples_mv)), at)
    assert_array_equal(samples_mv[at], millivolts(STEPS[0]))


@pytest.mark.parametrize("stamps", ["packet", "first of packet", "second", "late", "burst"])
def test_uneven_stamps_make_no_gap_and_hide_none(tmp_path, stamps):
    at = np.arange(73 * 400) + 730 * (np.arange(73 * 400) >= 73 * 300)
    late_s = np.random.default_rng(0).exponential(0.01, len(at))
    times = {
        "packet": at // 73 * 73 / 130,
        "first of packet": np.where(at % 73, np.nan, at / 130),
        "second": (at + 40) // 130,
        "late": np.maximum.accumulate(at / 130 + late_s),
        "burst": (at // 73 + 1) * 73 / 130 + at % 73 * 1e-3,
    }[stamps]
    recording = opened(
        tmp_path, ["time [s],ecg [uV]", *(f"{t:.4f},{k % 7}" for k, t in enumerate(times))]
    )
    # Each of the two stretches of bursts may be a packet shorter than its stamps.
    assert recording.fs_hz == pytest.approx(130, rel=2 / 400 if stamps == "burst" else 1e-4)
    missing = np.flatnonzero(np.isnan(whole(recording)[0]))
    assert missing[0] == 73 * 300
    assert (
        len(missing)
        == np.ptp(missing) + 1
        == pytest.approx(730, abs=130 if stamps == "second" else 8)
    )


@pytest.mark.parametrize("missing", ["", "NA", "NaN", "#N/A", "-", '""', "inf"])
def test_a_missing_value_keeps_its_place(tmp_path, missing):
    lines = body("{a}")
    lines[500:510] = [missing] * 10
    expected = millivolts(STEPS[:1])
    expected[0, 500:510] = np.nan
    assert_array_equal(whole(opened(tmp_path, ["ecg_uV", *lines], fs_hz=200)), expected)


@pytest.mark.parametrize(
    ("lines", "needed"),
    [
        (["ecg_uV", *body("{a}")], {"fs_hz": 200}),
        (["sample,ecg_uV", *body("{k},{a}")], {"fs_hz": 200}),
        (["time,ecg_uV", *body("{k},{a}")], {"fs_hz": 200}),
        (["time,ecg", *body("{t},{x}")], {"unit": "mv"}),
        (["timestamp,sample", *body("{ms},{a}")], {"unit": "µV"}),
        (body("{t} {a}"), {"uv_per_step": 1}),
        (body("{x}"), {"unit": "mV", "fs_hz": 200}),
        (commas(body("{x}")), {"unit": "mV", "fs_hz": 200}),
    ],
)
def test_what_would_be_a_guess_names_its_setting(tmp_path, lines, needed):
    with pytest.raises(RecordingError) as raised:
        opened(tmp_path, lines)
    assert all(f"ingest.{name}" in str(raised.value) for name in needed)
    recording = opened(tmp_path, lines, **needed)
    assert recording.fs_hz == 200
    assert_array_equal(whole(recording), millivolts(STEPS[:1]))


def test_the_file_wins_over_the_settings(tmp_path):
    recording = opened(tmp_path, FORMS["plain"], fs_hz=130, unit="V", channels=["II"])
    assert_array_equal(whole(recording), millivolts(STEPS[1:]))
    assert recording.warnings == ("its time column gives 200 Hz, which was used, not 130",)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (f"3.5,{NAME},1", "row 702, column 2: not a number"),
        ("3,5,1,2", "row 702: it has 4 cells"),
        ("0.2,1,2", "row 702: its time lies before"),
        ("1" * 200_000, "a line is over the limit"),
    ],
    ids=["text", "wide", "back", "long"],
)
def test_a_bad_row_is_named_and_never_quoted(tmp_path, monkeypatch, row, message):
    monkeypatch.setattr(rows, "_CHUNK_LETTERS", 4999)
    with pytest.raises(RecordingError, match=rf"r\.csv.*{message}") as raised:
        opened(tmp_path, [HEADER, *body()[:700], row, *body()[701:]])
    assert NAME not in str(raised.value)


def test_a_footer_and_a_cut_last_row_are_left_out(tmp_path):
    assert "row 1202" in opened(tmp_path, [HEADER, *body(), f"Signed {NAME}"]).warnings[0]
    (tmp_path / "r.csv").write_text("\n".join([HEADER, *body(), "6"]))
    assert_array_equal(read_all(tmp_path / "r.csv"), millivolts(STEPS))


def test_text_is_not_held_in_memory(tmp_path):
    (tmp_path / "r.csv").write_text("ecg_uV\n" + "\n".join([*body("{a}"), ""]) * 500)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "_CHUNK_LETTERS", 1 << 16)
        tracemalloc.start()
        recording = open_recording(tmp_path / "r.csv", IngestSettings(fs_hz=200))
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    (tmp_path / "r.csv").unlink()
    assert held < recording.n_samples
    assert_array_equal(recording.read(598_800, 600_000), millivolts(STEPS[:1]))


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, "about 0,5,5", *body()],
        [HEADER, "0,#DIV/0!,5", *body()],
        ["time,rr", "0.8,8o0", *intervals("{t},{ms}")],
        ["rr", "8o0", *intervals("{ms}")],
    ],
)
def test_a_slip_in_the_first_row_does_not_make_it_the_header(tmp_path, lines):
    with pytest.raises(RecordingError, match=r"row 2, column \d: not a number"):
        opened(tmp_path, lines)


def test_an_empty_lead_is_left_out(tmp_path):
    recording = opened(tmp_path, [HEADER, *body("{t},,{b}")])
    assert recording.lead_names == ("II",)
    assert recording.warnings == ("left out lead I: it has no samples",)


@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#WERT!", "#¡VALOR!"])
@pytest.mark.parametrize(("header", "rest"), [("rr", ""), ("rr,hr", ",75")])
@pytest.mark.parametrize("at", [0, 100])
def test_a_spreadsheets_error_is_no_comment(tmp_path, error, header, rest, at):
    lines = intervals("{ms}" + rest)
    lines[at] = error + rest
    with pytest.raises(RecordingError, match=f"row {at + 2}, column 1: not a number"):
        opened(tmp_path, [header, *lines])


@pytest.mark.parametrize("comment", ["#Note", "#NUMBER 2", "#STOP! lead off", "# N/A"])
def test_a_comment_is_no_value(tmp_path, comment):
    lines = intervals("{ms}")
    beats = opened(tmp_path, ["rr", *lines[:50], comment, *lines[50:]]).annotations()
    assert_allclose(beats.rr_ms[1:], RR_MS)


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *body("{t},{a},({b})")],
        [HEADER, *body("{t},{a},{b} uV")],
        ["time (s),hr,RR", *intervals("{t},{hr},{ms} ms")],
    ],
)
def test_a_lead_or_intervals_in_unknown_numbers_are_not_passed_over(tmp_path, lines):
    with pytest.raises(RecordingError, match="row 2, column 3: not a number"):
        opened(tmp_path, lines)


def test_times_in_an_unknown_form_get_a_warning(tmp_path):
    recording = opened(tmp_path, ["time,rr", *intervals("{t} sec,{ms}")])
    assert "column 1 are in no known form, so gaps cannot be seen" in recording.warnings[0]


def test_a_spreadsheets_day_numbers_are_times(tmp_path):
    def days(time_s):
        return f"{(START - datetime(1899, 12, 30)) / timedelta(1) + time_s / 86_400:.9f}"

    ends_s = np.cumsum(RR_MS) / 1000 + 30 * (np.arange(len(RR_MS)) >= 100)
    lines = [f"{days(time_s)},{ms}" for time_s, ms in zip(ends_s, RR_MS, strict=True)]
    strap = opened(tmp_path, ["Date,rr", *lines])
    assert strap.duration_s == pytest.approx(ends_s[-1], abs=0.01)
    ecg = opened(tmp_path, ["time,I_uV", *(f"{days(k / 200)},{a}" for k, a in enumerate(UV[0]))])
    assert (ecg.fs_hz, ecg.n_samples) == (200, UV.shape[1])
    for recording in (strap, ecg):
        start = datetime.combine(recording.start_date, recording.start_time)
        assert abs(start - START) < timedelta(milliseconds=2)


def test_seconds_since_midnight_are_no_day_numbers(tmp_path):
    lines = [f"{45_000 + k / 2000:.4f},{a}" for k, a in enumerate(UV[0])]
    assert opened(tmp_path, ["time,I_uV", *lines]).fs_hz == 2000


@pytest.mark.parametrize(
    "top",
    [
        ["II (uV)", "n/a"],
        ["II (uV)", "about 5"],
        ["II\uff08uV\uff09"],
        ["Lead;Lead II", "Unit;uV"],
        ['"Lead","Lead II",', '"Unit","uV",'],
    ],
)
def test_a_single_column_keeps_its_name_and_unit(tmp_path, top):
    recording = opened(tmp_path, [*top, *body("{b}")], fs_hz=200, unit="mV")
    assert recording.lead_names == ("II",)
    assert_allclose(whole(recording)[0, -UV.shape[1] :], UV[1] / 1000, rtol=1e-6)


@pytest.mark.parametrize("title", ["sep=,", "Export,,"])
def test_a_title_above_a_column_of_dates_is_no_row_of_values(tmp_path, title):
    lines = [title, "Date,Time,IBI", *intervals("{at:%Y-%m-%d,%H:%M:%S.%f},{ms}")]
    assert_allclose(opened(tmp_path, lines).annotations().rr_ms[1:], RR_MS)


def test_a_start_date_may_be_a_day_number(tmp_path):
    lines = [line.replace("2021-03-04", "44259") for line in body("{at:%Y-%m-%d,%H:%M:%S.%f},{a}")]
    lines = [line.replace("2021-03-05", "44260") for line in lines]
    in_a_column = opened(tmp_path, ["Date,Time,I_uV", *lines])
    stated = opened(tmp_path, ["Recorded Date,44259.999976852", "I_uV", *body("{a}")], fs_hz=200)
    for recording in (in_a_column, stated):
        assert (recording.start_date, recording.start_time) == (START.date(), START.time())
        assert (recording.fs_hz, recording.n_samples) == (200, UV.shape[1])
