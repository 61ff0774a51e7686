"""What a plan shows of a line or an area, point by point, with no code of ptzd's."""

import numpy as np
import shapely

from ptzd.site.model.site import Target
from ptzd_drivers import Pose
from tests.support.truth.geometry import TrueCamera


def shape_of(target):
    return shapely.LineString(target.line) if target.line else shapely.Polygon(target.polygon)


def scattered(target, count, seed=0):
    rng, shape = np.random.default_rng(seed), shape_of(target)
    if target.line:
        return shapely.get_coordinates(shape.interpolate(rng.random(count), normalized=True))
    tried = rng.uniform(shape.bounds[:2], shape.bounds[2:], (20 * count, 2))
    return tried[shapely.contains_xy(shape, *tried.T)][:count]


def _hidden(site, eye, points):
    """By where each ray crosses each wall, or side of a building, in plan."""
    hidden = np.zeros(len(points), bool)
    rays = points - eye
    for obstacle in site.obstacles.values():
        corners = np.array(obstacle.line or (*obstacle.footprint, obstacle.footprint[0]))
        for start, side in zip(corners[:-1] - eye[:2], np.diff(corners, axis=0), strict=True):
            with np.errstate(all="ignore"):
                across = rays[:, 0] * side[1] - rays[:, 1] * side[0]
                along_ray = (start[0] * side[1] - start[1] * side[0]) / across
                along_side = (start[0] * rays[:, 1] - start[1] * rays[:, 0]) / across
                crosses = (along_ray > 1e-4) & (along_ray < 1 - 1e-4) & (along_side > 0) & (along_side < 1)
                hidden |= crosses & (eye[2] + along_ray * rays[:, 2] < obstacle.height - 1e-6)
        if obstacle.footprint:
            hidden |= shapely.contains_xy(shapely.Polygon(obstacle.footprint), *points[:, :2].T)
    return hidden


class Uprights:
    """A post on each place, from the level ground up to the target's height."""

    def __init__(self, site, name, places):
        target = site.targets[name]
        self.count = len(places)
        ends = np.array([(x, y, z) for z in (0, target.height) for x, y in places.tolist()])
        points = {
            str(index): Target(position=end, density=target.density)
            for index, end in enumerate(ends.tolist())
        }
        bare = site.model_copy(update={"targets": points, "obstacles": {}})
        self._cameras = {camera_name: TrueCamera(bare, camera_name) for camera_name in site.cameras}
        self._clear = {
            camera_name: ~_hidden(site, np.array(camera.position), ends)
            for camera_name, camera in site.cameras.items()
        }

    def shown(self, camera, pose):
        shown = (
            self._cameras[camera].masks(pose.pan, np.array([pose.tilt]), pose.zoom)[0] & self._clear[camera]
        )
        return shown[: self.count] & shown[self.count :]

    def could_be_shown(self):
        """Each by a pose of its own, aimed at its middle."""
        found = np.zeros(self.count, bool)
        for name, truth in self._cameras.items():
            clear = self._clear[name][: self.count]
            needs = np.maximum(truth.needs[: self.count], truth.needs[self.count :])
            for index in np.flatnonzero(~found & clear & (needs <= truth.camera.zoom)):
                x, y, z = (truth.points[index] + truth.points[index + self.count]) / 2
                tilt = np.clip(np.degrees(np.arctan2(z, np.hypot(x, y))), *truth.camera.tilt)
                pan = np.clip(np.degrees(np.arctan2(x, y)), *(truth.camera.pan or (-180, 180)))
                found[index] = self.shown(name, Pose(pan, tilt, max(1, needs[index])))[index]
        return found

    def gaps(self, plan):
        """Infinite where no stop shows it."""
        visits = [{} for _ in range(self.count)]
        for name, tour in plan.cameras.items():
            cycle = tour.cycle if len(tour.stops) > 1 else 0
            for stop, start in zip(tour.stops, tour.starts, strict=True):
                for index in np.flatnonzero(self.shown(name, stop.goal)):
                    visits[index].setdefault(cycle, []).append((start % (cycle or 1), stop.dwell))
        return np.array(
            [
                min((_gap(*cycle_visits) for cycle_visits in by_cycle.items()), default=np.inf)
                for by_cycle in visits
            ]
        )


def _gap(cycle, stays):
    longest, until = 0.0, None
    for start, dwell in sorted((start + turn * cycle, dwell) for start, dwell in stays for turn in range(3)):
        longest = max(longest, start - until) if until is not None and start >= cycle else longest
        until = max(until or 0, start + dwell)
    return longest if cycle else 0.0
