"""Which figures show each stage's work. A stage that is not named here has its table alone."""

from collections.abc import Callable

from ecgrisk.markers.method import Measurement
from ecgrisk.report.pages import Figure
from ecgrisk.report.views import RecordingView

PANELS: dict[str, Callable[[RecordingView, Measurement], list[Figure]]] = {}
