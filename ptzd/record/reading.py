"""Reading the record by time. Each function raises sqlite3.Error."""

import json
import math
import sqlite3
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ptzd.record.deriving import Excerpt, figures_of
from ptzd.record.entries import CameraSpan, Demand, TargetSpan, Withdrawal
from ptzd.record.figures import Figures
from ptzd.record.incidents import Incident
from ptzd.record.intervals import holes, intervals, union
from ptzd.record.visits import Visits, unpacked

LONGEST_CHUNK = 3600.0
_LEAST_MARGIN = 600.0
_LONGEST_MARGIN = 2 * 86_400.0
_STRETCH = 3 * 3600.0
"""Seconds of visits that are in memory at once."""
_SPANS_BETWEEN = "(end IS NULL OR end >= :start)"


def last_written(database: sqlite3.Connection) -> float | None:
    """Return the end of the chunk that was written last, which a wrong clock may not have made the latest."""
    row = database.execute("SELECT end FROM chunks ORDER BY rowid DESC LIMIT 1").fetchone()
    return row[0] if row else None


def days_with_visits(database: sqlite3.Connection) -> list[str]:
    """List the days whose single visits are still kept, oldest first."""
    days = [""]
    while day := database.execute("SELECT min(day) FROM chunks WHERE day > ?", days[-1:]).fetchone()[0]:
        days.append(day)
    return days[1:]


def days_on_record(database: sqlite3.Connection) -> list[str]:
    """List the days that have visits or stored figures, oldest first."""
    return sorted(
        {*days_with_visits(database), *(day for (day,) in database.execute("SELECT day FROM days"))}
    )


def not_closed(database: sqlite3.Connection, start: float, end: float) -> list[tuple[float, float]]:
    """Return the stretches between two times that have no stored figures."""
    closed = database.execute("SELECT start, end FROM days WHERE NOT is_totals AND end > start").fetchall()
    return [(first, last) for first, last in holes(union(intervals(closed)), start, end).tolist()]


def margin(database: sqlite3.Connection, start: float, end: float) -> float:
    """Return how far beyond a stretch its visits must be known, to judge each gap at its edges."""
    query = f"SELECT max(max_gap) FROM target_spans WHERE {_SPANS_BETWEEN} AND since <= :end"
    longest: float = database.execute(query, {"start": start, "end": end}).fetchone()[0] or 0.0
    return min(longest + _LEAST_MARGIN, _LONGEST_MARGIN)


def derived(
    database: sqlite3.Connection,
    start: float,
    end: float,
    until: float | None = None,
    period: tuple[float, float] | None = None,
) -> Figures:
    """Derive the figures between two times. What is still to be watched counts as such up to `until`."""
    until = max(until or 0, last_written(database) or 0)
    beyond = margin(database, start, end)
    count = math.ceil((end - start) / max(_STRETCH, 4 * beyond)) if has_chunks(database, start, end) else 1
    figures = Figures()
    edges = np.linspace(start, end, count + 1).tolist()
    for first, last in pairwise(edges):
        excerpt, moves = _excerpt(database, first, last, beyond, until)
        figures.add(figures_of(replace(excerpt, period=period or excerpt.period), first, last, moves))
    return figures


def has_chunks(database: sqlite3.Connection, start: float, end: float) -> bool:
    """Return whether single visits are still kept for any of the time from `start` to `end`."""
    return bool(_chunks(database, "1", start, end).fetchone())


def running_between(database: sqlite3.Connection, start: float, end: float) -> list[list[float]]:
    """Return the times for which ptzd ran, as far as their visits are still kept."""
    times: list[list[float]] = union(
        intervals(_chunks(database, "start, end", start, end).fetchall())
    ).tolist()
    return times


def incidents(database: sqlite3.Connection, start: float, end: float, most: int = -1) -> list[Incident]:
    """Return the incidents that overlap the time, oldest first. Of more than `most`, the newest are given."""
    query = f"SELECT content FROM incidents WHERE {_SPANS_BETWEEN} AND start <= :end ORDER BY start DESC LIMIT :most"
    rows = database.execute(query, {"start": start, "end": end, "most": most}).fetchall()
    return [Incident(**json.loads(content)) for (content,) in reversed(rows)]


def incident(database: sqlite3.Connection, incident_id: str) -> Incident | None:
    """Return the incident with that id, or None if it is not on record."""
    row = database.execute("SELECT content FROM incidents WHERE id = ?", [incident_id]).fetchone()
    return Incident(**json.loads(row[0])) if row else None


def events(
    database: sqlite3.Connection, start: float, end: float, kind: str | None, most: int
) -> list[dict[str, Any]]:
    """Return the events as they were sent, oldest first. Of more than `most`, the newest are given."""
    rows = database.execute(
        "SELECT content FROM events WHERE time BETWEEN ? AND ? AND type = coalesce(?, type) "
        "ORDER BY time DESC, rowid DESC LIMIT ?",
        [start, end, kind, most],
    ).fetchall()
    return [json.loads(content) for (content,) in reversed(rows)]


def _chunks(database: sqlite3.Connection, columns: str, start: float, end: float) -> sqlite3.Cursor:
    query = f"SELECT {columns} FROM chunks WHERE end > ? AND end < ? AND start < ?"
    return database.execute(query, [start, end + LONGEST_CHUNK, end])


def _excerpt(
    database: sqlite3.Connection, first: float, last: float, beyond: float, until: float
) -> tuple[Excerpt, Counter[str]]:
    """Read a stretch with its margins. Also return each camera's moves in the stretch itself."""
    start, end = first - beyond, last + beyond
    between = {"start": start, "end": end, "until": until}
    chunks = _chunks(database, "day, start, end, visits, moves", start, end).fetchall()
    shown = {
        number: (camera, frozenset(json.loads(targets)))
        for day in {chunk[0] for chunk in chunks}
        for number, camera, targets in database.execute(
            "SELECT id, camera, targets FROM shown WHERE day = ?", [day]
        )
    }
    moves = Counter[str]()
    for _, began, ended, _, counts in chunks:
        for number, count in json.loads(counts).items() if first <= (began + ended) / 2 < last else ():
            moves[shown[int(number)][0]] += count
    withdrawals = [
        Withdrawal(camera, targets and frozenset(json.loads(targets)), *times)
        for camera, targets, *times in database.execute(
            "SELECT * FROM withdrawals WHERE end >= :start AND start <= :end", between
        )
    ]
    rows = np.concatenate([np.zeros((0, 4)), *(unpacked(chunk[3], chunk[1]) for chunk in chunks)])
    targets = [
        TargetSpan(name, Demand(max_gap, parts and json.loads(parts), blind, why), *times)
        for name, max_gap, parts, blind, why, *times in database.execute(
            "SELECT name, max_gap, parts, blind, why, since, start, coalesce(end, max(start, :until)) "
            f"FROM target_spans WHERE {_SPANS_BETWEEN} AND min(since, start) <= :end",
            between,
        )
    ]
    cameras = [
        CameraSpan(*row)
        for row in database.execute(
            "SELECT name, state, start, coalesce(end, max(start, :until)) "
            f"FROM camera_spans WHERE {_SPANS_BETWEEN} AND start <= :end",
            between,
        )
    ]
    running = union(intervals([chunk[1:3] for chunk in chunks]))
    return Excerpt(start, end, running, Visits(rows, shown, withdrawals), targets, cameras), moves
