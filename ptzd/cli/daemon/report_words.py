"""What the report says, the same on a terminal and on the page."""

from collections.abc import Mapping
from typing import Any

from ptzd.record.calendar import duration
from ptzd.record.incidents import Incident, named
from ptzd.record.report import Report

MOST_INCIDENTS = 100


def period(report: Report) -> str:
    """Say which time the report covers, and for how much of it ptzd ran."""
    if report.end <= report.start:
        return "Nothing is on record for that time."
    calendar, length = report.calendar, report.end - report.start
    ran = (
        "all of it"
        if report.not_running < 1
        else f"{duration(report.total.running)} of it ({share(report.total.running / length)})"
    )
    zone = f"{calendar.local(report.end):%Z}"
    start, end = calendar.words(report.start), calendar.words(report.end)
    return f"From {start} to {end} {zone}: {duration(length)}. ptzd ran for {ran}."


def share(part: float) -> str:
    """Write a share in per cent. One that is not all, or not nothing, is never rounded to that."""
    if 0.995 <= part < 1 - 1e-9:
        return "over 99%"
    return "under 1%" if 1e-9 < part < 0.005 else f"{part:.0%}"


def verdict(place: Mapping[str, Any], report: Report) -> str:
    """Sum up one target in a sentence or two."""
    count, blind = place["breaches"], place["blind"] or 0
    if blind >= 1 and not place["watched"]:
        said = "No camera can see it."
    elif not place["watched"] and not count:
        said = "Not seen in this time."
    else:
        said = (
            f"Past its limit {'once' if count == 1 else f'{count:,} times'}."
            if count
            else "Always seen in time."
        )
        if blind >= 1:
            said += " In the end, no camera could see it."
        elif blind:
            said = f"No camera can see {share(blind)} of it. The rest: {said[0].lower()}{said[1:]}"
    if place["removed"] is not None:
        said += f" No longer watched since {report.calendar.words(place['removed'])}."
    return said


def in_view(place: Mapping[str, Any]) -> str:
    """Write the share of the time in which a target was in view."""
    asked = place["watched"] + place["unwatched"]
    return share(place["watched"] / asked) if asked else "-"


def lasted(incident: Incident, report: Report) -> str:
    """Say how long an incident lasted."""
    if incident.end is None or incident.end > report.end:
        return f"{duration(report.end - incident.start)}, and not over"
    return (
        ("up to " if incident.noticed else "")
        + duration(incident.end - incident.start)
        + (f", on and off {incident.times} times" if incident.times > 1 else "")
    )


def suffered(incident: Incident) -> str:
    """Name the targets that suffered from an incident."""
    return named(incident.targets, 12) or "none"


def longest(incidents: list[Incident], report: Report) -> tuple[list[Incident], str]:
    """Pick the incidents to list, in order of time. Also return a sentence on those left out."""
    by_length = sorted(incidents, key=lambda incident: incident.start - (incident.end or report.end))
    kept = sorted(by_length[:MOST_INCIDENTS], key=lambda incident: incident.start)
    return kept, f"The {len(kept)} longest of {len(incidents):,} are listed." if len(kept) < len(
        incidents
    ) else ""


def camera_name(name: str, report: Report) -> str:
    """Return a camera's name, marked if it has been removed."""
    return f"{name} (removed)" if name in report.removed_cameras else name
