"""Telling the user of warnings that a study keeps from run to run."""

import logging
from collections.abc import Sequence

log = logging.getLogger(__name__)


def log_warnings(warnings: Sequence[str], new: Sequence[str]) -> None:
    """-q prints only the new ones, so that cron mails each once."""
    for text in warnings:
        if text in new:
            log.warning("%s", text)
        else:
            log.info("warning: %s", text)
