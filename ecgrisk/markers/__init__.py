"""The marker methods. Each module named here defines METHOD and becomes a stage and a command."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ecgrisk.markers.method import AnyMethod

METHOD_TITLES = {
    "md": "Morphologic distance and variability",
    "evc": "ECG variability contour",
    "tmr": "T-wave morphology restitution",
    "arp": "Alternans ratio percentile",
    "hrv": "Heart rate variability",
}


def load_method(name: str) -> "AnyMethod":
    """Import a method on first use, so that `--help` needs no numerical library."""
    method: AnyMethod = import_module(f"ecgrisk.markers.{name}").METHOD
    return method
