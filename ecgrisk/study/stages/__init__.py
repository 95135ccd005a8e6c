"""The stages: each joins a method to its inputs and its table."""

from functools import cache
from typing import Any

from ecgrisk.markers import METHOD_TITLES
from ecgrisk.settings.sections import Settings
from ecgrisk.study.job import Stage
from ecgrisk.study.stages.delineate import delineate_stage
from ecgrisk.study.stages.ingest import ingest_stage
from ecgrisk.study.stages.markers import marker_stage
from ecgrisk.study.stages.report import page_stage


def recording_stages(settings: Settings) -> tuple[Stage, ...]:
    """The stages that each recording passes, in order."""
    markers = (marker_stage(name, settings) for name in METHOD_TITLES)
    return ingest_stage(settings), delineate_stage(settings), *markers, page_stage()


@cache
def default_settings(stage: str) -> dict[str, Any]:
    stages = recording_stages(Settings({}, "defaults"))
    return next(each.settings for each in stages if each.name == stage)


def stages_for(goal: str, stages: tuple[Stage, ...]) -> tuple[str, ...]:
    """The per-recording stages that a command brings up to date."""
    wanted = set(METHOD_TITLES) if goal == "stats" else {goal}
    for stage in reversed(stages):
        if stage.name in wanted:
            wanted.update(stage.needs, stage.uses)
    return tuple(stage.name for stage in stages if stage.name in wanted)
