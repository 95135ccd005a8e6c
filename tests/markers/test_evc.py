from dataclasses import replace

import numpy as np
import pytest

from ecgrisk._kernels.contour import baseline_free_sums
from ecgrisk.markers import evc
from ecgrisk.markers.evc.sets import min_beats, three_sets
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.signal.ecg import ArrayEcg
from tests.markers import real
from tests.markers.widths import at_every_width
from tests.synthetic import beat_train

BEATS = 370
SIGNS = (-1.0) ** np.arange(BEATS)
THIRD = np.arange(BEATS) * 3 // BEATS
T_AREA_MS = 40 * np.sqrt(2 * np.pi)


def measure(ecg, beats, **settings):
    result = evc.measure(ecg, beats, evc.EvcSettings(**settings))
    assert not result.errors
    return result


def train(noise_mv=0.0, **shape):
    ecg, beats = beat_train(np.full(BEATS, 800), 200, **shape)
    ecg.samples_mv += np.random.default_rng(0).normal(0, noise_mv, ecg.samples_mv.shape)
    return ecg, beats


def matrices(result, column):
    """Shape (leads, set, reference), of a recording with one window."""
    return result.series[column].reshape(-1, 3, 3)


def row(comparison, component, column):
    return comparison.table[column][comparison.table["component"] == component]


@pytest.mark.kernel
def test_kernel_matches_its_twin():
    generator = np.random.default_rng(0)
    waves, cubics = (generator.normal(size=s).astype("f4") for s in ((2, 5, 9), (2, 5, 4)))
    since = np.linspace(0, 1, 9, dtype="f4")
    free = waves - cubics @ np.vander(since, 4).T
    expected = [free.sum(axis=1), (free**2).sum(axis=1)]
    np.testing.assert_allclose(
        at_every_width(baseline_free_sums, waves, cubics, since), expected, atol=1e-4
    )


def test_the_sets_are_the_papers_and_never_overlap():
    settings = evc.EvcSettings()
    assert (three_sets(346, settings)[:, [0, -1]] + 1).tolist() == [
        [10, 70],
        [143, 203],
        [276, 336],
    ]
    for size in (10, 11, 60, 61):
        settings = evc.EvcSettings(set_beats=size)
        for count in range(3 * size, min_beats(settings) + 4):
            assert np.diff(three_sets(count, settings).ravel()).min() == 1


def test_areas_of_a_known_scatter_and_drift():
    scatter_mv, drift_mv = np.array([0.01, 0.02, 0.03]), np.array([0, 0.05, 0.15])
    result = measure(*train(t_mv=0.4 + drift_mv[THIRD] + scatter_mv[THIRD] * SIGNS))
    contours = matrices(result, "contour_area_t_uv_ms")[0]
    assert contours[:, 0] == pytest.approx(2000 * scatter_mv * T_AREA_MS, rel=0.02)
    expected = 1000 * np.abs(drift_mv[:, None] - drift_mv) * T_AREA_MS
    assert matrices(result, "ncs_area_t_uv_ms")[0] == pytest.approx(expected, rel=0.02)
    assert matrices(result, "ncs_area_t_uv_ms")[1] == pytest.approx(0.6 * expected, rel=0.02)
    assert result.values["evc_auc_ratio"] == pytest.approx(3, rel=0.02)


def test_the_contour_may_be_the_reference_sets():
    ecg, beats = train(t_mv=0.4 + np.where(THIRD == 2, 0.05 + 0.1 * SIGNS, 0.005 * SIGNS))
    own = matrices(measure(ecg, beats), "outside_t")[0]
    assert own[0, 2] > 40
    assert own[2, 0] == 0
    np.testing.assert_array_equal(
        matrices(measure(ecg, beats, contour="reference"), "outside_t")[0], own.T
    )


@pytest.mark.parametrize(("component", "level"), [("qrs", 1.0), ("st", 0.0), ("t", 0.4)])
def test_a_change_is_found_in_its_component(component, level):
    result = measure(*train(0.004, **{f"{component}_mv": level + 0.15 * (THIRD == 2)}))
    shares = {name: result.values[f"evc_outside_{name}_pct"] for name in ("qrs", "st", "t")}
    # Four of the six pairs hold the third set.
    assert 40 < shares.pop(component) <= 100 * 4 / 6 + 1e-9
    assert max(shares.values()) < 5
    outside, points = (result.series[name].sum() for name in ("outside", "points"))
    assert result.values["evc_outside_pct"] == pytest.approx(100 * outside / (points * 6 / 9))


@pytest.mark.parametrize("noise_mv", [0, 0.01])
def test_a_steady_heart_stays_inside(noise_mv):
    assert measure(*train(noise_mv)).values["evc_outside_pct"] == 0


def test_wander_ectopy_and_a_bad_lead_create_nothing():
    ectopic = (THIRD == 2) & (np.arange(BEATS) % 9 == 0)
    ecg, beats = train(0.004, st_mv=0.8 * ectopic, gains=(1, 1))
    ecg.samples_mv += np.sin(2 * np.pi * 0.02 * np.arange(ecg.n_samples) / 200)
    ecg.samples_mv[1, ecg.n_samples // 2 :] *= 3
    beats.label[ectopic], beats.clean_leads[BEATS // 2 - 3 :] = "V", 1
    found = measure(ecg, beats).values
    assert (found["evc_outside_pct"], found["evc_leads"]) == (0, 1)
    assert found["evc_auc_ratio"] < 1.1


def test_the_marker_is_the_mean_over_windows():
    ecg, beats = beat_train(np.full(750, 800), st_mv=0.2 * (np.arange(750) > 640))
    result = measure(ecg, beats)
    assert result.details["stretch_outside_pct"][0] == 0
    assert result.values["evc_outside_pct"] == result.details["stretch_outside_pct"][1] / 2 > 0
    assert result.details["start_s"] == 300


def test_cohort_summary_of_known_recordings():
    drifting = measure(*train(t_mv=0.4 + 0.05 * THIRD + 0.01 * (1 + THIRD) * SIGNS))
    swinging = measure(*train(t_mv=0.4 + np.array([0, 0.1, 0.05])[THIRD] + 0.01 * SIGNS, gains=[1]))
    table = evc.cohort_summary(iter([drifting.details, {}, swinging.details]))
    found = dict(zip(zip(*list(table.values())[:3], strict=True), table["value"], strict=True))
    assert (found["recordings", "", ""], found["leads", "", ""]) == (2, 3)
    assert found["beats_per_lead", "", ""] == BEATS - 2
    assert found["largest_contour_excess_pct", "", ""] == pytest.approx(400 / 3, rel=0.03)
    assert found["second_contour_excess_pct", "", ""] == pytest.approx(200 / 3, rel=0.03)
    assert found["larger_ncs_leads_pct", "1-3", ""] == pytest.approx(200 / 3)
    assert found["larger_ncs_excess_pct", "1-3", ""] == pytest.approx(100, rel=0.03)
    outside = [matrices(result, "outside_t")[:, 0, 2] for result in (drifting, swinging)]
    assert found["outside_points_per_lead", "1-3", "t"] == np.concatenate(outside).mean()
    assert evc.cohort_summary([])["value"][0] == 0


def test_two_recordings_are_matched_by_lead_name_and_aligned():
    rest, beats = train(0.004)
    stress, later = beat_train(np.full(80, 800), 500, st_mv=0.1, gains=(-0.6, 1, 1))
    stress = ArrayEcg(stress.samples_mv, 500, ["ECG2", "ECG1", "V5"])
    found = evc.compare((rest, beats), (stress, replace(later, r=later.r + 13)))
    assert found.shift_ms == pytest.approx(-26, abs=0.3)
    assert found.left_out == {"V5": "rest has no such lead"}
    assert found.ncs_uv[:, found.time_ms == 100].ravel() == pytest.approx([100, -60], abs=3)
    assert row(found, "st", "outside_pct").min() > 80
    assert row(found, "qrs", "outside_pct").max() < 25
    assert row(found, "t", "outside_pct").max() < 10


def test_a_comparison_says_why_it_cannot_be_made():
    ecg, beats = train()
    with pytest.raises(Unmeasurable, match="ECG1: stress has 10 clean normal beats"):
        evc.compare((ecg, beats), (ecg, real.between(beats, 0, 10.5)))
    with pytest.raises(Unmeasurable, match="rest: no beats"):
        evc.compare((ecg, real.between(beats, 900, 960)), (ecg, beats))
    with pytest.raises(Unmeasurable, match="not marked"):
        evc.compare((ecg, replace(beats, t_off=np.full(BEATS, np.nan))), (ecg, beats))


@pytest.mark.parametrize("noise", [None, *real.NOISES])
@pytest.mark.parametrize("name", ["112", "122"])
def test_an_st_shift_in_a_real_recording_is_found_and_noise_is_not(data, name, noise):
    ecg = real.signal(data, f"mitdb/{name}", 5)
    ecg = real.with_noise(data, ecg, noise, 25) if noise else ecg
    beats = real.delineated(ecg)
    shifted = real.with_st_shift(ecg, beats, 200, from_s=200)
    assert measure(ecg, beats).values["evc_outside_st_pct"] < 2
    assert measure(shifted, beats).values["evc_outside_st_pct"] > 55
    found = evc.compare(*((shifted, real.between(beats, at, at + 60)) for at in (140, 200)))
    assert row(found, "st", "mean_change_uv") == pytest.approx(200, abs=20)
    assert row(found, "st", "outside_pct").min() > 90
