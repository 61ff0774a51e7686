"""Centring views, so that a target may be furthest from its stated position and still be shown.

Slack is in metres, as in the paper: to the four sides of the picture, and to the distance at which the
density runs out. Zooming in buys the second with the first.
"""

import numpy as np

from ptzd.planning.geometry.centre_kernel import CENTRE
from ptzd.planning.geometry.sight import Sight
from ptzd_calibration.rotations import Bools, Floats, wrapped

_DECIMALS = 4


class Slack:
    """The room that each of a list of views leaves its members. Poses are shaped (view, try, 3)."""

    def __init__(self, sight: Sight, members: Bools) -> None:
        """Gather each view's members. Every row of `members` needs at least one."""
        sizes = members.sum(axis=1)
        slots = np.minimum(np.arange(sizes.max()), sizes[:, None] - 1)  # short rows repeat their last
        columns = np.nonzero(members)[1][(np.cumsum(sizes) - sizes)[:, None] + slots]
        self._frustum = sight.frustum
        self._points = sight.points[columns]
        self._radii = np.repeat(sight.radii[columns], 2, axis=-1)[..., None]
        self.min_zoom = sight.min_zooms[columns].max(axis=1)

    def sides(self, poses: Floats) -> Floats:
        """Return the least metres from a member to each side of the picture, shaped (side, view, try)."""
        planes = self._frustum.planes(poses).transpose(2, 1, 0, 3).reshape(len(poses), 3, -1)
        clearances = (self._points @ planes).reshape(*self._radii.shape[:3], -1)
        return np.ascontiguousarray((clearances - self._radii).min(axis=1).swapaxes(0, 1))


def centre(sight: Sight, poses: Floats, members: Bools, *, compiled: bool = False) -> Floats:
    """Return each pose moved, by a shrinking pattern search, to where its members have the most slack."""
    head = sight.head
    frustum = sight.frustum
    targets = np.ascontiguousarray(np.column_stack([sight.points, sight.radii, sight.distances, sight.needs]))
    half = np.array([frustum.width, frustum.height]) / (2 * frustum.focal)
    travel = np.array([head.pan or (-np.inf, np.inf), head.tilt, (1, head.zoom)], float)
    poses = np.ascontiguousarray(within_travel(sight, poses))
    (CENTRE.compiled if compiled else CENTRE.plain)(
        targets, np.ascontiguousarray(members), half, travel, poses, np.empty_like(targets)
    )
    return tidy(sight, poses, members)


def tidy(sight: Sight, poses: Floats, members: Bools) -> Floats:
    """Return the poses rounded for people to read, wherever that loses no member."""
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
    """Clip poses to the head's pan, tilt and zoom. The pan is not wrapped first."""
    head = sight.head
    low, high = zip(head.pan or (-np.inf, np.inf), head.tilt, (1.0, head.zoom), strict=True)
    return np.asarray(np.clip(poses, low, high))
