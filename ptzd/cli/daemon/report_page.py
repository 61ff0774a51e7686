"""The report as one page that needs no other file, and runs no script."""

import base64
from collections import defaultdict
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from ptzd.cli.daemon import report_words
from ptzd.cli.daemon.report_pictures import Pictures
from ptzd.record.calendar import duration
from ptzd.record.incidents import Incident, beginning_of
from ptzd.record.report import Report

Rows = list[dict[str, Any]]
_MOST_BREACHES = 30
_KINDS = {
    "picture": ("confirmed by the picture", "#1b7f5c"),
    "position": ("by the camera's position", "#3f7cc4"),
    "assumed": ("only assumed", "#d99a1c"),
    "unrecorded": ("evidence not recorded", "#9aa3af"),
}
_CAPTIONS = {"reference": "As it usually looks", "present": "As it looked then"}
_LEFT, _WIDTH, _TOP, _HEIGHT = 56, 500, 14, 120


def page(report: Report, pictures: Pictures, site: str | None) -> str:
    """Return the report as HTML, with its styles and pictures inside."""
    title = escape(f"Camera patrol at {site}" if site else "Camera patrol")
    places = [report.place(name) for name in sorted(report.total.targets)]
    places.sort(key=lambda place: place["removed"] is not None)
    by_name = defaultdict(list)
    for row in report.target_days():
        by_name[row["name"]].append(row)
    summary = [
        [
            f'<a href="#t{number}">{escape(place["name"])}</a>',
            _seconds(place["max_gap"] or None),
            _seconds(place["worst_gap"]),
            _verdict(place, report),
        ]
        for number, place in enumerate(places)
    ]
    sections = (
        _section(number, place, by_name[place["name"]], report, pictures)
        for number, place in enumerate(places)
    )
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><style>{Path(__file__).with_suffix(".css").read_text()}</style>
<h1>{title}</h1>
<p>{escape(" ".join([report_words.period(report), *report.notes]))}</p>
<p class="muted">The cameras turn from place to place. A gap is a time in which no camera showed a place.
Each place has a limit, which is the longest gap that is allowed. A fault in a camera's picture is counted from its last
good picture, until each of its views has been checked again.</p>
<h2>Places</h2>{_table(["Place", "Limit", "Longest gap", "Result"], summary)}
{_incidents(report, pictures)}
<h2>Cameras</h2>{_cameras(report)}
<h2>Each place</h2>{"".join(sections)}
</html>
"""


def _verdict(place: Mapping[str, Any], report: Report) -> str:
    is_amiss = place["breaches"] or place["blind"] or not place["watched"]
    return (
        f'<span class="{"late" if is_amiss else "well"}">{escape(report_words.verdict(place, report))}</span>'
    )


def _incidents(report: Report, pictures: Pictures) -> str:
    parts = []
    for heading, is_fault in (("Incidents", True), ("Done on purpose", False)):
        listed, left_out = report_words.longest(
            [found for found in report.incidents if found.is_fault == is_fault], report
        )
        rows = [
            [
                beginning_of(incident, report.calendar),
                escape(report_words.lasted(incident, report)),
                escape(incident.told) + _incident_pictures(incident, pictures),
                escape(report_words.suffered(incident)),
            ]
            for incident in listed
        ]
        if rows:
            table = _table(["From", "For", "What happened", "Places that suffered"], rows)
            parts.append(f'<h2>{heading}</h2>{table}<p class="muted">{left_out}</p>')
        elif is_fault:
            parts.append(f"<h2>{heading}</h2><p>None is on record.</p>")
    return "".join(parts)


def _incident_pictures(incident: Incident, pictures: Pictures) -> str:
    figures = [
        _figure(jpeg, _CAPTIONS[role]) for role, jpeg in pictures.of_incidents.get(incident.id, {}).items()
    ]
    return f'<div class="beside small">{"".join(figures)}</div>' if figures else ""


def _cameras(report: Report) -> str:
    rows = [
        [
            escape(report_words.camera_name(name, report)),
            *map(duration, (camera.running, camera.downtime, camera.blind)),
            f"{camera.moves:,}",
        ]
        for name, camera in sorted(report.total.cameras.items())
    ]
    return _table(["Camera", "In use for", "Offline or stuck", "Could not see", "Moves"], rows)


def _section(number: int, place: Mapping[str, Any], rows: Rows, report: Report, pictures: Pictures) -> str:
    name = place["name"]
    longest = sorted(report.breaches[name], key=lambda breach: -breach.seconds)[:_MOST_BREACHES]
    listed = [
        [
            _when(breach.start, report),
            _seconds(breach.seconds),
            _seconds(breach.max_gap),
            escape(breach.cause),
        ]
        for breach in sorted(longest, key=lambda breach: breach.start)
    ]
    more = f" The {len(listed)} longest gaps are listed." if 0 < len(listed) < place["breaches"] else ""
    why = (
        f'<p class="muted">Why it cannot be seen: {escape(place["why"])}</p>'
        if place["blind"] and place["why"]
        else ""
    )
    figure = "<figure><figcaption>No picture is at hand.</figcaption></figure>"
    if picture := pictures.of_targets.get(name):
        figure = _figure(picture[2], f"From {picture[1]}, {report.calendar.words(picture[0])}")
    chart = _chart(rows, list(report.days)) if len(report.days) > 1 and rows else ""
    return f"""<section id="t{number}"><h3>{escape(name)}</h3><p>{_verdict(place, report)}{more}</p>{why}
<div class="beside"><div>{chart}{_shares(place)}</div>{figure}</div>
{_table(["From", "Unwatched for", "Limit", "Cause"], listed) if listed else ""}</section>"""


def _chart(rows: Rows, days: list[str]) -> str:
    """Draw each day's longest gap. Bars are cut at three times the limit, or one long gap would flatten the rest."""
    limit = max(row["max_gap"] for row in rows)
    worst = max(row["worst_gap"] for row in rows)
    top = min(max(1.25 * limit, worst), 3 * limit or worst) or 1
    step = _WIDTH / len(days)
    floor = _TOP + _HEIGHT
    parts = [f'<path d="M{_LEFT} {floor}h{_WIDTH}" stroke="#9aa3af"/>']
    for row in rows:
        left = _LEFT + step * days.index(row["day"])
        height = max(1, _HEIGHT * min(1, row["worst_gap"] / top))
        width = min(0.7 * step, 48)
        parts.append(
            f'<rect x="{left + (step - width) / 2:.1f}" y="{floor - height:.1f}" width="{width:.1f}" '
            f'height="{height:.1f}" '
            f'fill="{"#c8453b" if row["breaches"] else "#7d93ad"}">'
            f"<title>{escape(row['day'])}: {_seconds(row['worst_gap'])}</title></rect>"
        )
        if len(days) <= 10:
            parts.append(_text(left + step / 2, floor - height - 3, _seconds(row["worst_gap"]), "middle"))
        if row["max_gap"]:
            level = floor - _HEIGHT * row["max_gap"] / top
            parts.append(
                f'<path d="M{left:.1f} {level:.1f}h{step:.1f}" stroke="#1d2530" stroke-dasharray="4 3"/>'
            )
    if limit:
        parts.append(_text(_LEFT - 5, floor - _HEIGHT * (_limit(rows) or 0) / top + 4, "limit", "end"))
    for index in range(0, len(days), -(-len(days) // 7)):
        parts.append(_text(_LEFT + step * (index + 0.5), floor + 16, days[index][5:], "middle"))
    box = f"0 0 {_LEFT + _WIDTH + 16} {floor + 22}"
    return f'<div class="muted">The longest gap of each day</div><svg viewBox="{box}" role="img">{"".join(parts)}</svg>'


def _shares(place: Mapping[str, Any]) -> str:
    others = {
        "Out of view": place["unwatched"],
        "Not on the list of places": place["switched_off"],
        "ptzd was not running": place["not_running"],
    }
    rest = " ".join(f"{label}: {duration(seconds)}." for label, seconds in others.items() if seconds >= 1)
    if not (watched := place["watched"]):
        return f'<p class="muted">It was never in view. {rest}</p>'
    seconds = {kind: place.get(kind, 0) for kind in _KINDS}
    seconds["unrecorded"] = watched - sum(seconds.values())
    in_view = watched / (watched + sum(others.values()))
    bars = ['<rect width="100%" height="14" fill="#e8ebef"/>']
    keys = []
    left = 0.0
    for kind, (label, colour) in _KINDS.items():
        if (share := seconds[kind] / watched) >= 0.0005:
            place_on_bar = f'x="{100 * left * in_view:.2f}%" width="{100 * share * in_view:.2f}%"'
            bars.append(f'<rect {place_on_bar} height="14" fill="{colour}"/>')
            keys.append(f'<span class="key" style="background:{colour}"></span>{share:.1%} {label}')
            left += share
    total = f"In view for {_seconds(watched)} ({report_words.share(in_view)} of the time)"
    legend = f"{total}. Of that: {', '.join(keys)}.<br>{rest}"
    return f'<svg class="shares">{"".join(bars)}</svg><div class="muted">{legend}</div>'


def _figure(jpeg: bytes, caption: str) -> str:
    source = f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"
    return f'<figure><img alt="" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = ("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table><tr>{''.join(f'<th>{heading}</th>' for heading in headings)}</tr>{''.join(lines)}</table>"


def _text(x: float, y: float, label: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(label)}</text>'


def _limit(rows: Rows) -> float | None:
    return next((row["max_gap"] for row in reversed(rows) if row["max_gap"]), None)


def _seconds(seconds: float | None) -> str:
    return "not recorded" if seconds is None else duration(seconds)


def _when(unix_time: float, report: Report) -> str:
    return report.calendar.words(unix_time)
