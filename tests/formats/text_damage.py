"""Small text recordings, and random changes of the kinds that text suffers."""

import io
import random
from contextlib import suppress

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from ecgrisk.errors import InputError
from ecgrisk.formats import IngestSettings
from ecgrisk.study.inputs import find_inputs
from tests.formats.damage import check_read_or_refused
from tests.formats.test_text import FORMS
from tests.formats.test_text_intervals import RR_FORMS
from tests.formats.text_files import body, intervals
from tests.formats.writers import NAME

TOKENS = [
    *',;|\t \n\r"\'#.-+:eE0/()[]%\0',
    *("\n\n\n", "NA", "nan", "inf", "1e308", "-1e308", "1e-320", "9" * 25, "µ", "\ufeff", "٣"),
    NAME,
    *("sep=", "time", "rr", "ecg", "[ms]", "[h]", "_mV", "Z", " PM", "24:00:00", "9999-12-31"),
    *("0001-01-01 00:00:00", "Sample rate,0\n", "fs: 99999 kHz\n", "Start time: 23:59:59\n"),
]  # fmt: skip
SETTINGS = [{}, {}, {"fs_hz": 200, "unit": "uV"}, {"unit": "ms"}, {"uv_per_step": 5, "fs_hz": 50}]


def victims():
    clocks = ("%Y-%m-%dT%H:%M:%S.%fZ", "%d/%m/%Y %H:%M:%S.%f", "%d.%m.%Y,%H:%M:%S.%f", "%M:%S.%f")
    texts = [*FORMS.values(), *RR_FORMS.values(), intervals("{at:%T} {s} N"), body("{a}")]
    texts += [[f"{'date,' * (',' in c)}time,ecg_uV", *body(f"{{at:{c}}},{{a}}")] for c in clocks]
    files = ["\n".join([*lines[:40], *lines[60:70], ""]).encode() for lines in texts]
    columns = {"time": [k / 200 for k in range(30)], "ecg_uV": list(range(30))}
    book, workbook, parquet = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (list(columns), *zip(*columns.values(), strict=True)):
        book.active.append(row)
    book.save(workbook)
    pq.write_table(pa.table(columns), parquet)
    return [*files, files[0].decode().encode("utf-16"), workbook.getvalue(), parquet.getvalue()]


def damaged(content: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.randint(1, 4)):
        # The first lines decide how all the others are read.
        at = rng.randint(0, min(len(content), rng.choice([60, len(content)])))
        token, lines = rng.choice(TOKENS).encode(), content.split(b"\n")
        first, second = rng.randrange(len(lines)), rng.randrange(len(lines))
        lines[first], lines[second] = lines[second], lines[first]
        content = rng.choice(
            [
                content[:at] + token + content[at:],
                content[:at] + token + content[at + rng.randint(1, 8) :],
                content[:at] + rng.randbytes(2) + content[at + 2 :],
                content.replace(content[at : at + rng.randint(1, 3)] or b"0", token)[:100_000],
                content[:at] if rng.random() < 0.3 else content + content[at:],
                b"\n".join(lines),
            ]
        )
    return content


def check_seed(folder, files, seed):
    """Damage one file, which must then be read or refused with a message. Returns which."""
    rng, path = random.Random(seed), folder / "r.csv"
    path.write_bytes(damaged(rng.choice(files), rng))
    settings = IngestSettings(**rng.choice(SETTINGS))
    if seed % 8 == 0:
        with suppress(InputError):
            find_inputs([folder, path], settings)
    return check_read_or_refused(path, settings)
