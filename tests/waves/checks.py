import numpy as np

from ecgrisk.beats.table import MARKS


def marks_ms(beats):
    """Shape (8, beats): time from each beat's fiducial."""
    marks = np.array([getattr(beats, mark) for mark in MARKS])
    return (marks - beats.fiducial) * 1000 / beats.fs_hz


def assert_in_order(beats, ecg):
    marks = np.array([getattr(beats, mark) for mark in MARKS])
    found = marks[~np.isnan(marks)]
    assert np.all((found == np.rint(found)) & (found >= 0) & (found < ecg.n_samples))
    for wave in (marks[:3], marks[5:]):
        assert np.all(np.isnan(wave) == np.isnan(wave[0]))
        assert not np.any(np.diff(wave, axis=0) <= 0)
    with_r = np.insert(marks, 4, beats.r, axis=0)
    assert not np.any(with_r < np.fmax.accumulate(with_r))
    from_qrs = with_r[3:].T.ravel()
    assert not np.any(from_qrs < np.fmax.accumulate(from_qrs))
