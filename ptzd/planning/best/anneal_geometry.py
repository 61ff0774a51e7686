"""Move times and the frustum test, for the compiled loop.

These mirror `Head.move_times` and `Sight.shows`, which have the last word on every plan.
"""

import math

from ptzd.planning.best.anneal_layout import BITS, Array, Record, compiled
from ptzd.planning.compiler.bits import lowest_bit


@compiled
def pan_between(camera: Record, start: float, end: float) -> float:
    """Return the signed degrees from one pan to another, the short way if the head is endless."""
    turn = end - start
    return turn - 360 * math.floor(turn / 360 + 0.5) if camera.endless else turn


@compiled
def move_time(camera: Record, start: Array, end: Array) -> float:
    """Return the seconds between two poses, or two presets, with settling."""
    if camera.preset_time > 0:
        return float(camera.preset_time) if start[0] != end[0] else 0.0
    pan = abs(pan_between(camera, start[0], end[0]))
    tilt = abs(start[1] - end[1])
    longest = max(pan * camera.pan_pace, tilt * camera.tilt_pace, abs(start[2] - end[2]) * camera.zoom_pace)
    return float(longest + camera.settle * max(1, math.ceil(max(pan, tilt) / camera.max_step)))


@compiled
def _frame(camera: Record, pose: Array) -> tuple[float, float, float, float, float, float, float, float]:
    pan = math.radians(pose[0])
    tilt = math.radians(pose[1])
    narrowing = math.exp(-pose[2])
    width, height = camera.half_width * narrowing, camera.half_height * narrowing
    across, upward = math.sqrt(1 + width * width), math.sqrt(1 + height * height)
    return math.sin(pan), math.cos(pan), math.sin(tilt), math.cos(tilt), width, height, across, upward


@compiled
def _inside(link: Record, zoom: float, frame: tuple[float, ...]) -> bool:
    sin_pan, cos_pan, sin_tilt, cos_tilt, width, height, across, upward = frame
    ahead = link.x * sin_pan + link.y * cos_pan
    right = link.x * cos_pan - link.y * sin_pan
    forward = ahead * cos_tilt + link.z * sin_tilt
    up = link.z * cos_tilt - ahead * sin_tilt
    fits = (forward * width - abs(right) >= link.half_width * across) & (
        forward * height - abs(up) >= link.half_height * upward
    )
    return bool(fits & (link.zoom <= zoom))


@compiled
def find_members(camera: Record, links: Array, pose: Array, bits: Array) -> None:
    """Set `bits` to the camera's links that are in the picture at a pose."""
    frame = _frame(camera, pose)
    for word in range(camera.words):
        found = 0
        first = camera.first_link + word * BITS
        for bit in range(min(BITS, camera.links - word * BITS)):
            found |= int(_inside(links[first + bit], pose[2], frame)) << bit
        bits[word] = found


@compiled
def holds(camera: Record, links: Array, pose: Array, keep: Array) -> bool:
    """Return whether every link in `keep` is in the picture at a pose."""
    frame = _frame(camera, pose)
    for word in range(camera.words):
        left = keep[word]
        while left:
            if not _inside(links[camera.first_link + word * BITS + lowest_bit(left)], pose[2], frame):
                return False
            left &= left - 1
    return True


@compiled
def slide(
    camera: Record, links: Array, pose: Array, axis: int, goal: float, keep: Array, halvings: int
) -> None:
    """Move one axis of `pose` toward `goal`, as far as the targets in `keep` stay in the picture."""
    if axis == 0 and not camera.endless:
        goal = min(max(goal, camera.pan_low), camera.pan_high)
    elif axis == 1:
        goal = min(max(goal, camera.tilt_low), camera.tilt_high)
    elif axis == 2:
        goal = min(max(goal, _least_zoom(camera, links, keep)), camera.zoom_high)
    good = pose[axis]
    if abs(goal - good) < 1e-6:
        return
    pose[axis] = goal
    if holds(camera, links, pose, keep):
        return
    for _ in range(halvings):
        pose[axis] = (good + goal) / 2
        if holds(camera, links, pose, keep):
            good = pose[axis]
        else:
            goal = pose[axis]
    pose[axis] = good


@compiled
def _least_zoom(camera: Record, links: Array, keep: Array) -> float:
    least = 0.0
    for word in range(camera.words):
        left = keep[word]
        while left:
            least = max(least, links[camera.first_link + word * BITS + lowest_bit(left)].zoom)
            left &= left - 1
    return least
