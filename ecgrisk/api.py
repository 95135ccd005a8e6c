"""The stages as functions on arrays, with no study folder.

The examples read PhysioNet's records from data/, where `make data` puts them. The tests run them,
and check each list of keys against what is returned.
"""

from os import PathLike
from pathlib import Path
from typing import Any

from ecgrisk.beats.settings import DelineateSettings
from ecgrisk.beats.table import Beats
from ecgrisk.formats import IngestSettings, Recording, open_recording
from ecgrisk.markers import load_method
from ecgrisk.markers.method import Measurement
from ecgrisk.markers.window import Window, measure_in_window
from ecgrisk.settings.sections import checked
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.working import sharing_working_copy


def read_recording(path: str | PathLike[str], **settings: Any) -> Recording:
    """Open a recording's file. Its samples stay on disk and are read as they are needed.

    Parameters
    ----------
    path : str or path-like
        A file in one of the formats of docs/inputs.md. For a WFDB record, its header.
    **settings
        Those of ``[ingest]``, as ``ecgrisk config`` lists them. ``channels`` picks the leads, by
        label or by number from 1.

    Returns
    -------
    Ecg
        The ECG leads, in mV. A record with annotations and no signal has no leads. It also has
        ``warnings``, the damage that was read past, and ``annotations(suffix=None)``, which gives
        the `Beats` of an annotation file.

    Raises
    ------
    RecordingError
        If the file cannot be read.
    InputError
        If a setting is unknown or out of range.

    Examples
    --------
    >>> import ecgrisk
    >>> ecg = ecgrisk.read_recording("data/mitdb/119.hea")
    >>> ecg.lead_names, ecg.fs_hz, round(ecg.duration_s)
    (('MLII', 'V1'), 360.0, 1806)
    >>> ecgrisk.read_recording("data/mitdb/119.hea", channels=["V1"]).read(0, 720).shape
    (1, 720)
    """
    return open_recording(Path(path), checked(IngestSettings, settings, "ingest", "read_recording"))


def delineate(ecg: Ecg, reviewed: Beats | None = None, **settings: Any) -> Beats:
    """Find the beats, with their classes, rhythm, signal quality and wave marks.

    Parameters
    ----------
    ecg : Ecg
        From `read_recording` or `ArrayEcg`.
    reviewed : Beats, optional
        Beats at the ECG's rate that replace detection. They keep their times and classes, and get
        wave marks and signal quality.
    **settings
        Those of ``[delineate]``. ``annotations="atr"`` takes the reviewed beats from the
        recording's annotation file with that extension.

    Returns
    -------
    Beats
        One element per beat. docs/beats.md and docs/waves.md explain it and give its accuracy.

    Raises
    ------
    InputError
        If a setting is unknown or out of range.
    ValueError
        If `reviewed` is at another sampling rate than `ecg`.

    Examples
    --------
    Detection, then the cardiologists' annotations of the same record:

    >>> import ecgrisk
    >>> ecg = ecgrisk.read_recording("data/mitdb/119.hea")
    >>> beats = ecgrisk.delineate(ecg)
    >>> print(round(len(beats), -1), round((beats.label == "V").mean(), 2))
    1990 0.22
    >>> reviewed = ecgrisk.delineate(ecg, annotations="atr")
    >>> print(len(reviewed), (reviewed.label == "V").sum())
    1987 444
    """
    from ecgrisk.beats.delineate import delineate as find_beats
    from ecgrisk.beats.noise import with_noise

    chosen = checked(DelineateSettings, settings, "delineate", "delineate")
    if reviewed is not None:
        _check_rate(ecg, reviewed)
    elif isinstance(ecg, Recording):
        if chosen.annotations or not ecg.n_leads:
            reviewed = ecg.annotations(chosen.annotations or None)
    elif chosen.annotations:
        raise ValueError("annotations names a recording's file; with an array, pass reviewed")
    with sharing_working_copy(ecg):
        return with_noise(ecg, find_beats(ecg, chosen, reviewed))


def md(ecg: Ecg, beats: Beats, **settings: Any) -> Measurement:
    """Measure how much the shape of each beat differs from that of the one before.

    The morphologic distance (MD) is that difference after time warping. Morphologic variability
    (MV) describes the series of distances, as HRV describes that of intervals.

    Parameters
    ----------
    ecg : Ecg
        The signal, with at least one lead.
    beats : Beats
        From `delineate`, at the ECG's rate.
    **settings
        Those of ``[md]``, such as ``slope_limited`` and ``segments``. ``window``, a dict with
        ``start_h``, ``end_h`` or ``clock``, limits the measurement to part of the recording.

    Returns
    -------
    Measurement
        ``values`` holds ``mv_lfhf``, ``mv_sdann``, ``md_median``, and the other columns
        under md in docs/markers.md. What cannot be measured is None, and ``note`` says why.

    Notes
    -----
    docs/methods/md.md gives the method. A key is absent if the measurement stopped before it.

    ``series`` has a row per beat:

    - ``time_s``: the beat's time.
    - ``distance``, ``md``: its distance from the beat before, and the running median of that.
    - ``distance_p``, ``distance_pr``, ``distance_qrs``, ``distance_st``, ``distance_t``,
      ``distance_tp``: with the setting ``segments``, the distance within each part of the beat.

    ``details`` holds:

    - ``lead``, ``qrs_mv``: the index of the lead used, and the QRS height that scales it.
    - ``window_start_s``, ``window_mean``, ``window_lfhf``: each window's start, mean MD and LF/HF.
    - ``spectrum_hz``, ``spectrum_power``: the windows' mean spectrum.
    - ``lf_hz``, ``hf_hz``: the edges of the two bands.
    - ``floor_start_s``, ``floor_mean``, ``floor_lfhf``, ``floor_power``: the same from noise alone,
      in the windows that the floors rest on.
    - ``segment_pct``, ``segment_lfhf``: with the setting ``segments``, each part's share of the
      distance and its LF/HF, from P to TP.

    Examples
    --------
    >>> import ecgrisk
    >>> ecg = ecgrisk.read_recording("data/mitdb/122.hea")
    >>> result = ecgrisk.md(ecg, ecgrisk.delineate(ecg))
    >>> print(f"MV-LF/HF {result.values['mv_lfhf']:.1f}")
    MV-LF/HF 5.5
    >>> result.details["window_start_s"].round(-1).tolist()
    [0.0, 300.0, 600.0, 900.0, 1200.0, 1500.0]
    """
    return _measure("md", ecg, beats, settings)


def evc(ecg: Ecg, beats: Beats, **settings: Any) -> Measurement:
    """Measure how far beats change shape beyond their usual scatter, the variability contour.

    A window of beats is cut into three sets, and each is compared with the contour of the others.

    Parameters
    ----------
    ecg : Ecg
        The signal, with at least one lead.
    beats : Beats
        From `delineate`, at the ECG's rate.
    **settings
        Those of ``[evc]``, as ``ecgrisk config`` lists them. ``window``, a dict with
        ``start_h``, ``end_h`` or ``clock``, limits the measurement to part of the recording.

    Returns
    -------
    Measurement
        ``values`` holds ``evc_outside_pct``, ``evc_auc_ratio``, and the other columns
        under evc in docs/markers.md. What cannot be measured is None, and ``note`` says why.

    Notes
    -----
    docs/methods/evc.md gives the method. A key is absent if the measurement stopped before it.

    ``series`` has a row for each window, lead and pair of sets:

    - ``time_s``, ``lead``, ``beats``: the window's start, the lead's name and the number of beats.
    - ``set``, ``reference``: the set that is tested, and the one that it is compared with.
    - ``points``, ``points_qrs``, ``points_st``, ``points_t``: the points compared, in all and in
      each part of the beat.
    - ``outside``, ``outside_qrs``, ``outside_st``, ``outside_t``: those outside the contour.
    - ``contour_area_uv_ms``, ``contour_area_qrs_uv_ms``, ``contour_area_st_uv_ms``,
      ``contour_area_t_uv_ms``: the area of the contour.
    - ``ncs_area_uv_ms``, ``ncs_area_qrs_uv_ms``, ``ncs_area_st_uv_ms``, ``ncs_area_t_uv_ms``: the
      area of the difference between the two means (NCS, normalised cumulative sum).

    ``details`` holds:

    - ``stretch_start_s``, ``stretch_outside_pct``: each window's start and share of points outside.
    - ``lead``, ``start_s``: the lead's index and the window with the most points outside.
    - ``time_ms``, ``component``: there, each point's time from R and part (0 QRS, 1 ST, 2 T).
    - ``mean_uv``, ``contour_uv``: there, each set's mean beat and contour, of shape (3, points).
    - ``summary_sums``: the sums that a study adds up for summaries/evc.csv.

    Examples
    --------
    >>> import ecgrisk
    >>> ecg = ecgrisk.read_recording("data/mitdb/122.hea")
    >>> result = ecgrisk.evc(ecg, ecgrisk.delineate(ecg))
    >>> print(f"{result.values['evc_leads']:.0f} leads, {result.values['evc_auc_ratio']:.1f}")
    2 leads, 1.1
    """
    return _measure("evc", ecg, beats, settings)


def tmr(ecg: Ecg, beats: Beats, **settings: Any) -> Measurement:
    """Measure T-wave morphology restitution: how the T wave changes shape with the heart rate.

    The mean T waves at a short and a long RR interval are warped onto each other. TMR is the
    warping per millisecond of RR. The QT/RR slope and periodic repolarisation dynamics come too.

    Parameters
    ----------
    ecg : Ecg
        The signal, with at least one lead.
    beats : Beats
        From `delineate`, at the ECG's rate.
    **settings
        Those of ``[tmr]``, such as ``bin_ms``. ``window``, a dict with
        ``start_h``, ``end_h`` or ``clock``, limits the measurement to part of the recording.

    Returns
    -------
    Measurement
        ``values`` holds ``tmr``, ``qt_rr_slope``, ``prd``, and the other columns
        under tmr in docs/markers.md. What cannot be measured is None, and ``note`` says why.

    Notes
    -----
    docs/methods/tmr.md gives the method. A key is absent if the measurement stopped before it.

    ``series`` has a row for each clean half minute:

    - ``time_s``, ``rr_ms``, ``qt_ms``: its time, mean RR and mean QT.
    - ``lagged_rr_ms``: the RR that its QT answers to, with the lag allowed for.

    ``details`` holds:

    - ``histogram_rr_ms``, ``histogram_beats``: the centres and counts of the RR bins.
    - ``end_rr_ms``: the centres of the short and the long end bin.
    - ``wave_time_ms``, ``wave_mv``: their mean T waves, of shape (2, points), each about its centre
      of gravity.
    - ``warp_ms``: the time in the long bin's wave that matches each time in the short bin's.

    Examples
    --------
    >>> import ecgrisk
    >>> ecg = ecgrisk.read_recording("data/mitdb/115.hea")
    >>> result = ecgrisk.tmr(ecg, ecgrisk.delineate(ecg))
    >>> print(f"TMR {result.values['tmr']:.2f}")
    TMR 0.05
    >>> len(result.details["wave_mv"])
    2
    """
    return _measure("tmr", ecg, beats, settings)


def arp(ecg: Ecg, beats: Beats, **settings: Any) -> Measurement:
    """Measure T-wave alternans: the alternans ratio percentile, and the clinical measures in µV.

    The alternans ratio of each short segment tells how much of the T waves' variation alternates
    from beat to beat. ARP is a percentile of those ratios.

    Parameters
    ----------
    ecg : Ecg
        The signal, with at least one lead.
    beats : Beats
        From `delineate`, at the ECG's rate.
    **settings
        Those of ``[arp]``, as ``ecgrisk config`` lists them. ``window``, a dict with
        ``start_h``, ``end_h`` or ``clock``, limits the measurement to part of the recording.

    Returns
    -------
    Measurement
        ``values`` holds ``arp``, ``twa_mma_uv``, ``tav_uv``, ``qtvi``, and the other columns
        under arp in docs/markers.md. What cannot be measured is None, and ``note`` says why.

    Notes
    -----
    docs/methods/arp.md gives the method. A key is absent if the measurement stopped before it.

    ``series`` has a row for each independent lead and each segment in a regular sinus rhythm:

    - ``time_s``, ``lead``, ``beats``: its start, the lead's index and the beats not replaced.
    - ``ar``: its alternans ratio, NaN if the segment was dropped.
    - ``ar_svd``, ``logp``, ``tav_uv``, ``qt_rr_r``, ``qtvi``: in the marker's lead only, the ratio
      by SVD, the odd-even test, T amplitude variability, QT's correlation with RR, and QTVI.

    ``details`` holds:

    - ``lead``: the index of the marker's lead.
    - ``wave_segment_s``: the start of the segment whose ratio is nearest ARP.
    - ``wave_time_ms``, ``wave_mv``: its odd and even mean T waves, of shape (2, samples), from R.
    - ``mma_peak_s``, ``mma_peak_lead``: the start and the lead of the 15 s of ``twa_mma_peak_uv``.
    - ``mma_peak_time_ms``, ``mma_peak_mv``: its two running ST-T waves, likewise.

    Examples
    --------
    >>> import ecgrisk
    >>> ecg = ecgrisk.read_recording("data/mitdb/122.hea")
    >>> values = ecgrisk.arp(ecg, ecgrisk.delineate(ecg)).values
    >>> print(f"{values['arp']:.1f} against {values['arp_noise']:.1f}")
    5.4 against 5.0
    """
    return _measure("arp", ecg, beats, settings)


def hrv(ecg: Ecg, beats: Beats, **settings: Any) -> Measurement:
    """Measure heart rate variability, deceleration capacity and heart rate turbulence.

    Parameters
    ----------
    ecg : Ecg
        The recording. Only beat times and classes are used, so it may have no leads.
    beats : Beats
        From `delineate`, at the ECG's rate.
    **settings
        Those of ``[hrv]``, such as ``max_deviation``. ``window``, a dict with
        ``start_h``, ``end_h`` or ``clock``, limits the measurement to part of the recording.

    Returns
    -------
    Measurement
        ``values`` holds ``hrv_sdnn``, ``hrv_lfhf``, ``dc_ms``, ``hrt_slope``, and the other columns
        under hrv in docs/markers.md. What cannot be measured is None, and ``note`` says why.

    Notes
    -----
    docs/methods/hrv.md gives the method. A key is absent if the measurement stopped before it.

    ``series`` has a row per beat:

    - ``time_s``: the beat's time.
    - ``nn_ms``: the interval that ends there, NaN unless it is normal-to-normal.

    ``details`` holds:

    - ``window_start_s``, ``window_mean``, ``window_lfhf``: each window's start, mean NN and LF/HF.
    - ``spectrum_hz``, ``spectrum_power``: the windows' mean spectrum, in ms²/Hz.
    - ``lf_hz``, ``hf_hz``: the edges of the two bands.
    - ``hrt_tachogram_ms``: the mean intervals around a ventricular beat: 5 sinus intervals, the
      coupling interval, the pause and 15 more.

    Examples
    --------
    >>> import ecgrisk
    >>> ecg = ecgrisk.read_recording("data/mitdb/122.hea")
    >>> result = ecgrisk.hrv(ecg, ecgrisk.delineate(ecg, annotations="atr"))
    >>> print(f"SDNN {result.values['hrv_sdnn']:.0f} ms")
    SDNN 40 ms
    >>> print(result.values["hrv_beta"], result.reasons["hrv_beta"])
    None needs 2.8 h of nearly unbroken sinus rhythm
    """
    return _measure("hrv", ecg, beats, settings)


def arrhythmia(ecg: Ecg, beats: Beats, **settings: Any) -> Measurement:
    """Count runs, couplets, pauses and AF episodes, and find the lowest and highest heart rate.

    Parameters
    ----------
    ecg : Ecg
        The recording. Only beat times and classes are used, so it may have no leads.
    beats : Beats
        From `delineate`, at the ECG's rate.
    **settings
        Those of ``[arrhythmia]``, such as ``pause_s``. ``window``, a dict with
        ``start_h``, ``end_h`` or ``clock``, limits the measurement to part of the recording.

    Returns
    -------
    Measurement
        ``values`` holds ``vt_runs``, ``pvc_pct``, ``pauses``, and the other columns under
        arrhythmia in docs/markers.md. What cannot be measured is None, and ``note`` says why.

    Notes
    -----
    docs/methods/arrhythmia.md gives the method. A key of ``details`` is absent if the measurement
    stopped before it.

    ``series`` has a row per event, in time order:

    - ``kind``: "vt", "couplet", "bigeminy", "sv_run", "pause", "af" or "vf".
    - ``start_s``, ``duration_s``: the time of its first beat, and from there to its last. AF
      lasts until the next beat.
    - ``beats``, ``rate_bpm``: its beats and their mean rate. VF has 0 and NaN.

    ``details`` holds:

    - ``extreme_start_s``: the starts of the slowest and the fastest minute.

    Examples
    --------
    >>> import ecgrisk
    >>> ecg = ecgrisk.read_recording("data/mitdb/205.hea")
    >>> events = ecgrisk.arrhythmia(ecg, ecgrisk.delineate(ecg, annotations="atr")).series
    >>> events["beats"][events["kind"] == "vt"].tolist()
    [8, 9, 3, 12, 3]
    """
    return _measure("arrhythmia", ecg, beats, settings)


def intervals(ecg: Ecg, beats: Beats, **settings: Any) -> Measurement:
    """Measure PR, QRS, QT and T peak to end, and correct QT for the heart rate.

    Parameters
    ----------
    ecg : Ecg
        The signal, with at least one lead. Ten seconds are enough.
    beats : Beats
        From `delineate`, with wave marks, at the ECG's rate.
    **settings
        Those of ``[intervals]``, such as ``qt_lag``. ``window``, a dict with
        ``start_h``, ``end_h`` or ``clock``, limits the measurement to part of the recording.

    Returns
    -------
    Measurement
        ``values`` holds ``qrs_ms``, ``qt_ms``, ``qtc_ms``, and the other columns under intervals
        in docs/markers.md. What cannot be measured is None, and ``note`` says why.

    Notes
    -----
    docs/methods/intervals.md gives the method. A key is absent if the measurement stopped before
    it.

    ``series`` has a row for each clean half minute:

    - ``time_s``, ``rr_ms``, ``qt_ms``: its time, the RR that QT is corrected with, and mean QT.

    ``details`` holds:

    - ``curve_rr_ms``, ``curve_qt_ms``: points of the patient's own QT/RR curve.

    Examples
    --------
    >>> import ecgrisk
    >>> ecg = ecgrisk.read_recording("data/mitdb/109.hea")
    >>> result = ecgrisk.intervals(ecg, ecgrisk.delineate(ecg))
    >>> print(result.values["qrs_ms"] > 120, result.doubts["qtc_ms"])
    True ['the wide QRS lengthens it']
    """
    return _measure("intervals", ecg, beats, settings)


def read_measurement(path: str | PathLike[str]) -> Measurement:
    """Read what a marker stage of a study stored for one recording.

    Parameters
    ----------
    path : str or path-like
        STUDY/<method>/<id>.parquet. The recording itself is not needed.

    Returns
    -------
    Measurement
        With the keys in ``series`` and ``details`` that the function of that method lists. A
        study from an earlier release holds the keys of that release.

    Raises
    ------
    InputError
        If the file is not the output of a marker stage.

    Examples
    --------
    >>> import subprocess, sys
    >>> import ecgrisk
    >>> command = [sys.executable, "-m", "ecgrisk"]
    >>> for step in (["ingest", "data/mitdb/122.hea"], ["hrv"]):
    ...     _ = subprocess.run([*command, *step, "--study", "study", "-q"], check=True)
    >>> stored = ecgrisk.read_measurement("study/hrv/122.parquet")
    >>> print(f"SDNN {stored.values['hrv_sdnn']:.0f} ms")
    SDNN 40 ms
    """
    from ecgrisk.study.codec import measurement_from_file

    return measurement_from_file(Path(path))


def _measure(name: str, ecg: Ecg, beats: Beats, settings: dict[str, Any]) -> Measurement:
    _check_rate(ecg, beats)
    method = load_method(name)
    window = checked(Window, settings.pop("window", {}), f"{name}.window", name)
    return measure_in_window(
        method, ecg, beats, checked(method.settings, settings, name, name), window
    )


def _check_rate(ecg: Ecg, beats: Beats) -> None:
    if beats.fs_hz != ecg.fs_hz:
        raise ValueError(f"the beats are at {beats.fs_hz:g} Hz and the ECG at {ecg.fs_hz:g} Hz")
