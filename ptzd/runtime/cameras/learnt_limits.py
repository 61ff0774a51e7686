"""What running a camera shows that its site file does not say: less reach or less speed."""

import math
import sys
from collections import deque
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from ptzd.site.model.camera import Camera
from ptzd.site.model.rig import Limits
from ptzd_drivers import Abilities
from ptzd_drivers.head import Span
from ptzd_drivers.positioning.steering import QUICK_POLL, Arrival

_MOVES_REMEMBERED = 12
_MOVES_NEEDED = 6
_NOTICEABLE = (1.08, 0.2)
"""The ratio and the seconds by which a typical move must overrun its plan."""
_GRACE_DEGREES = 0.5


@dataclass
class LearntLimits:
    """The reach, speed and preset slots that a running camera has proved to have."""

    camera: Camera
    """As written, or calibrated."""
    reach: dict[str, Any] = field(default_factory=dict)
    slowness: float = 1.0
    preset_slots: int | None = None
    """If it has fewer free ones than the site file says."""
    _moves: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=_MOVES_REMEMBERED))

    def applied(self) -> Camera:
        """Return the camera with the reach and the speed that it has proved to have."""
        camera = self.camera.model_copy(update=self.reach) if self.reach else self.camera
        if self.preset_slots is not None:
            camera = camera.model_copy(update={"preset_slots": self.preset_slots})
        if self.slowness == 1:
            return camera
        if motion := camera.motion:  # its pictures and corrections take most of the time
            slack = (self.slowness - 1) * camera.head_for(sys.maxsize).settle / 3
            camera = camera.model_copy(
                update={"motion": motion.model_copy(update={"look_time": motion.look_time + slack})}
            )
        slower = {key: getattr(camera, key) / self.slowness for key in ("pan_speed", "tilt_speed")}
        longer = {key: getattr(camera, key) * self.slowness for key in ("settle", "zoom_time")}
        return camera.model_copy(update=slower | longer)

    def learn_slots(self, free: int | None) -> bool:
        """Take in the number of free preset slots, and return whether the limit has changed."""
        before = self.preset_slots
        self.preset_slots = free if free is not None and free < self.camera.preset_slots else None
        return self.preset_slots != before

    def learn_reach(self, abilities: Abilities) -> bool:
        """Take in the travel and zoom that the camera states, and return whether its reach has changed."""
        camera = self.camera
        if camera.motion:  # what it states is for absolute moves, which it does not make
            return False
        usable = self.camera.usable
        reach = dict[str, Any]()
        whole_circle = (
            abilities.pan is None or abilities.pan[1] - abilities.pan[0] >= 360 - 2 * _GRACE_DEGREES
        )
        pan = usable.pan if whole_circle else _narrowed(usable.pan, _same_turn(abilities.pan, usable.middle))
        tilt = _narrowed(usable.tilt, abilities.tilt)
        if (pan, tilt) != (usable.pan, usable.tilt):
            reach["limits"] = Limits.model_construct(pan=pan, tilt=tilt)
        if abilities.zoom and abilities.zoom < 0.98 * camera.zoom:
            zoom = max(1.0, abilities.zoom)
            reach |= {"zoom": zoom, "zoom_time": usable.seconds_per_log_zoom * math.log(zoom)}
        news = reach != self.reach and not camera.presets
        self.reach = {} if camera.presets else reach
        return news

    def learn_pace(self, arrival: Arrival) -> bool:
        """Take in how long a move took, and return whether the plan should change.

        One slow move changes nothing.
        """
        if arrival.took is None or arrival.expected <= 0:
            return False
        # A late head was seen as its motors stopped, and its picture had still to steady.
        steadying = self.camera.settle / 2 if arrival.took > arrival.expected + QUICK_POLL else 0.0
        self._moves.append((arrival.took + steadying, arrival.expected))
        if len(self._moves) < _MOVES_NEEDED:
            return False
        ratios = sorted(took / expected for took, expected in self._moves)
        if self.slowness == 1:
            overrun = median(took - expected for took, expected in self._moves)
            changed = median(ratios) > _NOTICEABLE[0] and overrun > _NOTICEABLE[1]
            # By picture, one view that is hard to find is slow every time.
            changed |= self.camera.motion is not None and ratios[-2] > _NOTICEABLE[0]
        else:
            recovered = len(ratios) == _MOVES_REMEMBERED and ratios[-1] < max(
                _NOTICEABLE[0], 0.8 * self.slowness
            )
            changed = recovered or ratios[-2] > self.slowness
        if changed:
            self.slowness = round(1.03 * ratios[-2], 2) if ratios[-2] > _NOTICEABLE[0] else 1.0
            self._moves.clear()
        return changed


def _same_turn(span: Span | None, middle: float) -> Span | None:
    turns = 360 * round((middle - sum(span) / 2) / 360) if span else 0
    return (span[0] + turns, span[1] + turns) if span else None


def _narrowed(written: Span | None, reported: Span | None) -> Span | None:
    if written is None or reported is None:
        return written or reported
    low = reported[0] if reported[0] > written[0] + _GRACE_DEGREES else written[0]
    high = reported[1] if reported[1] < written[1] - _GRACE_DEGREES else written[1]
    return min(low, high), high
