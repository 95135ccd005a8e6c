"""What is planted is in the signal and in the outcomes, at the stated size."""

from dataclasses import replace

import numpy as np
import pytest

from ecgrisk.formats import open_recording
from ecgrisk.simulate import signal
from ecgrisk.simulate.cohort import simulate_recording
from ecgrisk.simulate.patient import (
    CARDIAC_DEATH,
    LOG_HAZARD_PER_SD,
    OTHER_DEATH,
    Traits,
    draw_outcome,
    draw_scores,
)

QUIET = Traits(noise_uv=0, st_drift_uv=0)


@pytest.fixture
def simulate(tmp_path):
    def made(traits, minutes=10):
        beats = simulate_recording(tmp_path / "one", traits, minutes, np.random.default_rng(1))
        ecg = open_recording(tmp_path / "one.hea")
        return ecg.read(0, ecg.n_samples), beats

    return made


def at(samples_mv, positions):
    return samples_mv[:, positions.astype(int)]


def test_the_true_marks_are_where_the_waves_are(simulate):
    samples_mv, beats = simulate(QUIET)
    x_mv = samples_mv[0]
    for on, peak, off in (("qrs_on", "r", "qrs_off"), ("t_on", "t_peak", "t_off")):
        marks = np.array([getattr(beats, mark) for mark in (on, peak, off)], int).T
        found = [first + x_mv[first:last].argmax() - top for first, top, last in marks]
        assert np.abs(found).max() <= 1
    assert np.abs(at(samples_mv, beats.t_off + 1)).max() == 0
    assert np.abs(at(samples_mv, beats.p_on - 1)).max() == 0
    assert at(samples_mv, beats.t_off - 3)[0].min() > 0
    assert at(samples_mv, beats.p_peak)[0].min() > 0.04


def test_the_t_wave_lengthens_with_rr_by_the_planted_slope(simulate):
    _, beats = simulate(replace(QUIET, t_restitution=0.2), 30)
    slope = np.polyfit(beats.rr_ms[1:], 5 * (beats.t_off - beats.t_on)[1:], 1)[0]
    assert slope == pytest.approx(0.2, rel=0.07)


def test_alternans_reaches_the_planted_height(simulate):
    samples_mv, beats = simulate(replace(QUIET, alternans_uv=60))
    steps_uv = 1000 * np.diff(at(samples_mv, beats.t_peak))
    steps_uv[:, ::2] *= -1
    runs = steps_uv[:, : steps_uv.shape[1] // 64 * 64].reshape(3, -1, 64).mean(axis=2)
    heights_uv = np.linalg.norm(runs, axis=0)
    assert heights_uv.max() == pytest.approx(60, abs=4)
    assert heights_uv.min() < 4


def test_ectopy_and_af_come_at_the_planted_rates(simulate):
    _, beats = simulate(replace(QUIET, pvc_per_h=200, pac_per_h=100, af_share=0.25), 120)
    ventricular = np.flatnonzero(beats.label[:-1] == "V")
    assert len(ventricular) / 2 == pytest.approx(200, rel=0.15)
    assert np.nansum(beats.rr_ms[beats.af]) / 7.2e6 == pytest.approx(0.25, abs=0.04)
    assert np.median(beats.rr_ms[ventricular + 1] / beats.rr_ms[ventricular]) > 1.7
    assert np.array_equal(np.isnan(beats.p_on), beats.af | (beats.label == "V"))
    assert "S" in beats.label[~beats.af]
    assert "S" not in beats.label[beats.af]


def test_permanent_af_lasts_to_the_end(simulate):
    _, beats = simulate(replace(QUIET, af_share=1))
    assert beats.af.all()
    assert beats.time_s[-1] > 597


def test_leads_are_marked_unclean_where_the_artefacts_are(simulate):
    samples_mv, beats = simulate(replace(QUIET, artefact_share=0.2))
    resting_mv, clean = np.abs(at(samples_mv, beats.t_off + 2)[1]), beats.is_clean(1)
    assert np.percentile(resting_mv[clean], 98) == 0
    assert np.median(resting_mv[~clean]) > 0.1


def test_blocks_leave_no_seam(simulate, monkeypatch):
    traits = replace(QUIET, pvc_per_h=300, af_share=0.4)
    whole_mv, _ = simulate(traits, 2)
    monkeypatch.setattr(signal, "BLOCK_SAMPLES", 1024)
    np.testing.assert_allclose(simulate(traits, 2)[0], whole_mv, atol=0.0011)


def test_a_cox_model_recovers_the_planted_hazards():
    from statsmodels.duration.hazard_regression import PHReg

    rng = np.random.default_rng(0)
    scores = [draw_scores(rng) for _ in range(4000)]
    outcomes = [draw_outcome(score, rng) for score in scores]
    days, event = np.array([(outcome["time"], outcome["cause"]) for outcome in outcomes]).T
    design = np.array([[score[name] for name in LOG_HAZARD_PER_SD] for score in scores])
    fit = PHReg(days, design, event == CARDIAC_DEATH, ties="efron").fit()
    np.testing.assert_allclose(fit.params, list(LOG_HAZARD_PER_SD.values()), atol=0.08)
    assert 0.05 < np.mean(event == OTHER_DEATH) < 0.2
