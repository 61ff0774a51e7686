"""The daily record of targets and cameras, and each breach, in SQLite."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

FILE = "history.sqlite"
EVIDENCE_COLUMNS = ("picture", "position", "assumed")
"""The seconds of `watched` that rest on each kind of evidence. Days from version 1 have none."""
COLUMNS = {
    "targets": ("watched", "worst_gap", "breaches", *EVIDENCE_COLUMNS, "max_gap"),
    "cameras": ("moves", "downtime", "running"),
}
MOST_ROWS = 1_000_000
"""In each table, whatever the number of days: a tracker can invent names without end."""
_VERSION = 2
_MERGE = {"worst_gap": "max({0}, excluded.{0})", "max_gap": "coalesce(nullif(excluded.{0}, 0), {0})"}
_BREACHES = "breaches (day, name, start, seconds, max_gap, cause, UNIQUE (name, start))"

Row = tuple[str | float, ...]
"""Day, name, and the table's columns."""


def add(
    state_dir: Path, rows: Mapping[str, Sequence[Row]], days_kept: int, breaches: Sequence[Row] = ()
) -> None:
    """Raises sqlite3.Error or OSError. A damaged file is put aside, and the next call starts a new one."""
    path = state_dir / FILE
    try:
        with _opened(path) as database:
            for table, columns in COLUMNS.items():
                merges = ", ".join(f"{c} = " + _MERGE.get(c, "{0} + excluded.{0}").format(c) for c in columns)
                database.executemany(
                    f"INSERT INTO {table} VALUES (?, ?{', ?' * len(columns)}) ON CONFLICT DO UPDATE SET {merges}",
                    rows[table],
                )
            database.executemany("INSERT OR REPLACE INTO breaches VALUES (?, ?, ?, ?, ?, ?)", breaches)
            for table in (*COLUMNS, "breaches"):
                # Days are counted, not dated, so that a wrong clock can cost one day at most.
                days = database.execute(f"SELECT DISTINCT day FROM {table} ORDER BY day DESC").fetchall()
                database.executemany(f"DELETE FROM {table} WHERE day = ?", days[days_kept:])
                database.execute(
                    f"DELETE FROM {table} WHERE rowid <= (SELECT max(rowid) FROM {table}) - ?", [MOST_ROWS]
                )
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", None) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            path.replace(path.with_suffix(".unreadable"))
        raise


def rename_camera(state_dir: Path, name: str, to: str) -> None:
    """Add a camera's days to those of its new name. Raises sqlite3.Error or OSError."""
    sums = ", ".join(f"{column} = {column} + excluded.{column}" for column in COLUMNS["cameras"])
    with _opened(state_dir / FILE) as database:
        database.execute(
            f"INSERT INTO cameras SELECT day, ?, {', '.join(COLUMNS['cameras'])} FROM cameras WHERE name = ? "
            f"ON CONFLICT DO UPDATE SET {sums}",
            [to, name],
        )
        database.execute("DELETE FROM cameras WHERE name = ?", [name])


def open_to_read(state_dir: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{(state_dir / FILE).absolute().as_uri()}?mode=ro", uri=True)


def read(state_dir: Path, days: int) -> dict[str, list[dict[str, Any]]]:
    """The latest `days` on record, and any that a wrong clock has put in the future."""
    with closing(open_to_read(state_dir)) as database:
        database.row_factory = sqlite3.Row
        latest = "SELECT coalesce(max(day), date('now')) FROM cameras WHERE day <= date('now', '+1 day')"
        found = {}
        for table, columns in COLUMNS.items():
            query = f"SELECT * FROM {table} WHERE day > date(({latest}), ?) ORDER BY day, name"
            blank = {"day": "", "name": ""} | dict.fromkeys(columns, 0)
            found[table] = [blank | dict(row) for row in database.execute(query, [f"-{days} days"])]
        found["breaches"] = []
        if database.execute("PRAGMA user_version").fetchone()[0] > 1:
            query = f"SELECT * FROM breaches WHERE day > date(({latest}), ?) ORDER BY start"
            found["breaches"] = list(map(dict, database.execute(query, [f"-{days} days"])))
        return found


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(path, timeout=5)) as database, database:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > _VERSION:
            raise sqlite3.OperationalError("it was written by a later ptzd")
        if version < _VERSION:
            for table, columns in COLUMNS.items():
                database.execute(f"CREATE TABLE IF NOT EXISTS {table} (day, name, UNIQUE (day, name))")
                present = {row[1] for row in database.execute(f"PRAGMA table_info({table})")}
                for column in (own for own in columns if own not in present):
                    database.execute(f"ALTER TABLE {table} ADD COLUMN {column} DEFAULT 0")
            database.execute(f"CREATE TABLE IF NOT EXISTS {_BREACHES}")
            database.execute(f"PRAGMA user_version = {_VERSION}")
        yield database
