"""The weak barrier: on every straight crossing, a face is seen somewhere, whichever way it is held.

In the paper's projection onto lanes and facings, the facings are taken a band at a time. A camera sees a whole
band from within one wedge, and the lanes that pass through that wedge must together be all the lanes.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import shapely

from ptzd.planning.best.budget import Budget
from ptzd.survey.audit.face_coverage import GRAIN, FaceCoverage
from ptzd.survey.audit.field import Barrier, Field
from ptzd.survey.audit.viewpoints import wedge
from ptzd.survey.fewest import fewest
from ptzd_calibration.rotations import Bools, Floats, Ints

_NARROWEST_BAND = 1e-3
_WALL = -1


def weak_barrier(watch: FaceCoverage, field: Field, budget: Budget) -> Barrier:
    """Prove a weak barrier and find few cameras that form it, or find a straight way through.

    A doubt that is too fine to settle gives neither.
    """
    lanes = _Lanes(watch, field)
    everyone = np.ones(len(watch.viewpoints), bool)
    if slip := max(lanes.slips(everyone), default=None):
        width, x, facing = slip
        return Barrier(False, slip=field.lane(x), facing=facing) if width else Barrier(False)

    def unmet(chosen: Bools) -> list[Ints]:
        return [lanes.guards(x, facing) for _, x, facing in lanes.slips(chosen)]

    return Barrier(
        True,
        tuple(watch.viewpoints[index].name for index in np.flatnonzero(fewest(len(everyone), unmet, budget))),
    )


class _Lanes:
    def __init__(self, watch: FaceCoverage, field: Field) -> None:
        self._watch = watch
        self._field = field
        self._views = shapely.intersection(
            np.array([viewpoint.outline() for viewpoint in watch.viewpoints], object), field.area
        )
        walls = shapely.bounds(field.to_own(shapely.get_parts(watch.solid & field.area))).reshape(-1, 4)
        self._walls = walls[~np.isnan(walls[:, 0])]
        self._spans = cache(self._work_out_spans)

    def slips(self, chosen: Bools) -> Iterator[tuple[float, float, float]]:
        """Yield the width, middle and facing of open runs of lanes. A width of 0 is a doubt too fine to settle."""
        count = int(np.ceil(360 / self._watch.angle))
        bands = [(360 * number / count, 180 / count) for number in range(count)]
        while bands:
            facing, half = bands.pop()
            if not (doubts := self._open(chosen, facing, half)):
                continue
            if gaps := self._open(chosen, facing, 0.0):
                yield from ((high - low, (low + high) / 2, facing % 360) for low, high in gaps)
            elif half > _NARROWEST_BAND:
                bands += [(facing - half / 2, half / 2), (facing + half / 2, half / 2)]
            else:
                yield 0.0, sum(doubts[0]) / 2, facing % 360
                return

    def guards(self, x: float, facing: float) -> Ints:
        viewpoints, lows, highs = self._spans(facing, 0.0)
        return np.extract((lows <= x) & (x <= highs) & (viewpoints != _WALL), viewpoints)

    def _open(self, chosen: Bools, facing: float, half: float) -> list[tuple[float, float]]:
        viewpoints, lows, highs = self._spans(facing % 360, half)
        counts, (first, last) = np.append(chosen, True)[viewpoints], self._field.lanes
        starts = np.maximum.accumulate(np.concatenate([[first], highs[counts]]))
        ends = np.minimum(np.append(lows[counts], last), last)
        wide = ends - starts > GRAIN
        return list(zip(starts[wide].tolist(), ends[wide].tolist(), strict=True))

    def _work_out_spans(self, facing: float, half: float) -> tuple[Ints, Floats, Floats]:
        """Return the lanes on which each camera sees every facing within `half` of this one, left to right."""
        watch = self._watch
        spread = self._watch.angle - half
        unit = shapely.get_coordinates(wedge((0, 0), facing + 180 - spread, facing + 180 + spread, 1))
        wedges = shapely.polygons(watch.positions[:, None] + watch.fars[:, None, None] * unit)
        parts, viewpoints = shapely.get_parts(shapely.intersection(self._views, wedges), return_index=True)
        real = shapely.area(parts) > 0
        bounds = np.concatenate([shapely.bounds(self._field.to_own(parts[real])).reshape(-1, 4), self._walls])
        order = np.argsort(bounds[:, 0])
        return (
            np.append(viewpoints[real], np.full(len(self._walls), _WALL))[order],
            bounds[order, 0],
            bounds[order, 2],
        )
