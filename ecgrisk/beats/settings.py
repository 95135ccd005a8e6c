"""The settings of the delineate stage."""

from pydantic import Field

from ecgrisk.settings.section import Section

VERSION = 6


class DelineateSettings(Section):
    """Finding beats, their classes, the rhythm and the signal's quality."""

    annotations: str | None = Field(
        None,
        description='Take beats and labels from the annotation file with this extension ("atr") '
        "instead of detecting them.",
    )
    max_noise_pct: float = Field(
        6.0,
        gt=0,
        le=100,
        description="A lead is clean at a beat while its RMS noise, there and at most beats "
        "nearby, is under this share of its QRS height.",
    )
    max_pause_s: float = Field(
        15.0,
        ge=2,
        description="A longer time without beats is lost signal, however quiet, and not a pause.",
    )
