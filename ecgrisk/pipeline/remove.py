"""Taking recordings out of a study."""

from collections.abc import Sequence

from ecgrisk.pipeline.setup import OpenStudy
from ecgrisk.stages import marker_table
from ecgrisk.study.dossier import Dossier
from ecgrisk.study.sources import Source, forget


def vanished_recordings(opened: OpenStudy) -> list[Source]:
    return [
        source
        for source in opened.sources.values()
        if not source.path.exists() or Dossier(opened.study, source, opened.stages).vanished
    ]


def remove_recordings(opened: OpenStudy, sources: Sequence[Source]) -> None:
    """Delete their results and free their ids. Source files are never touched."""
    root = opened.study.root
    for source in sources:
        names = [marker_table.PARQUET, marker_table.CSV]
        names += [stage.output_name(source.id) for stage in reversed(opened.stages)]
        for path in (*(root / name for name in names), opened.study.ledger(source.id)):
            path.unlink(missing_ok=True)
        forget(opened.study, source.id)
        del opened.sources[source.id]
