"""Choosing one camera's next shot. Each function lists the good ones, the best first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptzd.following.crowd import Crowd
from ptzd.following.tracks import Track
from ptzd.following.vantage import Vantage
from ptzd_calibration.rotations import Floats, Ints
from ptzd_drivers import Pose
from ptzd_drivers.head import Goal

_MOST_SEEDS = 10
_GROUPS = (1, 2, 4, 8)
_WORTH_TRYING = 0.03
LIKELY = 0.5
_LEADS = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5])
_HORIZON = np.arange(0, 10, 0.5)
_ZOOMED_FOR = [1, 6, 12]
"""Steps of the horizon up to which a zoom is to give enough detail."""
_MOST_LISTED = 4


@dataclass(frozen=True)
class Start:
    """Where a head sets off from."""

    time: float
    origins: Sequence[Pose]
    """One that is under way is somewhere between these."""
    is_at_rest: bool

    def arrivals(self, vantage: Vantage, poses: Floats) -> Floats:
        """Return the time by which the head would be steady at each pose, from the worst of its origins."""
        seconds = vantage.head.move_times(np.array(self.origins)[:, None], poses).max(axis=0)
        return np.asarray(
            self.time + (seconds if self.is_at_rest else np.maximum(seconds, vantage.head.settle))
        )


@dataclass(frozen=True)
class Shot:
    """A goal to hold from `arrival` to `end`, the people that it should show, and what it is worth."""

    goal: Goal
    arrival: float
    end: float
    tracks: tuple[Track, ...]
    value: float = 0.0


def close_ups(
    vantage: Vantage,
    start: Start,
    crowd: Crowd,
    weights: Floats,
    leave_at: Floats,
    density: float,
    hold: float,
) -> list[Shot]:
    """Aim ahead, at as many as fit. The best shot gains the most weight for the time that it takes."""
    points, spreads = crowd.at(start.time + 1)
    weights = weights * vantage.has_a_line_to(points)
    direct = vantage.poses(vantage.directions(points), vantage.zooms_for(points, spreads, density))
    arrivals = start.arrivals(vantage, direct)
    seeds = np.argsort((arrivals - start.time + hold) / (weights + 1e-9))[:_MOST_SEEDS]
    poses = _around(vantage, crowd, seeds, arrivals[seeds] + hold / 2, density)
    poses = np.vstack([start.origins[:1], poses]) if start.is_at_rest else poses
    arrivals = start.arrivals(vantage, poses)
    chances = np.minimum(
        *(
            vantage.chances(poses, *crowd.at(arrivals[:, None] + after), crowd.half_sizes, density)
            for after in (0, hold)
        )
    )
    chances *= np.where(leave_at > arrivals[:, None] + hold, 1.0, 0.4) * (weights > 0)
    is_good = vantage.allows(poses) & (chances.max(axis=1) > _WORTH_TRYING)
    values = is_good * (chances @ weights) / (arrivals - start.time + hold)
    return [
        Shot(
            Pose(*poses[index].tolist()),
            float(arrivals[index]),
            float(arrivals[index] + hold),
            tuple(
                crowd.tracks[body]
                for body in np.flatnonzero(chances[index] >= min(LIKELY, chances[index].max())).tolist()
            ),
            float(values[index]),
        )
        for index in _best(values)
    ]


def _around(vantage: Vantage, crowd: Crowd, seeds: Ints, times: Floats, density: float) -> Floats:
    """List the poses that centre on each seed, alone and with those who will be nearest to it in the picture."""
    points, spreads = crowd.at(times[:, None])
    directions, zooms = vantage.directions(points), vantage.zooms_for(points, spreads, density)
    rows = np.arange(len(seeds))[:, None]
    nearest = np.argsort(np.linalg.norm(directions - directions[rows, seeds[:, None]], axis=-1), axis=1)
    groups = [nearest[:, :size] for size in _GROUPS if size < 2 * len(crowd.tracks)]
    middles = [directions[rows, group].min(axis=1) + directions[rows, group].max(axis=1) for group in groups]
    return vantage.poses(
        np.vstack(middles), np.concatenate([zooms[rows, group].max(axis=1) for group in groups])
    )


def leads(vantage: Vantage, start: Start, walker: Crowd, density: float) -> list[Shot]:
    """Aim ahead of one person, so that they stay in the picture for as long as can be."""
    points, spreads = walker.at(start.time + 1)
    direct = vantage.poses(vantage.directions(points), vantage.zooms_for(points, spreads, density))
    arrival = float(start.arrivals(vantage, direct)[0])
    ahead = walker.at(arrival + _LEADS[:, None])[0][:, 0]
    points, spreads = walker.at(arrival + _HORIZON[:, None])
    needs = np.maximum.accumulate(vantage.zooms_for(points, spreads / 2, density)[:, 0])[_ZOOMED_FOR]
    poses = vantage.poses(
        np.repeat(vantage.directions(ahead), len(needs), axis=0), np.tile(needs, len(ahead))
    )
    arrivals = start.arrivals(vantage, poses)
    points, spreads = walker.at(arrivals[:, None, None] + _HORIZON[:, None])
    chances = vantage.chances(poses, points[:, :, 0], spreads[:, :, 0], walker.half_sizes, density)
    chances *= vantage.has_a_line_to(points[0, :, 0])
    stays = np.minimum.accumulate(chances, axis=1).sum(axis=1) * _HORIZON[1]
    values = vantage.allows(poses) * (chances[:, 0] > _WORTH_TRYING) * stays
    return [
        Shot(
            Pose(*poses[index].tolist()),
            float(arrivals[index]),
            float(arrivals[index] + stays[index]),
            tuple(walker.tracks),
            float(values[index]),
        )
        for index in _best(values)
    ]


def shown(vantage: Vantage, poses: Floats, times: Floats, crowd: Crowd, density: float) -> Floats:
    """Return how likely each pose is to show each person, at that pose's time."""
    points, spreads = crowd.at(times[:, None])
    chances = vantage.chances(poses, points, spreads, crowd.half_sizes, density)
    return (
        np.asarray(chances * vantage.has_a_line_to(points[0])) if chances.max() > _WORTH_TRYING else chances
    )


def was_shown(vantage: Vantage, pose: Pose, time: float, crowd: Crowd, density: float) -> Floats:
    """Return how likely a pose is to have shown each person, at a time that the reports have caught up with."""
    points, spreads = crowd.was_at(time)
    chances = vantage.chances(np.array([pose]), points[None], spreads[None], crowd.half_sizes, density)[0]
    return np.asarray(chances * vantage.has_a_line_to(points))


def _best(values: Floats) -> list[int]:
    return [index for index in np.argsort(-values)[:_MOST_LISTED].tolist() if values[index] > 0]
