"""The report's page for one recording."""

from ecgrisk.markers import METHOD_TITLES
from ecgrisk.report import VERSION
from ecgrisk.report.views import RecordingView
from ecgrisk.stages.codec import from_summary, measurement_from_output
from ecgrisk.stages.delineate import beats_of
from ecgrisk.stages.marker import declared_markers
from ecgrisk.stages.strips import unpack_strips
from ecgrisk.study.stage import Job, Stage


def page_stage() -> Stage:
    return Stage(
        "report",
        VERSION,
        {},
        _page,
        needs=("ingest", "delineate"),
        uses=tuple(METHOD_TITLES),
        reads_source=False,
        pattern="report/recordings/{}.html",
    )


def _page(job: Job) -> bytes:
    from ecgrisk.report.recording import recording_page

    (header,) = job.output("ingest").table.to_pylist()
    delineated = job.output("delineate")
    measured = [name for name in METHOD_TITLES if name not in job.failures]
    view = RecordingView(
        recording_id=job.source.id,
        format=header["format"],
        lead_names=tuple(header["leads"]),
        fs_hz=header["fs_hz"],
        duration_s=header["duration_s"],
        start_time=header["start_time"],
        synthetic=header["synthetic"],
        warnings=(*header["warnings"], *delineated.summary.get("warnings", ())),
        beats=beats_of(job),
        strips=unpack_strips(delineated.details["strips"]),
        measurements={"delineate": from_summary(delineated.summary)}
        | {name: measurement_from_output(job.output(name)) for name in measured},
        failures=job.failures,
        declared=declared_markers(),
    )
    return recording_page(view).encode(errors="replace")
