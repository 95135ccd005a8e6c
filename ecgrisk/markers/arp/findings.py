"""Where the spectral method finds alternans: in one run of beats, or in a few runs in a row."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgrisk.markers.arp.lookalikes import is_lookalike_in_series
from ecgrisk.markers.arp.run_measures import RunMeasures
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.arp.spectral import JOINED_LEADS
from ecgrisk.markers.repolarisation import or_zero, ratio
from ecgrisk.signal.arrays import Array, Bools, Floats

_SERIES_RUNS = 5
"""About eight minutes. Their powers are added, so the alternans may change phase between them."""


@dataclass(frozen=True, eq=False)
class AlternansTests:
    """Each array has shape (leads, candidates): every run, then every series of runs."""

    found: Bools
    alternans_mv: Floats
    noise_mv: Floats
    run: Array
    """The run itself, or the quietest of the series."""

    @classmethod
    def of(cls, runs: RunMeasures, fresh: Floats, settings: ArpSettings) -> "AlternansTests":
        """The standard criteria in a lead, and the joined leads' test, over the whole recording."""
        index = np.broadcast_to(np.arange(len(fresh)), runs.p.shape)
        single = runs.p, runs.excess_mv2, runs.band_mv2, runs.band_sd_mv2, runs.lookalike, index
        p, excess_mv2, band_mv2, sd_mv2, lookalike, run = (
            np.hstack(pair) for pair in zip(single, _series(runs, fresh, settings), strict=True)
        )
        sets = np.ceil(runs.measured.sum(axis=0) / JOINED_LEADS)
        tests = sets.sum() + sets.max() * (p.shape[1] - len(fresh))
        chance = 1 - (1 - settings.twa_false_alarm_pct / 100) ** (1 / tests)
        least_mv2 = np.maximum(settings.twa_min_k * sd_mv2, (settings.twa_min_uv / 1000) ** 2)
        found = (p <= chance) & (excess_mv2 > least_mv2) & ~lookalike
        return cls(found, np.sqrt(excess_mv2.clip(0)), np.sqrt(band_mv2), run)


def _series(runs: RunMeasures, fresh: Floats, settings: ArpSettings) -> tuple[Array, ...]:
    """What the tests read of each run, for each series. Their p is joined by Fisher's rule.

    A run counts by its `fresh` share: the part that the run before did not hold too.
    """
    from scipy.special import gammaincc

    def each(values: Array) -> Array:
        return sliding_window_view(values, min(_SERIES_RUNS, len(fresh)), axis=1)

    shares = each((runs.measured & ~runs.lookalike) * fresh)
    p = gammaincc(shares.sum(axis=2), np.vecdot(shares, each(-np.log(runs.p.clip(1e-300)))))
    weights = or_zero(ratio(shares * each(runs.steps), each(runs.beat_noise_mv2)))
    weights = or_zero(ratio(weights, weights.sum(axis=2, keepdims=True)))
    excess_mv2, band_mv2, outside_mv2, gain_mv2 = (
        np.vecdot(weights, each(mv2))
        for mv2 in (runs.excess_mv2, runs.band_mv2, runs.outside_mv2, runs.gain_mv2)
    )
    sd_mv2 = np.sqrt(np.vecdot(weights**2, each(runs.band_sd_mv2**2 / fresh)))
    lookalike = is_lookalike_in_series(excess_mv2, outside_mv2, gain_mv2) & settings.drop_lookalikes
    quietest = weights.argmax(axis=2) + np.arange(weights.shape[1])
    return np.nan_to_num(p, nan=1.0), excess_mv2, band_mv2, sd_mv2, lookalike, quietest
