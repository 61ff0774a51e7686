"""The daily record of targets and cameras, in SQLite."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

FILE = "history.sqlite"
COLUMNS = {"targets": ("watched", "worst_gap", "breaches"), "cameras": ("moves", "downtime", "running")}
MOST_ROWS = 1_000_000
"""In each table, whatever the number of days: a tracker can invent names without end."""
_VERSION = 1
_MERGE = {"worst_gap": "max({0}, excluded.{0})"}

Row = tuple[str | float, ...]
"""Day, name, and the table's columns."""


def add(state_dir: Path, rows: Mapping[str, Sequence[Row]], first_day_kept: str) -> None:
    """Raises sqlite3.Error or OSError. A damaged file is put aside, and the next call starts a new one."""
    path = state_dir / FILE
    try:
        with _opened(path) as database:
            for table, columns in COLUMNS.items():
                merges = ", ".join(f"{c} = " + _MERGE.get(c, "{0} + excluded.{0}").format(c) for c in columns)
                database.executemany(
                    f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET {merges}",
                    rows[table],
                )
                database.execute(f"DELETE FROM {table} WHERE day < ?", [first_day_kept])
                database.execute(
                    f"DELETE FROM {table} WHERE rowid <= (SELECT max(rowid) FROM {table}) - ?", [MOST_ROWS]
                )
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", None) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            path.replace(path.with_suffix(".unreadable"))
        raise


def read(state_dir: Path, days: int) -> dict[str, list[dict[str, Any]]]:
    """The latest `days` on record."""
    with closing(sqlite3.connect(f"{(state_dir / FILE).absolute().as_uri()}?mode=ro", uri=True)) as database:
        database.row_factory = sqlite3.Row
        recent = "day > date((SELECT max(day) FROM cameras), ?)"
        queries = {table: f"SELECT * FROM {table} WHERE {recent} ORDER BY day, name" for table in COLUMNS}
        return {
            table: list(map(dict, database.execute(query, [f"-{days} days"])))
            for table, query in queries.items()
        }


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(path, timeout=5)) as database, database:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > _VERSION:
            raise sqlite3.OperationalError("it was written by a later ptzd")
        for table, columns in COLUMNS.items() if version == 0 else ():
            database.execute(
                f"CREATE TABLE IF NOT EXISTS {table} (day, name, {', '.join(columns)}, UNIQUE (day, name))"
            )
            database.execute(f"PRAGMA user_version = {_VERSION}")
        yield database
