"""The records of visitors. They lie in the picture history's index, and go when its pictures do."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from ptzd.history.entry import name_for_a_visitor
from ptzd.history.index import Index
from ptzd_calibration.rotations import Bools, Floats

MOST_KEPT = 100_000

Visitor = dict[str, Any]
"""As JSON, with at least `id`, `start`, `end`, `ground` and `path`."""


def add(index: Index, visitor: Visitor) -> None:
    """Store a visitor's record, in the place of any with the same id."""
    row = visitor["id"], visitor["start"], visitor["end"], json.dumps(visitor)
    index.database.execute("INSERT OR REPLACE INTO visitors VALUES (?, ?, ?, ?)", row)


def between(index: Index, start: float, end: float, most: int) -> list[Visitor]:
    """Return the latest, oldest first. One whose picture has been removed says so."""
    query = "SELECT content FROM visitors WHERE end >= ? AND start <= ? ORDER BY start DESC LIMIT ?"
    found = [json.loads(content) for (content,) in index.database.execute(query, [start, end, most])]
    return [
        visitor if index.latest(name_for_a_visitor(visitor["id"])) else visitor | {"picture": None}
        for visitor in reversed(found)
    ]


def picture_of(index: Index, visitor: str) -> bytes | None:
    """Return the JPEG of the visitor with that id, or None if none is kept."""
    return index.read(index.latest(name_for_a_visitor(visitor)))


def expire(index: Index, before: float) -> None:
    """Remove the records from before a time, and the oldest beyond the most that are kept."""
    latest_first = "SELECT id FROM visitors ORDER BY start DESC LIMIT -1 OFFSET ?"
    query = f"SELECT id FROM visitors WHERE start < ? UNION SELECT * FROM ({latest_first})"
    for (visitor,) in index.database.execute(query, [before, MOST_KEPT]).fetchall():
        index.database.execute("DELETE FROM visitors WHERE id = ?", [visitor])
        index.remove("target = ?", name_for_a_visitor(visitor))


def cut_paths(index: Index, is_private: Callable[[str, Floats], Bools]) -> None:
    """Take out the points of each path that are private. The function is given a ground and places on it."""
    for (content,) in index.database.execute("SELECT content FROM visitors").fetchall():
        visitor = json.loads(content)
        if (
            visitor["path"]
            and (hidden := is_private(visitor["ground"] or "", np.array(visitor["path"])[:, 1:])).any()
        ):
            path = [point for point, is_hidden in zip(visitor["path"], hidden, strict=True) if not is_hidden]
            add(index, visitor | {"path": path})
