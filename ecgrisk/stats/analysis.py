"""Runs every analysis that the outcomes allow."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ecgrisk.markers.method import Marker
from ecgrisk.stats.cohort import Cohort, FollowUp, RiskMarker
from ecgrisk.stats.comparison import AlternansRatios, add_description, add_sweep, add_tests
from ecgrisk.stats.forms import Form, at_cutoff, at_percentile, continuous
from ecgrisk.stats.hazards import add_models, add_pair
from ecgrisk.stats.outcomes import read_outcomes
from ecgrisk.stats.prediction import add_bisquare, add_c_statistics
from ecgrisk.stats.quality import add_quality
from ecgrisk.stats.results import Results
from ecgrisk.stats.schema import arrow_table
from ecgrisk.stats.selection import FOLLOW_UP, select_cohort
from ecgrisk.stats.settings import StatsSettings
from ecgrisk.stats.survival import add_split
from ecgrisk.tables import Table

if TYPE_CHECKING:
    import pyarrow as pa

MAX_MARKERS_IN_ALL_PAIRS = 6
PAPER_PAIRS = (("mv_lfhf", "hrv_sdann"), ("mv_lfhf", "hrv_lfhf"))
AF_PCT = 50
"""A recording with this share of AF, or more, is not in sinus rhythm."""


@dataclass(frozen=True)
class Analysis:
    tables: dict[str, "pa.Table"]
    """Every table of `schema.TABLES`, by name."""
    warnings: list[str]
    failures: list[str]
    """Faults in the program. What the data cannot give is a note in its table instead."""


def check_outcomes(table: Table, settings: StatsSettings, declared: Mapping[str, Marker]) -> None:
    """Raise the `InputError` that `analyse` would, before any marker is measured."""
    read_outcomes(table, settings, declared, has_recordings=True)


def analyse(
    table: Table,
    markers: "pa.Table | None",
    declared: Mapping[str, Marker],
    settings: StatsSettings,
    *,
    alternans_ratios: AlternansRatios | None = None,
) -> Analysis:
    """Test the markers against the outcomes in `table`.

    `markers` is None for a study with no recordings. `alternans_ratios` is asked only where there
    is a column of groups.
    """
    results = Results()
    if markers is not None and not markers.num_rows:
        markers = None
    outcomes = read_outcomes(table, settings, declared, has_recordings=markers is not None)
    cohort = select_cohort(outcomes, markers, declared, settings, results)
    for variable in (*cohort.described, *cohort.markers):
        results.attempt(variable.name, add_description, variable, cohort.groups)
        if variable.name != FOLLOW_UP:  # An event ends follow-up, so a test would be circular.
            results.attempt(variable.name, add_tests, variable, cohort.groups)
    for marker in cohort.markers:
        results.attempt(marker.name, add_quality, marker, cohort.measured)
    if (
        alternans_ratios
        and outcomes.groups is not None
        and "arp" in (m.name for m in cohort.markers)
    ):
        results.attempt("percentile sweep", add_sweep, cohort, alternans_ratios)
    if cohort.follow_up:
        _add_survival(cohort, cohort.follow_up, settings, results)
    results.control_false_discoveries()
    _warn_of_weak_models(results)
    tables = {
        name: arrow_table(name, rows, synthetic=cohort.synthetic)
        for name, rows in results.rows.items()
    }
    return Analysis(tables, results.warnings, results.failures)


def _add_survival(
    cohort: Cohort, follow_up: FollowUp, settings: StatsSettings, results: Results
) -> None:
    percents = sorted(set(settings.percentiles))
    forms = {
        marker.name: [*(at_percentile(marker, percent) for percent in percents), continuous(marker)]
        for marker in cohort.markers
    }
    for marker in cohort.markers:
        own = forms[marker.name] + _published_split(marker, cohort, results)
        results.attempt(marker.name, add_models, own, cohort.covariates, follow_up)
        for form in own:
            if form.kind != "continuous":
                results.attempt(marker.name, add_split, form, follow_up)
        results.attempt(marker.name, add_c_statistics, marker, follow_up)
        results.attempt(marker.name, add_bisquare, marker, follow_up)
    for first, second in _pairs(list(forms), settings):
        matched = list(zip(forms[first], forms[second], strict=True))
        results.attempt(f"{first} with {second}", add_pair, matched, follow_up)


def _published_split(marker: RiskMarker, cohort: Cohort, results: Results) -> list[Form]:
    if marker.cutoff is None:
        return []
    rows = marker.present
    if marker.cutoff_needs_sinus and "af_pct" in cohort.measured:
        # A method may also be set to its AF form whatever the rhythm, and then says so.
        af_form = cohort.measured.get(f"{marker.name}_af", 0) == 1
        in_af = rows & ((cohort.measured["af_pct"] >= AF_PCT) | af_form)
        results.leave_out(marker.name, "cut-off", "in AF, where the cut-off does not hold", in_af)
        rows = rows & ~in_af
    return [at_cutoff(marker, marker.cutoff, rows)]


def _pairs(names: list[str], settings: StatsSettings) -> list[tuple[str, str]]:
    if settings.pairs is None and len(names) <= MAX_MARKERS_IN_ALL_PAIRS:
        return list(combinations(names, 2))
    pairs = PAPER_PAIRS if settings.pairs is None else settings.pairs
    return list({frozenset(pair): pair for pair in pairs if set(pair) <= set(names)}.values())


def _warn_of_weak_models(results: Results) -> None:
    own = [row for row in results.rows["cox"] if row["term"] == row["marker"]]
    methods = Counter(row["method"] if np.isfinite(row.get("hr", np.nan)) else None for row in own)
    if methods[None] or methods["firth"]:
        results.warnings.append(
            f"of {len(own)} Cox models, {methods[None]} have no estimate and {methods['firth']} "
            "have Firth's: the note column of the cox table says why"
        )
