"""The inner loop of centring. `centre.py` says what slack is."""

import math

from ptzd.planning.compiler import Kernel
from ptzd_calibration.rotations import Bools, Floats

_ROUNDS = 15
_SHRINK = 0.6


def _slack(local: Floats, half: Floats, pan: float, tilt: float, zoom: float) -> tuple[float, float]:
    """Return the least slack to a side, and a score near it that also rewards centring a roomy axis."""
    sin_pan, cos_pan = math.sin(math.radians(pan)), math.cos(math.radians(pan))
    sin_tilt, cos_tilt = math.sin(math.radians(tilt)), math.cos(math.radians(tilt))
    width, height = half[0] / zoom, half[1] / zoom
    across, upward = 1 / math.sqrt(1 + width * width), 1 / math.sqrt(1 + height * height)
    left = right = bottom = top = math.inf
    for index in range(len(local)):
        x, y, z = local[index, 0], local[index, 1], local[index, 2]
        ahead, aside = x * sin_pan + y * cos_pan, x * cos_pan - y * sin_pan
        forward, up = ahead * cos_tilt + z * sin_tilt, z * cos_tilt - ahead * sin_tilt
        left = min(left, (forward * width + aside) * across - local[index, 3])
        right = min(right, (forward * width - aside) * across - local[index, 3])
        bottom = min(bottom, (forward * height + up) * upward - local[index, 4])
        top = min(top, (forward * height - up) * upward - local[index, 4])
    least = min(left, right, bottom, top)
    if least <= 0:
        return least, least
    crowding = (least / left) ** 8 + (least / right) ** 8 + (least / bottom) ** 8 + (least / top) ** 8
    return least, least / math.sqrt(math.sqrt(math.sqrt(crowding)))


def _depth(local: Floats, zoom: float) -> float:
    least = math.inf
    for index in range(len(local)):
        least = min(least, local[index, 5] * (zoom / local[index, 6] - 1))
    return least


def _centre_one(local: Floats, half: Floats, travel: Floats, pose: Floats) -> None:
    pan, tilt, zoom = pose[0], pose[1], pose[2]
    widest = 1.0
    for index in range(len(local)):
        widest = max(widest, local[index, 6])
    tilt_step = math.degrees(math.atan(half[0] / zoom)) / 2
    pan_step = tilt_step / max(math.cos(math.radians(tilt)), 0.2)
    least, score = _slack(local, half, pan, tilt, zoom)
    scale = 1.0
    for _ in range(_ROUNDS):
        from_pan, from_tilt, from_zoom = pan, tilt, zoom
        for across in (0, -1, 1):
            for down in (0, -1, 1):
                if across or down:
                    new_pan = min(max(from_pan + across * pan_step * scale, travel[0, 0]), travel[0, 1])
                    new_tilt = min(max(from_tilt + down * tilt_step * scale, travel[1, 0]), travel[1, 1])
                    new_least, new_score = _slack(local, half, new_pan, new_tilt, zoom)
                    if new_score > score:
                        pan, tilt, least, score = new_pan, new_tilt, new_least, new_score
        depth = _depth(local, zoom)
        new_zoom = min(
            max(from_zoom * math.exp(scale / 2 if depth < least else -scale / 2), widest), travel[2, 1]
        )
        new_least, new_score = _slack(local, half, pan, tilt, new_zoom)
        if min(new_least, _depth(local, new_zoom)) > min(least, depth):
            zoom, least, score = new_zoom, new_least, new_score
        scale *= _SHRINK
    pose[0], pose[1], pose[2] = pan, tilt, zoom


def _centre(
    targets: Floats, members: Bools, half: Floats, travel: Floats, poses: Floats, local: Floats
) -> None:
    """Centre each pose on its members, in place.

    A target is its position, two radii, distance and the zoom that it needs. `local` has room for them all.
    """
    for view in range(len(poses)):
        count = 0
        for target in range(len(targets)):
            if members[view, target]:
                for part in range(targets.shape[1]):
                    local[count, part] = targets[target, part]
                count += 1
        _centre_one(local[:count], half, travel, poses[view])


CENTRE = Kernel(_centre, [_slack, _depth, _centre_one])
