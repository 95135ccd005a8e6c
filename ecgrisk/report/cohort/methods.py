"""The methods paragraph, and every setting and version behind the numbers."""

import json

from ecgrisk.report.cohort.results import Results
from ecgrisk.report.pages import Folded, Part, Table


def methods_parts(results: Results) -> list[Part]:
    view = results.view
    settings = [
        (f"{section}.{key}", json.dumps(value, ensure_ascii=False, default=str))
        for section, values in view.settings.items()
        for key, value in values.items()
    ]
    return [
        Folded("Every setting", [Table(["Setting", "Value"], settings, [False, False])]),
    ]
