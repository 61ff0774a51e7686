"""The record of who did what: activity.sqlite. The daemon and the command line both write it."""

import csv
import io
import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from ptzd.errors import Failure
from ptzd.record.calendar import Calendar
from ptzd.record.database import read_only, set_aside_if_damaged
from ptzd.record.incidents import new_id
from ptzd.site.write import csv_text

FILE = "activity.sqlite"
VERSION = 1
Kind = Literal["change", "steering", "login", "history"]
_COLUMNS = ("time", "until", "times", "user", "address", "kind", "action", "subject", "refused", "details")
_TABLE = f"""
CREATE TABLE IF NOT EXISTS activity (id TEXT PRIMARY KEY, {", ".join(_COLUMNS)});
CREATE INDEX IF NOT EXISTS activity_by_time ON activity (time);
PRAGMA user_version = {VERSION};
"""


@dataclass
class Act:
    """One thing that someone did, or the same several times in a row."""

    time: float
    user: str
    address: str
    kind: Kind
    action: str
    subject: str = ""
    """The camera, target or user that it was done to."""
    details: dict[str, Any] = field(default_factory=dict)
    refused: str | None = None
    until: float | None = None
    times: int = 1
    id: str = field(default_factory=new_id)


def add(state_dir: Path, acts: Sequence[Act], keep_from: float = 0.0) -> None:
    """Write acts to the record, and delete those before `keep_from`. Raises sqlite3.Error or OSError.

    An act that is there already is replaced.
    """
    rows = [asdict(act) | {"details": json.dumps(act.details, ensure_ascii=False)} for act in acts]
    path = state_dir / FILE
    os.close(os.open(path, os.O_RDONLY | os.O_CREAT, 0o600))
    with set_aside_if_damaged(path), closing(sqlite3.connect(path, timeout=5)) as database, database:
        if _version_of(database) < VERSION:
            database.executescript(_TABLE)
        database.executemany(f"INSERT OR REPLACE INTO activity VALUES (:id, :{', :'.join(_COLUMNS)})", rows)
        database.execute("DELETE FROM activity WHERE time < ?", [keep_from])


def search(
    state_dir: Path, start: float, end: float, user: str | None, kind: str | None, text: str | None, most: int
) -> list[dict[str, Any]]:
    """Return the latest acts that fit the filters, oldest first. Raises Failure."""
    query = (
        f"SELECT {', '.join(_COLUMNS)} FROM activity WHERE coalesce(until, time) >= ? AND time <= ? "
        "AND lower(user) = lower(coalesce(?, user)) AND kind = coalesce(?, kind) "
        "AND instr(lower(user || ' ' || action || ' ' || subject || ' ' || details), lower(?)) "
        "ORDER BY time DESC LIMIT ?"
    )
    with _opened_to_read(state_dir) as database:
        rows = (
            database.execute(query, [start, end, user, kind, text or "", most]).fetchall() if database else []
        )
    return [
        dict(zip(_COLUMNS, row, strict=True)) | {"details": json.loads(row[-1])} for row in reversed(rows)
    ]


def as_csv(acts: Sequence[dict[str, Any]], calendar: Calendar) -> str:
    """Write acts as CSV, with their times in the site's time zone."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(_COLUMNS)
    for act in acts:
        times = {
            key: act[key] and calendar.local(act[key]).isoformat(timespec="seconds")
            for key in ("time", "until")
        }
        cells = act | times | {"details": json.dumps(act["details"], ensure_ascii=False)}
        writer.writerow(
            [csv_text(cell) if isinstance(cell, str) else cell for cell in map(cells.get, _COLUMNS)]
        )
    return text.getvalue()


@contextmanager
def _opened_to_read(state_dir: Path) -> Iterator[sqlite3.Connection | None]:
    try:
        if not (state_dir / FILE).exists():
            yield None
            return
        with closing(read_only(state_dir / FILE)) as database:
            yield database if _version_of(database) else None
    except (sqlite3.Error, OSError) as error:
        raise Failure(f"{state_dir / FILE} cannot be read: {error}") from None


def _version_of(database: sqlite3.Connection) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise sqlite3.OperationalError("it was written by a later ptzd")
    return version
