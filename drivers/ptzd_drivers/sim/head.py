"""A physical head: motors that ramp, a picture that settles, and end stops."""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from ptzd_drivers.head import Head, Pose, clamp, wrap

# Shares of the head's `settle`. The rest is left for the network.
_RAMP = 0.5
_RINGING = 0.3
_FOR_EVER = 1e6


@dataclass(frozen=True)
class Motion:
    """One entry in the head's own record. It rests at `end` from `settled` until the next motion starts."""

    start: Pose
    end: Pose
    started: float
    settled: float


class SimHead:
    """A simulated head that moves on the event loop's clock, and keeps a record of its motions."""

    def __init__(self, spec: Head, start: Pose | None = None) -> None:
        self.spec = spec
        self.slowness = 1.0
        self.jammed = False
        self.on_motion: Callable[[Motion], None] | None = None
        home = spec.nearest(start or Pose(0, 0))
        self.record = deque([Motion(home, home, -math.inf, -math.inf)], maxlen=10_000)
        self._cruise = self._rates = (0.0, 0.0, 0.0)
        self._is_gliding = False
        """It moves at set speeds, with no ramp, and does not take the short way round."""

    @property
    def moving(self) -> bool:
        """Whether the latest motion has yet to settle."""
        return _now() < self.record[-1].settled

    @property
    def pose(self) -> Pose:
        """Where the head points at this moment, even in the middle of a move."""
        motion = self.record[-1]
        if not self.moving:
            return self.spec.nearest(motion.end) if self._is_gliding else motion.end
        elapsed = (_now() - motion.started) / self.slowness
        ramp = 0.0 if self._is_gliding else _RAMP * self.spec.settle
        shares = [_share_done(elapsed, cruise, ramp) for cruise in self._cruise]
        pan, tilt, zoom = (
            d * share for d, share in zip(self._travel(motion.start, motion.end), shares, strict=True)
        )
        start = motion.start
        return self.spec.nearest(Pose(start.pan + pan, start.tilt + tilt, start.zoom * math.exp(zoom)))

    def move_to(self, goal: Pose) -> None:
        """Start a move to a goal, unless the head is jammed. It halts at an end stop in its way."""
        if self.jammed:
            return
        spec, start = self.spec, self.pose
        if self._is_gliding:
            self.record[-1] = replace(
                self.record[-1], end=start, settled=min(self.record[-1].settled, _now())
            )
        self._rates, self._is_gliding = (0.0, 0.0, 0.0), False
        end = spec.nearest(goal._replace(pan=clamp(goal.pan, spec.pan)) if spec.pan else goal)
        pan, tilt, zoom = map(abs, self._travel(start, end))
        if max(pan, tilt, zoom) < 1e-9 and not self.moving:
            return
        self._cruise = (pan / spec.pan_speed, tilt / spec.tilt_speed, zoom * spec.seconds_per_log_zoom)
        seconds = (max(self._cruise) + (_RAMP + _RINGING) * spec.settle) * self.slowness
        self.record.append(Motion(start, end, _now(), _now() + seconds))
        if self.on_motion:
            self.on_motion(self.record[-1])

    def run(self, rates: tuple[float, float, float]) -> None:
        """Turn at these degrees a second, and zoom by this factor's logarithm a second, until told otherwise."""
        self._glide(rates, _FOR_EVER)

    def coast(self, seconds: float) -> None:
        """Carry on as it is running for so long, and stop."""
        if self.moving and any(self._rates):
            self._glide(self._rates, seconds)
            self._rates = (0.0, 0.0, 0.0)
        elif not self._is_gliding:
            self.stop()

    def _glide(self, rates: tuple[float, float, float], seconds: float) -> None:
        if self.jammed:
            return
        spec, start = self.spec, self.pose
        pan = clamp(start.pan + rates[0] * seconds, spec.pan) if spec.pan else start.pan + rates[0] * seconds
        zoom = math.exp(clamp(math.log(start.zoom) + rates[2] * seconds, (0, math.log(spec.zoom))))
        end = Pose(pan, clamp(start.tilt + rates[1] * seconds, spec.tilt), zoom)
        self._rates, self._is_gliding = rates, True
        ways = map(abs, self._travel(start, end))
        pan, tilt, zoom = (way / abs(rate) if rate else 0.0 for way, rate in zip(ways, rates, strict=True))
        self._cruise = pan, tilt, zoom
        self.record.append(Motion(start, end, _now(), _now() + max(self._cruise)))
        if self.on_motion:
            self.on_motion(self.record[-1])

    def stop(self) -> None:
        """End any move at the pose that the head has now."""
        if self.moving:
            self.move_to(self.pose)

    def _travel(self, start: Pose, end: Pose) -> tuple[float, float, float]:
        pan = end.pan - start.pan
        return (
            pan if self.spec.pan or self._is_gliding else wrap(pan),
            end.tilt - start.tilt,
            math.log(end.zoom / start.zoom),
        )


def _share_done(elapsed: float, cruise: float, ramp: float) -> float:
    """Return the share of a move that is done.

    It is a constant-speed move averaged over the last `ramp` seconds, which gives a trapezoid of speed.
    """
    if elapsed >= cruise + ramp or cruise == 0:
        return 1.0
    if ramp == 0:
        return elapsed / cruise

    def area(time: float) -> float:
        return clamp(time, (0, cruise)) ** 2 / (2 * cruise) + max(0.0, time - cruise)

    return (area(elapsed) - area(elapsed - ramp)) / ramp


def _now() -> float:
    return asyncio.get_running_loop().time()
