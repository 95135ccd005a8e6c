"""The commands that bring stages up to date."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from ecgrisk.cli import options
from ecgrisk.cli.console import Console, log, open_console
from ecgrisk.markers import METHOD_TITLES
from ecgrisk.study.startup import keep_pandas_out

if TYPE_CHECKING:
    from ecgrisk.study.opening import OpenStudy

_EVERY_STAGE = ("ingest", "delineate", *METHOD_TITLES, "markers", "stats", "report")


def bring_up_to_date(
    console: Console,
    goal: str,
    *,
    study: Path,
    inputs: Sequence[Path] = (),
    outcomes: Path | None = None,
    corrections: Path | None = None,
    config: Path | None = None,
    assignments: Sequence[str] = (),
    only: Sequence[str] = (),
    forced: Sequence[str] = (),
    **request: Any,
) -> tuple["OpenStudy", int]:
    """Update the study and tell how it went. Returns it with the exit status."""
    from ecgrisk.study.opening import Changes, open_study
    from ecgrisk.study.update import Request, update_study

    keep_pandas_out()
    opened = open_study(study, Changes(inputs, config, assignments, outcomes, corrections), only)
    console.log_into(opened.study.logs)
    wish = Request(goal, frozenset(forced), only, **request)
    failures = update_study(opened, wish, console.progress)
    if wish.shard is None:
        results = {"stats": "stats", "report": "report/index.html"}
        log.info("Results: %s", study / results.get(goal, "markers.csv"))
    return opened, 1 if failures else 0


def _run(goal: str, redone: Sequence[str], arguments: dict[str, Any]) -> NoReturn:
    with open_console(arguments.pop("quiet"), arguments.pop("verbose")) as console:
        forced = redone if arguments.pop("force", False) else ()
        sys.exit(bring_up_to_date(console, goal, forced=forced, **arguments)[1])


def _stage_command(name: str, summary: str, *extras: options.Decorator) -> click.Command:
    @click.command(name, help=summary)
    @options.together(*extras, options.work)
    def command(**arguments: Any) -> None:
        _run(name, [name], arguments)

    return command


@click.command()
@options.inputs(required=False)
@options.outcomes
@options.work
def run(**arguments: Any) -> None:
    """Run every stage that is out of date.

    INPUT is a recording, a folder, which is searched in depth, or a manifest with the columns
    recording_id and path. An existing study needs none. --force redoes every stage.
    """
    _run("report", _EVERY_STAGE, arguments)


@click.command()
@options.study()
@options.verbosity
def collect(**arguments: Any) -> None:
    """Build the cohort's files from what the shards finished.

    Writes the marker table, the statistics and the report, and names each recording that is
    missing. Nothing is computed for any recording.
    """
    _run("report", (), arguments | {"collect_only": True})


@click.command()
@click.option("--rest", metavar="ID", help="Compare: the recording at rest.")
@click.option("--stress", metavar="ID", help="Under stress; by default the same recording.")
@options.time_range("--rest-time", "The part at rest, such as 0:00-5:00.")
@options.time_range("--stress-time", "The part under stress.")
@options.work
def evc(
    rest: str | None,
    stress: str | None,
    rest_time: tuple[float, float] | None,
    stress_time: tuple[float, float] | None,
    **arguments: Any,
) -> None:
    """ECG variability contour.

    With --rest, compares stress against rest and writes a table and the contour plot into
    comparisons/. Times count from the recording's start, as seconds, M:SS or H:MM:SS.
    """
    if rest is None:
        if stress or rest_time or stress_time:
            raise click.UsageError("a comparison needs --rest")
        _run("evc", ["evc"], arguments)
    if arguments.pop("only") or arguments.pop("shard"):
        raise click.UsageError("--rest goes with neither --only nor --shard")
    del arguments["force"]  # a comparison is always made afresh
    with open_console(arguments.pop("quiet"), arguments.pop("verbose")) as console:
        from ecgrisk.study.comparison import WHOLE, Condition, write_comparison

        ids = [rest, stress or rest]
        opened, status = bring_up_to_date(console, "delineate", only=ids, **arguments)
        if status:
            sys.exit(status)
        resting, stressed = (
            Condition(opened.pick([name])[0], range_s or WHOLE)
            for name, range_s in zip(ids, (rest_time, stress_time), strict=True)
        )
        log.info("Comparison: %s", write_comparison(opened, resting, stressed))


COMMANDS = [
    run,
    _stage_command(
        "ingest", "Add recordings and read their headers.", options.inputs(required=False)
    ),
    _stage_command("delineate", "Find beats, their classes, the rhythm and wave marks."),
    *(
        evc if name == "evc" else _stage_command(name, f"{title}.")
        for name, title in METHOD_TITLES.items()
    ),
    _stage_command("stats", "Test the markers against outcomes.", options.outcomes),
    _stage_command("report", "Write the HTML report.", options.outcomes),
    collect,
]
