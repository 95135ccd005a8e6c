"""Which figures show each stage's work. A stage that is not named here has its table alone."""

from collections.abc import Callable

from ecgrisk.markers.method import Measurement
from ecgrisk.report.pages import Figure
from ecgrisk.report.recording import repolarisation, variability
from ecgrisk.report.views import RecordingView

PANELS: dict[str, Callable[[RecordingView, Measurement], list[Figure]]] = {
    "md": variability.md_figures,
    "evc": variability.evc_figures,
    "tmr": repolarisation.tmr_figures,
    "arp": repolarisation.arp_figures,
    "hrv": variability.hrv_figures,
}
