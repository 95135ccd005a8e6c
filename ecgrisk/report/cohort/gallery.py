"""The figures that are also saved as files, for a manuscript."""

import re
from collections.abc import Mapping, Sequence

from markupsafe import Markup

from ecgrisk.report.drawing import svg
from ecgrisk.report.pages import Figure, Folded, Part


class Gallery:
    def __init__(self, synthetic: bool) -> None:
        self.synthetic = synthetic
        self.files: dict[str, str] = {}

    def add(self, name: str, drawing: Markup, caption: str = "") -> Figure:
        """Save a drawing under a name that is safe, and distinct, on every file system."""
        stem = re.sub(r"[^a-z0-9_]+", "-", name.lower())[:100].strip("-")
        path, copy = f"figures/{stem}.svg", 1
        while path in self.files:
            copy += 1
            path = f"figures/{stem}-{copy}.svg"
        self.files[path] = f"{svg.stamped(drawing, 'SYNTHETIC') if self.synthetic else drawing}\n"
        return Figure(drawing, caption, path)


def lead_and_fold(
    figures: Mapping[str, Figure], leading: Sequence[str], summary: str = "The other markers"
) -> list[Part]:
    others = [figure for name, figure in figures.items() if name not in leading]
    shown: list[Part] = [[figures[name] for name in leading if name in figures]]
    return [*shown, Folded(f"{summary} ({len(others)})", [others])] if others else shown
