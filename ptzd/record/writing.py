"""Adding to the record, and keeping it small. Each function raises sqlite3.Error or OSError."""

import json
import sqlite3
from dataclasses import asdict
from functools import cache
from pathlib import Path

from ptzd.record import reading, visits
from ptzd.record.calendar import Calendar
from ptzd.record.database import opened, opened_to_read
from ptzd.record.entries import EVIDENCE, Batch, Chunk
from ptzd.record.figures import Figures
from ptzd.record.incidents import Incident

VISIT_DAYS = 35
"""Single visits are kept for this many days. The figures that were derived from them stay."""
MOST_ROWS = 500_000
"""In each table, whatever the number of days: a tracker can invent names without end."""
_TO_BE_WRITTEN = 120.0
_CAMERA_COLUMNS = {"shown": "camera", "withdrawals": "camera", "camera_spans": "name"}


def take_up(state_dir: Path, calendar: Calendar) -> tuple[float | None, list[Incident]]:
    """End the spans that an earlier run left open. Return when it ended, and the incidents that it left open."""
    with opened(state_dir, calendar) as database:
        ended = reading.last_written(database)
        for table in ("target_spans", "camera_spans"):
            database.execute(f"UPDATE {table} SET end = max(start, ?) WHERE end IS NULL", [ended or 0])
        rows = database.execute("SELECT content FROM incidents WHERE end IS NULL")
        return ended, [Incident(**json.loads(content)) for (content,) in rows]


def add(state_dir: Path, calendar: Calendar, batch: Batch) -> None:
    """Write a batch in one transaction, and drop any stored figures that it may change."""
    with opened(state_dir, calendar) as database:
        database.execute("UPDATE facts SET value = ? WHERE key = 'timezone'", [calendar.zone])
        for chunk in batch.chunks:
            _add_chunk(database, calendar.day_of(chunk.start), chunk)
            _reopen_days(database, chunk.start, chunk.end)
        for camera, targets, start, end in batch.withdrawals:
            names = None if targets is None else json.dumps(sorted(targets))
            database.execute("INSERT INTO withdrawals VALUES (?, ?, ?, ?)", [camera, names, start, end])
            _reopen_days(database, start, end)
        for span in batch.targets:
            demand = span.demand
            parts = None if demand.parts is None else json.dumps(demand.parts)
            database.execute(
                "INSERT OR REPLACE INTO target_spans VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                [
                    span.name,
                    span.since,
                    span.start,
                    span.end,
                    demand.max_gap,
                    demand.blind,
                    demand.why,
                    parts,
                ],
            )
            if span.end is None:  # its first gap may reach back over days on which ptzd did not run
                _reopen_days(database, span.since, span.start)
        database.executemany(
            "INSERT OR REPLACE INTO camera_spans VALUES (?, ?, ?, ?)",
            [(span.name, span.state, span.start, span.end) for span in batch.cameras],
        )
        for incident in batch.incidents:
            _put_incident(database, incident)
        database.executemany(
            "INSERT INTO events VALUES (?, ?, ?)",
            [(event["time"], event["type"], json.dumps(event, default=str)) for event in batch.events],
        )


def day_to_close(state_dir: Path, calendar: Calendar, unix_time: float) -> str | None:
    """Return the first day that has no stored figures, if it is far enough in the past to derive them."""
    with opened_to_read(state_dir) as database:
        if (day := _first_open_day(database)) is None:
            return None
        start, end = calendar.midnight(day), calendar.midnight(day, 1)
        return day if end + reading.margin(database, start, end) + _TO_BE_WRITTEN < unix_time else None


def close_day(state_dir: Path, calendar: Calendar, day: str) -> None:
    """Derive a day's figures and store them, unless a visit is withdrawn meanwhile."""
    start, end = calendar.midnight(day), calendar.midnight(day, 1)
    with opened_to_read(state_dir) as database:
        withdrawals = _count_withdrawals(database)
        stretches = reading.not_closed(database, start, end) or [(start, start)]  # as after a new time zone
        derived = [(*bounds, reading.derived(database, *bounds).packed()) for bounds in stretches]
    with opened(state_dir, calendar) as database:
        if _count_withdrawals(database) == withdrawals:
            database.executemany("INSERT INTO days VALUES (?, ?, ?, 0, ?)", [(day, *row) for row in derived])


def prune(state_dir: Path, calendar: Calendar, days_kept: int) -> None:
    """Drop what is too old. Days are counted, not dated, so that a wrong clock can cost one day at most."""
    with opened(state_dir, calendar) as database:
        days = reading.days_on_record(database)[::-1]
        for day in days[min(VISIT_DAYS, days_kept) :]:
            is_closed = database.execute(
                "SELECT 1 FROM days WHERE day = ? AND NOT is_totals", [day]
            ).fetchone()
            if is_closed or day in days[days_kept:]:
                database.execute("DELETE FROM chunks WHERE day = ?", [day])
                database.execute("DELETE FROM shown WHERE day = ?", [day])
        database.execute("DELETE FROM withdrawals WHERE end < (SELECT min(end) FROM chunks) - 86400")
        if len(days) > days_kept:
            oldest = calendar.midnight(days[days_kept - 1])
            database.execute("DELETE FROM days WHERE day < ?", [days[days_kept - 1]])
            database.execute("DELETE FROM events WHERE time < ?", [oldest])
            for table in ("target_spans", "camera_spans", "incidents"):
                database.execute(f"DELETE FROM {table} WHERE end < ?", [oldest])
        for table in ("target_spans", "camera_spans", "incidents", "events"):
            is_over = "1" if table == "events" else "end IS NOT NULL"
            database.execute(
                f"DELETE FROM {table} WHERE {is_over} AND rowid <= (SELECT max(rowid) FROM {table}) - ?",
                [MOST_ROWS],
            )


def rename_camera(state_dir: Path, calendar: Calendar, name: str, to: str) -> None:
    """Put all that a camera did under its new name. Its events stay as they were sent."""
    with opened(state_dir, calendar) as database:
        for table, column in _CAMERA_COLUMNS.items():
            database.execute(f"UPDATE OR REPLACE {table} SET {column} = ? WHERE {column} = ?", [to, name])
        for (content,) in database.execute(
            "SELECT content FROM incidents WHERE camera = ?", [name]
        ).fetchall():
            incident = Incident(**json.loads(content))
            incident.rename_camera(name, to)
            _put_incident(database, incident)
        for row, packed in database.execute("SELECT rowid, figures FROM days").fetchall():
            figures = Figures.unpacked(packed)
            if name in figures.cameras:
                figures.add(Figures(cameras={to: figures.cameras.pop(name)}))
                database.execute("UPDATE days SET figures = ? WHERE rowid = ?", [figures.packed(), row])


def _add_chunk(database: sqlite3.Connection, day: str, chunk: Chunk) -> None:
    @cache
    def numbers_for(camera: str) -> dict[str, int]:
        return dict(
            database.execute("SELECT targets, id FROM shown WHERE day = ? AND camera = ?", [day, camera])
        )

    @cache
    def number_of(camera: str, targets: frozenset[str]) -> int:
        names = json.dumps(sorted(targets))
        insert = "INSERT INTO shown VALUES (NULL, ?, ?, ?)"
        return numbers_for(camera).get(names) or database.execute(insert, [day, camera, names]).lastrowid or 0

    rows = [
        (visit.start, visit.end, number_of(visit.camera, visit.targets), EVIDENCE.index(visit.evidence))
        for visit in chunk.visits
    ]
    moves = {number_of(camera, frozenset()): count for camera, count in chunk.moves.items()}
    database.execute(
        "INSERT INTO chunks VALUES (?, ?, ?, ?, ?)",
        [day, chunk.start, chunk.end, visits.packed(rows, chunk.start), json.dumps(moves)],
    )


def _put_incident(database: sqlite3.Connection, incident: Incident) -> None:
    database.execute(
        "INSERT OR REPLACE INTO incidents VALUES (?, ?, ?, ?, ?)",
        [incident.id, incident.start, incident.end, incident.camera, json.dumps(asdict(incident))],
    )


def _reopen_days(database: sqlite3.Connection, start: float, end: float) -> None:
    """Drop the figures that a late entry may change, where the visits are still there to derive them again."""
    database.execute(
        "DELETE FROM days WHERE NOT is_totals AND start < ? AND end > ? "
        "AND EXISTS (SELECT 1 FROM chunks WHERE chunks.day = days.day)",
        [end, start],
    )


def _first_open_day(database: sqlite3.Connection) -> str | None:
    closed = {day for (day,) in database.execute("SELECT day FROM days WHERE NOT is_totals")}
    return next((day for day in reading.days_with_visits(database) if day not in closed), None)


def _count_withdrawals(database: sqlite3.Connection) -> object:
    return database.execute("SELECT max(rowid) FROM withdrawals").fetchone()
