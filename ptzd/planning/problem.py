"""A site with its sights and views, each worked out when first needed."""

import math
from collections.abc import Hashable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ptzd.planning.compiler import NOTE, NotCompiled
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.privacy import PrivacyGuard, guard_for
from ptzd.planning.geometry.shortlist import is_too_dense, shortlist
from ptzd.planning.geometry.sight import Scene, Sight
from ptzd.planning.geometry.views import View, ViewSet, find_views, rough_views
from ptzd.planning.lapses import NO_LAPSE, Lapse, Lapses
from ptzd.planning.parts.cutter import Cutter
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.part import PartId, whole, wholes
from ptzd.site.model.site import Target
from ptzd_calibration.rotations import Floats, Ints
from ptzd_drivers.head import Goal

_FEW_CHANGES = 100
_MOST_PLAIN_WORK = 100
"""In targets swept, about. Up to here, plain Python is quicker than loading the compiled sweep."""
_THREADS = 2
_SHORTLISTED = "the cameras reach so far that each target was offered only to the nearest few that can see it"
_MOST_PARTS_IN_A_HURRY = 150
_OF_THE_TARGETS = ("scene", "rank", "parts")
"""The cached properties that no camera has a say in."""
NEAREST = 6


class _KnownGuard(NamedTuple):
    basis: object
    zoom: float
    """It also serves a camera that proves to have less."""
    guard: PrivacyGuard | None


class Problem:
    """A site as the planner sees it, with its sights and views worked out when first needed."""

    def __init__(
        self,
        site: Site,
        earlier: "Problem | None" = None,
        *,
        lapses: Lapses | None = None,
        nearest: int | None = None,
        compiled: bool = False,
        hurried: bool = False,
    ) -> None:
        """Cut the site's lines and areas, and take over what still holds from an `earlier` problem.

        With `earlier`, only the cameras whose sight has changed since then are swept again.
        `compiled` loads the compiled sweep however small the site is.
        With `nearest`, a site that is too dense to list in full gives each target about that many cameras.
        If `hurried`, a camera that faces many parts of lines and areas gets only enough views to show them all.
        """
        self.lapses: Lapses = lapses or {}
        self.is_hurried = hurried
        self._nearest = nearest
        self.is_rough = False
        """The sweep was not compiled, so few views were found."""
        if earlier and (earlier.site.obstacles, earlier.site.surface) == (site.obstacles, site.surface):
            obstacles = earlier.obstacles
        else:
            obstacles = Obstacles(site)
        self.written = site
        site = Cutter(site, obstacles).applied_to(site)
        self.site: Site = site
        """Its lines and areas are cut into parts."""
        self.obstacles: Obstacles = obstacles
        self._cache: dict[str, tuple[Hashable, ViewSet]] = earlier._cache if earlier else {}
        self._guards: dict[str, _KnownGuard] = dict(earlier._guards) if earlier else {}
        self._checked_guards: set[str] = set()
        self._sights = earlier._sights_that_hold_in(self) if earlier and not earlier.shortlist else {}
        if earlier and earlier.site.targets is site.targets and earlier._setting == self._setting:
            vars(self).update({key: vars(earlier)[key] for key in _OF_THE_TARGETS if key in vars(earlier)})
        self._plain_work: int = earlier._plain_work if earlier else (_MOST_PLAIN_WORK if compiled else 0)
        self._views: dict[str, ViewSet] = {}
        self._shown: dict[str, frozenset[str]] = {}

    @cached_property
    def scene(self) -> Scene:
        """The targets and obstacles, as arrays that all the cameras share."""
        return Scene(self.site.targets, self.obstacles, self.site.planning.margin)

    @cached_property
    def rank(self) -> dict[str, int]:
        """Each target's place in the order of the site file."""
        return {name: index for index, name in enumerate(self.site.targets)}

    def lapse(self, camera: str) -> Lapse:
        """Return what a camera cannot do just now, which is empty for one that is well."""
        return self.lapses.get(camera, NO_LAPSE)

    def work_out_sights(self) -> None:
        """Do now what would otherwise be done at each camera's first use."""
        self.rank, self.parts  # noqa: B018
        for name, camera in self.site.cameras.items():
            if not camera.presets:
                self.sight(name)

    def sight(self, camera: str) -> Sight:
        """Return the targets that a camera has a good line to, less those that it is barred from."""
        if camera not in self._sights:
            clear = self.shortlist.get(camera) if self.shortlist else None
            sight = self.scene.sight(camera, self.site.cameras[camera], self.guard(camera), clear)
            if barred := self.lapse(camera).barred:
                sight = sight.only(np.flatnonzero([name not in barred for name in sight.names]))
            self._sights[camera] = sight
        return self._sights[camera]

    def shares_sight(self, other: "Problem", camera: str) -> bool:
        """Return whether nothing that concerns this camera's poses differs between the two problems."""
        return camera in self._sights and self._sights[camera] is other._sights.get(camera)

    @cached_property
    def shortlist(self) -> dict[str, Ints] | None:
        """By camera, the indexes of the targets that it is offered, or None if nothing is shortlisted."""
        cameras = {name: camera for name, camera in self.site.cameras.items() if camera.is_placed}
        if self._nearest is None or not is_too_dense(self.scene, cameras):
            return None
        return shortlist(self.scene, cameras, self.guard, self._nearest)

    @cached_property
    def placed_cameras(self) -> tuple[list[str], Floats]:
        """The names of the cameras that have a position, and those positions."""
        placed = {name: camera.position for name, camera in self.site.cameras.items() if camera.is_placed}
        return list(placed), np.array(list(placed.values()), float).reshape(-1, 3)

    @cached_property
    def parts(self) -> dict[str, list[str]]:
        """The ids of each target's parts, by the user's name for it. A point is its own only part."""
        found: dict[str, list[str]] = {}
        for name in self.site.targets:
            found.setdefault(whole(name), []).append(name)
        return found

    def guard(self, name: str) -> PrivacyGuard | None:
        """Return a camera's privacy guard, or None if it goes by presets or can show no zone."""
        site = self.site
        camera = self.site.cameras[name]
        if not site.privacy or camera.presets:
            return None
        if name not in self._checked_guards:
            zones = {
                zone_name: zone
                for zone_name, zone in site.privacy.items()
                if zone.polygon or name in (zone.seen_from or ())
            }
            mount = (camera.is_placed, camera.position, camera.heading, camera.pitch, camera.roll)
            basis = (mount, camera.widest_frustum, camera.pointing_error, zones, self.obstacles)
            known = self._guards.get(name)
            if known is None or known.basis != basis or known.zoom < camera.zoom:
                self._guards[name] = _KnownGuard(
                    basis, camera.zoom, guard_for(name, camera, zones, self.obstacles)
                )
            self._checked_guards.add(name)
        return self._guards[name].guard

    def alone(self, target: Target, camera: str, *, exact: bool = False) -> Sight:
        """Return a camera's sight of one target, which need not be the site's.

        With `exact`, the camera has no pointing error.
        """
        rig = self.site.cameras[camera]
        rig = rig.model_copy(update={"pointing_error": 0.0}) if exact and rig.pointing_error else rig
        scene = Scene({"": target}, self.obstacles, self.site.planning.margin)
        return scene.sight(camera, rig, self.guard(camera))

    def views(self, camera: str) -> tuple[View, ...]:
        """Return a camera's maximal views, or its presets that show a target."""
        if camera not in self._views:
            self._views[camera] = self._find_views(camera)
        return self._views[camera].views

    @cached_property
    def all_views(self) -> dict[str, tuple[View, ...]]:
        """Every camera's views, by name. They are found in threads."""
        waiting = [
            name for name, camera in self.site.cameras.items() if not (camera.presets or name in self._views)
        ]
        if sum(_work_to_sweep(self.sight(name)) for name in waiting) > _MOST_PLAIN_WORK:
            self._plain_work = _MOST_PLAIN_WORK
            with ThreadPoolExecutor(_THREADS) as threads:
                list(threads.map(self.views, waiting))
        return {camera: self.views(camera) for camera in self.site.cameras}

    def view_at(self, camera: str, goal: Goal) -> View:
        """Return the view at one goal, which has no targets if the camera cannot go there."""
        return self.views_at(camera, [goal])[0]

    def views_at(self, camera: str, goals: Sequence[Goal]) -> list[View]:
        """Return the view at each goal. A view has no targets if the camera cannot go there."""
        presets = self.site.cameras[camera].presets
        usable = [goal for goal in goals if goal not in self.lapse(camera).failed_views]
        shown: dict[Goal, frozenset[str]] = {}
        if presets:
            for goal in set(usable) - self.lapse(camera).lost_presets:
                listed = set(presets.get(str(goal), ())) - self.lapse(camera).barred
                shown[goal] = frozenset(part for name in listed for part in self.parts.get(name, ()))
        elif poses := [goal for goal in usable if not isinstance(goal, str)]:
            sight = self.sight(camera)
            rows = zip(poses, sight.shows(np.reshape(poses, (-1, 3))), strict=True)
            shown = {pose: sight.named(row) for pose, row in rows if sight.head.reaches(pose)}
        return [View(goal, shown.get(goal, frozenset())) for goal in goals]

    def permits(self, name: str, goal: Goal) -> bool:
        """Return whether a goal is within the camera's limits or among its presets, and clear of privacy zones."""
        camera = self.site.cameras[name]
        if camera.presets or isinstance(goal, str):
            return goal in camera.presets
        guard = self.guard(name)
        return camera.usable.reaches(goal) and not (guard and guard.zones_shown(goal))

    def shown_by(self, camera: str) -> frozenset[str]:
        """Return the targets that are in at least one of a camera's views."""
        if camera not in self._shown:
            self._shown[camera] = frozenset().union(*(view.targets for view in self.views(camera)))
        return self._shown[camera]

    def watchers_of(self, target: str) -> list[str]:
        """List the cameras that can show a target. Only those with a line to it are swept."""
        return [camera for camera in self._in_sight_of[target] if target in self.shown_by(camera)]

    @cached_property
    def watchers(self) -> dict[str, list[str]]:
        """The cameras that can show each target, for every target that has any."""
        self.all_views  # noqa: B018
        return {target: cameras for target in self.site.targets if (cameras := self.watchers_of(target))}

    @cached_property
    def _in_sight_of(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {name: [] for name in self.site.targets}
        for name, camera in self.site.cameras.items():
            for target in self.shown_by(name) if camera.presets else self.sight(name).names:
                found[target].append(name)
        return found

    @property
    def notes(self) -> list[str]:
        """Warnings for the plan about each shortcut that was taken in finding the views."""
        nearest = [_SHORTLISTED] if self.shortlist else []
        return (
            ([NOTE] if self.is_rough else [])
            + nearest
            + [
                f"{camera} faces {len(self.sight(camera).names)} targets, so its views were thinned: "
                "every target is still in one, but a better view may have been missed"
                for camera in self.site.cameras
                if camera in self._views and self._views[camera].thinned
            ]
        )

    def progress(self) -> str | None:
        """Return a line of progress for another thread to show, or None once the views are known."""
        cameras = len(self.site.cameras)
        if not self._views:
            return f"Finding the lines of sight of {cameras:,} cameras"
        return (
            f"Finding views: {len(self._views):,} of {cameras:,} cameras"
            if len(self._views) < cameras
            else None
        )

    def ordered(self, targets: frozenset[str]) -> tuple[str, ...]:
        """Return the targets in the order of the site file."""
        return tuple(sorted(targets, key=self.rank.__getitem__))

    def wholes(self, targets: Iterable[str]) -> tuple[str, ...]:
        """Return the user's names for targets and parts, in the order of the site file."""
        rank = self.rank
        return tuple(
            sorted(wholes(targets), key=lambda name: rank[name if name in rank else self.parts[name][0]])
        )

    @property
    def _setting(self) -> object:
        return self.obstacles, self.site.planning.margin, self.site.privacy

    def _sights_that_hold_in(self, later: "Problem") -> dict[str, Sight]:
        """Return the sights of cameras with no changed target in range, so that a moving one costs little."""
        old = self.site
        new = later.site
        pairs = () if old.targets is new.targets else ((old.targets, new.targets), (new.targets, old.targets))
        changed = [
            target
            for targets, other in pairs
            for name, target in targets.items()
            if not _same(target, other.get(name))
        ]
        if self._setting != later._setting or len(changed) > _FEW_CHANGES:
            return {}
        return {
            name: sight
            for name, sight in list(self._sights.items())
            if _same(camera := old.cameras[name], new.cameras.get(name))
            if self.lapse(name) == later.lapse(name) and not camera.presets
            if not any(_concerns(target, name, camera) for target in changed)
        }

    def _find_views(self, camera: str) -> ViewSet:
        if presets := self.site.cameras[camera].presets:
            return ViewSet(tuple(view for token in presets if (view := self.view_at(camera, token)).targets))
        sight = self.sight(camera)
        for pose in self.lapse(camera).failed_views:  # another pose would look at the same obstruction
            sight = sight.only(np.flatnonzero(~sight.shows(pose)))
        is_rough = (
            self.is_hurried and sum(isinstance(name, PartId) for name in sight.names) > _MOST_PARTS_IN_A_HURRY
        )
        fingerprint = (sight.fingerprint, is_rough)
        if is_rough and self._cache.get(camera, (None,))[0] != fingerprint:
            self._cache[camera] = (fingerprint, rough_views(sight))
        elif camera not in self._cache or self._cache[camera][0] != fingerprint:
            self._plain_work += _work_to_sweep(sight)
            try:
                self._cache[camera] = (
                    fingerprint,
                    find_views(sight, compiled=self._plain_work > _MOST_PLAIN_WORK),
                )
            except NotCompiled:
                self.is_rough = True
                return rough_views(sight)
        return self._cache[camera][1]


def _work_to_sweep(sight: Sight) -> int:
    return len(sight.names) ** 2 // 10 + len(sight.names)


def _concerns(target: Target, name: str, camera: Camera) -> bool:
    in_range = (
        target.position and math.dist(camera.position, target.position) <= (camera.range or math.inf) + 1e-6
    )
    return bool(in_range or name in (target.seen_from or ()))


def _same(first: object, second: object) -> bool:
    return first is second or first == second  # models compare field by field, even with themselves
