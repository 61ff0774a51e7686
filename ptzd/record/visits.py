"""Many visits as arrays: packing them for the database, and looking them up by target."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Set

import numpy as np

from ptzd.record.entries import EVIDENCE, Withdrawal
from ptzd_calibration.rotations import Floats, Ints

Shown = tuple[str, frozenset[str]]
"""A camera, and the targets that it showed together. The database numbers each once a day."""
_TICKS = 1000
"""In a second."""


def packed(rows: Iterable[tuple[float, float, int, int]], start: float) -> bytes:
    """Pack rows of start, end, the number of what was shown, and the index of the evidence."""
    table = np.array(sorted(rows), float).reshape(-1, 4)
    ticks = np.round((table[:, :2] - start) * _TICKS)
    columns = np.array([np.diff(ticks[:, 0], prepend=0), ticks[:, 1] - ticks[:, 0], *table.T[2:]], "<i8")
    # The high bytes are nearly all alike, and so compress to nothing when they stand together.
    return zlib.compress(np.ascontiguousarray(columns).view(np.uint8).reshape(-1, 8).T.tobytes())


def unpacked(blob: bytes, start: float) -> Floats:
    """Return the rows that `packed` was given, in order and to the millisecond. `start` must be the same."""
    planes = np.frombuffer(zlib.decompress(blob), np.uint8).reshape(8, -1)
    steps, lengths, shown, evidence = np.ascontiguousarray(planes.T).view("<i8").reshape(4, -1)
    starts = np.cumsum(steps)
    return np.column_stack([start + starts / _TICKS, start + (starts + lengths) / _TICKS, shown, evidence])


class Visits:
    """The visits of a stretch of time that still count."""

    def __init__(self, rows: Floats, shown: Mapping[int, Shown], withdrawals: Iterable[Withdrawal]) -> None:
        """Group the rows, which are as `unpacked` gives them, and apply the withdrawals."""
        rows = rows[np.argsort(rows[:, 2], kind="stable")]
        numbers, firsts = np.unique(rows[:, 2].astype(int), return_index=True)
        self._groups: dict[Shown, Floats] = {}
        for number, group in zip(numbers.tolist(), np.split(rows, firsts[1:]), strict=False):
            if number in shown:
                self._add(shown[number], group)
        for withdrawal in withdrawals:
            self._withdraw(withdrawal)
        self._showing: dict[str, set[Shown]] = defaultdict(set)
        for key in self._groups:
            for target in key[1]:
                self._showing[target].add(key)

    def showing(self, target: str) -> frozenset[Shown]:
        """Return all that included a point or a part. Parts with the same answer have the same visits."""
        return frozenset(self._showing.get(target, ()))

    def of(self, showing: Set[Shown]) -> tuple[Floats, Ints]:
        """Return the intervals, and for each the index of its evidence."""
        rows = np.concatenate([np.zeros((0, 4)), *(self._groups[key] for key in showing)])
        return rows[:, :2], np.clip(rows[:, 3].astype(int), 0, len(EVIDENCE) - 1)

    def _add(self, key: Shown, rows: Floats) -> None:
        if key[1] and len(rows):
            self._groups[key] = np.concatenate([self._groups[key], rows]) if key in self._groups else rows

    def _withdraw(self, withdrawal: Withdrawal) -> None:
        for camera, targets in [key for key in self._groups if key[0] == withdrawal.camera]:
            rest = frozenset() if withdrawal.targets is None else targets - withdrawal.targets
            rows = self._groups[camera, targets]
            # Times are rounded, so a visit that ended just as it was withdrawn may seem to end later.
            start, end = withdrawal.start, withdrawal.end + 2 / _TICKS
            is_hit = (rows[:, 1] > start) & (rows[:, 0] < end)
            if rest == targets or not is_hit.any():
                continue
            hit = rows[is_hit]
            before, within, after = hit[hit[:, 0] < start], hit.copy(), hit[hit[:, 1] > end]
            before[:, 1], after[:, 0] = start, end
            within[:, :2] = np.clip(within[:, :2], start, end)
            self._groups[camera, targets] = np.concatenate([rows[~is_hit], before, after])
            self._add((camera, rest), within)
