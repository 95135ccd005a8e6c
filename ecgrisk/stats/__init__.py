"""From markers and outcomes to the tables of a paper. `schema` lists the tables."""

from ecgrisk.stats.settings import VERSION, StatsSettings

__all__ = ["VERSION", "StatsSettings"]
