"""A report on a period, with every figure from the record."""

import json
import sqlite3
from bisect import bisect_right
from collections import defaultdict
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from ptzd.record import reading
from ptzd.record.calendar import Calendar
from ptzd.record.database import calendar_of
from ptzd.record.entries import EVIDENCE
from ptzd.record.figures import Breach, Figures, joined
from ptzd.record.incidents import Incident
from ptzd.record.intervals import holes, intervals, union

_UNWRITTEN = 90.0
"""Seconds by which the record of a running daemon may lag."""
_UNEXPLAINED = "Its cameras came later than planned."
_OF_TOTALS = (
    "Some of these days are from the daily totals of an earlier ptzd. Those have no incidents, "
    "and may count time in which a camera was covered as watched."
)
_IN_THE_FUTURE = "The record also has days in the future, from a wrong clock. They are left out."


@dataclass
class Report:
    """The figures, incidents and notes of one period, day by day and in total."""

    calendar: Calendar
    start: float
    end: float
    days: dict[str, Figures] = field(default_factory=dict)
    """Those on which ptzd ran."""
    total: Figures = field(default_factory=Figures)
    """Its breaches are joined, cut to the period, and have their causes."""
    incidents: list[Incident] = field(default_factory=list)
    removed: dict[str, float] = field(default_factory=dict)
    """The targets that were no longer to be watched at the end, and since when."""
    removed_cameras: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    @property
    def not_running(self) -> float:
        """The seconds of the period for which ptzd did not run."""
        return max(0.0, self.end - self.start - self.total.running)

    @cached_property
    def breaches(self) -> dict[str, list[Breach]]:
        """The period's breaches, by target. A target with none gives an empty list."""
        found = defaultdict(list)
        for breach in self.total.breaches:
            found[breach.name].append(breach)
        return found

    def place(self, name: str) -> dict[str, Any]:
        """Sum up one target. Its four times add up to the period."""
        target, breaches = self.total.targets[name], self.breaches[name]
        return {
            "name": name,
            "watched": target.watched,
            "unwatched": max(0.0, target.running - target.watched),
            "switched_off": max(0.0, self.total.running - target.running),
            "not_running": self.not_running,
            **{kind: getattr(target, kind) for kind in EVIDENCE},
            "worst_gap": self._worst_gap(target.worst_gap, breaches),
            "breaches": target.unlisted_breaches + len(breaches),
            "max_gap": target.max_gap,
            "blind": target.blind,
            "why": target.why,
            "removed": self.removed.get(name),
        }

    def target_days(self) -> list[dict[str, Any]]:
        """Give a row for each target on each day. A breach counts on the day on which it began."""
        days = list(self.days)
        starts = [self.calendar.midnight(day) for day in days]
        begun: dict[tuple[str, str], int] = defaultdict(int)
        touching = defaultdict(list)
        for breach in self.total.breaches if days else ():
            first, last = (max(0, bisect_right(starts, time) - 1) for time in (breach.due, breach.end))
            begun[days[first], breach.name] += 1
            for day in days[first : last + 1]:
                touching[day, breach.name].append(breach)
        return [
            {
                "day": day,
                "name": name,
                "watched": target.watched,
                "worst_gap": self._worst_gap(target.worst_gap, touching.get((day, name), [])),
                "breaches": target.unlisted_breaches + begun.get((day, name), 0),
                **{kind: getattr(target, kind) for kind in EVIDENCE},
                "max_gap": target.max_gap,
                "running": target.running,
            }
            for day, figures in self.days.items()
            for name, target in sorted(figures.targets.items())
        ]

    def as_json(self) -> dict[str, Any]:
        """Return the whole report: its period, each target's totals, the incidents, daily rows and breaches."""
        breaches = sorted(self.total.breaches, key=lambda breach: breach.start)
        return {
            "period": {
                "from": self.start,
                "to": self.end,
                "running": self.total.running,
                "not_running": self.not_running,
                "notes": self.notes,
            },
            "places": [self.place(name) for name in sorted(self.total.targets)],
            "incidents": [incident.as_json() for incident in self.incidents],
            "targets": self.target_days(),
            "cameras": [
                {"day": day, "name": name, **asdict(camera)}
                for day, figures in self.days.items()
                for name, camera in sorted(figures.cameras.items())
            ],
            "breaches": [
                {"day": self.calendar.day_of(breach.due)}
                | {key: value for key, value in vars(breach).items() if key != "is_cut"}
                for breach in breaches
            ],
        }

    def _worst_gap(self, derived: float, breaches: list[Breach]) -> float:
        return min(max([derived, *(breach.seconds for breach in breaches)]), self.end - self.start)


def report_on(
    database: sqlite3.Connection,
    unix_time: float,
    *,
    days: int = 7,
    start: float | None = None,
    end: float | None = None,
    is_of_a_node: bool = False,
) -> Report:
    """Report on the time from `start` to `end`. By default, that is the latest `days` on record.

    If the record `is_of_a_node`, another node may have watched since it ended. Raises sqlite3.Error.
    """
    report = _period(database, unix_time, days, start, end)
    until = None if is_of_a_node else report.end
    stored = database.execute(
        "SELECT day, start, end, is_totals, figures FROM days WHERE end > ? AND start < ? ORDER BY start",
        [report.start, report.end],
    ).fetchall()
    stretches, closed = [], []
    for day, first, last, is_totals, packed in stored:
        is_inside = report.start <= first and last <= report.end
        if is_totals or is_inside or not reading.has_chunks(database, first, last):
            stretches.append((first, day, Figures.unpacked(packed)))
            closed += [] if is_totals else [(first, last)]
    for first, last in holes(union(intervals(closed)), report.start, report.end).tolist():
        stretches += _derived_by_day(database, report, first, last, until)
    for _, day, figures in sorted(stretches, key=lambda stretch: stretch[0]):
        report.total.add(figures)
        if figures.running:
            report.days.setdefault(day, Figures()).add(figures)
    report.notes += [_OF_TOTALS] if any(row[3] for row in stored) else []
    report.incidents = reading.incidents(database, report.start, report.end)
    report.total.breaches = _explained(report)
    _note_removals(database, report)
    return report


def report_as_text(
    database: sqlite3.Connection, unix_time: float, start: float | None, end: float | None
) -> str:
    """Make a report, and encode it as JSON."""
    return json.dumps(report_on(database, unix_time, start=start, end=end).as_json())


def _period(
    database: sqlite3.Connection, unix_time: float, days: int, start: float | None, end: float | None
) -> Report:
    """Choose the period. It starts no earlier than the record, and ends no later than now."""
    calendar = calendar_of(database)
    recorded = reading.days_on_record(database)
    past = [day for day in recorded if calendar.midnight(day, -1) <= unix_time] or recorded
    if not past:
        return Report(calendar, unix_time, unix_time)
    first, last = _recorded_on(database, calendar, past[0])[0], _recorded_on(database, calendar, past[-1])[1]
    if end is None and start is None:
        end = last if past is recorded else min(last, max(unix_time, reading.last_written(database) or 0))
    else:
        end = min(end or unix_time, last if unix_time - last < _UNWRITTEN else unix_time)
    start = max(first, calendar.midnight(calendar.day_of(end - 1e-3), 1 - days) if start is None else start)
    report = Report(calendar, min(start, end), end, notes=[] if past == recorded else [_IN_THE_FUTURE])
    _widen_to_whole_days(database, report, first, last)
    if end >= last and unix_time - last > _UNWRITTEN:
        report.notes.append(f"Nothing is on record after {calendar.words(last)}.")
    return report


def _recorded_on(database: sqlite3.Connection, calendar: Calendar, day: str) -> tuple[float, float]:
    """Return the first and the last time of a day that its record may be about."""
    start, end = calendar.midnight(day), calendar.midnight(day, 1)
    if database.execute("SELECT 1 FROM days WHERE day = ? AND is_totals", [day]).fetchone():
        ran = reading.running_between(database, start, end)
        return start, ran[-1][1] if ran else end
    first, last = database.execute("SELECT min(start), max(end) FROM chunks WHERE day = ?", [day]).fetchone()
    if first:
        # A first run that died before it wrote anything has left only the outage that followed.
        (outage,) = database.execute(
            "SELECT min(since) FROM target_spans WHERE since >= ?", [start]
        ).fetchone()
        return min(first, outage or first), last
    spans = "SELECT min(start) FROM camera_spans WHERE start < ?"
    return max(start, database.execute(spans, [end]).fetchone()[0] or 0), end


def _widen_to_whole_days(database: sqlite3.Connection, report: Report, first: float, last: float) -> None:
    """Widen the period to take in all of any day at its ends that has only stored figures.

    A day whose visits are no longer kept can only be reported whole.
    """
    query = "SELECT start, end, is_totals FROM days WHERE start < :time AND end > :time"
    for time in (report.start, report.end):
        for start, end, is_totals in database.execute(query, {"time": time}).fetchall():
            if is_totals or not reading.has_chunks(database, start, end):
                report.start = min(report.start, max(start, first))
                report.end = max(report.end, min(end, last))


def _derived_by_day(
    database: sqlite3.Connection, report: Report, start: float, end: float, until: float | None
) -> list[tuple[float, str, Figures]]:
    """Derive a stretch day by day. Days in a row on which ptzd did not run are taken together."""
    calendar, days = report.calendar, reading.days_with_visits(database)
    midnights = {calendar.midnight(day, later) for day in days for later in (0, 1, 2)}
    edges = sorted({start, end, *(time for time in midnights if start < time < end)})
    return [
        (
            first,
            calendar.day_of(first),
            reading.derived(database, first, last, until, (report.start, report.end)),
        )
        for first, last in pairwise(edges)
    ]


def _explained(report: Report) -> list[Breach]:
    """Join the breaches, cut them to the period, and give each the causes of the incidents behind it."""
    blamed, suspected = defaultdict(list), defaultdict(list)
    for incident in report.incidents:
        for name in incident.targets:
            blamed[name].append(incident)
        for name in incident.usual_targets:
            suspected[name].append(incident)
    explained = []
    for breach in joined(report.total.breaches):
        start, end = max(breach.start, report.start), min(breach.end, report.end)
        if breach.due > report.end or end <= start:
            continue
        causes = [incident for incident in blamed[breach.name] if incident.overlaps(start + 1, end - 1)]
        # A gap that only shows once visits are withdrawn was never overdue while the incident lasted.
        for incident in () if causes else suspected[breach.name]:
            if incident.overlaps(start, end):
                causes.append(incident)
                incident.targets = sorted({*incident.targets, breach.name})
        cause = " ".join(dict.fromkeys(incident.cause for incident in causes)) or breach.cause or _UNEXPLAINED
        explained.append(
            replace(breach, start=start, end=end, seconds=min(breach.seconds, end - start), cause=cause)
        )
    return explained


def _note_removals(database: sqlite3.Connection, report: Report) -> None:
    last = min(report.end, reading.last_written(database) or 0)
    ends = "SELECT name, max(coalesce(end, :end)) FROM {} WHERE start < :end GROUP BY name"
    targets, cameras = (
        dict(database.execute(ends.format(table), {"end": report.end}))
        for table in ("target_spans", "camera_spans")
    )
    if not cameras:  # only daily totals, which do not say
        return
    # A run's spans end with it, so only one that ended before the last camera's was taken away.
    last = min(last, max(cameras.values())) - 1
    report.removed = {
        name: targets.get(name, report.start) for name in report.total.targets if targets.get(name, 0) < last
    }
    report.removed_cameras = {name for name in report.total.cameras if cameras.get(name, 0) < last}
