"""The record's SQLite file: its tables, and opening it whatever release wrote it."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from ptzd.errors import Failure
from ptzd.record.calendar import Calendar
from ptzd.record.figures import Breach, CameraFigures, Figures, TargetFigures

P = ParamSpec("P")
T = TypeVar("T")

FILE = "history.sqlite"
VERSION = 3
_TABLES = """
CREATE TABLE facts (key TEXT PRIMARY KEY, value);
CREATE TABLE chunks (day TEXT, start REAL, end REAL, visits BLOB, moves TEXT);
CREATE INDEX chunks_by_end ON chunks (end, start);
CREATE INDEX chunks_by_day ON chunks (day);
CREATE TABLE shown (id INTEGER PRIMARY KEY AUTOINCREMENT, day TEXT, camera TEXT, targets TEXT);
CREATE INDEX shown_by_day ON shown (day, camera);
CREATE TABLE withdrawals (camera TEXT, targets TEXT, start REAL, end REAL);
CREATE TABLE target_spans (
    name TEXT, since REAL, start REAL, end REAL, max_gap REAL, blind REAL, why TEXT, parts TEXT,
    UNIQUE (name, start)
);
CREATE INDEX target_spans_by_end ON target_spans (end);
CREATE TABLE camera_spans (name TEXT, state TEXT, start REAL, end REAL, UNIQUE (name, state, start));
CREATE INDEX camera_spans_by_end ON camera_spans (end);
CREATE TABLE incidents (id TEXT PRIMARY KEY, start REAL, end REAL, camera TEXT, content TEXT);
CREATE INDEX incidents_by_end ON incidents (end);
CREATE TABLE events (time REAL, type TEXT, content TEXT);
CREATE INDEX events_by_time ON events (time);
CREATE TABLE days (day TEXT, start REAL, end REAL, is_totals INTEGER, figures BLOB)
"""
"""`days` has the figures of days that are over. They are derived from the rest, unless they are the daily
totals that versions 1 and 2 kept."""


@contextmanager
def opened(state_dir: Path, calendar: Calendar) -> Iterator[sqlite3.Connection]:
    """Open the record for one transaction. This may raise sqlite3.Error or OSError.

    A damaged file is put aside, and the next call starts a new one.
    """
    path = state_dir / FILE
    with set_aside_if_damaged(path), closing(sqlite3.connect(path, timeout=5)) as database, database:
        database.execute("BEGIN IMMEDIATE")
        _upgrade(database, calendar)
        yield database


@contextmanager
def set_aside_if_damaged(path: Path) -> Iterator[None]:
    """Rename the file to `.unreadable` if the block finds it corrupt. The error is still raised."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", None) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            path.replace(path.with_suffix(".unreadable"))
        raise


def read_only(path: Path) -> sqlite3.Connection:
    """Connect to an existing SQLite file, without the right to change it."""
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, timeout=10)


@contextmanager
def opened_to_read(state_dir: Path, zone: str | None = None) -> Iterator[sqlite3.Connection]:
    """Open the record without changing it.

    An earlier version is upgraded in memory, with its days taken to be in `zone`.
    """
    with closing(read_only(state_dir / FILE)) as database:
        if _version_of(database) == VERSION:
            yield database
            return
        with closing(sqlite3.connect(":memory:")) as copy:
            database.backup(copy)
            _upgrade(copy, Calendar(zone))
            yield copy


def ask(
    state_dir: Path,
    query: Callable[Concatenate[sqlite3.Connection, P], T],
    *arguments: P.args,
    **keywords: P.kwargs,
) -> T:
    """Call a function with the database, opened to read. Raises Failure."""
    try:
        with opened_to_read(state_dir) as database:
            return query(database, *arguments, **keywords)
    except sqlite3.Error as error:
        raise Failure(f"{state_dir / FILE} cannot be read: {error}") from None


def calendar_of(database: sqlite3.Connection) -> Calendar:
    """Return the calendar of the time zone that the record was last written in."""
    return Calendar(*database.execute("SELECT value FROM facts WHERE key = 'timezone'").fetchone())


def _version_of(database: sqlite3.Connection) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise sqlite3.OperationalError("it was written by a later ptzd")
    return version


def _upgrade(database: sqlite3.Connection, calendar: Calendar) -> None:
    if (version := _version_of(database)) == VERSION:
        return
    for statement in _TABLES.split(";"):
        database.execute(statement)
    database.execute("INSERT INTO facts VALUES ('timezone', ?)", [calendar.zone])
    for day, figures in _take_daily_totals(database).items() if version else ():
        bounds = calendar.midnight(day), calendar.midnight(day, 1)
        database.execute("INSERT INTO days VALUES (?, ?, ?, 1, ?)", [day, *bounds, figures.packed()])
    database.execute(f"PRAGMA user_version = {VERSION}")


def _take_daily_totals(database: sqlite3.Connection) -> dict[str, Figures]:
    """Read the tables of versions 1 and 2, and drop them."""
    rows = {}
    for table in ("cameras", "targets", "breaches"):
        exists = database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [table]).fetchone()
        cursor = database.cursor()
        cursor.row_factory = sqlite3.Row
        rows[table] = [dict(row) for row in cursor.execute(f"SELECT * FROM {table}")] if exists else []
        database.execute(f"DROP TABLE IF EXISTS {table}")
    days: dict[str, Figures] = defaultdict(Figures)
    for row in rows["cameras"]:
        day = days[row["day"]]
        day.cameras[row["name"]] = CameraFigures(row["running"], round(row["moves"]), row["downtime"])
        day.running = max(day.running, row["running"])
    for row in rows["targets"]:
        day, name, breaches = days[row.pop("day")], row.pop("name"), round(row.pop("breaches"))
        day.targets[name] = TargetFigures(max(day.running, row["watched"]), unlisted_breaches=breaches, **row)
    for row in rows["breaches"]:
        day, start, seconds = days[row["day"]], row["start"], row["seconds"]
        day.breaches.append(
            Breach(row["name"], start, start + seconds, seconds, row["max_gap"], row["cause"])
        )
        target = day.targets.setdefault(row["name"], TargetFigures())
        target.unlisted_breaches = max(0, target.unlisted_breaches - 1)
    return days
