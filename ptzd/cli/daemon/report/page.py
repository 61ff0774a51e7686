"""The report as one page that needs no other file, and runs no script."""

import base64
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from html import escape
from pathlib import Path
from typing import Any

from ptzd.site import Site

Rows = list[dict[str, Any]]
Confirmed = tuple[float, str, Path]
_MOST_BREACHES = 30
_KINDS = {
    "picture": ("confirmed by the picture", "#1b7f5c"),
    "position": ("by the camera's position", "#3f7cc4"),
    "assumed": ("only assumed", "#d99a1c"),
    "unrecorded": ("evidence not recorded", "#9aa3af"),
}
_LEFT, _WIDTH, _TOP, _HEIGHT = 56, 500, 14, 120


def page(
    rows: Mapping[str, Rows], pictures: Mapping[str, Confirmed], site: Site | None, scope: str = ""
) -> str:
    targets = _by_name(rows["targets"])
    breaches = _by_name(rows["breaches"])
    days = sorted({row["day"] for row in rows["targets"]})
    title = escape(f"Camera patrol at {site.name}" if site else "Camera patrol")
    summary = [
        [
            f'<a href="#t{number}">{escape(name)}</a>',
            _seconds(_limit(own)),
            _seconds(max(row["worst_gap"] for row in own)),
            f"{sum(row['breaches'] for row in own):,.0f}",
        ]
        for number, (name, own) in enumerate(targets.items())
    ]
    sections = (
        _section(number, name, own, days, breaches.get(name, []), pictures.get(name), site)
        for number, (name, own) in enumerate(targets.items())
    )
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><style>{Path(__file__).with_suffix(".css").read_text()}</style>
<h1>{title}</h1>
<p class="muted">{escape(f"{days[0]} to {days[-1]}." if days else "Nothing is on record.")} {escape(scope)}
A gap is a time in which no camera showed a place. A breach is a gap that was longer than that place's limit.</p>
{_table(["Place", "Limit", "Longest gap", "Breaches"], summary)}
{"".join(sections)}
</html>
"""


def _section(
    number: int,
    name: str,
    rows: Rows,
    days: list[str],
    breaches: Rows,
    picture: Confirmed | None,
    site: Site | None,
) -> str:
    longest = sorted(breaches, key=lambda own: -own["seconds"])[:_MOST_BREACHES]
    listed = [
        [_when(own["start"], site), _seconds(own["seconds"]), _seconds(own["max_gap"]), escape(own["cause"])]
        for own in sorted(longest, key=lambda own: own["start"])
    ]
    count = round(sum(row["breaches"] for row in rows))
    verdict = f'<p class="late">{count:,} breach{"es" * (count > 1)}.' if count else "<p>No breaches."
    more = f" The {len(listed)} longest on record are listed." if 0 < len(listed) < count else ""
    return f"""<section id="t{number}"><h2>{escape(name)}</h2>{verdict}{more}</p>
<div class="beside"><div>{_chart(rows, days)}{_shares(rows)}</div>{_figure(name, picture, site)}</div>
{_table(["From", "Unwatched for", "Limit", "Cause"], listed) if listed else ""}</section>"""


def _chart(rows: Rows, days: list[str]) -> str:
    """A gap of hours would flatten all the rest, so bars are cut at three times the limit."""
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


def _shares(rows: Rows) -> str:
    watched = sum(row["watched"] for row in rows)
    if not watched:
        return '<p class="muted">It was never in view.</p>'
    seconds = {kind: sum(row.get(kind, 0) for row in rows) for kind in _KINDS}
    seconds["unrecorded"] = watched - sum(seconds.values())
    bars = []
    keys = []
    left = 0.0
    for kind, (words, colour) in _KINDS.items():
        if (share := seconds[kind] / watched) >= 0.0005:
            bars.append(
                f'<rect x="{100 * left:.2f}%" width="{100 * share:.2f}%" height="14" fill="{colour}"/>'
            )
            keys.append(f'<span class="key" style="background:{colour}"></span>{share:.1%} {escape(words)}')
            left += share
    legend = f"In view for {_seconds(watched)}: {', '.join(keys)}"
    return f'<svg class="shares">{"".join(bars)}</svg><div class="muted">{legend}</div>'


def _figure(name: str, picture: Confirmed | None, site: Site | None) -> str:
    with suppress(OSError):
        if picture:
            time, camera, path = picture
            source = f"data:image/jpeg;base64,{base64.b64encode(path.read_bytes()).decode()}"
            caption = f"Confirmed by {escape(camera)}, {_when(time, site)}"
            return f'<figure><img alt="{escape(name)}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    return "<figure><figcaption>No confirmed picture is at hand.</figcaption></figure>"


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = ("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table><tr>{''.join(f'<th>{own}</th>' for own in headings)}</tr>{''.join(lines)}</table>"


def _text(x: float, y: float, words: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def _by_name(rows: Rows) -> dict[str, Rows]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["name"]].append(row)
    return dict(sorted(grouped.items()))


def _limit(rows: Rows) -> float | None:
    return next((row["max_gap"] for row in reversed(rows) if row["max_gap"]), None)


def _seconds(seconds: float | None) -> str:
    if seconds is None:
        return "not recorded"
    if seconds < 180:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _when(unix_time: float, site: Site | None) -> str:
    local = site.local_time(unix_time) if site else datetime.fromtimestamp(unix_time).astimezone()
    return escape(f"{local:%Y-%m-%d %H:%M:%S %Z}")
