"""Alternans in µV: the joined leads, the average, and the moving average's peak."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.sensitivity import alternans
from ecgrisk.markers.arp.figures import figures
from ecgrisk.markers.arp.spectral import Steps, joined_p
from ecgrisk.markers.figures import RecordingFacts
from ecgrisk.signal.ecg import ArrayEcg
from tests.markers import real, t_waves
from tests.markers.test_arp import BREATH, COUNT, RR_MS, SIGNS, measure, noisy, train
from tests.synthetic import T_HEIGHT_MV, beat_train

RMS_OF_PEAK = np.sqrt(40 * np.pi**0.5 / 310) / 2
"""The spectral voltage of the synthetic T wave, for each µV between its odd and even peaks."""


@pytest.mark.parametrize("present", [1.0, 0.75])
def test_the_joined_test_keeps_its_level_on_noise_that_the_leads_share(present):
    random = np.random.default_rng(0)
    waves = random.normal(size=(2, 2000, 128, 4)) + 5 * random.normal(size=(1, 2000, 128, 1))
    kept = np.repeat(random.random((1, 2000, 32)) < present, 4, axis=2).repeat(2, axis=0)
    both = kept[:, :, 1:] & kept[:, :, :-1]
    steps, ones = both.sum(axis=2), np.ones((2, 2000))
    shapes = Steps(waves.astype(np.float32), (both / steps[..., None]).astype(np.float32))
    p = joined_p(shapes, steps, ones, 1e-6 * ones)
    assert 0.02 < (p < 0.05).mean() < 0.075
    assert (p < 0.001).mean() < 0.004


def test_joined_leads_find_what_either_lead_alone_misses():
    swell_mv = np.random.default_rng(0).normal(0, 0.06, COUNT)
    leads = [
        beat_train(RR_MS, gains=[1], t_mv=T_HEIGHT_MV + swell_mv + sign * 0.008 * SIGNS)
        for sign in (1, -1)
    ]
    ecg = noisy(ArrayEcg(np.vstack([each.samples_mv for each, _ in leads]), 250), 3)
    alone = leads[0][1]
    for row_mv in ecg.samples_mv:
        assert not measure(ArrayEcg(row_mv, 250), alone).values["twa_spectral_uv"]
    both = replace(alone, clean_leads=np.full(COUNT, 3, np.uint64))
    assert measure(ecg, both).values["twa_spectral_uv"] > 2


@pytest.mark.parametrize("qrs_share", [0.02, 0.05, 0.25, -0.1])
def test_alternans_that_reaches_into_the_qrs_is_found(qrs_share):
    shape = {"qrs_mv": 1 + qrs_share * SIGNS, "t_mv": T_HEIGHT_MV * (1 + 0.1 * SIGNS)}
    ecg, _ = train(**shape)
    values = measure(ecg, real.delineated(ecg)).values
    assert values["twa_mma_uv"] == pytest.approx(80, rel=0.12)
    assert values["twa_spectral_uv"] == pytest.approx(80 * RMS_OF_PEAK, rel=0.15)
    assert values["arp"] > 100


def test_two_families_in_turn_are_alternans_unless_one_is_wider():
    ecg, beats = train(qrs_mv=1 - 0.4 * SIGNS, t_mv=T_HEIGHT_MV + 0.025 * SIGNS)
    beats = replace(beats, shape=(SIGNS > 0).astype(np.int32))
    result = measure(ecg, beats)
    assert result.values["twa_mma_uv"] == pytest.approx(50, rel=0.1)
    assert "two shapes" in result.doubts["twa_mma_uv"][0]
    blocked = replace(beats, qrs_off=beats.qrs_off + 10 * beats.shape)
    assert set(measure(ecg, blocked).values.values()) == {None}


def test_real_alternans_of_qrs_and_t_is_found(data):
    values = measure(*real.load(data, "qtdb/sele0409")).values
    assert values["twa_mma_uv"] > 2 * values["twa_spectral_uv"] > 8


@pytest.mark.parametrize("record", ["mitdb/124", "qtdb/sel47"])
def test_real_breathing_in_step_with_every_other_beat_is_not_alternans(data, record):
    assert not measure(*real.load(data, record)).values["twa_spectral_uv"]


@pytest.mark.parametrize("record", ["twa13", "twa72", "twa73", "twa82"])
def test_the_peak_difference_is_at_least_twice_the_spectral_voltage(data, record):
    values = measure(*real.load(data, f"twadb/{record}")).values
    assert values["twa_mma_uv"] > 2 * values["twa_spectral_uv"] > 0


def test_both_forms_of_the_ratio_show_large_alternans(data):
    """twa13's ratios rest on one minute, and a shift of the marks by 4 ms moves `arp` fivefold."""
    values = measure(*real.load(data, "twadb/twa13")).values
    assert min(values["arp"], values["arp_svd"]) > 100 * values["arp_noise"]


@pytest.mark.parametrize("record", ["twa72", "twa73", "twa82"])
def test_the_two_forms_of_the_ratio_agree(data, record):
    values = measure(*real.load(data, f"twadb/{record}")).values
    assert values["arp"] / 5 < values["arp_svd"] < 2 * values["arp"]


def test_small_alternans_is_found_in_unseen_patients_and_none_is_made_up(data):
    records = alternans.unseen(data)[:20]
    found = np.array([alternans.measured(data, name, "none", (0, 10, 20)) for name in records])
    spectral, average, ratio, by_svd = (
        found[:, :, alternans.MARKERS.index(name)].T
        for name in ("twa_spectral_uv", "twa_average_uv", "arp", "arp_svd")
    )
    assert not (spectral[0] > 0).any()
    assert (spectral[1] > 0).mean() >= 0.5
    assert (spectral[2] > 0).mean() >= 0.9
    assert np.nanmin([average, by_svd]) > 0
    assert np.nanmedian(average[2]) == pytest.approx(5.5, rel=0.15)
    assert 0.5 < np.nanmedian(by_svd[2] / ratio[2]) < 2


def test_the_average_has_no_threshold_and_counts_time():
    def average_uv(peak_uv, during=True):
        ecg, beats = train(t_mv=T_HEIGHT_MV + peak_uv / 2000 * SIGNS * during)
        return measure(ecg, beats).values["twa_average_uv"]

    assert 0 < average_uv(0) < 0.4
    for peak_uv in (4, 40):
        assert average_uv(peak_uv) == pytest.approx(peak_uv * RMS_OF_PEAK, rel=0.15)
    half = average_uv(40, np.arange(COUNT) < COUNT / 2)
    assert half == pytest.approx(40 * RMS_OF_PEAK / np.sqrt(2), rel=0.15)


def burst(at_beat, rr_ms=RR_MS):
    during = np.abs(np.arange(COUNT) - at_beat) < 35
    return train(rr_ms, gains=(0.5, -1.0), t_mv=T_HEIGHT_MV + 0.04 * SIGNS * during)


@pytest.mark.parametrize("at_beat", [300, 380, 440])
def test_the_peak_has_its_size_time_lead_and_waves(at_beat):
    ecg, beats = burst(at_beat)
    result = measure(ecg, beats)
    peak_uv, details = result.values["twa_mma_peak_uv"], result.details
    assert peak_uv == pytest.approx(80, rel=0.12)
    assert result.values["twa_mma_peak_noise_uv"] < peak_uv / 3
    assert details["mma_peak_lead"] == [1]
    assert abs(details["mma_peak_s"][0] - beats.time_s[at_beat]) < 28
    apart_uv = 1000 * np.abs(np.diff(details["mma_peak_mv"], axis=0))[0]
    assert apart_uv.max() == pytest.approx(peak_uv)
    assert details["mma_peak_time_ms"][apart_uv.argmax()] == pytest.approx(260, abs=17)
    facts = RecordingFacts(("II", "V5"), ecg.duration_s, beats, lambda time_s: f"{time_s:.0f} s")
    assert any(plot.title.startswith("Peak alternans in V5") for plot in figures(result, facts))


def test_the_peak_passes_over_noise_and_fast_rates(data):
    ecg, beats = train()
    spells = real.with_holter_noise(data, ecg, "em", 50, spells=True)
    assert measure(spells, beats).values["twa_mma_peak_uv"] < 20
    steady = noisy(ecg, 45)
    assert "noise under 20 µV" in measure(steady, beats).reasons["twa_mma_peak_uv"]
    assert measure(steady, beats, twa_peak_max_noise_uv=500).values["twa_mma_peak_uv"] > 20
    fast = measure(*burst(300, 480 + 5 * BREATH))
    assert "up to 120 a minute" in fast.reasons["twa_mma_peak_uv"]
    assert fast.values["twa_mma_uv"] == pytest.approx(80, rel=0.15)


def test_the_papers_form_keeps_the_lookalikes():
    ecg, beats = train(qrs_mv=1 + 0.05 * SIGNS, t_mv=T_HEIGHT_MV * (1 + 0.05 * SIGNS))
    assert measure(ecg, beats).values["arp"] is None
    assert measure(ecg, beats, drop_lookalikes=False).values["arp"] > 100


def test_twelve_leads_are_measured_in_their_eight_independent_ones(data):
    ecg, beats = real.load(data, "twadb/twa73")
    names = [ecg.lead_names[lead].upper() for lead in set(measure(ecg, beats).series["lead"])]
    assert sorted(names) == ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]
    no_right_arm = replace(beats, clean_leads=beats.clean_leads & ~np.uint64(0b11))
    assert len(set(measure(ecg, no_right_arm).series["lead"])) == 12


def test_a_large_alternans_leaves_the_floors_low(data):
    ecg, beats = real.load(data, "mitdb/220", 10)
    result = measure(t_waves.with_alternans(ecg, beats, 100), beats)
    for name in ("twa_spectral", "twa_average", "twa_mma", "twa_mma_peak"):
        assert result.values[f"{name}_noise_uv"] < result.values[f"{name}_uv"] / 2.5
        assert f"{name}_uv" not in result.doubts
