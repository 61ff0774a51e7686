"""The report on a terminal."""

from ptzd.cli import output
from ptzd.cli.daemon import report_words
from ptzd.record.calendar import duration
from ptzd.record.entries import EVIDENCE
from ptzd.record.incidents import beginning_of
from ptzd.record.report import Report


def print_report(report: Report) -> None:
    """Print the report's targets, incidents and cameras as tables."""
    console = output.console()
    for line in (report_words.period(report), *report.notes):
        console.print(line)
    if not report.total.targets and not report.total.cameras:
        return
    places = (
        (
            place["name"],
            duration(place["max_gap"]) if place["max_gap"] else "-",
            duration(place["worst_gap"]),
            report_words.in_view(place),
            ", ".join(
                f"{kind} {report_words.share(place[kind] / place['watched'])}"
                for kind in EVIDENCE
                if place[kind] > 0.05
            ),
            report_words.verdict(place, report),
        )
        for place in map(report.place, sorted(report.total.targets))
    )
    console.print(output.table("target,>limit,>worst gap,>in view,known by,result", places))
    listed, left_out = report_words.longest(report.incidents, report)
    incidents = (
        (
            beginning_of(incident, report.calendar),
            report_words.lasted(incident, report),
            incident.told,
            report_words.suffered(incident),
        )
        for incident in listed
    )
    console.print(
        output.table("from,for,incident,targets that suffered", incidents) if listed else "No incidents."
    )
    if left_out:
        console.print(left_out)
    cameras = (
        (
            report_words.camera_name(name, report),
            f"{camera.moves:,}",
            *map(duration, (camera.running, camera.downtime, camera.blind)),
        )
        for name, camera in sorted(report.total.cameras.items())
    )
    console.print(output.table("camera,>moves,>in use for,>offline or stuck,>could not see", cameras))
