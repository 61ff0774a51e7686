"""How long after its head has settled a camera gives a picture that is fresh and in focus."""

import asyncio
import math

from ptzd.commissioning.live_camera import LiveCamera
from ptzd.runtime.clock import now
from ptzd_calibration.checking.compare import Comparison, Reference
from ptzd_calibration.checking.picture import GreyPicture
from ptzd_drivers import Pose

_AT_REST = 4.0
"""Seconds for which it is watched at first, after which its picture is taken to be right."""
_LONGEST = 8.0
_POLL = 0.1
_NONE = 0.25
_MARGIN = 0.3
_IN_FOCUS = 0.8
_ASIDE = 25.0
_AIM = (0.0, 0.0, 1.0)


async def measure_delay(live: LiveCamera, start: Pose) -> float:
    """Turn and zoom away and back, and time the return of the picture. Returns 0 if it is prompt, or too bare."""
    live.progress("Timing its pictures")
    await live.turn(start, exact=False)
    renewal, jpeg = await _watch_at_rest(live)
    if (right := GreyPicture.decode(jpeg)) is None or not right.has_detail:
        return 0.0
    side = 1 if start.pan < live.head.middle else -1
    aside = Pose(start.pan + side * _ASIDE, start.tilt, min(live.head.zoom, 3 * start.zoom))
    delays: list[float] = []
    while len(delays) < (2 if max([renewal, *delays]) < _NONE else 4):
        await live.turn(aside, exact=False)
        if await _seconds_until(live, right, is_back=False) is None:
            return 0.0  # the picture does not change, which the measurement tells of
        await live.turn(start, exact=False)
        if (delay := await _seconds_until(live, right, is_back=True)) is None:
            break
        delays.append(delay)
    longest = max([renewal, *delays])
    return 0.0 if longest < _NONE else math.ceil(10 * (longest + _MARGIN)) / 10


async def _watch_at_rest(live: LiveCamera) -> tuple[float, bytes]:
    """Return the longest time for which it repeated a snapshot before it gave a new one, and its last picture."""
    began = first_given = last_given = now()
    jpeg, longest = await live.source.jpeg(), 0.0
    while now() - began < _AT_REST * (2 if longest >= _NONE else 1):
        await asyncio.sleep(_POLL)
        asked = now()
        if (latest := await live.source.jpeg()) != jpeg:
            jpeg, longest, first_given = latest, max(longest, last_given - first_given), asked
        last_given = asked
    return 0.0 if live.source.uses_stream else longest, jpeg


async def _seconds_until(live: LiveCamera, right: GreyPicture, *, is_back: bool) -> float | None:
    """Return the seconds until a picture shows the first scene in focus, or until one does not."""
    began = now()
    while (asked := now()) - began < _LONGEST:
        picture = GreyPicture.decode(await live.source.jpeg())
        if picture and _shows(picture, right) == is_back:
            return asked - began
        await asyncio.sleep(_POLL)
    return None


def _shows(picture: GreyPicture, right: GreyPicture) -> bool:
    verdict = Comparison(picture, _AIM, 1.0).locate(Reference(right, _AIM))
    is_there = verdict.found and max(map(abs, verdict.shift)) < 0.05
    return is_there and picture.sharpness >= _IN_FOCUS * right.sharpness
