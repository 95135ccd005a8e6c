"""What is known of a set of files, so that a run with nothing to do need not read them.

An entry is trusted only while its file's signature stands. A lost ledger costs only time.
"""

import json
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ecgrisk.study import parquet
from ecgrisk.study.files import (
    Signature,
    WriteError,
    current_signature,
    digest_bytes,
    digest_file,
    write_atomically,
)
from ecgrisk.study.layout import FORMAT_VERSION, Study
from ecgrisk.study.parquet import Origin, Output


@dataclass
class Entry:
    """One file of the study."""

    signature: Signature
    digest: str
    origin: Origin
    summary: dict[str, Any] = field(default_factory=dict)


class Ledger:
    def __init__(self, study: Study, path: Path) -> None:
        self.study, self._path = study, path
        self._stored = _load(path)
        self._outputs: dict[str, Any] = dict(self._stored.get("outputs", {}))
        self._inputs: dict[str, Any] = dict(self._stored.get("inputs", {}))
        self.notes: dict[str, Any] = dict(self._stored.get("notes", {}))
        """The owner's own records. Replace a value; never change one in place."""

    def output(self, name: str) -> Entry | None:
        """The entry for this file of the study, if the file is there and intact."""
        signature = current_signature(f"{self.study.root}/{name}")
        if signature is None:
            return None
        known = self._outputs.get(name)
        if known is None or known["signature"] != signature:
            known = self._examine(name, signature, known)
            if known is None:
                return None
            self._outputs[name] = known
        return Entry(**known | {"origin": Origin(**known["origin"])})

    def _examine(self, name: str, signature: Signature, known: Any) -> Any:
        path = self.study.root / name
        try:
            data = path.read_bytes()
            digest = digest_bytes(data)
            if known and known["digest"] == digest:
                return known | {"signature": signature}
            output, origin = parquet.decode(data, path)
        except (OSError, parquet.Damaged):
            return None
        return _plain(Entry(signature, digest, origin, output.summary))

    def write(
        self, name: str, content: Output | bytes, origin: Origin, *, keep_equal: bool = False
    ) -> None:
        """Write a file of the study. With `keep_equal`, equal content keeps its time, for make."""
        data = content if isinstance(content, bytes) else parquet.encode(content, origin)
        digest = digest_bytes(data)
        old = self.output(name) if keep_equal else None
        if old and old.digest == digest:
            signature = old.signature
        else:
            signature = write_atomically(self.study, self.study.root / name, data)
        summary = {} if isinstance(content, bytes) else content.summary
        self._outputs[name] = _plain(Entry(signature, digest, origin, summary))

    def delete(self, name: str) -> None:
        (self.study.root / name).unlink(missing_ok=True)
        self._outputs.pop(name, None)

    def knows_input(self, name: str, path: Path) -> bool:
        return name in self._inputs and self._inputs[name][0] == current_signature(path)

    def input_digest(self, name: str, path: Path) -> str:
        """The digest of a file outside the study, read only if it may have changed."""
        if not self.knows_input(name, path):
            self._inputs[name] = list(digest_file(path))
        return str(self._inputs[name][1])

    def news(self, topic: str, warnings: list[str]) -> list[str]:
        """The warnings that were not there when this topic was last asked about."""
        told = self.notes.get("told", {})
        if warnings != told.get(topic, []):
            self.notes["told"] = told | {topic: warnings}
        return [text for text in warnings if text not in told.get(topic, ())]

    def save(self, *, may_fail: bool = False) -> None:
        content = {"outputs": self._outputs, "inputs": self._inputs, "notes": self.notes}
        if any(value != self._stored.get(part, {}) for part, value in content.items()):
            body = json.dumps(content).encode()
            data = b'{"checksum": "%s", "ledger": %s}' % (_checksum(body), body)
            with suppress(WriteError) if may_fail else nullcontext():
                write_atomically(self.study, self._path, data)
            self._stored = {part: dict(value) for part, value in content.items()}


def _plain(entry: Entry) -> dict[str, Any]:
    return vars(entry) | {"origin": vars(entry.origin)}


def _checksum(body: bytes) -> bytes:
    """It covers the format version, so a ledger in any other format is simply rebuilt."""
    return digest_bytes(b"%d%s" % (FORMAT_VERSION, body)).encode()


def _load(path: Path) -> dict[str, Any]:
    try:
        head, _, rest = path.read_bytes().partition(b'", "ledger": ')
    except OSError:
        return {}
    body = rest[:-1]
    return dict(json.loads(body)) if head.endswith(_checksum(body)) else {}
