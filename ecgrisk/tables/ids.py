"""Recording ids. They become file names in the study, on any file system."""

import unicodedata

from ecgrisk.errors import InputError
from ecgrisk.tables.cells import folded

MAX_ID_BYTES = 180
"""File names may have 255; a suffix and a temporary file's marks need the rest."""


def id_key(text: str) -> str:
    """The form in which ids are compared: case and spacing do not count, leading zeros do."""
    return folded(text)


def check_id(text: str) -> str:
    """The id without spaces around it. Raises `InputError` if it is not safe as a file name."""
    if problem := id_problem(text):
        raise InputError(f"{text[:MAX_ID_BYTES]!r} cannot be a recording id: it {problem}")
    return text.strip()


def id_problem(text: str) -> str | None:
    text = text.strip()
    if not id_key(text):
        return "is empty"
    if "/" in text or "\\" in text:
        return "holds a path separator"
    if text.startswith("."):
        return "starts with a dot"
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in text):
        return "holds a control character or a byte that is not UTF-8"
    if len(text.encode()) > MAX_ID_BYTES:
        return f"is longer than {MAX_ID_BYTES} bytes"
    return None
