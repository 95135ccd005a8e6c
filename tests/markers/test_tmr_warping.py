from math import gcd

import numpy as np
import pytest

from benchmarks.warping import our_dw_ms, peer_dw_ms, real_pairs
from ecgrisk._kernels.courses import course_sums
from ecgrisk._kernels.warp import rows_at, scaled_rows
from ecgrisk.markers.tmr.warping import CELLS, GRID, REACH, GridWave, align, compare, warps_onto
from tests.markers.widths import at_every_width

STEPS = [(a, b) for a in range(1, REACH + 1) for b in range(1, REACH + 1) if gcd(a, b) == 1]


def bump(shares):
    return np.exp(-0.5 * ((shares - 0.5) * 6) ** 2)


def root_slopes(wave):
    return np.sign(np.diff(wave)) * np.sqrt(np.abs(np.diff(wave)))


def twin(reference, wave):
    """The same search in NumPy. A step is cut into rise × run pieces that lie in one cell each."""
    products = np.outer(root_slopes(wave), root_slopes(reference))
    best = np.full((CELLS + 1, CELLS + 1), -np.inf)
    best[0, 0] = 0
    taken = np.zeros((CELLS + 1, CELLS + 1, 2), int)
    for row in range(1, CELLS + 1):
        for rise, run in (step for step in STEPS if step[0] <= row):
            piece, start = np.arange(rise * run)[:, None], np.arange(CELLS + 1 - run)
            gain = products[row - rise + piece // run, start + piece // rise].sum(axis=0)
            total = best[row - rise, start] + gain / np.sqrt(rise * run)
            better = run + np.flatnonzero(total > best[row, run:])
            best[row, better], taken[row, better] = total[better - run], (rise, run)
    path = [np.array([CELLS, CELLS])]
    while path[-1].any():
        path.append(path[-1] - taken[tuple(path[-1])])
    rows, columns = np.array(path[::-1]).T / CELLS
    return np.interp(GRID, columns, rows)


@pytest.mark.kernel
def test_the_kernel_finds_the_twins_warp(each_width):
    waves = np.random.default_rng(0).normal(size=(5, CELLS + 1)).cumsum(axis=1)
    expected = [twin(waves[0], wave) for wave in waves[1:]]
    np.testing.assert_allclose(warps_onto(waves[0], waves[1:]), expected, atol=1e-12)


@pytest.mark.kernel
@pytest.mark.parametrize("level", [0.0, np.nan])
def test_a_wave_without_shape_gives_a_warp_within_bounds(each_width, level):
    warp = warps_onto(bump(GRID), np.full((1, CELLS + 1), level))[0]
    np.testing.assert_allclose(warp, GRID)


@pytest.mark.kernel
def test_scaled_rows_are_interpolated_and_hold_their_ends():
    rows = np.random.default_rng(0).normal(size=(3, 20)).astype(np.float32)
    centres, scales = np.array([9.3, 1.0, 18.5]), np.array([11.0, 8.0, 30.0])
    places = centres[:, None] + np.outer(scales, GRID - 0.5)
    expected = [np.interp(at, np.arange(20), row) for at, row in zip(places, rows, strict=True)]
    found = at_every_width(scaled_rows, rows, centres, scales, np.float32(GRID - 0.5))
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.kernel
def test_rows_are_read_between_samples_and_hold_their_ends():
    random = np.random.default_rng(0)
    rows, places = random.normal(size=(3, 20)), random.uniform(-3, 23, (3, 50))
    places[0, :4] = 0, 19, np.inf, np.nan
    expected = [np.interp(at, np.arange(20), row) for at, row in zip(places, rows, strict=True)]
    np.testing.assert_allclose(rows_at(rows, places), expected, atol=1e-14)


@pytest.mark.kernel
def test_long_rows_are_scaled_alike_at_every_width():
    rows = np.sin(np.arange(4 * 180, dtype=np.float32) / 9).reshape(4, -1)
    centres, scales = np.array([50.3, 160.0, 90.0, 20.0]), np.array([44.0, 70.0, 150.0, -30.0])
    places = centres[:, None] + np.outer(scales, GRID - 0.5)
    expected = [np.interp(at, np.arange(180), row) for at, row in zip(places, rows, strict=True)]
    found = at_every_width(scaled_rows, rows, centres, scales, np.float32(GRID - 0.5))
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.kernel
def test_the_narrow_band_of_like_waves_holds_the_twins_warp(each_width):
    waves = np.array([bump(GRID**power) + 0.1 * GRID for power in (1, 1.02, 1.15, 0.8, 1.6)])
    expected = [twin(waves[0], wave) for wave in waves[1:]]
    np.testing.assert_allclose(warps_onto(waves[0], waves[1:]), expected, atol=1e-12)


def test_a_known_warp_is_found_whatever_the_height():
    warp = warps_onto(bump(GRID), 3 * bump(GRID**1.3)[None] + 1)[0]
    np.testing.assert_allclose(warp, GRID ** (1 / 1.3), atol=0.01)


def test_a_stretch_is_linear_and_a_height_is_no_warp():
    difference = compare(GridWave(bump(GRID), 200), GridWave(1.25 * bump(GRID), 240))
    assert difference.dw_ms == pytest.approx(0.2 * 200 / 4)
    assert difference.dw_nonlinear_ms == pytest.approx(0, abs=1e-9)
    assert difference.da_pct == pytest.approx(25)
    assert compare(
        GridWave(bump(GRID), 200), GridWave(0.9 * bump(GRID), 200)
    ).da_pct == pytest.approx(-10)


def test_the_non_linear_part_is_what_a_line_leaves():
    warp = GRID + 0.06 * np.sin(2 * np.pi * GRID)
    expected_ms = 200 * np.abs(warp - np.polyval(np.polyfit(GRID, warp, 1), GRID)).mean()
    difference = compare(GridWave(bump(warp), 200), GridWave(bump(GRID), 200))
    assert difference.dw_nonlinear_ms == pytest.approx(expected_ms, rel=0.1)


@pytest.mark.parametrize("cells", [0.3, 0.6, 1.5])
def test_a_warp_between_the_grids_cells_is_found(cells):
    warp = GRID + cells / CELLS * np.sin(2 * np.pi * GRID)
    reference = GridWave(bump(warp), 200)
    expected_ms = np.trapezoid(np.abs(200 * (warp - GRID)), GRID)
    assert compare(reference, GridWave(bump(GRID), 200)).dw_ms == pytest.approx(
        expected_ms, abs=0.15
    )


def test_the_mean_of_warped_waves_is_the_wave_not_a_blur():
    bends = np.linspace(-0.15, 0.15, 21)[:, None]
    waves = np.array(
        [np.interp(GRID, warp, bump(GRID)) for warp in GRID + bends * np.sin(np.pi * GRID)]
    )
    mean = align(waves, np.full(21, 200.0)).mean()
    assert np.abs(waves.mean(axis=0) - bump(GRID)).max() > 0.1
    np.testing.assert_allclose(mean.mv, bump(GRID), atol=0.02)
    assert mean.duration_ms == pytest.approx(200)


def test_d_w_of_real_waves_agrees_with_fdasrsf(data):
    pairs = real_pairs(data, ["mitdb/101", "mitdb/115", "mitdb/215"], minutes=10)
    ours, theirs = (np.array([dw(*pair) for pair in pairs]) for dw in (our_dw_ms, peer_dw_ms))
    assert np.ptp(theirs) > 3
    np.testing.assert_allclose(ours, theirs, atol=1.0)


@pytest.mark.kernel
def test_course_sums_match_the_twin():
    values, starts = np.random.default_rng(0).normal(size=60), np.array([0, 3, 4, 20, 49])
    courses = values[starts[:, None] + np.arange(11)]
    expected = [part.sum(axis=0) for part in np.split(courses, [3, 3])]
    np.testing.assert_allclose(course_sums(values, starts, np.array([0, 3, 3, 5]), 11), expected)
