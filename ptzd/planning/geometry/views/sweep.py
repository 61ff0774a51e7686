"""G-EFA's sweep over zoom, pan and tilt.

Each target in turn anchors the zoom at the least that it needs, and joins only targets that need no more.
At one pan, each target is in view for an interval of tilt, and the sets shown together are the intervals that
share a point. Those sets change only where two intervals start or stop overlapping. So a stretch of pan is
halved while it holds both a start and a stop, for there a set can hide that neither of its ends shows.
So are the stretches where the anchor enters and leaves, since an end without it shows nothing at all.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ptzd.planning.geometry.sight import Sight
from ptzd_calibration.frustum import Frustum
from ptzd_calibration.rotations import Bools, Floats, Ints, bearings

_FIRST_SAMPLES = 25
_FINEST_PAN = 1e-3
_HAIR = 1e-4  # degrees
_STEEP = 30.0  # degrees
_WIDEST_WINDOW = 90.0  # degrees of pan that the first samples are spread over, at most
_BATCH_CELLS = 40_000


def neighbours(sight: Sight) -> Bools:
    """Row i: the targets that rank below anchor i and are near enough to share its picture."""
    zooms = sight.min_zooms
    directions = sight.points / sight.distances[:, None]
    rank = np.argsort(np.lexsort((bearings(directions)[0], zooms)))
    within = directions @ directions.T >= np.cos(2 * sight.frustum.half_diagonal(zooms))[:, None]
    return np.asarray(within & (rank[None, :] < rank[:, None]))


def sweep(sight: Sight, near: Bools) -> tuple[Floats, Bools]:
    """Poses, and the targets in each. An overlap that starts and stops between two samples is missed."""
    found = [_Batch.of(sight, near, anchors).sweep() for anchors in _batches(near.sum(axis=1) + 1)]
    return np.concatenate([poses for poses, _ in found]), np.concatenate([members for _, members in found])


def pan_reach(frustum: Frustum, rise: Floats, zoom: Floats) -> Floats:
    """How many degrees the pan can be off a point's bearing, with the point still in the picture."""
    across, upward = frustum.half_angles(zoom)
    sine = np.sin(across) / np.maximum(np.cos(np.radians(rise)), 1e-12)
    over_the_pole = (sine >= 1) | (np.abs(rise) + np.degrees(upward) >= 90)
    return np.where(over_the_pole, 180.0, np.degrees(np.arcsin(np.minimum(sine, 1))))


def _batches(sizes: Ints) -> Iterator[Ints]:
    """Anchors with about as many neighbours, so that little is padding."""
    order = np.argsort(sizes, kind="stable")
    start = 0
    for end in range(1, len(order) + 1):
        if end == len(order) or (end + 1 - start) * sizes[order[end]] ** 2 > _BATCH_CELLS:
            yield order[start:end]
            start = end


@dataclass(frozen=True)
class _Batch:
    sight: Sight
    columns: Ints
    """One row per anchor: itself, its neighbours, then itself again as padding."""

    @classmethod
    def of(cls, sight: Sight, near: Bools, anchors: Ints) -> "_Batch":
        columns = np.repeat(anchors[:, None], near[anchors].sum(axis=1).max() + 1, axis=1)
        for row, anchor in zip(columns, anchors, strict=True):
            others = np.flatnonzero(near[anchor])
            row[1 : 1 + len(others)] = others
        return cls(sight, columns)

    def sweep(self) -> tuple[Floats, Bools]:
        rows, pans = self._peak_pans()
        low, high = self._intervals(rows, pans)
        together = (low[:, None, :] <= low[:, :, None]) & (low[:, :, None] <= high[:, None, :])
        sample, lowest = np.nonzero(low <= high)
        members = together[sample, lowest]
        keys = np.column_stack([rows[sample, None].view(np.uint8), np.packbits(members, axis=1)])
        _, first = np.unique(keys.view(f"V{keys.shape[1]}"), return_index=True)
        sample = sample[first]
        lowest = lowest[first]
        members = members[first]
        tilts = (low[sample, lowest] + np.where(members, high[sample], np.inf).min(axis=1)) / 2
        columns = self.columns[rows[sample]]
        shown = np.zeros((len(sample), len(self.sight.names)), bool)
        shown[np.nonzero(members)[0], columns[members]] = True
        return np.column_stack([pans[sample], tilts, self.sight.min_zooms[columns[:, 0]]]), shown

    def _peak_pans(self) -> tuple[Ints, Floats]:
        """The pans after which some overlap is lost, with the anchor row of each."""
        rows, windows = self._windows()
        grid = np.linspace(windows[:, 0], windows[:, 1], _FIRST_SAMPLES, axis=1)
        states = self._overlaps(np.repeat(rows, _FIRST_SAMPLES), grid.ravel())
        states = states.reshape(*grid.shape, states.shape[-1])
        peak_rows = [rows]
        peak_pans = [grid[:, -1]]
        rows = np.repeat(rows, _FIRST_SAMPLES - 1)
        left = grid[:, :-1].ravel()
        right = grid[:, 1:].ravel()
        before, after = (
            part.reshape(len(rows), states.shape[-1]) for part in (states[:, :-1], states[:, 1:])
        )
        while len(rows):
            loses = (before & ~after).any(axis=1)
            gains = (after & ~before).any(axis=1)
            at_edge = before.any(axis=1) != after.any(axis=1)
            split = (loses & gains | at_edge) & (right - left > _FINEST_PAN)
            peak_rows.append(rows[loses & ~split])
            peak_pans.append(left[loses & ~split])
            rows = rows[split]
            left = left[split]
            right = right[split]
            before = before[split]
            after = after[split]
            middle = (left + right) / 2
            between = self._overlaps(rows, middle)
            rows = np.tile(rows, 2)
            left = np.concatenate([left, middle])
            right = np.concatenate([middle, right])
            before, after = np.concatenate([before, between]), np.concatenate([between, after])
        return np.concatenate(peak_rows), np.concatenate(peak_pans)

    def _windows(self) -> tuple[Ints, Floats]:
        """The stretches of pan, within the head's travel, where each anchor can be in the picture."""
        anchors = self.columns[:, 0]
        travel = self.sight.head.pan
        turn, rise = bearings(self.sight.points[anchors])
        reach = pan_reach(self.sight.frustum, rise, self.sight.min_zooms[anchors])
        # An end without its anchor starts a search of that edge, which pays only at a steep tilt.
        reach += np.where(np.abs(rise) < _STEEP, -_HAIR, _HAIR)
        rows, windows = [], []
        for row, (centre, half) in enumerate(zip(turn.tolist(), reach.tolist(), strict=True)):
            pieces = 1 if 2 * half <= _WIDEST_WINDOW else 2 * int(np.ceil(half / _WIDEST_WINDOW))
            for shift in (-360, 0, 360) if travel else (0,):
                for piece in range(pieces):
                    start = centre + shift - half + 2 * half * piece / pieces
                    end = start + 2 * half / pieces
                    start, end = (max(start, travel[0]), min(end, travel[1])) if travel else (start, end)
                    if start <= end:
                        rows.append(row)
                        windows.append((start, end))
        return np.array(rows, np.int64), np.array(windows).reshape(-1, 2)

    def _intervals(self, rows: Ints, pans: Floats) -> tuple[Floats, Floats]:
        """Tilt intervals, cut to the anchor's and to the head's travel. An empty one overlaps nothing."""
        sight = self.sight
        columns = self.columns[rows]
        zooms = sight.min_zooms[columns[:, :1]]
        low, high = sight.frustum.tilt_intervals(
            sight.points[columns], sight.radii[columns], pans[:, None], zooms
        )
        low = np.maximum(low, np.maximum(low[:, :1], sight.head.tilt[0]))
        high = np.minimum(high, np.minimum(high[:, :1], sight.head.tilt[1]))
        empty = low > high
        return np.where(empty, np.inf, low), np.where(empty, -np.inf, high)

    def _overlaps(self, rows: Ints, pans: Floats) -> NDArray[np.uint8]:
        low, high = self._intervals(rows, pans)
        return np.packbits(
            (low[:, :, None] <= high[:, None, :]).reshape(len(rows), low.shape[1] ** 2), axis=1
        )
