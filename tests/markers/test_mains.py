"""Mains hum moves no shape marker."""

import pytest

import ecgrisk
from tests.markers import real

MARKERS = {
    "md": ("mv_lfhf", "md_median"),
    "evc": ("evc_outside_pct", "evc_auc_ratio"),
    "tmr": ("tmr", "prd"),
    "arp": ("arp", "qtvi", "tav_uv", "twa_mma_uv"),
}


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_changes_nothing(data, mains_hz):
    ecg, beats = real.load(data, "mitdb/115")
    humming = real.with_hum(ecg, mains_hz, 200)
    found = real.delineated(humming)
    for method, names in MARKERS.items():
        measure = getattr(ecgrisk, method)
        clean, hummed = measure(ecg, beats).values, measure(humming, found).values
        for name in names:
            assert clean[name] is not None
            assert hummed[name] == pytest.approx(clean[name], rel=0.02), name
