"""Choosing the camera that can show a place soonest."""

from dataclasses import dataclass

import numpy as np

from ptzd.errors import Failure
from ptzd.planning.geometry.views import aim_at
from ptzd.planning.problem import Problem
from ptzd.planning.unseen import why_unseen
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.site.model.part import Part, whole
from ptzd.site.model.site import Target
from ptzd_drivers.head import Goal


@dataclass(frozen=True)
class Aim:
    """A camera, the goal at which it shows a place, and how long it needs to get there."""

    camera: str
    goal: Goal
    seconds: float
    """Until it is there."""


def soonest_aim(
    problem: Problem,
    fleet: Fleet,
    target: Target,
    *,
    name: str | None,
    camera: str | None,
    priority: int,
    automatic: bool,
) -> Aim:
    """Choose the free camera that can show a target soonest, or raise Failure if there is none.

    Paused cameras are asked last, and never by an `automatic` caller. `name` is given for a site's target.
    """
    goals = goals_for(problem, target, name=name, camera=camera and fleet[camera].name)
    free = [c for c in goals if camera or (fleet[c].health.working and fleet.holds[c].admits(priority))]
    free = [
        candidate
        for candidate in free
        if camera
        or not (
            fleet[candidate].health.closed or fleet[candidate].health.lost or fleet[candidate].sight.fault
        )
    ]
    free = [candidate for candidate in free if not (automatic and candidate in fleet.paused)]
    if not free:
        raise Failure(
            "every camera that can show that is out of use, offline, paused or held at a higher priority: "
            + ", ".join(goals)
        )
    aims = [aim_from(fleet, candidate, goals[candidate]) for candidate in free]
    return min(aims, key=lambda aim: (aim.camera in fleet.paused, aim.seconds))


def goals_for(problem: Problem, target: Target, *, name: str | None, camera: str | None) -> dict[str, Goal]:
    """Return a goal for each camera that can show a target, or only for that one. Raises Failure if none can."""
    site = problem.site
    if name and target.corners:
        name = _middle_part(problem, name, camera)
        target = site.targets[name]
    asked = [camera] if camera else list(site.cameras)
    goals = {candidate: goal for candidate in asked if (goal := _goal_for(problem, candidate, target, name))}
    if not goals:
        cameras = {candidate: site.cameras[candidate] for candidate in asked}
        targets = {name: site.targets[name]} if name and name in site.targets else {}
        asked_site = site.model_copy(update={"cameras": cameras, "targets": targets})
        why = why_unseen(Problem(asked_site, problem, lapses=problem.lapses), target)
        raise Failure(f"no camera can show that: {why}")
    return goals


def _middle_part(problem: Problem, name: str, camera: str | None) -> str:
    """Name the part nearest the middle of a line or area, preferring parts that can be shown."""
    parts = {
        part_name: part
        for part_name in problem.parts[name]
        if isinstance(part := problem.site.targets[part_name], Part)
    }
    in_sight = set(problem.sight(camera).names) if camera in problem.site.cameras else None
    shown = [
        part_name
        for part_name, part in parts.items()
        if part.clear_from and (not in_sight or part_name in in_sight)
    ] or list(parts)
    places = np.array([parts[part_name].position for part_name in shown])
    return shown[int(np.linalg.norm(places - places.mean(axis=0), axis=1).argmin())]


def _goal_for(problem: Problem, camera_name: str, target: Target, name: str | None) -> Goal | None:
    camera = problem.site.cameras[camera_name]
    if camera.presets:
        return next((token for token, shown in camera.presets.items() if name and whole(name) in shown), None)
    in_reach = target.position and camera.might_show(target.position, target.density)
    if not (in_reach or camera_name in (target.seen_from or ())):
        return None
    known = problem.sight(camera_name)
    if name in known.names:
        return aim_at(known, known.names.index(name))
    if name:
        return None
    sight = problem.alone(target, camera_name)
    return aim_at(sight, 0) if sight.names else None


def aim_from(fleet: Fleet, camera: str, goal: Goal) -> Aim:
    """Work out how long a camera needs to reach a goal. Raise Failure if it is offline."""
    return Aim(camera, goal, fleet.controller(camera).steering.seconds_to(goal))
