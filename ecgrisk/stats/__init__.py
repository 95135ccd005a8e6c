"""From markers and outcomes to the tables of a paper. `schema` lists the tables."""

from ecgrisk.stats.analysis import Analysis, analyse, check_outcomes
from ecgrisk.stats.settings import VERSION, StatsSettings

__all__ = ["VERSION", "Analysis", "StatsSettings", "analyse", "check_outcomes"]
