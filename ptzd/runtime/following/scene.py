"""The site as following sees it: its settings, its grounds, and who is there to be followed."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ptzd.following.crowd import Crowd
from ptzd.following.ground import Grounds
from ptzd.following.tracker import Tracker
from ptzd.following.tracks import SITE, Track
from ptzd.following.vantage import Vantage
from ptzd.planning.problem import Problem
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.clock import now
from ptzd.site.model.following import Following

_BEYOND_REACH = 5.0
_SLOW = 2.5
"""Seconds for a small move, from which a head cannot be aimed at someone who walks."""


@dataclass(frozen=True)
class Rank:
    """How much a visitor matters, and by how many seconds a detour for them may make targets late."""

    priority: float = 1.0
    overtime: float = 0.0
    zone: str | None = None
    """The one that allows the overtime."""


class Scene:
    """The tracker, and the geometry that follows from the site in force."""

    def __init__(self, context: SiteContext, profile: Callable[[], str]) -> None:
        self.tracker = Tracker()
        self._context = context
        self._profile = profile
        self._problem: Problem | None = None
        self._vantages: dict[str, Vantage] = {}
        self._grounds = Grounds(context.visibility.problem.site)

    @property
    def settings(self) -> Following | None:
        """The settings of following, or None while it is off for the site or for the profile in force."""
        settings = self._context.visibility.problem.site.following
        return settings if settings and self.is_in(settings.profiles) else None

    def is_in(self, profiles: Sequence[str] | None) -> bool:
        """Return whether the profile in force is one of these. None stands for every profile."""
        return profiles is None or self._profile() in profiles

    @property
    def grounds(self) -> Grounds:
        """The grounds of the site in force, which are made again when that changes."""
        if (problem := self._context.visibility.problem) is not self._problem:
            self._problem, self._vantages, self._grounds = problem, {}, Grounds(problem.site)
        return self._grounds

    def vantage(self, name: str) -> Vantage:
        """Return a camera's viewpoint, with its privacy guard and the obstacles that it must look past."""
        grounds, problem = self.grounds, self._context.visibility.problem
        if name not in self._vantages:
            site = problem.site
            has_obstacles = grounds.of_camera(name) == SITE and (site.obstacles or site.terrain)
            obstacles = problem.obstacles if has_obstacles else None
            self._vantages[name] = Vantage(
                site.cameras[name], grounds.eye_of(name), problem.guard(name), obstacles
            )
        return self._vantages[name]

    def is_quick(self, name: str) -> bool:
        """Return whether a camera can be aimed at someone who walks.

        The other cameras only go to the views of their tours.
        """
        camera = self.grounds.site.cameras[name]
        return camera.positioning == "absolute" and camera.settle + camera.picture_delay < _SLOW

    def crowd(self, tracks: Sequence[Track]) -> Crowd:
        """Gather tracks, which must all be on one ground, with the ground's level at each."""
        places = np.array([(track.x, track.y) for track in tracks])
        return Crowd(tracks, self.grounds.levels(tracks[0].ground, places))

    def visitors(self) -> dict[str, dict[Track, Rank]]:
        """List by ground those who are to be followed now."""
        time, by_ground = now(), defaultdict(list)
        for track in self.tracker.tracks.values():
            if track.counts and self.tracker.is_present(track, time):
                by_ground[track.ground].append(track)
        ranked = {ground: self._ranked(ground, tracks) for ground, tracks in by_ground.items()}
        return {ground: ranks for ground, ranks in ranked.items() if ranks}

    def in_reach(self, track: Track, density: float) -> list[str]:
        """List the quick cameras that are near enough, the nearest first."""
        if track.ground not in self.grounds.eyes:
            return []
        names, eyes = self.grounds.eyes[track.ground]
        distances = np.hypot(eyes[:, 0] - track.x, eyes[:, 1] - track.y)
        near = np.flatnonzero(distances < self.grounds.reaches(track.ground, density) + _BEYOND_REACH)
        return [
            names[index]
            for index in near[np.argsort(distances[near])].tolist()
            if self.is_quick(names[index])
        ]

    def _ranked(self, ground: str, tracks: list[Track]) -> dict[Track, Rank]:
        zones = self.settings.zones if self.settings else {}
        if not zones or self.grounds.is_a_preset(ground):
            return dict.fromkeys(tracks, Rank())
        places, ranks = np.array([(track.x, track.y) for track in tracks]), dict[Track, Rank]()
        for name, zone in sorted(zones.items(), key=lambda entry: entry[1].outranks_patrol):
            for index in np.flatnonzero(self.grounds.inside(zone, ground, places)).tolist():
                priority = max(zone.priority, ranks[tracks[index]].priority if tracks[index] in ranks else 0)
                ranks[tracks[index]] = Rank(priority, zone.outranks_patrol, name)
        return {track: rank for track, rank in ranks.items() if rank.priority > 0}
