"""Each target's nearest few cameras, for a site where every camera reaches too much to list it all."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from ptzd.planning.geometry.privacy import PrivacyGuard
from ptzd.planning.geometry.sight import Scene, is_in_reach
from ptzd.planning.geometry.views import straight_at
from ptzd.site.model.rig import Rig
from ptzd_calibration.rotations import Ints

_MOST_PAIRS = 300_000
_MOST_FOR_A_TARGET = 40
_SAMPLED = 50
_CELLS_AT_ONCE = 2_000_000


def is_too_dense(scene: Scene, cameras: Mapping[str, Rig]) -> bool:
    """Return whether the cameras reach too many targets to list them all, judging by a sample."""
    count = len(scene.names)
    if count * len(cameras) <= _MOST_PAIRS:
        return False
    sample = np.linspace(0, count - 1, _SAMPLED).astype(int)
    each = np.isfinite(_Reach(scene, cameras).distances(sample)).sum() / _SAMPLED
    return bool(each > _MOST_FOR_A_TARGET and each * count > _MOST_PAIRS)


def shortlist(
    scene: Scene, cameras: Mapping[str, Rig], guard: Callable[[str], PrivacyGuard | None], wanted: int
) -> dict[str, Ints]:
    """Return, by camera, the targets that it has a clear line to, trying the nearest cameras first.

    A target is left once `wanted` cameras can face it.
    """
    reach = _Reach(scene, cameras)
    names = list(cameras)
    chosen: dict[int, list[Ints]] = defaultdict(list)
    facing = np.zeros(len(scene.names), int)
    waiting = np.flatnonzero((scene.obstacles.containing(scene.positions) < 0) | (scene.depths > 0))
    first = 0
    last = 2 * wanted
    while len(waiting) and first < len(names):
        targets, owners = reach.ranked(waiting, first, min(last, len(names)))
        waiting = np.unique(targets)
        clear = scene.is_clear(reach.positions[owners], targets)
        order = np.flatnonzero(clear)[np.argsort(owners[clear], kind="stable")]
        for rows in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else ():
            name = names[owners[rows[0]]]
            chosen[owners[rows[0]]].append(targets[rows])
            sight = scene.sight_of_places(cameras[name], guard(name), targets[rows])
            poses = straight_at(sight)
            facing[targets[rows]] += sight.frames(poses) & (
                sight.guard.allows(poses) if sight.guard else True
            )
        waiting = waiting[facing[waiting] < (wanted if not first else 1)]
        first, last = last, 8 * last
    return {
        name: np.sort(np.concatenate([np.empty(0, int), *chosen[index]])) for index, name in enumerate(names)
    }


class _Reach:
    def __init__(self, scene: Scene, cameras: Mapping[str, Rig]) -> None:
        self._scene = scene
        self.positions = np.array([camera.position for camera in cameras.values()], float).reshape(-1, 3)
        self._optics = np.array(
            [(camera.frustum.focal, camera.zoom, camera.range or np.inf) for camera in cameras.values()]
        ).T

    def distances(self, targets: Ints) -> np.ndarray:
        """Return each target's row of distances to the cameras, infinite where a camera does not reach."""
        places = self._scene.positions[targets]
        apart = np.sqrt(sum((places[:, axis, None] - self.positions[:, axis]) ** 2 for axis in range(3)))
        apart += self._scene.depths[targets, None]
        return np.where(
            is_in_reach(apart, self._scene.densities[targets, None], *self._optics), apart, np.inf
        )

    def ranked(self, targets: Ints, first: int, last: int) -> tuple[Ints, Ints]:
        """Return pairs of a target and a camera that is among its nearest, from `first` up to `last`."""
        pairs = []
        for part in np.array_split(targets, 1 + len(targets) * len(self.positions) // _CELLS_AT_ONCE):
            distances = self.distances(part)
            nearest = np.argpartition(distances, last - 1, axis=1)[:, :last]
            order = np.argsort(np.take_along_axis(distances, nearest, axis=1), axis=1)
            nearest = np.take_along_axis(nearest, order, axis=1)[:, first:]
            row, column = np.nonzero(np.isfinite(np.take_along_axis(distances, nearest, axis=1)))
            pairs.append(np.stack([part[row], nearest[row, column]]))
        found = np.concatenate(pairs, axis=1)
        return found[0], found[1]
