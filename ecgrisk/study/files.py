"""Writing files whole or not at all, and telling cheaply whether one has changed."""

import errno
import json
import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from io import FileIO
from pathlib import Path
from typing import Any, TypeVar

import xxhash

from ecgrisk.errors import EcgriskError
from ecgrisk.study.layout import Study

Signature = list[int]
_Made = TypeVar("_Made")
_ABANDONED_S = 24 * 3600
_CANONICAL = json.JSONEncoder(sort_keys=True, check_circular=False)


class WriteError(EcgriskError):
    """One file of the study cannot be written."""


class StorageError(WriteError):
    """Nothing more can be written, so going on would only waste hours."""


def write_atomically(study: Study, path: Path, data: bytes, *, durable: bool = False) -> Signature:
    """Replace `path`. Only what cannot be rebuilt needs to be `durable` against power loss."""
    with _staged(study, path, data) as file:
        if durable:
            os.fsync(file.fileno())
        _making_its_folder(partial(os.replace, file.name), path)
        # From the open file, since an overlapping run may already have replaced the name.
        return signature(os.fstat(file.fileno()))


def create_atomically(study: Study, path: Path, data: bytes) -> bool:
    """Create `path` unless it exists. Of two racing runs, exactly one gets True."""
    with _staged(study, path, data) as file:
        is_new = True
        try:
            _making_its_folder(partial(os.link, file.name), path)
        except OSError:
            if is_new := not path.exists():
                Path(file.name).replace(path)  # a file system without hard links
        _discard(file.name)
        return is_new


@contextmanager
def _staged(study: Study, path: Path, data: bytes) -> Iterator[FileIO]:
    """A temporary file that holds the data. It is deleted if anything fails."""
    temporary = f"{study.temporary}/{socket.gethostname()}~{os.getpid()}~{os.urandom(6).hex()}"
    try:
        with _making_its_folder(partial(FileIO, mode="x"), temporary) as file:
            left = memoryview(data)
            while left:
                left = left[file.write(left) :]
            # A network file system reports a full disk on close, which must precede the rename.
            os.close(os.dup(file.fileno()))
            yield file
    except BaseException as error:
        _discard(temporary)
        if not isinstance(error, OSError):
            raise
        is_fatal = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EROFS)
        kind = StorageError if is_fatal else WriteError
        raise kind(f"{path}: cannot be written: {error.strerror}") from error


def _making_its_folder(create: Callable[[Path | str], _Made], path: Path | str) -> _Made:
    try:
        return create(path)
    except FileNotFoundError:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        return create(path)


def _discard(temporary: str) -> None:
    with suppress(OSError):
        Path(temporary).unlink()


def sweep_temporary(study: Study) -> None:
    """Delete what killed processes left half written."""
    for path in study.temporary.glob("*~*~*"):
        host, pid, _ = path.name.rsplit("~", 2)
        with suppress(OSError, ValueError):
            is_orphan = host == socket.gethostname() and not _is_running(int(pid))
            if is_orphan or time.time() - path.stat().st_mtime > _ABANDONED_S:
                path.unlink()


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


def signature(status: os.stat_result) -> Signature:
    """Changes whenever the file does: ctime moves even when a copy restores mtime."""
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def current_signature(path: Path | str) -> Signature | None:
    """None if there is no such file."""
    try:
        return signature(os.stat(path))  # noqa: PTH116 - building a Path costs more than the call
    except OSError:
        return None


def digest_file(path: Path) -> tuple[Signature, str]:
    """The signature before reading, and the XXH3-128 of the content."""
    with path.open("rb", buffering=0) as file:
        status = os.fstat(file.fileno())
        # A write within the same clock tick would leave the signature as it is: let it pass.
        tick_s = 0.02 if status.st_ctime_ns % 10**9 else 2.0
        if (left_s := status.st_ctime + tick_s - time.time()) > 0:
            time.sleep(min(tick_s, left_s))
        digest = xxhash.xxh3_128()
        while chunk := file.read(1 << 18):
            digest.update(chunk)
    return signature(status), digest.hexdigest()


def digest_bytes(data: bytes) -> str:
    return xxhash.xxh3_128_hexdigest(data)


def make_key(*parts: Any) -> str:
    """A digest of JSON-like values."""
    return digest_bytes(_CANONICAL.encode(parts).encode())


def json_bytes(value: Any) -> bytes:
    return (json.dumps(value, indent=2) + "\n").encode()
