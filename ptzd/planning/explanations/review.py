"""What is allowed in a site file but probably not meant."""

import math
from collections.abc import Mapping

import numpy as np

from ptzd.planning.explanations.unseen import why_unseen
from ptzd.planning.geometry.views.find import aim_at, straight_at
from ptzd.planning.problem import Problem
from ptzd.site.diagnostics import Faults
from ptzd.site.model.globe import EARTH_RADIUS

_REFRACTED_RADIUS = EARTH_RADIUS * 7 / 6
_NEAR = 3000.0


def review(problem: Problem) -> Faults:
    site = problem.site
    obstacles = problem.scene.obstacles
    cameras = {name: camera.position for name, camera in site.cameras.items() if not camera.presets}
    targets = {name: target.position for name, target in site.targets.items() if target.position}
    for section, entries in (("cameras", cameras), ("targets", targets)):
        points = np.array(list(entries.values()), float).reshape(-1, 3)
        for name, inside in zip(entries, obstacles.containing(points), strict=True):
            if inside >= 0:
                yield (section, name), f"is inside {obstacles.names[inside]}; move it out, or above the roof"
    for name in site.cameras.keys() - cameras.keys() if site.privacy else ():
        yield (
            ("cameras", name),
            "ptzd cannot tell what its presets show; check them against the privacy zones",
        )
    watcher = _a_watcher_for_each(problem)
    for name, target in site.targets.items() if site.cameras else ():
        if name not in watcher:
            yield ("targets", name), f"no camera can see it: {why_unseen(problem, target)}"
        elif (
            site.origin
            and name in targets
            and _is_below_the_horizon(problem, cameras.get(watcher[name]), targets[name])
        ):
            yield (
                ("targets", name),
                f"on level ground it is below the horizon of {watcher[name]}; check both heights",
            )


def _a_watcher_for_each(problem: Problem) -> Mapping[str, str]:
    """Much quicker than finding every view."""
    watcher: dict[str, str] = {}
    for name, camera in problem.site.cameras.items():
        if camera.presets:
            watcher = dict.fromkeys(problem.shown_by(name), name) | watcher
            continue
        if problem.shortlist and not len(problem.shortlist[name]):
            continue
        sight = problem.sight(name)
        sight = sight.only(np.flatnonzero([target not in watcher for target in sight.names]))
        poses = straight_at(sight)
        shown = sight.frames(poses)
        shown &= sight.guard.allows(poses) if sight.guard else True
        watcher |= {
            target: name for index, target in enumerate(sight.names) if shown[index] or aim_at(sight, index)
        }
    return watcher


def _is_below_the_horizon(
    problem: Problem, viewpoint: tuple[float, ...] | None, point: tuple[float, ...]
) -> bool:
    if viewpoint is None or math.dist(viewpoint, point) < _NEAR:
        return False
    heights = (max(0.0, z - problem.site.ground_at(x, y)) for x, y, z in (viewpoint, point))
    return math.dist(viewpoint, point) > sum(math.sqrt(2 * _REFRACTED_RADIUS * height) for height in heights)
