"""Whether a family of beats is ventricular, from all that the recording shows of it."""

import numpy as np

from ecgrisk.beats.findings import TRAITS, Findings
from ecgrisk.beats.network import Networks, judge, probability, stack_features
from ecgrisk.beats.rhythm import SURE_ODDS, compensation
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, Ints
from ecgrisk.signal.series import running_mean, running_quantile, shifted

_MANY_BEATS = 200
"""A larger family is no more likely to be the normal one: tachycardia can outnumber it."""
_FASTEST_CALM_RR_S = 0.5
_SLOWEST_TACHYCARDIA_RR_S = 0.6
_LASTING_BEATS = 60
_P_REPEATS = 0.35
"""The share of the P region's energy that a group's beats have in common."""
_RATE_BEATS, _SAME_RATE = 6, 0.1
_CONDUCTED_ODDS = -6.0


def members(family: Array) -> tuple[Ints, Ints]:
    """Each beat's row among the families, and the rows' sizes. Row 0 holds the beats of none."""
    sizes = np.bincount(family + 1)
    present = sizes > 0
    present[0] = True
    return (present.cumsum() - 1)[family + 1], sizes[present]


def judge_families(
    found: Findings, log_rr: Floats, known_rr: Bools, networks: Networks
) -> tuple[Floats32, Ints]:
    """For each beat, the log odds that its family is ventricular, and the family's size."""
    row, sizes = members(found.family)
    log_odds = judge(networks["family"], family_features(found, log_rr, known_rr))[0]
    log_odds[_follows_the_sinus_node(found, log_rr)] = _CONDUCTED_ODDS
    by_family = np.where(row > 0, log_odds.clip(-SURE_ODDS, SURE_ODDS)[row], found.by_shape)
    return by_family, np.where(row > 0, sizes[row], 1)


def _follows_the_sinus_node(found: Findings, log_rr: Floats) -> Bools:
    """The rows that hold a calm rhythm behind P waves, and take it over without a change of rate.

    However wide and strange such a family is, only its conduction or the leads can have changed.
    """
    row, sizes = members(found.family)
    opens = row != shifted(row, -1)
    level = running_mean(log_rr, _RATE_BEATS // 2)
    step = np.abs(shifted(level, _RATE_BEATS // 2) - shifted(level, -_RATE_BEATS // 2 - 1))
    p_waves = found.signal[TRAITS.index("p_repeats")] > _P_REPEATS
    calm = np.bincount(row, ~opens & p_waves & (log_rr > np.log(_SLOWEST_TACHYCARDIA_RR_S)))
    seamless = np.bincount(row, opens & (step < _SAME_RATE))
    follows: Bools = (calm > np.maximum(_LASTING_BEATS, 0.7 * sizes)) & (
        2 * seamless >= np.bincount(row, opens)
    )
    return follows


def family_features(found: Findings, log_rr: Floats, known_rr: Bools) -> Floats32:
    """Shape (inputs, 1, rows): shape, P waves and timing, also beside the likeliest normal row."""
    row, sizes = members(found.family)

    def mean(values: Array, among: Ints | None = None) -> Array:
        if among is None:
            return np.bincount(row, values, len(sizes)) / np.maximum(sizes, 1)
        counts = np.bincount(row[among], None, len(sizes))
        return np.bincount(row[among], values[among], len(sizes)) / np.maximum(counts, 1)

    by_shape = found.by_shape
    traits = [mean(trait) for trait in found.signal[: len(TRAITS)]]
    rate, chance = mean(log_rr), mean(probability(by_shape))
    change = np.clip(log_rr - shifted(log_rr, -1), -0.8, 0.8)
    early = np.clip(log_rr - running_quantile(log_rr, 7, 0.6), -0.6, 0.6)
    opens, closes = row != shifted(row, -1), row != shifted(row, 1)
    timed_opening = np.flatnonzero(opens & known_rr)
    timed_closing = np.flatnonzero(closes & shifted(known_rr, 1))
    timed_alone = timed_opening[closes[timed_opening]]
    inside = ~opens & shifted(~opens, -1) & known_rr
    calm = inside & (log_rr > np.log(_FASTEST_CALM_RR_S))
    coupling = mean(log_rr, timed_opening)
    merit = np.log(np.minimum(sizes, _MANY_BEATS) + 0.01) - 4 * chance - 3 * mean(found.paced)
    merit += 3 * np.minimum(rate - np.log(_FASTEST_CALM_RR_S), 0) + 2 * mean(early)
    merit += traits[TRAITS.index("p_repeats")] - 4 * traits[TRAITS.index("slowness")]
    merit[0] -= 100
    normal = merit.argmax()
    compared = [rate, *traits]
    rows = [
        mean(by_shape),
        chance,
        mean(by_shape, np.flatnonzero(opens)),
        mean(probability(by_shape), timed_alone),
        *compared,
        *(values - values[normal] for values in compared),
        (merit - merit[normal]).clip(-8, 0),
        np.log(np.minimum(sizes, _MANY_BEATS) + 1),
        np.log(sizes / sizes[normal].clip(1) + 0.02).clip(None, 1),
        np.log(mean(opens) + 0.02),
        mean(early),
        mean(compensation(log_rr), timed_alone),
        mean(by_shape, np.flatnonzero(calm)),
        np.log(mean(calm) + 0.01),
        mean(change, timed_opening),
        mean(np.abs(change), timed_opening),
        mean(early, timed_opening),
        mean(np.abs(log_rr - coupling[row]), timed_opening),
        mean(shifted(change, 1), timed_closing),
        mean(shifted(early, 1), timed_closing),
        np.log(mean(np.minimum(np.abs(change), 0.3), np.flatnonzero(inside)) + 0.01),
        mean(found.signal[-1]),
    ]
    return stack_features(rows, (1, len(sizes)))
