"""Why a camera cannot show a target."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptzd.planning.geometry.views import aim_at
from ptzd.planning.problem import Problem
from ptzd.site.model.part import Part
from ptzd.site.model.site import Target
from ptzd_calibration.rotations import bearings
from ptzd_drivers.head import Pose, wrap

_CAMERAS_NAMED = 3
_CAMERAS_TRIED = 12


def why_unseen(problem: Problem, target: Target) -> str:
    """Explain, in words for the user, why no camera can show a target."""
    return why_each_unseen(problem, [target])[0]


def why_each_unseen(problem: Problem, targets: Sequence[Target]) -> list[str]:
    """Explain why each target is unseen, with the reasons of the nearest few cameras.

    Lines of sight are far quicker in bulk.
    """
    cameras, positions = problem.placed_cameras
    reasons = [_without_a_line_of_sight(problem, target) for target in targets]
    asked = [
        row
        for row, target in enumerate(targets)
        if target.position and not (isinstance(target, Part) and target.why)
    ]
    if not cameras or not asked:
        return reasons
    places = np.array([targets[row].position for row in asked], float)
    nearest = np.array(
        [
            np.argsort(((positions - place) ** 2).sum(axis=1), kind="stable")[:_CAMERAS_TRIED]
            for place in places
        ]
    )
    named = nearest[:, :_CAMERAS_NAMED]
    blockers = problem.obstacles.blocking(positions[named.ravel()], np.repeat(places, named.shape[1], axis=0))
    for row, candidates, blocked in zip(asked, nearest, np.split(blockers, len(asked)), strict=True):
        reasons[row] = _summed_up(
            problem, targets[row], [cameras[index] for index in candidates], blocked.tolist()
        )
    return reasons


def _without_a_line_of_sight(problem: Problem, target: Target) -> str:
    cameras = problem.site.cameras
    if target.seen_from:
        return "; ".join(_why_not_by_direction(problem, name, target) for name in target.seen_from)
    if not cameras:
        return "no camera is available"
    if isinstance(target, Part) and target.why:
        return target.why
    if problem.placed_cameras[0] or any(camera.presets for camera in cameras.values()):
        return "no preset shows it"
    return "no camera has a position"


def _why_not_by_direction(problem: Problem, name: str, target: Target) -> str:
    assert target.seen_from
    if name not in problem.site.cameras:
        return f"{name} is not available"
    if (needed := target.seen_from[name].zoom) > (most := problem.site.cameras[name].zoom):
        return f"it needs a zoom of {needed:g}, and {name} has {most:g}"
    return _has_failed(problem, name, target) or _why_no_pose(problem, name, target)


def _has_failed(problem: Problem, name: str, target: Target) -> str | None:
    lapse = problem.lapse(name)
    if any(_is_placed_alike(problem.site.targets.get(barred), target) for barred in lapse.barred):
        return f"{name} has failed to show it; see that camera's warnings"
    if any(
        problem.alone(target, name).shown_at(pose) for pose in lapse.failed_views if isinstance(pose, Pose)
    ):
        return f"the pictures of {name} do not show it; see that camera's warnings"
    return None


def _is_placed_alike(first: Target | None, second: Target) -> bool:
    return first is not None and (first.position, first.seen_from) == (second.position, second.seen_from)


def _summed_up(problem: Problem, target: Target, nearest: list[str], blockers: list[int]) -> str:
    reasons = [
        _why_not(problem, camera, target, blocker) for camera, blocker in zip(nearest, blockers, strict=False)
    ]
    if not any(
        "pointing_error" in reason for reason in reasons
    ):  # a further camera may be the one that would serve
        blunt = [name for name in nearest[_CAMERAS_NAMED:] if problem.site.cameras[name].pointing_error]
        reasons += [why for name in blunt if "pointing_error" in (why := _why_not(problem, name, target))][:1]
    rest = len(problem.placed_cameras[0]) - len(reasons)
    return "; ".join(reasons) + (f"; {rest} further away cannot see it either" if rest else "")


def _why_not(problem: Problem, name: str, target: Target, blocker: int | None = None) -> str:
    scene = problem.scene
    camera = problem.site.cameras[name]
    assert target.position
    distance = math.dist(camera.position, target.position)
    sharp_to = camera.frustum.focal * camera.zoom / target.density
    if failure := _has_failed(problem, name, target):
        return failure
    if distance == 0:
        return f"at the very position of {name}"
    if camera.range and distance > camera.range:
        return f"too far from {name}: {distance:.0f} m, and its range is {camera.range:g} m"
    if blocker is None:
        blocker = int(scene.obstacles.blocking(camera.position, np.array([target.position]))[0])
    if blocker >= 0:
        return f"hidden from {name} by {scene.obstacles.names[blocker]}"
    if (
        isinstance(target, Part) and not target.clear_from
    ):  # a point on the ground that is typical of a blind stretch
        x, y, z = target.position
        upright = Target(
            position=(x, y, z + target.height / 2), radius=target.height / 2, density=target.density
        )
        sight = problem.alone(upright, name)
        return (
            f"{name} could show only scraps of it"
            if sight.names and aim_at(sight, 0)
            else _why_not(problem, name, upright)
        )
    if distance > sharp_to:
        return (
            f"too far from {name} for the density: {distance:.0f} m, "
            f"and full zoom gives {target.density:g} px/m up to {sharp_to:.0f} m"
        )
    if not problem.alone(target, name).names:
        return f"{name} has no clear and sharp view of all of it"
    return _why_no_pose(problem, name, target)


def _why_no_pose(problem: Problem, name: str, target: Target) -> str:
    camera = problem.site.cameras[name]
    if camera.pointing_error and aim_at(problem.alone(target, name, exact=True), 0):
        return (
            f"{name} could show it only if it pointed better than its pointing_error of {camera.pointing_error:g} "
            "degrees; calibration would bring it back"
        )
    guarded = problem.alone(target, name, exact=True)
    sight = replace(guarded, guard=None)
    if guarded.guard and (pose := aim_at(sight, 0)) and (zones := ", ".join(guarded.guard.zones_shown(pose))):
        return f"{name} cannot show it without showing the privacy zone {zones} in enough detail to observe a person"
    head, (turn, rise) = sight.head, map(float, bearings(sight.points[0]))
    if aim_at(replace(sight, head=replace(head, pan=None, tilt=(-90, 90))), 0) is None:
        if target.seen_from:
            zoom = target.seen_from[name].zoom
            return f"too large for the picture of {name} at zoom {zoom:g}; lower its size or zoom"
        return f"too large for the picture of {name} at {target.density:g} px/m; lower its radius or density"
    if head.pan and aim_at(replace(sight, head=replace(head, tilt=(-90, 90))), 0) is None:
        turn = wrap(turn, head.middle)
        return f"beyond the pan of {name}: it needs {turn:.0f}, and has {head.pan[0]:g} to {head.pan[1]:g}"
    return f"beyond the tilt of {name}: it needs {rise:.0f}, and has {head.tilt[0]:g} to {head.tilt[1]:g}"
