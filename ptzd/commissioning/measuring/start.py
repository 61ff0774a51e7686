"""Finding a view with enough detail to measure by, and a first idea of how the head turns there."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, cycle, islice

import numpy as np

from ptzd.commissioning.live_camera import Frame, LiveCamera
from ptzd_calibration.correspondences import Tie
from ptzd_calibration.fitting.sufficiency import Insufficient
from ptzd_calibration.vision.matching import Overlap, find_overlap
from ptzd_drivers import Pose, Rejected
from ptzd_drivers.head import clamp

_TILTS = (0.65, 0.35, 0.85, 0.15, 0.5)
_PANS = (0.5, 0.8, 0.2, 0.65, 0.35, 0.92, 0.08)
"""Shares of the travel. Their numbers have no common factor, so no pairing comes twice."""
_MOST_VIEWS = 16
_MOST_STILL = 5
LEAST_TURN = 1.0
"""Degrees. An axis with less room than this for a step is left unmeasured."""


class PictureNeverChanges(Insufficient):
    """Either the head does not move, or the picture is frozen."""


@dataclass(frozen=True)
class Start:
    """A frame with enough detail, and its ties to the frames a nudge away."""

    frame: Frame
    ties: list[Tie]


async def find_start(live: LiveCamera, first: Pose | None) -> Start:
    """Find a view with enough detail to measure by, trying `first` before any other.

    Which way is down is not known yet, so it tries views all over the travel. Raise Insufficient if none will do.
    """
    step = live.field(1)[1] / 5
    still = 0
    refusal = None
    for number, pose in enumerate(
        islice(chain([first] if first else [], _views(live, step)), _MOST_VIEWS), 1
    ):
        live.progress(f"Looking for a view with detail: {number}")
        try:
            found = await _nudge(
                live, pose, step if number % 4 else step / 3
            )  # a narrow lens needs small steps
        except Rejected as error:
            refusal = error
            continue
        if isinstance(found, Start):
            return found
        if found.still:
            still += 1
        if still == _MOST_STILL:
            raise PictureNeverChanges("the picture does not change when the head is told to turn")
    raise refusal or Insufficient(
        "the pictures have too little detail; try again by day, with the dome clean"
    )


def _views(live: LiveCamera, step: float) -> Iterator[Pose]:
    for pan, tilt in zip(cycle(_PANS), cycle(_TILTS)):
        yield Pose(_along(live.head.pan or (-180, 180), pan, step), _along(live.head.tilt, tilt, step))


def _along(travel: tuple[float, float], share: float, step: float) -> float:
    low, high = travel
    margin = min(step, (high - low) / 2)
    return clamp(low + share * (high - low), (low + margin, high - margin))


async def _nudge(live: LiveCamera, pose: Pose, step: float) -> Start | Overlap:
    """Tilt both ways and pan, and return a start. Failing that, return an overlap that says if all was still."""
    frame = await live.look(pose, exact=False)
    if not frame.features.fill_the_picture:
        return Overlap.none()
    ties: list[Tie] = []
    shifts = []
    for pan, tilt in ((0, step), (0, -step), (step, 0)):
        goal = live.head.nearest(Pose(frame.reading.pan + pan, frame.reading.tilt + tilt))
        if goal.angle_to(frame.reading) < LEAST_TURN and not pan:
            continue
        nudged = await live.look(goal, exact=False)
        if not (overlap := find_overlap(frame.features, nudged.features)):
            return overlap
        ties += overlap.ties(frame.reading, nudged.reading, most=30)
        if tilt and (turned := nudged.reading.tilt - frame.reading.tilt):
            shifts.append(float(np.median(overlap.there[:, 1] - overlap.here[:, 1])) / turned)
    # Some heads stand at an end stop while their readings run on.
    if len(shifts) == 2 and abs(shifts[0] - shifts[1]) > 0.15 * abs(shifts[0]):
        return Overlap.none()
    return Start(frame, ties)
