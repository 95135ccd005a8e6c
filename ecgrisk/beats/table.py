"""The table of beats that every marker starts from."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgrisk._kernels.beat_times import intervals, positions
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, Ints, median

LABELS = ("N", "S", "V", "F", "Q")
MARKS = ("p_on", "p_peak", "p_off", "qrs_on", "qrs_off", "t_on", "t_peak", "t_off")
_NOT_COLUMNS = ("fs_hz", "vf_episodes", "noise", "rhythm_reviewed", "is_aligned")


def has_label(label: NDArray[np.str_], letters: str) -> Bools:
    """Where the label is one of these. Code points compare ten times as fast as strings."""
    codes = np.asarray(label, "U1").view(np.uint32)
    found: Bools = codes == ord(letters[0])
    for letter in letters[1:]:
        found |= codes == ord(letter)
    return found


@dataclass(frozen=True, eq=False)
class Noise:
    """RMS noise in µV, of shape (leads, beats). NaN where no normal beats lie near."""

    muscle_uv: Floats32
    """From 20 to 40 Hz."""
    motion_uv: Floats32
    """Under 20 Hz, the T wave's own band. In AF, only under the f waves."""
    qrs_uv: Floats32
    """Shape (leads,): the typical QRS height, to judge the noise by."""

    def __post_init__(self) -> None:
        # The markers share what they derive from these, so they must not change.
        for values in (self.muscle_uv, self.motion_uv, self.qrs_uv):
            values.flags.writeable = False

    @property
    def total_uv(self) -> Floats32:
        """Both together, or muscle alone where motion is not known."""
        total_uv: Floats32 = np.sqrt(self.muscle_uv**2 + np.fmax(self.motion_uv, 0) ** 2)
        return total_uv


@dataclass(frozen=True, eq=False)
class Beats:
    """One element per beat, in time order. Positions are sample indices at `fs_hz`.

    `ecgrisk.delineate` makes the table from an ECG, and `Beats.at` from known positions.
    Every array has shape (beats,), except `vf_episodes` and those of `noise`.

    Attributes
    ----------
    fs_hz : float
        The sampling rate of the recording.
    r : ndarray of int64
        The sample nearest to each beat's fiducial point, usually the peak of its QRS.
    r_fraction : ndarray of float32
        The fiducial point lies at r + r_fraction, within half a sample of r.
    label : ndarray of str
        The AAMI class: N (normal or bundle branch block), S (supraventricular ectopic),
        V (ventricular), F (fusion), or Q (paced or unclassifiable).
    p_on, p_peak, p_off, qrs_on, qrs_off, t_on, t_peak, t_off : ndarray of float64
        Wave marks: whole sample indices, NaN where the wave is absent.
    af : ndarray of bool
        The beat lies in atrial fibrillation or flutter.
    usable : ndarray of bool
        At least one lead is clean enough for measuring shape.
    clean_leads : ndarray of uint64
        Bit k is set where lead k is clean enough for measuring shape.
    after_gap : ndarray of bool
        Beats may be missing before this one, so the time since the last is no RR interval.
    shape : ndarray of int32, default 0
        The beat's family of QRS shape, numbered over the whole recording.
    paced : ndarray of bool, default False
        A pacemaker started the beat.
    vf_episodes : ndarray of int64, shape (episodes, 2), default none
        The first sample of each episode of ventricular fibrillation or flutter, and the one after
        its last. Beats inside one are V or Q, not usable, and have no RR interval.
    noise : object or None, default None
        Its ``muscle_uv``, ``motion_uv`` and ``total_uv`` are the RMS noise in µV, of shape
        (leads, beats). See docs/methods/noise.md. Markers measure it where it is None.
    rhythm_reviewed : bool, default False
        An annotator stated `af`, even if no beat is in AF, so `ecgrisk.delineate` keeps it.
    is_aligned : bool, default False
        `ecgrisk.delineate` placed these beats, so it does not move them again.

    Examples
    --------
    >>> beats = Beats.at([100, 300, 420, 700], fs_hz=200, label=["N", "N", "V", "N"])
    >>> len(beats), beats.rr_ms.tolist()
    (4, [nan, 1000.0, 600.0, 1400.0])
    """

    fs_hz: float
    r: Ints
    r_fraction: Floats32
    label: NDArray[np.str_]
    p_on: Floats
    p_peak: Floats
    p_off: Floats
    qrs_on: Floats
    qrs_off: Floats
    t_on: Floats
    t_peak: Floats
    t_off: Floats
    af: Bools
    usable: Bools
    clean_leads: NDArray[np.uint64]
    after_gap: Bools
    shape: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))
    paced: Bools = field(default_factory=lambda: np.empty(0, bool))
    vf_episodes: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))
    noise: Noise | None = None
    rhythm_reviewed: bool = False
    is_aligned: bool = False

    def __post_init__(self) -> None:
        for name in ("shape", "paced"):
            if not len(given := getattr(self, name)):
                object.__setattr__(self, name, np.zeros(len(self.r), given.dtype))
        for name, column in self.columns().items():
            if column.shape != (len(self.r),):
                raise ValueError(f"{name} must have one element for each of {len(self.r)} beats")
        if self.noise is not None and self.noise.muscle_uv.shape[1] != len(self.r):
            # The columns were replaced by those of other beats. Markers measure the noise anew.
            object.__setattr__(self, "noise", None)
        if (self.r[1:] <= self.r[:-1]).any():
            raise ValueError("beats must be in time order, with no two on one sample")

    @classmethod
    def at(cls, r: ArrayLike, fs_hz: float, label: ArrayLike = "N", *, n_leads: int = 0) -> Self:
        """Make a table from known positions.

        Parameters
        ----------
        r : array_like, shape (beats,)
            Rising sample positions, which may be fractional.
        fs_hz : float
            The sampling rate.
        label : str or array_like of str, default "N"
            One class for all beats, or one for each.
        n_leads : int, default 0
            The first `n_leads` leads count as clean throughout.

        Returns
        -------
        Beats
            With no wave marks, AF or gaps.

        Examples
        --------
        >>> Beats.at([100, 300.25], fs_hz=200).fiducial.tolist()
        [100.0, 300.25]
        """
        position = np.asarray(r, np.float64)
        if position.ndim != 1 or not np.isfinite(position).all():
            raise ValueError("r must be a one-dimensional array of finite sample positions")
        whole = np.rint(position).astype(np.int64)
        count = len(whole)
        labels = np.broadcast_to(np.asarray(label, np.str_), count)
        if not np.isin(labels, LABELS).all():
            raise ValueError(f"labels must be among {', '.join(LABELS)}")
        marks: dict[str, Any] = {mark: np.full(count, np.nan) for mark in MARKS}
        return cls(
            fs_hz=float(fs_hz),
            r=whole,
            r_fraction=(position - whole).astype(np.float32),
            label=labels.astype("U1"),
            **marks,
            af=np.zeros(count, bool),
            usable=np.full(count, n_leads > 0),
            clean_leads=np.full(count, (1 << n_leads) - 1, np.uint64),
            after_gap=np.arange(count) == 0,
        )

    def __len__(self) -> int:
        return len(self.r)

    def columns(self) -> dict[str, Array]:
        """The per-beat arrays by name, ready for a data frame.

        Returns
        -------
        dict of str to ndarray
            The table's own arrays, not copies.

        Examples
        --------
        >>> Beats.at([100, 300], fs_hz=200).columns()["r"].tolist()
        [100, 300]
        """
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _NOT_COLUMNS}

    @property
    def fiducial(self) -> Floats:
        """The position of each beat in samples, with its fraction."""
        if self.r.dtype != np.int64 or self.r_fraction.dtype != np.float32:
            return self.r_fraction.astype(np.float64) + self.r
        return positions(np.ascontiguousarray(self.r), np.ascontiguousarray(self.r_fraction))

    @property
    def time_s(self) -> Floats:
        """The time of each beat in seconds from the start of the recording."""
        time_s = self.fiducial
        time_s /= self.fs_hz
        return time_s

    @property
    def rr_ms(self) -> Floats:
        """The interval in ms that ends at each beat; NaN for the first and after a gap."""
        after_gap = np.ascontiguousarray(self.after_gap, bool)
        return intervals(self.fiducial, after_gap, 1000 / self.fs_hz)

    @property
    def in_vf(self) -> Bools:
        """Whether each beat lies in one of `vf_episodes`, where it is a mere deflection."""
        if not len(self.vf_episodes):
            return np.zeros(len(self), bool)
        inside: Bools = np.searchsorted(self.vf_episodes.ravel(), self.r, "right") % 2 == 1
        return inside

    @property
    def span_s(self) -> Floats:
        """The time that each beat stands for: its RR interval, or after a gap a typical one.

        A beat with a gap on both sides, as in VF or an excluded stretch, stands for none.
        """
        span_s = self.rr_ms / 1000
        known = np.isfinite(span_s)
        typical_s = median(span_s[known]) if known.any() else 0.0
        span_s[~known] = typical_s * np.append(known[1:], False)[~known]
        return span_s

    def is_clean(self, lead: int) -> Bools:
        """Where one lead is clean enough for measuring shape.

        Parameters
        ----------
        lead : int
            Counted from 0.

        Returns
        -------
        ndarray of bool, shape (beats,)

        Examples
        --------
        >>> Beats.at([100, 300], fs_hz=200, n_leads=1).is_clean(1).tolist()
        [False, False]
        """
        return (self.clean_leads & np.uint64(1 << lead)).astype(bool)

    def among_normals(self) -> Bools:
        """Normal beats between two normal beats, with no gap on either side.

        Returns
        -------
        ndarray of bool, shape (beats,)
            Beats in AF are not left out.

        Examples
        --------
        >>> Beats.at([100, 300, 500, 620], 200, list("NNNV")).among_normals().tolist()
        [False, True, False, False]
        """
        normal = has_label(self.label, "N")
        joined = normal[:-1] & normal[1:] & ~self.after_gap[1:]
        among = np.zeros(len(self), bool)
        among[1:-1] = joined[:-1] & joined[1:]
        return among

    def usual_shape(self, among: Bools | None = None) -> Bools:
        """The normal beats of the commonest family of shape: those that markers of shape use.

        Parameters
        ----------
        among : ndarray of bool, shape (beats,), optional
            The beats that choose the family, such as those in sinus rhythm. All by default.
            Usable beats count before the others.

        Returns
        -------
        ndarray of bool, shape (beats,)
            All the family's normal beats, whether `among` holds them or not.

        Examples
        --------
        >>> from dataclasses import replace
        >>> beats = Beats.at([100, 300, 500, 700], 200, list("NNNV"))
        >>> replace(beats, shape=np.int32([1, 0, 1, 2])).usual_shape().tolist()
        [True, False, True, False]
        """
        normal = has_label(self.label, "N")
        wanted = normal if among is None else normal & among
        for voters in (wanted & self.usable, wanted, normal):
            if voters.any():
                families, counts = np.unique(self.shape[voters], return_counts=True)
                normal &= self.shape == families[counts.argmax()]
                break
        return normal

    def select(self, keep: Bools) -> Self:
        """Keep some of the beats.

        Parameters
        ----------
        keep : ndarray of bool, shape (beats,)

        Returns
        -------
        Beats
            A new table. Where beats were left out there is a gap, never a long interval.

        Examples
        --------
        >>> beats = Beats.at([100, 300, 500, 700], fs_hz=200)
        >>> beats.select(beats.r != 300).rr_ms.tolist()
        [nan, nan, 1000.0]
        """
        columns: dict[str, Any] = {name: each[keep] for name, each in self.columns().items()}
        columns["after_gap"] |= np.diff(np.flatnonzero(keep), prepend=-2) > 1
        noise = self.noise and Noise(
            self.noise.muscle_uv[:, keep], self.noise.motion_uv[:, keep], self.noise.qrs_uv
        )
        return replace(self, noise=noise, **columns)
