"""The paper's three sets of beats, in every lead of every 5-minute window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.evc import complexes
from ecgrisk.markers.evc.complexes import Grid
from ecgrisk.markers.evc.residues import SETS, contour_uv, judge
from ecgrisk.markers.evc.settings import EvcSettings
from ecgrisk.markers.gate import gated
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.markers.windows import Windows, typical_marks_ms
from ecgrisk.signal.arrays import Bools, Floats, Ints
from ecgrisk.signal.blocks import read_block, spans_around
from ecgrisk.signal.ecg import Ecg

_BATCH = 96
"""Windows times leads that are judged at once. A block has too few to repay NumPy's overhead."""
_FLAT_UV = 1e-3
"""A mean complex no taller than this is rounding error in a dead lead."""
_LEAST_QUIET = 2 / 3
"""Where the gate leaves a lead this share of its three sets, the quietest of the other beats make
up the rest. At 60 a minute, one spell of noise would otherwise cost the window."""


@dataclass(frozen=True, eq=False)
class Sets:
    """The three sets of some windows: a row for each window and lead that has enough beats."""

    windows: Ints
    leads: Ints
    grid: Grid
    """One for each row."""
    mean_uv: Floats
    """Shape (rows, sets, points)."""
    contour_uv: Floats

    def judged(self, settings: EvcSettings) -> Floats:
        """Shape (rows, set j, reference i, QUANTITIES, COMPONENTS)."""
        ncs_uv = self.mean_uv[:, :, None] - self.mean_uv[:, None]
        contour = np.expand_dims(self.contour_uv, 2 if settings.contour == "own" else 1)
        return judge(ncs_uv, contour, replace(self.grid, within=self.grid.within[:, None]))


def min_beats(settings: EvcSettings) -> int:
    """The fewest beats in which the three sets do not overlap."""
    return SETS * settings.set_beats + 2 * settings.margin_beats - 1


def three_sets(count: int | Ints, settings: EvcSettings) -> Ints:
    """Indices of shape (..., 3, set_beats). From 1: 10 to 70, N/2 ± 30, N − 70 to N − 10.

    The margins shrink where the noise gate has left no room for them.
    """
    size = settings.set_beats
    spare = np.minimum(2 * settings.margin_beats - 1, np.subtract(count, SETS * size))
    firsts = np.empty((*spare.shape, SETS), np.int64)
    firsts[..., 0], firsts[..., 2] = spare // 2, count - size - (spare + 1) // 2
    firsts[..., 1] = np.maximum((count - size - 1) // 2, firsts[..., 0] + size)
    sets: Ints = firsts[..., None] + np.arange(size)
    return sets


def good_beats(ecg: Ecg, beats: Beats, windows: Windows, settings: EvcSettings) -> Bools:
    """Shape (leads, beats): the quiet, clean normal beats of windows that have enough of them."""
    normal, quiet = complexes.normal_beats(beats), gated(ecg, beats, settings)
    needed, in_sets = min_beats(settings), SETS * settings.set_beats
    assert quiet.noise is not None
    good, most = np.zeros((ecg.n_leads, len(beats)), bool), 0
    for lead, (row, noise_uv) in enumerate(zip(good, quiet.noise.total_uv, strict=True)):
        clean = normal & complexes.clean_with_neighbours(beats, lead)
        row[:] = clean & quiet.is_clean(lead)
        clean_counts, counts = windows.counts(clean), windows.counts(row)
        enough = (clean_counts >= needed) & (counts >= _LEAST_QUIET * in_sets)
        most = max(most, np.where(clean_counts >= needed, counts, clean_counts).max())
        for window in np.flatnonzero(enough & (counts < in_sets)):
            own = slice(*windows.edges[window : window + 2])
            others = own.start + np.flatnonzero(clean[own] & ~row[own])
            quietest = np.argsort(noise_uv[others], kind="stable")[: in_sets - counts[window]]
            row[others[quietest]] = True
        row &= windows.per_beat(enough)
    if not good.any():
        raise Unmeasurable(
            f"needs {needed} clean normal beats in a window of {settings.stretch_s:g} s, "
            f"and has at most {most}"
        )
    return good


def measured_sets(
    ecg: Ecg, beats: Beats, good: Bools, windows: Windows, settings: EvcSettings
) -> Iterator[Sets]:
    """The means and contours of each window and lead with good beats, unless the lead is flat."""
    any_good: Bools = np.logical_or.reduce(good)
    counts = np.array([windows.counts(row) for row in good])
    kept = np.flatnonzero(counts.any(axis=0))
    bounds_ms = typical_marks_ms(beats, complexes.BOUNDS, any_good, windows)
    grids = Grid.between(bounds_ms[kept], settings.rate_hz)
    waiting, first = [], 0
    for part, block_sums in _sums_by_block(ecg, beats, good, windows, grids, settings):
        waiting.append(block_sums)
        if (part.stop - first) * len(good) < _BATCH and part.stop < len(kept):
            continue
        places, leads = counts[:, kept[first : part.stop]].T.nonzero()
        sums = np.concatenate(waiting, axis=1)[:, places, leads]
        places += first
        waiting, first = [], part.stop
        sums = np.where(grids.held[places, None], sums, sums[..., :1])
        mean_uv, sd_uv = complexes.mean_and_sd_uv(sums[0], sums[1], settings.set_beats)
        if (shown := np.ptp(mean_uv, axis=2).min(axis=1) > _FLAT_UV).any():
            places, mean_uv = places[shown], mean_uv[shown]
            grid = Grid(grids.time_ms[places], grids.step_ms, grids.within[places])
            contour = contour_uv(mean_uv, sd_uv[shown], settings.contour_sd)
            yield Sets(kept[places], leads[shown], grid, mean_uv, contour)


def _sums_by_block(
    ecg: Ecg, beats: Beats, good: Bools, windows: Windows, grids: Grid, settings: EvcSettings
) -> Iterator[tuple[slice, Floats]]:
    """Some of the windows with good beats, and sums of shape (2, windows, leads, SETS, points)."""
    fiducial, members = beats.fiducial, np.flatnonzero(np.logical_or.reduce(good))
    edges = np.unique(np.searchsorted(members, windows.edges))
    first, last = members[edges[:-1]], members[edges[1:] - 1]
    read = np.flatnonzero(good.any(axis=1)).tolist()
    by_lead = [_sets_of_lead(good[lead], np.append(first, len(beats)), settings) for lead in read]
    spans, points = complexes.reach(fiducial, first, last, ecg.fs_hz), grids.held.sum(axis=1)
    band = complexes.lowpass(ecg.fs_hz, settings)
    for part, span in spans_around(*spans):
        sums = np.zeros((2, part.stop - part.start, len(good), SETS, grids.time_ms.shape[1]))
        longest = points[part].max()
        for lead, (places, sets) in zip(read, by_lead, strict=True):
            own = slice(*places.searchsorted([part.start, part.stop]))
            if own.start < own.stop:
                grid = replace(grids, time_ms=grids.time_ms[places[own].repeat(SETS), :longest])
                own_sets = sets[own].reshape(-1, settings.set_beats)
                block = read_block(ecg, *span, band, [lead])
                found = complexes.complex_sums(block, 0, fiducial, own_sets, grid, ecg.fs_hz)
                at = places[own] - part.start
                sums[:, :, lead, :, :longest][:, at] = found.reshape(2, -1, SETS, longest)
        yield part, sums


def _sets_of_lead(good: Bools, edges: Ints, settings: EvcSettings) -> tuple[Ints, Ints]:
    """The windows between these edges that hold good beats, and the beats of their three sets."""
    chosen = np.flatnonzero(good)
    bounds = np.searchsorted(chosen, edges)
    places = np.flatnonzero(counts := np.diff(bounds))
    return places, chosen[bounds[places, None, None] + three_sets(counts[places], settings)]
