"""Print docs/markers.md from the markers' declarations."""

from ecgrisk.markers import METHOD_TITLES
from ecgrisk.study.stages.markers import declared_markers

print("""\
# The marker table

<!-- Made by `make docs` from the declarations in ecgrisk/markers/. -->

`markers.parquet` and `markers.csv` have one row per recording. A row starts with `recording_id`
and `synthetic`. After the markers comes a note for each stage, such as `tmr_note`. Last come
`corrections` and `corrections_note`: how many corrections were applied, and of which kinds.

A value that cannot be measured is null (an empty cell), never 0, and the stage's note gives the
reason. The note also says if the stage failed or has not run. `ingest_note` lists any damage to
the file.

Columns with an entry under "risky when" are tested against outcomes by default. The others
describe the recording, or tell how far a marker can be believed: its
[noise floor](methods/noise.md), its [confidence interval and halves](methods/reliability.md), and
how much data is behind it. In Parquet, each column's metadata repeats its row below.\
""")

for stage, markers in declared_markers().items():
    is_method = stage in METHOD_TITLES
    title = f"[{stage}](methods/{stage}.md): {METHOD_TITLES[stage]}" if is_method else "Overview"
    print(f"\n## {title}\n")
    print("| column | meaning | unit | risky when | published cut-off |\n|---|---|---|---|---|")
    for marker in markers:
        cutoff = "" if marker.cutoff is None else f"{marker.cutoff:g}"
        needs = ["sinus rhythm"] * marker.cutoff_needs_sinus
        needs += [f"`{need.column}` ≥ {need.least:g}" for need in marker.cutoff_needs]
        cutoff += f" ({', '.join(needs)})" if needs else ""
        cells = f"`{marker.name}`", marker.title, marker.unit, marker.risky or "", cutoff
        print(f"| {' | '.join(cells)} |")
