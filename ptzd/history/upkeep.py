"""Keeping the picture history within its days, its megabytes and its disk. Raises sqlite3.Error or OSError."""

import shutil
from pathlib import Path

from ptzd.history.index import HIGHEST_RANK, Index, opened

_ABOUT_HOURLY = 12
"""The highest rank that is thinned out. What stays is one picture in 68 minutes."""
_THIN_TO = 0.97
_AT_ONCE = 200
_FREE_BYTES = (200e6, 2e9)
_FREE_SHARE = 0.05


def has_room(folder: Path) -> bool:
    """Return whether enough of the disk is free for everything else that lives on it."""
    disk = shutil.disk_usage(folder)
    return disk.free > min(max(_FREE_SHARE * disk.total, _FREE_BYTES[0]), _FREE_BYTES[1])


def expire(index: Index, before: float) -> None:
    """Remove the pictures from before a time, and the framings that no picture has any more."""
    for rank in range(HIGHEST_RANK + 1):
        while index.remove("rank = ? AND time < ?", rank, before, most=10 * _AT_ONCE):
            pass
    index.database.execute(
        "DELETE FROM framings WHERE NOT EXISTS (SELECT 1 FROM pictures WHERE framing = id)"
    )


def shrink(index: Index, most_bytes: float, unix_time: float) -> None:
    """Thin out old pictures, the more the older they are. Only when about one an hour is left, drop the oldest."""
    if index.fact("bytes") <= most_bytes:
        return
    while (excess := index.fact("bytes") - _THIN_TO * most_bytes) > 0:
        query = "SELECT time, bytes, rank FROM pictures WHERE rank = ? ORDER BY time LIMIT 1"
        rows = (index.database.execute(query, [rank]).fetchone() for rank in range(HIGHEST_RANK + 1))
        oldest = [row for row in rows if row]
        if dense := [row for row in oldest if row[2] <= _ABOUT_HOURLY]:
            _, size, rank = max(dense, key=lambda row: abs(unix_time - row[0]) / 2 ** row[2])
            index.remove("rank = ?", rank, most=max(1, min(_AT_ONCE, int(excess / size / 4))))
        else:
            time, _, rank = min(oldest)
            index.remove("rank = ? AND time <= ?", rank, time + 600, most=max(1, int(excess / 1e6)))


def list_a_day_again(state_dir: Path) -> bool:
    """Index one folder that a lost index had, from its pictures' own tags. Return whether there was one."""
    from ptzd.history.exif import entry_in

    with opened(state_dir) as index:
        if not (days := index.fact("unlisted")):
            return False
        for path in sorted((index.folder / days[0]).glob("*/*.jpg")):
            if (entry := entry_in(path)) and index.folder / entry.file == path:
                index.note(entry, path.stat().st_size)
            else:  # nothing could tell whether it shows a privacy zone, or when it expires
                path.unlink()
        index.note_fact("unlisted", days[1:])
        index.note_fact("zones", {})
        return True
