"""Walking a head through its travel in overlapping frames."""

import math
from contextlib import suppress
from dataclasses import dataclass

from ptzd.commissioning.live_camera import Frame, LiveCamera
from ptzd.commissioning.measuring.start import LEAST_TURN, Start
from ptzd_calibration import CameraModel
from ptzd_calibration.correspondences import Tie
from ptzd_calibration.fitting.turns import rough_model, tilt_reached
from ptzd_calibration.vision.matching import find_overlap
from ptzd_drivers import Pose, Rejected
from ptzd_drivers.head import Span, clamp, wrap

_STEP = 0.55
"""Of the picture."""
_MOST_STEPS = 12
_BEST_TILT = -20.0
"""Level enough for a turn to shift the picture, and low enough to see ground."""
_SHORT = 0.4
"""Degrees by which a head must fall short for that to be an end stop."""


@dataclass(frozen=True)
class End:
    """Where a walk in tilt ended."""

    tilt: float
    last_step: list[Tie]
    """Kept out of the fit, as the head may have stopped short in it. Empty if the pictures could not follow."""

    def reached(self, model: CameraModel) -> float:
        """Return the tilt reading at which the head really stopped, by the pictures if they clearly differ."""
        if not self.last_step:
            return self.tilt
        shown = tilt_reached(model, self.last_step)
        return shown if abs((shown - self.tilt) * model.tilt_scale) > _SHORT else self.tilt


class AxisWalk:
    """A walk through a head's travel, which gathers ties between wide frames and refits a rough model."""

    def __init__(self, live: LiveCamera, default: CameraModel, start: Start) -> None:
        self._live = live
        self._default = default
        self._start = start.frame
        self.ties = list(start.ties)
        self.frames = [start.frame]
        self.model = rough_model(default, self.ties)
        self.closed_the_circle = False

    def true_tilt(self, tilt: float) -> float:
        """Convert a tilt reading to real degrees, by the model so far."""
        return self.model.tilt_scale * tilt + self.model.tilt_offset

    async def walk_tilt(self, way: int, *, to_the_end: bool) -> End:
        """Tilt by overlapping frames in the direction `way`, for one step or to the end of the travel."""
        last = self._start
        step_before = list[Tie]()
        for _ in range(_MOST_STEPS if to_the_end else 1):
            step = _STEP * self._field()[1] / abs(self.model.tilt_scale)
            left = way * (self._tilt_limit(way) - last.reading.tilt)
            if left * abs(self.model.tilt_scale) < _SHORT:
                break
            goal = last.reading.tilt + way * (left if left < 1.25 * step else step)
            self._live.progress(f"Measuring the tilt, near {self.true_tilt(goal):.0f} degrees")
            try:
                frame = await self._live.look(last.reading._replace(tilt=goal), exact=False)
            except Rejected:
                break
            overlap = find_overlap(last.features, frame.features)
            if overlap.still or abs(frame.reading.tilt - last.reading.tilt) < 0.05:
                break
            self._add(step_before)
            if not overlap:
                return await self._end_unseen(frame.reading, way) if to_the_end else End(goal, [])
            step_before = overlap.ties(last.reading, frame.reading, most=30)
            went = (tilt_reached(self.model, step_before) - last.reading.tilt) / (goal - last.reading.tilt)
            last = frame
            if went < 0.85:
                break
            self.frames.append(frame)
        return End(last.reading.tilt, step_before)

    async def walk_pan(self) -> None:
        """Gather ties from a few steps of pan, at two tilts.

        Near the level a turn shows the lens and the scale together, and looking down it tells them apart.
        """
        level = min(self.frames, key=lambda seen: abs(self.true_tilt(seen.reading.tilt) - _BEST_TILT))
        steep = max(
            self.frames,
            key=lambda seen: abs(self.true_tilt(seen.reading.tilt) - self.true_tilt(level.reading.tilt)),
        )
        for frame, way in ((steep, 1), (level, 1), (level, -1)):
            self._live.progress("Measuring the pan")
            turn = way * min(_STEP * self._pan_field(frame), 45) / abs(self.model.pan_scale)
            goal = self._live.head.nearest(frame.reading._replace(pan=frame.reading.pan + turn))
            if abs(wrap(goal.pan - frame.reading.pan)) > LEAST_TURN:
                self._add(self._ties(frame, await self._live.look(goal, exact=False)))

    async def close_the_circle(self) -> None:
        """Fix the pan's scale over a whole turn, if frames from the two ends of the travel overlap."""
        head = self._live.head
        low, high = head.pan or (-179.9, 179.9)
        for frame in sorted(
            self.frames, key=lambda seen: abs(self.true_tilt(seen.reading.tilt) - _BEST_TILT)
        )[:2]:
            field = min(self._pan_field(frame), 90)
            scale = abs(self.model.pan_scale)
            half = min((high - low) / 2, (180 - field / 6) / scale, 179.9)
            if self.closed_the_circle or 360 - 2 * half * scale > 0.7 * field:
                return
            self._live.progress("Measuring a whole turn")
            ends = [
                await self._live.look(frame.reading._replace(pan=head.middle + side * half), exact=False)
                for side in (1, -1)
            ]
            if ties := self._ties(*ends):
                closed = rough_model(self._default, self.ties + ties, self.model)
                # A larger change is a head that stopped short, or a scene that repeats itself.
                if abs(closed.pan_scale / self.model.pan_scale - 1) < 0.03:
                    self.ties = self.ties + ties
                    self.model = closed
                    self.closed_the_circle = True

    async def pan_ends(self) -> Span | None:
        """Drive to both ends of the pan, and return how far it reads back that it goes. None if endless."""
        if not (travel := self._live.head.pan):
            return None
        self._live.progress("Finding the pan's end stops")
        ends = []
        for end in travel:
            reading = await self._live.turn(self._start.reading._replace(pan=end), exact=False)
            short = wrap(reading.pan - end)
            ends.append(end + short if abs(short) > _SHORT else end)
        return min(ends), max(ends)

    async def _end_unseen(self, reading: Pose, way: int) -> End:
        """Drive to the end of the tilt, and return the reading there.

        The sky has no detail, so from here on only the readings can tell.
        """
        with suppress(Rejected):
            reading = await self._live.turn(reading._replace(tilt=self._tilt_limit(way)), exact=False)
        return End(reading.tilt, [])

    def _tilt_limit(self, way: int) -> float:
        """Return the end of the stated travel, or the vertical if that comes first."""
        model = self.model
        low, high = sorted((end - model.tilt_offset) / model.tilt_scale for end in (-90, 90))
        return clamp(high if way > 0 else low, self._live.head.tilt)

    def _field(self) -> tuple[float, float]:
        across, upward = (
            2 * math.degrees(math.atan(side / 2 / self.model.wide_focal)) for side in self.model.resolution
        )
        return across, upward

    def _pan_field(self, frame: Frame) -> float:
        return self._field()[0] / max(math.cos(math.radians(self.true_tilt(frame.reading.tilt))), 0.1)

    def _ties(self, first: Frame, second: Frame) -> list[Tie]:
        return find_overlap(first.features, second.features).ties(first.reading, second.reading, most=30)

    def _add(self, ties: list[Tie]) -> None:
        if ties:
            self.ties += ties
            self.model = rough_model(self._default, self.ties, self.model)
