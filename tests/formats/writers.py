"""Small writers for each format. Samples are integers of shape (leads, samples), at 5 µV a step."""

import struct
from binascii import crc_hqx

import numpy as np

from ecgrisk.formats import IngestSettings, open_recording

NAME = "Zyxwv Quibblesworth"
"""Planted in every field that can hold a patient's name."""
MISSING = -32768
LEADS = ("I", "II", "V5")


def noise(leads=3, samples=1000, limit=2000, seed=0):
    return np.random.default_rng(seed).integers(-limit, limit, (leads, samples))


def millivolts(samples):
    return np.where(samples == MISSING, np.nan, samples / 200).astype(np.float32)


def read_all(path, **settings):
    recording = open_recording(path, IngestSettings(**settings))
    return recording.read(0, recording.n_samples)


def patch(path, offset, content):
    whole = path.read_bytes()
    path.write_bytes(whole[:offset] + content + whole[offset + len(content) :])
    return path


def cut(path, n_bytes):
    path.write_bytes(path.read_bytes()[:-n_bytes])
    return path


def _interleaved(samples):
    return samples.T.astype("<i2").tobytes()


def write_wfdb(path, samples, fs_hz=200, labels=LEADS, gain="200/mV"):
    lines = [f"{path.stem} {len(samples)} {fs_hz} {samples.shape[1]} 09:30:15 05/11/2008"]
    lines += [f"{path.stem}.dat 16 {gain} 16 0 0 0 0 {label}" for label in labels[: len(samples)]]
    path.write_text("\n".join([*lines, f"# {NAME}", ""]), encoding="utf-8")
    path.with_suffix(".dat").write_bytes(_interleaved(samples))
    return path


def _ishne_header(magic, n_leads, count, fs_hz):
    header = bytearray(522) + NAME.encode()
    struct.pack_into("<8sHiiiih", header, 0, magic, 0, len(NAME), count, 522, len(header), 1)
    for offset in (28, 68, 108, 232, 274, 354):
        header[offset : offset + len(NAME)] = NAME.encode()
    dates = (17, 3, 1931, 5, 11, 2008, 6, 11, 2008, 9, 30, 15)
    struct.pack_into("<16h", header, 132, *dates, n_leads, 5, 6, 15)
    struct.pack_into("<12h", header, 206, *[5000] * 12)
    struct.pack_into("<h", header, 272, fs_hz)
    struct.pack_into("<H", header, 8, crc_hqx(header[10:], 0xFFFF))
    return bytes(header)


def write_ishne(path, samples, fs_hz=200):
    path.write_bytes(_ishne_header(b"ISHNE1.0", *samples.shape, fs_hz) + _interleaved(samples))
    return path


def write_thew(path, labels, deltas, origin=0, fs_hz=200):
    records = (
        struct.pack("<ccH", label.encode(), b"#", delta)
        for label, delta in zip(labels, deltas, strict=True)
    )
    header = _ishne_header(b"ANN  1.0", 3, 0, fs_hz)
    path.write_bytes(header + struct.pack("<I", origin) + b"".join(records))
    return path


def write_edf(path, samples, fs_hz=200, block=100, onsets_s=None, labels=LEADS, units=None):
    """With `onsets_s`, one for each record, the file is EDF+D."""
    records = samples.reshape(len(samples), -1, block).swapaxes(0, 1).astype("<i2")
    bodies = [record.tobytes() for record in records]
    units = units or ["uV"] * len(samples)
    signals = [
        (label, NAME, unit, -163840, 163835, -32768, 32767, NAME, block, "")
        for label, unit in zip(labels[: len(samples)], units, strict=True)
    ]
    if onsets_s is not None:
        signals.append(("EDF Annotations", "", "", -1, 1, -32768, 32767, "", 32, ""))
        bodies = [
            body + f"+{onset}\x14\x14{NAME}\x14".encode().ljust(64, b"\0")
            for body, onset in zip(bodies, onsets_s, strict=True)
        ]
    kind = "" if onsets_s is None else "EDF+D"
    values = (0, f"X M 17-MAR-1931 {NAME}", NAME, "05.11.08", "09.30.15", 256 * (len(signals) + 1))
    values += (kind, len(bodies), block / fs_hz, len(signals))
    fields = list(zip(values, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4), strict=True))
    for k, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[k], width) for signal in signals]
    header = "".join(str(value).ljust(width)[:width] for value, width in fields)
    path.write_bytes(header.encode("latin-1") + b"".join(bodies))
    return path


def item(tag, value=b"", channel=None):
    size = bytes([len(value)]) if len(value) < 128 else b"\x84" + len(value).to_bytes(4, "big")
    return bytes([tag] if channel is None else [tag, channel]) + size + value


def mfer_header(n_leads=3, fs_hz=200, block=100, order="big", dtype="i2"):
    def number(value):
        return value.to_bytes(4, order)

    kind = ("i2", "u2", "i4", "u1", None, "i1", "u4", "f4", "f8").index(dtype)
    parts = [
        item(0x40, f"MFR {NAME}".ljust(32).encode()),
        item(0x01, bytes([order == "little"])),
        *(item(tag, NAME.encode()) for tag in (0x16, 0x17, 0x81, 0x82)),
        item(0x85, (2008).to_bytes(2, order) + bytes([11, 5, 9, 30, 15])),
        item(0x0B, b"\0\0" + number(fs_hz)),
        item(0x0C, b"\0\xfa" + number(5)),
        item(0x04, number(block)),
        item(0x05, number(n_leads)),
        item(0x0A, bytes([kind])),
        item(0x12, MISSING.to_bytes(2, order, signed=True) if dtype == "i2" else b""),
    ]
    for k, code in enumerate((1, 2, 7)[:n_leads]):
        parts.append(item(0x3F, item(0x09, code.to_bytes(2, order) + NAME.encode()), k))
    return b"".join(parts)


def mfer_frame(samples, block=100, order="big", dtype="i2"):
    sequences = samples.reshape(len(samples), -1, block).swapaxes(0, 1)
    return item(0x1E, sequences.astype((">" if order == "big" else "<") + dtype).tobytes())


def write_mfer(path, samples, fs_hz=200, block=100, order="big", dtype="i2", frames=1):
    body = (mfer_frame(part, block, order, dtype) for part in np.split(samples, frames, axis=1))
    path.write_bytes(
        mfer_header(len(samples), fs_hz, block, order, dtype) + b"".join(body) + b"\x80"
    )
    return path


WRITERS = {".hea": write_wfdb, ".ecg": write_ishne, ".edf": write_edf, ".mwf": write_mfer}
