"""Which photos show which targets, and from where."""

from collections.abc import Iterable, Sequence

import numpy as np

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.site import Site
from ptzd.site.readers.photos import Photo
from ptzd.survey.photo_sides import Sides, wanted_of
from ptzd_calibration.rotations import Floats, Ints

_PAIRS_AT_ONCE = 2_000_000


class Album:
    """Photos matched with the placed targets that they show, and the bearing of each from its target."""

    def __init__(self, site: Site, photos: Sequence[Photo], effective_angle: float) -> None:
        self.photos = photos
        self.angle = effective_angle
        self.targets = {name: target for name, target in site.targets.items() if target.position}
        places = np.reshape([target.position for target in self.targets.values()], (-1, 3))
        viewpoints = np.reshape([photo.position for photo in photos], (-1, 3))
        photo, target = self._pairs(site, viewpoints, places)
        bearings = np.degrees(np.arctan2(*(viewpoints[photo] - places[target])[:, :2].T)) % 360
        self.by_target = _grouped(target, len(places), photo, bearings)
        """For each target, the photos that show it and their bearings from it."""
        self.by_photo = _grouped(photo, len(photos), target, bearings)

    def sides_after(self, chosen: Iterable[int]) -> list[Sides]:
        """Return, for each target, the sides that are still missing once these photos are chosen."""
        sides = [Sides(wanted_of(target), self.angle) for target in self.targets.values()]
        for photo in chosen:
            for target, bearing in zip(*(column.tolist() for column in self.by_photo[photo]), strict=True):
                if sides[target].missing:
                    sides[target].show(bearing)
        return sides

    def _pairs(self, site: Site, viewpoints: Floats, places: Floats) -> tuple[Ints, Ints]:
        rank = {name: index for index, name in enumerate(self.targets)}
        known = [
            (index, rank[name])
            for index, photo in enumerate(self.photos)
            for name in photo.targets or ()
            if name in rank
        ]
        pairs = [np.reshape(known, (-1, 2)).astype(int).T]
        densities = np.array([target.density for target in self.targets.values()])
        obstacles = Obstacles(site)
        aimed = np.flatnonzero([photo.targets is None for photo in self.photos])
        for some in np.array_split(aimed, 1 + len(aimed) * len(places) // _PAIRS_AT_ONCE):
            lenses = [
                (photo.direction, photo.hfov, photo.range, photo.focal)
                for photo in map(self.photos.__getitem__, some)
            ]
            direction, hfov, reach, focal = np.reshape(lenses, (-1, 4)).T[..., None]
            east, north = (places[:, axis] - viewpoints[some, axis, None] for axis in (0, 1))
            distances = np.hypot(east, north)
            facing = np.radians(direction)
            framed = (
                east * np.sin(facing) + north * np.cos(facing)
                >= distances * np.cos(np.radians(hfov / 2)) - 1e-9
            )
            row, target = np.nonzero(
                framed & (distances > 0) & (distances <= np.minimum(reach, focal / densities))
            )
            clear = obstacles.blocking(viewpoints[some[row]], places[target]) < 0
            pairs.append(np.array([some[row], target])[:, clear])
        photo, target = np.concatenate(pairs, axis=1)
        return photo, target


def _grouped(keys: Ints, count: int, others: Ints, bearings: Floats) -> list[tuple[Ints, Floats]]:
    order = np.argsort(keys, kind="stable")
    cuts = np.searchsorted(keys[order], np.arange(1, count))
    return list(zip(np.split(others[order], cuts), np.split(bearings[order], cuts), strict=True))[:count]
