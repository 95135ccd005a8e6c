"""Reading bytes, and finding a file's companions, with errors that name the file."""

import os
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path

from ecgrisk.errors import RecordingError


@contextmanager
def opened(path: Path, shown: Path | None = None) -> Iterator[FileIO]:
    """A regular file; a pipe or a device would block. Errors name `shown`, if given."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise RecordingError(f"{shown or path}: not a regular file")
        with FileIO(path) as file:
            yield file
    except OSError as error:
        raise RecordingError(f"{shown or path}: cannot be read: {error.strerror}") from error


def read_start(path: Path, count: int, shown: Path | None = None) -> tuple[bytes, int]:
    """Up to `count` bytes from the start of a file, and the file's size."""
    with opened(path, shown) as file:
        size = os.fstat(file.fileno()).st_size
        content = file.read(min(count, size))
        # A network file system may return less than was asked for.
        while len(content) < min(count, size) and (more := file.read(count - len(content))):
            content += more
    return content, size


def read_whole(path: Path, limit: int) -> bytes:
    content, size = read_start(path, limit)
    if size > limit:
        raise RecordingError(f"{path}: {size} bytes is over the limit of {limit} for such a file")
    return content


def beside(path: Path, name: str) -> Path | None:
    """The file of this name in the folder of `path`, if there is one.

    Copying between systems changes the case of names and the encoding of their accents.
    """
    stem, dot, suffix = name.rpartition(".")
    cases = (name, stem + dot + suffix.upper(), stem + dot + suffix.lower())
    spellings = [*cases, name.upper(), name.lower(), stem + dot + suffix.capitalize()]
    if not name.isascii():
        spellings += [unicodedata.normalize(f, case) for f in ("NFC", "NFD") for case in cases]
    folder = os.path.dirname(path)  # noqa: PTH120 (pathlib is slow over ten thousand recordings)
    for spelling in dict.fromkeys(spellings):
        if os.path.isfile(os.path.join(folder, spelling)):  # noqa: PTH113, PTH118
            return path.parent / spelling
    return None
