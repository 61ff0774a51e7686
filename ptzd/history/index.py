"""The picture history on disk: one JPEG for each picture, and an SQLite index of them.

A row is written before its file and removed after it, so that no file can escape a purge.
Every method raises sqlite3.Error or OSError.
"""

import json
import math
import os
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args

from pydantic import TypeAdapter

from ptzd.history.entry import FOLDER, Entry, Role, file_of, name_for
from ptzd.history.framing import Framing
from ptzd.record.database import read_only, set_aside_if_damaged

FILE = "index.sqlite"
VERSION = 1
HIGHEST_RANK = 40
_FRAMING = TypeAdapter(Framing)
_BLOCK = 4096
_TABLES = f"""
BEGIN;
CREATE TABLE facts (key TEXT PRIMARY KEY, value);
INSERT INTO facts VALUES ('bytes', 0);
CREATE TABLE framings (id INTEGER PRIMARY KEY, camera TEXT, content TEXT);
CREATE INDEX framings_by_content ON framings (content);
CREATE TABLE pictures (
    target TEXT, time REAL, framing INTEGER, rank INTEGER, bytes INTEGER, is_doubted INTEGER,
    PRIMARY KEY (target, time)
) WITHOUT ROWID;
CREATE INDEX pictures_by_rank ON pictures (rank, time);
CREATE INDEX pictures_by_framing ON pictures (framing, time);
CREATE TABLE visitors (id TEXT PRIMARY KEY, start REAL, end REAL, content TEXT);
CREATE INDEX visitors_by_start ON visitors (start);
CREATE TRIGGER added AFTER INSERT ON pictures
BEGIN UPDATE facts SET value = value + new.bytes WHERE key = 'bytes'; END;
CREATE TRIGGER removed AFTER DELETE ON pictures
BEGIN UPDATE facts SET value = value - old.bytes WHERE key = 'bytes'; END;
PRAGMA user_version = {VERSION};
COMMIT;
"""
"""Without the pictures of `rank` r and below, a target has one in every 2 ** r seconds."""
_ENTRIES = "SELECT content, time, is_doubted FROM pictures JOIN framings ON framing = id"


class Index:
    """An open picture history: its folder of JPEGs, and the database that lists them."""

    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder = folder
        self.database = database
        self.hidden: Collection[int] = ()
        """The framings that no look-up gives."""

    def fact(self, key: str) -> Any:
        """Return the value that was noted under a key, or None if there is none."""
        row = self.database.execute("SELECT value FROM facts WHERE key = ?", [key]).fetchone()
        return json.loads(str(row[0])) if row else None

    def note_fact(self, key: str, value: object) -> None:
        """Store a value under a key, as JSON."""
        self.database.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", [key, json.dumps(value)])

    def framings(self) -> dict[int, Framing]:
        """Return every framing by its number, the hidden ones included."""
        rows = self.database.execute("SELECT id, content FROM framings")
        return {number: _framing_from(content) for number, content in rows}

    def targets(self) -> list[str]:
        """List all that have a picture, without those of incidents."""
        names, query = [""], "SELECT min(target) FROM pictures WHERE target > ?"
        while name := self.database.execute(query, names[-1:]).fetchone()[0]:
            names.append(name)
        return [name for name in names[1:] if not name.startswith("#")]

    def summary(self, target: str) -> tuple[int, float, float] | None:
        """Return how many pictures a target has, and the times of the first and the last."""
        query = f"SELECT count(*), min(time), max(time) FROM pictures WHERE target = ? AND {self._is_shown}"
        count, first, last = self.database.execute(query, [target]).fetchone()
        return (count, first, last) if count else None

    def between(self, target: str, start: float, end: float, most: int = -1) -> list[Entry]:
        """Return a target's pictures, oldest first."""
        return self._entries("target = ? AND time BETWEEN ? AND ?", "time", most, target, start, end)

    def latest(self, target: str, until: float = math.inf) -> Entry | None:
        """Return the last one that is not in doubt."""
        found = self._entries("target = ? AND time <= ? AND NOT is_doubted", "time DESC", 1, target, until)
        return next(iter(found), None)

    def nearest(self, target: str, time: float) -> Entry | None:
        """Return the target's picture that is closest to a time, even one in doubt, or None if it has none."""
        found = self._entries("target = ? AND time <= ?", "time DESC", 1, target, time)
        found += self._entries("target = ? AND time > ?", "time", 1, target, time)
        return min(found, key=lambda entry: abs(entry.time - time), default=None)

    def read(self, entry: Entry | None) -> bytes | None:
        """Return an entry's JPEG, or None if there is no entry or its file is gone."""
        with suppress(FileNotFoundError):
            return (self.folder / entry.file).read_bytes() if entry else None
        return None

    def of_incident(self, incident: str) -> dict[Role, bytes]:
        """Return the JPEGs that are still kept of an incident, by role."""
        found = {role: self.read(self.latest(name_for(incident, role))) for role in get_args(Role)}
        return {role: jpeg for role, jpeg in found.items() if jpeg}

    def add(self, pictures: Sequence[tuple[Entry, bytes]]) -> None:
        """Commit the pictures' rows, and then write their files, which only this user may read."""
        for entry, jpeg in pictures:
            self.note(entry, len(jpeg))
        self.database.commit()
        for entry, jpeg in pictures:
            path = self.folder / entry.file
            path.parent.mkdir(parents=True, exist_ok=True)
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
                file.write(jpeg)

    def note(self, entry: Entry, size: int) -> None:
        """Add the row of a picture."""
        framing, content = entry.framing, _FRAMING.dump_json(entry.framing).decode()
        known = self.database.execute("SELECT id FROM framings WHERE content = ?", [content]).fetchone()
        insert = "INSERT INTO framings VALUES (NULL, ?, ?)"
        number = known[0] if known else self.database.execute(insert, [framing.camera, content]).lastrowid
        query = "SELECT max(time) FROM pictures WHERE target = ? AND time < ?"
        (before,) = self.database.execute(query, [framing.target, entry.time]).fetchone()
        rank = HIGHEST_RANK if before is None else (int(before) ^ int(entry.time)).bit_length()
        self.database.execute(
            "INSERT OR IGNORE INTO pictures VALUES (?, ?, ?, ?, ?, 0)",
            [framing.target, entry.time, number, rank, -(-size // _BLOCK) * _BLOCK],
        )

    def remove(self, condition: str, *values: object, most: int = -1) -> int:
        """Remove the oldest pictures that meet a condition in SQL, and return how many."""
        query = f"SELECT target, time FROM pictures WHERE {condition} ORDER BY time LIMIT {most}"
        rows = self.database.execute(query, values).fetchall()
        paths = [self.folder / file_of(*row) for row in rows]
        for path in paths:
            path.unlink(missing_ok=True)
        for folder in {path.parent for path in paths}:
            with suppress(OSError):  # it is not empty yet
                folder.rmdir()
                folder.parent.rmdir()
        self.database.executemany("DELETE FROM pictures WHERE target = ? AND time = ?", rows)
        self.database.commit()
        return len(rows)

    def doubt(self, camera: str, targets: Collection[str] | None, start: float, end: float) -> None:
        """Mark a camera's pictures between two times: those of these targets, or with None all."""
        self.database.executemany(
            "UPDATE pictures SET is_doubted = 1 WHERE time BETWEEN ? AND ? AND target = coalesce(?, target) "
            "AND target NOT LIKE '#%' AND framing IN (SELECT id FROM framings WHERE camera = ?)",
            [(start, end, target, camera) for target in ([None] if targets is None else targets)],
        )

    def change_framing(self, number: int, framing: Framing) -> None:
        """Replace the framing with that number, for all the pictures that have it."""
        content = _FRAMING.dump_json(framing).decode()
        self.database.execute(
            "UPDATE framings SET camera = ?, content = ? WHERE id = ?", [framing.camera, content, number]
        )

    def rename_camera(self, name: str, to: str) -> None:
        """Put all of a camera's pictures under its new name. Their files keep the old one in their tags."""
        for number, framing in self.framings().items():
            if framing.camera == name:
                self.change_framing(number, replace(framing, camera=to))

    @property
    def _is_shown(self) -> str:
        return f"framing NOT IN ({', '.join(map(str, self.hidden))})"

    def _entries(self, condition: str, order: str, most: int, *values: object) -> list[Entry]:
        query = f"{_ENTRIES} WHERE {condition} AND {self._is_shown} ORDER BY {order} LIMIT {most}"
        rows = self.database.execute(query, values)
        return [Entry(_framing_from(content), time, bool(is_doubted)) for content, time, is_doubted in rows]


def exists(state_dir: Path) -> bool:
    """Return whether the state directory has a folder for the picture history."""
    return (state_dir / FOLDER).is_dir()


@contextmanager
def opened(state_dir: Path) -> Iterator[Index]:
    """Open the history to write, and make it if there is none. A damaged index is put aside."""
    folder = state_dir / FOLDER
    folder.mkdir(0o700, exist_ok=True)
    with set_aside_if_damaged(folder / FILE), closing(sqlite3.connect(folder / FILE, timeout=10)) as database:
        index = Index(folder, database)
        with database:
            if not _version_of(database):
                database.executescript(_TABLES)
                index.note_fact("unlisted", sorted(path.name for path in folder.iterdir() if path.is_dir()))
            yield index


@contextmanager
def opened_to_read(state_dir: Path) -> Iterator[Index]:
    """Open the history without changing it. Raise sqlite3.Error if it is missing or of a later version."""
    with closing(read_only(state_dir / FOLDER / FILE)) as database:
        _version_of(database)
        yield Index(state_dir / FOLDER, database)


def _version_of(database: sqlite3.Connection) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise sqlite3.OperationalError("it was written by a later ptzd")
    return version


@lru_cache(maxsize=1024)
def _framing_from(content: str) -> Framing:
    return _FRAMING.validate_json(content)
