from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import t as student
from scipy.stats import ttest_ind

from ecgrisk.markers import arp
from ecgrisk.markers.arp import forms, variability
from ecgrisk.markers.arp.forms import minus_log10_p
from ecgrisk.markers.arp.slots import Slots
from ecgrisk.signal.ecg import ArrayEcg
from tests.markers import real, t_waves
from tests.synthetic import T_HEIGHT_MV, T_LENGTH_MS, T_ON_MS, beat_train

COUNT = 760
SIGNS = (-1.0) ** np.arange(COUNT)
BREATH = np.sin(2 * np.pi * np.arange(COUNT) / 4.7)
RR_MS = 800 + 20 * BREATH


def measure(ecg, beats, **settings):
    result = arp.measure(ecg, beats, arp.ArpSettings(**settings))
    assert not result.errors
    return result


def noisy(ecg, rms_uv=10.0):
    noise_mv = np.random.default_rng(0).normal(0, rms_uv / 1000, ecg.samples_mv.shape)
    return ArrayEcg(ecg.samples_mv + noise_mv, ecg.fs_hz)


def train(rr_ms=RR_MS, **shape):
    ecg, beats = beat_train(rr_ms, **shape)
    return noisy(ecg), beats


def assert_no_alternans(values):
    assert (values["arp"] or 0) < 12
    assert not values["twa_spectral_uv"]
    assert (values["twa_mma_uv"] or 0) < 10


@pytest.mark.parametrize("rr_ms", [520, 800, 1300])
def test_known_alternans_is_recovered_in_every_form(rr_ms):
    values = measure(*train(rr_ms + 10 * BREATH, t_mv=T_HEIGHT_MV + 0.025 * SIGNS)).values
    assert values["twa_mma_uv"] == pytest.approx(50, rel=0.08)
    # The RMS, from 70 ms to the T end, of a Gaussian of height 25 µV and SD 40 ms.
    assert values["twa_spectral_uv"] == pytest.approx(25 * np.sqrt(40 * np.pi**0.5 / 310), rel=0.08)
    assert values["tav_uv"] == pytest.approx(25, rel=0.2)
    assert min(values["arp_p05"], values["arp_svd"]) > 100
    assert values["arp_logp"] > 20
    assert values["arp_ci_low"] is None or values["arp_ci_low"] <= values["arp"]
    assert 3.5 < values["arp_noise"] < 6.5


def test_the_shuffled_floor_of_one_minute_hardly_depends_on_chance(monkeypatch):
    ecg, beats = train(RR_MS[:72])
    floors, seeded = [], np.random.default_rng
    for seed in range(8):
        monkeypatch.setattr(np.random, "default_rng", lambda _, seed=seed: seeded(seed))
        values = measure(ecg, beats).values
        assert values["arp_segments"] == 1
        floors.append(values["arp_noise"])
    assert 0 < np.std(floors) < 0.08 * np.mean(floors)


def test_noise_alone_gives_the_floor():
    values = measure(*train(np.tile(RR_MS, 4))).values
    assert_no_alternans(values)
    assert values["twa_spectral_uv"] == 0
    assert values["arp_ci_low"] < values["arp_noise"] < values["arp_ci_high"]
    assert values["twa_mma_uv"] == pytest.approx(values["twa_mma_noise_uv"], rel=0.5)
    assert values["arp_svd"] < 12


def test_ratio_and_p_are_those_of_the_planted_amplitudes():
    t_mv = T_HEIGHT_MV + 0.005 * SIGNS + np.random.default_rng(1).normal(0, 0.02, COUNT)
    ecg, beats = beat_train(np.full(COUNT, 600.0), t_mv=t_mv)
    series = measure(ecg, beats).series
    amplitudes = t_mv[beats.time_s // 60 == 2]
    power = np.abs(np.fft.rfft(amplitudes)) ** 2
    row = (series["time_s"] == 120) & ~np.isnan(series["logp"])
    assert series["ar"][row] == pytest.approx(power[-1] / power[-6:-1].mean(), rel=0.02)
    p = ttest_ind(amplitudes[::2], amplitudes[1::2]).pvalue
    assert series["logp"][row] == pytest.approx(-np.log10(p), rel=0.1)


@pytest.mark.parametrize("freedom", [1, 16, 75, 2000])
def test_logp_is_students_and_has_no_ceiling(freedom):
    t = np.array([0, 0.3, -2, 6, 30])
    expected = -np.log10(2 * student.sf(np.abs(t), freedom))
    np.testing.assert_allclose(minus_log10_p(t, np.full(5, freedom)), expected, atol=1e-6)
    # Far out, p falls as t to the power of -freedom, long after it has rounded to zero.
    near, far = minus_log10_p(np.array([1e4, 1e8]), np.full(2, freedom))
    assert far - near == pytest.approx(4 * freedom, rel=1e-4)


def test_a_few_good_minutes_of_a_long_recording_give_no_percentile():
    ecg, beats = train(np.tile(RR_MS, 2))
    paced = replace(beats, label=np.where(beats.time_s < 180, "N", "Q"))
    assert measure(ecg, paced).reasons["arp"].endswith("alike T waves: 3 of the 7 needed")
    assert measure(ecg, real.between(beats, 0, 180)).values["arp_segments"] == 3


def test_a_late_qrs_mark_hides_no_alternans():
    ecg, beats = train(520 + 10 * BREATH, t_mv=T_HEIGHT_MV + 0.025 * SIGNS)
    values = measure(ecg, replace(beats, qrs_off=beats.t_peak + 10)).values
    assert values["twa_mma_uv"] == pytest.approx(50, rel=0.08)


def test_the_percentile_tells_an_episode_from_the_rest():
    during = np.abs(np.arange(COUNT) - 300) < 80
    result = measure(*train(t_mv=T_HEIGHT_MV + 0.025 * SIGNS * during))
    assert result.values["arp"] > 100 > 1 > result.values["arp_p05"]
    assert np.percentile(arp.ordered_ratios(result), 95) == result.values["arp"]
    assert set(result.series["lead"]) == {0, 1}
    assert 170 < result.details["wave_segment_s"][0] < 300
    assert np.ptp(np.diff(result.details["wave_mv"], axis=0)) == pytest.approx(0.05, rel=0.15)


def test_a_short_burst_is_seen_by_the_moving_average():
    during = np.abs(np.arange(COUNT) - 310) < 25
    values = measure(*train(t_mv=T_HEIGHT_MV + 0.04 * SIGNS * during)).values
    assert values["twa_mma_uv"] == pytest.approx(75, rel=0.15)


@pytest.mark.parametrize("fault", ["missed", "ectopic", "false", "artefact"])
def test_a_bad_beat_keeps_the_phase(fault):
    t_mv, bad = T_HEIGHT_MV + 0.01 * SIGNS, np.arange(COUNT) % 75 == 37
    ecg, beats = train(t_mv=np.where(bad & (fault == "artefact"), -0.5, t_mv))
    if fault == "missed":
        beats = beats.select(~bad)
        beats = replace(beats, after_gap=np.arange(len(beats)) == 0)
    elif fault == "ectopic":
        beats = replace(beats, label=np.where(bad, "V", "N"))
    elif fault == "false":
        rows = np.repeat(np.arange(COUNT), 1 + bad)
        columns = {name: column[rows] for name, column in beats.columns().items()}
        columns["r"] += 90 * (np.diff(rows, prepend=-1) == 0)
        beats = replace(beats, **columns)
    values = measure(ecg, beats).values
    assert values["arp_p05"] > 30
    assert values["twa_spectral_uv"] == pytest.approx(4.8, rel=0.15)


def test_slots_follow_the_sinus_rhythm():
    rr_ms = np.array([800.0] * 20 + [500, 1100] + [800] * 20 + [1600] + [800] * 20)
    _, beats = beat_train(rr_ms)
    beats = replace(beats, label=np.where(rr_ms == 500, "V", "N"))
    slots = Slots.of(beats, beats.among_normals())
    slot = np.flatnonzero(slots.beat >= 0)
    assert set(np.rint(beats.time_s[slots.beat[slot]] / 0.8 - slot)) == {3}
    assert not np.isin([19, 20, 21, 41, 42], slots.beat).any()


LOOKALIKES = {
    "unlabelled bigeminy": {"rr_ms": 800 + 60 * SIGNS, "t_mv": T_HEIGHT_MV + 0.02 * SIGNS},
    "slight RR alternans": {"rr_ms": RR_MS + 5 * SIGNS, "t_mv": T_HEIGHT_MV + 0.005 * SIGNS},
    "a breath every two beats": {
        "qrs_mv": 1 + 0.05 * SIGNS,
        "t_mv": T_HEIGHT_MV * (1 + 0.05 * SIGNS),
    },
    "ordinary breathing": {"qrs_mv": 1 + 0.02 * BREATH, "t_mv": T_HEIGHT_MV * (1 + 0.02 * BREATH)},
}


@pytest.mark.parametrize("name", LOOKALIKES)
def test_lookalikes_are_not_alternans(name):
    assert_no_alternans(measure(*train(**LOOKALIKES[name])).values)


@pytest.mark.parametrize("phase", np.arange(6) * np.pi / 6)
def test_wander_in_step_with_every_other_beat_is_not_alternans(phase):
    ecg, beats = train(np.full(COUNT, 700.0))
    wander_mv = 0.1 * np.sin(np.pi * np.arange(ecg.n_samples) / ecg.fs_hz / 0.7 + phase)
    assert_no_alternans(measure(ArrayEcg(ecg.samples_mv + wander_mv, ecg.fs_hz), beats).values)


@pytest.mark.parametrize("every", [2, 3, 6, 8, 9, 20])
def test_periodic_ectopy_is_not_alternans(every):
    ectopic = np.arange(COUNT) % every == every - 1
    ecg, beats = train(RR_MS - 280 * ectopic + 280 * np.roll(ectopic, 1))
    assert_no_alternans(measure(*t_waves.with_ectopy(ecg, beats, every)).values)


def test_af_is_left_out():
    af = np.arange(COUNT) < COUNT / 2
    ecg, beats = train(t_mv=T_HEIGHT_MV + 0.03 * SIGNS * af)
    values = measure(ecg, replace(beats, af=af)).values
    assert_no_alternans(values)
    assert values["arp_segments"] == 5


def test_qt_variability_known_by_construction():
    random = np.random.default_rng(2)
    rr_ms = 650 + random.normal(0, 20, COUNT)
    qt_change_ms = 0.1 * (rr_ms - 650) + random.normal(0, 2, COUNT)
    ecg, beats = beat_train(rr_ms, t_stretch=np.ones(COUNT))
    # Berger's model: all that follows the QRS complex stretches.
    time_ms = np.arange(ecg.n_samples) * 4.0
    beat = (np.searchsorted(beats.time_s * 1000, time_ms) - 1).clip(0)
    after_ms = (time_ms - beats.time_s[beat] * 1000 - 50).clip(0)
    shift_ms = np.interp(after_ms, [0, 330, 400], [0, 1, 0]) * qt_change_ms[beat]
    ecg = ArrayEcg(np.interp(time_ms - shift_ms, time_ms, ecg.samples_mv[0]), ecg.fs_hz)
    values = measure(ecg, beats).values
    qt_ms = 35 + T_ON_MS + T_LENGTH_MS
    assert values["qtvi"] == pytest.approx(np.log10((8 / qt_ms**2) / (20 / 650) ** 2), abs=0.08)
    assert values["qt_rr_covariability"] == pytest.approx(np.sqrt(0.5), abs=0.06)


def test_without_quiet_segments_qtvi_says_so(monkeypatch):
    monkeypatch.setattr(forms, "_MIN_QUIET_BEATS", 1000)
    reasons = measure(*train()).reasons
    for name in ("tav_uv", "qtvi", "qtvi_noise", "qt_rr_covariability"):
        assert reasons[name] == "too few segments are quiet"


def test_a_floor_that_cannot_be_measured_says_why(monkeypatch):
    def flat(ecg, *_):
        return ArrayEcg(np.zeros((ecg.n_leads, ecg.n_samples)), ecg.fs_hz)

    monkeypatch.setattr(variability, "still_heart", flat)
    result = measure(*train())
    assert result.values["tav_uv"] > 0
    assert result.reasons["tav_noise_uv"] == "no segment can be measured on noise alone"


def test_a_fixed_rate_has_no_qtvi_but_keeps_the_rest():
    result = measure(*train(np.full(COUNT, 800.0)))
    assert result.reasons["qtvi"] == "RR or QT does not vary"
    assert result.values["arp"] > 0


def test_the_lead_with_the_cleanest_t_waves_is_taken():
    ecg, beats = train(gains=(1.0, 1.0, 0.0))
    samples_mv = ecg.samples_mv * [[3], [1], [0]]
    samples_mv[0] += np.random.default_rng(5).normal(0, 0.1, ecg.n_samples)
    assert measure(ArrayEcg(samples_mv, ecg.fs_hz), beats).details["lead"] == [1]


@pytest.mark.parametrize("peak_uv", [10, 30, 100])
def test_alternans_planted_in_a_real_recording(data, peak_uv):
    """In a quiet recording. benchmarks/sensitivity has the limits of noisier ones."""
    ecg, beats = real.load(data, "mitdb/220", 10)
    planted = t_waves.with_alternans(ecg, beats, peak_uv)
    before, after = measure(ecg, beats).values, measure(planted, real.delineated(planted)).values
    assert before["twa_spectral_uv"] == 0
    assert after["arp"] > 3 * max(before["arp"], after["arp_noise"])
    assert after["twa_mma_uv"] == pytest.approx(peak_uv, abs=12)
    assert after["twa_spectral_uv"] == pytest.approx(0.27 * peak_uv, abs=3, rel=0.15)


@pytest.mark.parametrize("fault", [*real.NOISES, "gaps", "ectopy"])
def test_real_noise_gaps_and_ectopy_make_no_alternans(data, fault):
    ecg, beats = real.load(data, "mitdb/122", 10)
    if fault == "ectopy":
        ecg, beats = t_waves.with_ectopy(ecg, beats, 30)
    else:
        # A stretch of 128 beats ends at a longer gap, since the phase is lost in it.
        gapped = t_waves.with_gaps(ecg, length_s=1.5)
        ecg = gapped if fault == "gaps" else real.with_noise(data, ecg, fault, 30)
        beats = real.delineated(ecg)
    values = measure(ecg, beats).values
    assert values["arp"] < 12
    assert values["twa_spectral_uv"] == 0
    assert values["twa_mma_uv"] < 30


@pytest.mark.parametrize(
    ("record", "noise", "rms_uv"), [("116", "ma", 150), ("116", "em", 100), ("124", "bw", 200)]
)
def test_noise_on_a_tall_qrs_does_not_pass_for_alternans(data, record, noise, rms_uv):
    clean, true_beats = real.load(data, f"mitdb/{record}", 10)
    ecg = real.with_noise(data, clean, noise, rms_uv)
    beats = real.delineated(ecg)
    result = measure(ecg, beats)
    unlimited = measure(ecg, beats, twa_mma_max_noise_uv=1000)
    assert unlimited.values["twa_mma_uv"] > 30
    assert "noise floor" in unlimited.doubts["twa_mma_uv"][0]
    assert result.values["twa_mma_uv"] is None
    assert "noise of over 30 µV" in result.reasons["twa_mma_uv"]
    assert result.values["twa_spectral_uv"] == 0
    assert measure(t_waves.with_alternans(ecg, true_beats, 100), beats).values["twa_mma_uv"] > 90
