"""What is allowed in a site file but probably not meant."""

from collections.abc import Mapping

import numpy as np

from ptzd.planning.geometry.views import aim_at, straight_at
from ptzd.planning.problem import Problem
from ptzd.planning.unseen import why_each_unseen
from ptzd.site.diagnostics import Faults
from ptzd.site.model.part import Part
from ptzd.site.model.site import Target

_WORTH_A_WARNING = 0.01
"""The share of a line or an area that is blind."""


def review(problem: Problem) -> Faults:
    """Yield warnings of things inside buildings, zones that are not guarded, and targets that no camera sees."""
    site = problem.site
    obstacles = problem.obstacles
    cameras = {name: camera.position for name, camera in site.cameras.items() if camera.is_placed}
    targets = {
        name: target.position
        for name, target in site.targets.items()
        if target.position and not isinstance(target, Part)
    }
    for section, entries in (("cameras", cameras), ("targets", targets)):
        points = np.array(list(entries.values()), float).reshape(-1, 3)
        for name, inside in zip(entries, obstacles.containing(points), strict=True):
            if inside >= 0:
                yield (section, name), f"is inside {obstacles.names[inside]}; move it out, or above the roof"
    for name in site.cameras.keys() - cameras.keys() if site.privacy else ():
        if site.cameras[name].presets:
            yield (
                ("cameras", name),
                "ptzd cannot tell what its presets show; check them against the privacy zones",
            )
        elif unguarded := [
            zone_name
            for zone_name, zone in site.privacy.items()
            if zone.polygon and name not in (zone.seen_from or ())
        ]:
            yield (
                ("cameras", name),
                f"has no position, so it may show the privacy zone {unguarded[0]}; draw that on its panorama",
            )
    yield from _unseen(problem) if site.cameras else ()


def _unseen(problem: Problem) -> Faults:
    watcher = _a_watcher_for_each(problem)
    found: dict[str, tuple[str, Target]] = {}
    for name, parts in problem.parts.items():
        unseen = [problem.site.targets[part] for part in parts if part not in watcher]
        sizes = [target.size if isinstance(target, Part) else 1.0 for target in unseen]
        if sum(sizes) >= _WORTH_A_WARNING:
            how_much = "it" if len(unseen) == len(parts) else f"{min(sum(sizes), 0.99):.0%} of it"
            found[name] = how_much, unseen[sizes.index(max(sizes))]
    reasons = why_each_unseen(problem, [target for _, target in found.values()])
    for (name, (how_much, _)), why in zip(found.items(), reasons, strict=True):
        yield ("targets", name), f"no camera can see {how_much}: {why}"


def _a_watcher_for_each(problem: Problem) -> Mapping[str, str]:
    """Return one camera for each target that any can show. This is much quicker than finding every view."""
    watcher: dict[str, str] = {}
    has_boxes = any(target.seen_from for target in problem.site.targets.values())
    for name, camera in problem.site.cameras.items():
        if camera.presets:
            watcher = dict.fromkeys(problem.shown_by(name), name) | watcher
            continue
        if problem.shortlist and camera.is_placed and not (len(problem.shortlist[name]) or has_boxes):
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
