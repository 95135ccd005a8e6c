"""The ECG signal as methods see it: leads in millivolts, read a range at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import time

import numpy as np
from numpy.typing import ArrayLike

from ecgrisk.signal.arrays import Floats32

MAX_LEADS = 64
"""Each lead takes one bit of `Beats.clean_leads`."""


class Ecg(ABC):
    """Leads at one sampling rate. Sample k was taken k / fs_hz seconds after the start.

    A record that has annotations and no signal has no leads. `ecgrisk.read_recording` gives
    one for a file, and `ArrayEcg` for an array.

    Attributes
    ----------
    fs_hz : float
        The sampling rate.
    n_samples : int
        The length of each lead.
    lead_names : tuple of str
        In the order of the rows that `read` returns.
    start_time : datetime.time or None
        The time of day of the first sample, if it is known.

    Examples
    --------
    >>> ecg = ArrayEcg(np.zeros((2, 1000)), fs_hz=200)
    >>> isinstance(ecg, Ecg), ecg.n_leads, ecg.duration_s
    (True, 2, 5.0)
    """

    fs_hz: float
    n_samples: int
    lead_names: tuple[str, ...]
    start_time: time | None = None

    @property
    def n_leads(self) -> int:
        """The number of leads; 0 for a record of annotations alone."""
        return len(self.lead_names)

    @property
    def duration_s(self) -> float:
        """The length of the recording in seconds, gaps included."""
        return self.n_samples / self.fs_hz

    def read(self, start: int, stop: int, leads: Sequence[int] | None = None) -> Floats32:
        """Read a range of samples.

        Parameters
        ----------
        start, stop : int
            Sample indices; `stop` is left out. They may lie outside the recording.
        leads : sequence of int, optional
            The leads to read, counted from 0. All by default.

        Returns
        -------
        ndarray of float32, shape (leads, stop - start)
            A new array, in mV. Missing samples, gaps and positions outside the recording are NaN.

        Examples
        --------
        >>> ArrayEcg([0.5, 1.0, 0.25], fs_hz=200).read(1, 4).tolist()
        [[1.0, 0.25, nan]]
        """
        rows = list(range(self.n_leads) if leads is None else leads)
        first, last = max(start, 0), min(stop, self.n_samples)
        if (first, last) == (start, stop) and first < last:
            return self._read(start, stop, rows)
        if first >= last:
            return np.full((len(rows), stop - start), np.nan, np.float32)
        samples_mv = np.empty((len(rows), stop - start), np.float32)
        samples_mv[:, : first - start] = samples_mv[:, last - start :] = np.nan
        self._fill(samples_mv[:, first - start : last - start], first, rows)
        return samples_mv

    @abstractmethod
    def _read(self, start: int, stop: int, leads: list[int]) -> Floats32:
        """A new C-contiguous array for a non-empty range inside the recording."""

    def _fill(self, out_mv: Floats32, start: int, leads: list[int]) -> None:
        """The same, into rows that are there already. Each row is contiguous."""
        out_mv[:] = self._read(start, start + out_mv.shape[1], leads)


class FillingEcg(Ecg):
    """One that writes straight into the caller's rows, which spares a copy at its ends."""

    def _read(self, start: int, stop: int, leads: list[int]) -> Floats32:
        samples_mv = np.empty((len(leads), stop - start), np.float32)
        self._fill(samples_mv, start, leads)
        return samples_mv

    @abstractmethod
    def _fill(self, out_mv: Floats32, start: int, leads: list[int]) -> None: ...


class ArrayEcg(Ecg):
    """An ECG held in memory.

    Parameters
    ----------
    samples_mv : array_like, shape (leads, samples) or (samples,)
        The signal in mV, with at most 64 leads. NaN and infinite values are missing samples.
    fs_hz : float
        The sampling rate.
    lead_names : sequence of str, optional
        One for each lead. By default ECG1, ECG2 and so on.

    Raises
    ------
    ValueError
        If the shape, the rate or the number of names is wrong.

    Examples
    --------
    >>> ecg = ArrayEcg(np.zeros((2, 1000)), fs_hz=200, lead_names=["II", "V5"])
    >>> ecg.read(0, 400, leads=[1]).shape
    (1, 400)
    """

    def __init__(
        self, samples_mv: ArrayLike, fs_hz: float, lead_names: Sequence[str] | None = None
    ) -> None:
        self.samples_mv = np.atleast_2d(np.asarray(samples_mv))
        if self.samples_mv.ndim != 2 or len(self.samples_mv) > MAX_LEADS:
            raise ValueError(
                f"samples_mv must have shape (leads, samples) with at most {MAX_LEADS} leads, "
                f"not {self.samples_mv.shape}"
            )
        if not 0 < fs_hz < np.inf:
            raise ValueError(f"fs_hz must be positive, not {fs_hz}")
        n_leads, self.n_samples = self.samples_mv.shape
        self.fs_hz = float(fs_hz)
        self.lead_names = tuple(lead_names or (f"ECG{lead + 1}" for lead in range(n_leads)))
        if self.n_leads != n_leads:
            raise ValueError(f"{self.n_leads} lead names were given for {n_leads} leads")

    def _read(self, start: int, stop: int, leads: list[int]) -> Floats32:
        samples_mv = np.ascontiguousarray(self.samples_mv[leads, start:stop], np.float32)
        samples_mv[np.isinf(samples_mv)] = np.nan
        return samples_mv
