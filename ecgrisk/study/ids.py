"""Giving each new recording an id from its path."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from pathlib import Path

from ecgrisk.errors import InputError
from ecgrisk.tables import check_id, id_key

_MAX_BYTES = 100


def give_ids(new: Iterable[Path], taken: Mapping[str, Path]) -> dict[Path, str]:
    """The stem; where stems collide, the fewest parent folders that tell the file apart.

    Collisions count among all paths, with an id or not, so runs that race agree.
    """
    new = sorted(new)
    by_stem: dict[str, list[Path]] = defaultdict(list)
    for path in (*taken.values(), *new):
        by_stem[id_key(_tidy(path.stem))].append(path)
    wanted: Counter[str] = Counter()
    for paths in by_stem.values():
        for path in paths:
            names = _names(path) if len(paths) > 1 else [_tidy(path.stem)]
            wanted.update({id_key(name) for name in names})
    used = {id_key(recording_id) for recording_id in taken}
    ids = {}
    for path in new:
        ids[path] = next(name for name in _candidates(path, wanted) if id_key(name) not in used)
        used.add(id_key(ids[path]))
    return ids


def _candidates(path: Path, wanted: Counter[str]) -> Iterator[str]:
    yield from (name for name in _names(path) if wanted[id_key(name)] <= 1)
    yield from (f"{_tidy(path.stem)}_{number}" for number in count(2))


def _names(path: Path) -> Iterator[str]:
    """`holter`, `p01_holter`, `site_p01_holter` and so on; then the same with the suffix."""
    for stem in (path.stem, f"{path.stem}_{path.suffix[1:]}"):
        folders = path.parts[1:-1]
        for depth in range(len(folders) + 1):
            yield _tidy("_".join([*folders[len(folders) - depth :], stem]))


def _tidy(name: str) -> str:
    """A name that is safe as a file name and as text, whatever bytes the file system held."""
    name = unicodedata.normalize("NFC", name)
    name = "".join(c if c.isprintable() and c != "\\" else "_" for c in name)
    name = name.encode()[-_MAX_BYTES:].decode(errors="ignore").strip(" .")
    try:
        check_id(name)
    except (InputError, ValueError):
        return "".join(c if c.isalnum() else "_" for c in name) or "recording"
    return name
