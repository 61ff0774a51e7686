"""Centring views, so that a target may be furthest from its stated position and still be shown.

Slack is in metres, as in the paper: to the four sides of the picture, and to the distance at which the
density runs out. Zooming in buys the second with the first.
"""

import numpy as np

from ptzd.planning.geometry.sight import Sight
from ptzd_calibration.rotations import Bools, Floats, wrapped

_ROUNDS = 15
_SHRINK = 0.6
_ZOOMS = np.array([0.0, -0.5, 0.5])
_DECIMALS = 4


class Slack:
    """The room that each of a list of views leaves its members. Poses are shaped (view, try, 3)."""

    def __init__(self, sight: Sight, members: Bools) -> None:
        """Every row of `members` needs a member."""
        sizes = members.sum(axis=1)
        slots = np.minimum(np.arange(sizes.max()), sizes[:, None] - 1)  # short rows repeat their last
        columns = np.nonzero(members)[1][(np.cumsum(sizes) - sizes)[:, None] + slots]
        self._frustum = sight.frustum
        self._points = sight.points[columns]
        self._radii = sight.radii[columns][..., None]
        self._distances = sight.distances[columns].T[..., None]
        self._needs = sight.needs[columns].T[..., None]
        self.min_zoom = sight.min_zooms[columns].max(axis=1)

    def sides(self, poses: Floats) -> Floats:
        """Shaped (side, view, try)."""
        planes = self._frustum.planes(poses).transpose(2, 1, 0, 3).reshape(len(poses), 3, -1)
        least = (self._points @ planes - self._radii).min(axis=1)
        return np.ascontiguousarray(least.reshape(len(poses), 4, -1).swapaxes(0, 1))

    def least(self, poses: Floats) -> Floats:
        depth = (self._distances * (poses[..., 2] / self._needs - 1)).min(axis=0)
        return np.asarray(np.minimum(self.sides(poses).min(axis=0), depth))


def centre(sight: Sight, poses: Floats, members: Bools) -> Floats:
    """Each pose moved, by a shrinking pattern search, to where its members have the most slack."""
    slack = Slack(sight, members)
    every = np.arange(len(poses))
    tilts = (0, -1, 1) if sight.head.tilt[0] < sight.head.tilt[1] else (0,)
    turns = np.array([(pan, tilt, 0) for pan in (0, -1, 1) for tilt in tilts], float)
    step = np.degrees(sight.frustum.half_angles(poses[:, 2])[0]) / 2
    steps = np.column_stack([step / np.maximum(np.cos(np.radians(poses[:, 1])), 0.2), step, 0 * step])[
        :, None
    ]
    for scale in _SHRINK ** np.arange(_ROUNDS):
        tries = within_travel(sight, poses[:, None] + turns * steps * scale)
        poses = tries[every, _soft_minimum(slack.sides(tries)).argmax(axis=1)]
        if sight.head.zoom > 1:
            tries = np.repeat(poses[:, None], len(_ZOOMS), axis=1)
            tries[..., 2] = np.clip(
                poses[:, 2:] * np.exp(_ZOOMS * scale), slack.min_zoom[:, None], sight.head.zoom
            )
            poses = tries[every, slack.least(tries).argmax(axis=1)]
    return tidy(sight, poses, members)


def tidy(sight: Sight, poses: Floats, members: Bools) -> Floats:
    """Rounded for people to read, wherever that loses no member."""
    if not len(poses):
        return poses
    poses = poses.copy()
    if sight.head.pan is None:
        poses[:, 0] = wrapped(poses[:, 0])
    rounded = np.round(poses, _DECIMALS) + 0.0
    rounded[:, 2] = np.ceil(poses[:, 2] * 10**_DECIMALS) / 10**_DECIMALS
    rounded = within_travel(sight, rounded)
    return np.where(Slack(sight, members).sides(rounded[:, None]).min(axis=0) > 0, rounded, poses)


def within_travel(sight: Sight, poses: Floats) -> Floats:
    head = sight.head
    low, high = zip(head.pan or (-np.inf, np.inf), head.tilt, (1.0, head.zoom), strict=True)
    return np.asarray(np.clip(poses, low, high))


def _soft_minimum(slacks: Floats) -> Floats:
    """Close to the least slack, but it also rewards centring an axis that has room to spare."""
    least = slacks.min(axis=0)
    shares = np.maximum(least, 1e-30) / np.maximum(slacks, 1e-30)
    crowding: Floats = np.square(np.square(np.square(shares))).sum(axis=0) ** (1 / 8)
    return np.asarray(np.where(least > 0, least / crowding, least))
