"""What a pose shows, worked out with no code of ptzd's."""

import math

import numpy as np


def _about(axis, degrees):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    i, j = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(3)
    matrix[[i, i, j, j], [i, j, i, j]] = cos, -sin, sin, cos
    return matrix


def _boxes_meet(first, second):
    sides = zip(zip(*first, strict=True), zip(*second, strict=True), strict=False)
    return all(min(side) <= max(other) and min(other) <= max(side) for side, other in sides)


def _clear(site, start, point):
    near = [
        obstacle for obstacle in site.obstacles.values() if _boxes_meet(obstacle.footprint, (start, point))
    ]
    samples = np.linspace(start, point, 2000) if near else None
    for obstacle in near:
        x, y = samples[samples[:, 2] < obstacle.height, :2].T
        inside = np.zeros(len(x), bool)
        corners = obstacle.footprint
        for (ax, ay), (bx, by) in zip(corners, corners[1:] + corners[:1], strict=True):
            if ay != by:
                inside ^= ((ay > y) != (by > y)) & (x < ax + (y - ay) * (bx - ax) / (by - ay))
        if inside.any():
            return False
    return True


class TrueCamera:
    def __init__(self, site, name):
        camera = self.camera = site.cameras[name]
        targets = {
            n: t for n, t in site.targets.items() if t.position and _clear(site, camera.position, t.position)
        }
        base = _about(2, -camera.heading) @ _about(0, camera.pitch) @ _about(1, camera.roll)
        self.names = np.array(list(targets))
        self.points = (
            np.array([t.position for t in targets.values()]).reshape(-1, 3) - camera.position
        ) @ base
        self.radii = np.array([t.radius for t in targets.values()])
        self.focal = camera.resolution[0] / 2 / math.tan(math.radians(camera.hfov / 2))
        distances = np.linalg.norm(self.points, axis=1)
        self.radii = self.radii + distances * math.sin(math.radians(camera.pointing_error))
        self.needs = np.array([t.density for t in targets.values()]) * distances / self.focal
        self.needs[distances > (camera.range or math.inf)] = math.inf
        self.margin = site.planning.margin

    def masks(self, pan, tilts, zoom, grace=1e-6):
        """One row for each tilt."""
        right, ahead, above = (self.points @ _about(2, -pan)).T
        cos, sin = np.cos(np.radians(tilts))[:, None], np.sin(np.radians(tilts))[:, None]
        forward, up = ahead * cos + above * sin, above * cos - ahead * sin
        shown = self.needs <= zoom * (1 + 1e-9)
        for pixels, offset in zip(self.camera.resolution, (right, up), strict=True):
            slope = pixels * (1 - self.margin) / 2 / (self.focal * zoom)
            shown = shown & ((forward * slope - np.abs(offset)) / math.hypot(1, slope) >= self.radii - grace)
        return shown

    def shows(self, pose, grace=1e-6):
        return frozenset(
            self.names[self.masks(pose.pan, np.array([pose.tilt]), pose.zoom, grace)[0]].tolist()
        )

    def maximal_sets(self, step):
        camera, weights, found = self.camera, 1 << np.arange(len(self.names)), set()
        tilts = np.arange(camera.tilt[0], camera.tilt[1] + 1e-9, step)
        for zoom in {max(1.0, need) for need in self.needs if need <= camera.zoom}:
            for pan in np.arange(*(camera.pan or (-180, 180)), step):
                found.update(np.unique(self.masks(pan, tilts, zoom, 0) @ weights).tolist())
        maximal = [
            bits for bits in found if bits and not any(bits & other == bits != other for other in found)
        ]
        return [frozenset(self.names[bits & weights > 0].tolist()) for bits in maximal]


def holds_box(camera, pose, box, margin=0.0):
    """Whether all of its edge is in the picture, at its zoom or more."""
    shares = np.linspace(-0.5, 0.5, 21)
    pans = box.pan + shares * box.size[0] / math.cos(math.radians(box.tilt))
    pans, tilts = np.radians(np.meshgrid(pans, box.tilt + shares * box.size[1]))
    rays = np.stack([np.sin(pans) * np.cos(tilts), np.cos(pans) * np.cos(tilts), np.sin(tilts)], axis=-1)
    right, ahead, up = (rays @ _about(2, -pose.pan) @ _about(0, pose.tilt)).T
    slope = math.tan(math.radians(camera.hfov / 2)) * (1 - margin) / pose.zoom + 1e-6
    shape = camera.resolution[1] / camera.resolution[0]
    return (
        pose.zoom >= box.zoom - 1e-6
        and (abs(right) <= slope * ahead).all()
        and (abs(up) <= shape * slope * ahead).all()
    )


def longest_gaps(site, rests, start, end):
    """From each camera's (pose, settled, left) rests: every target's longest unwatched stretch in a window."""
    visits = {name: [] for name in site.targets}
    for camera, camera_rests in rests.items():
        truth = TrueCamera(site, camera)
        for pose, settled, left in camera_rests:
            for name in truth.shows(pose._replace(zoom=pose.zoom * 1.0001), 0.02) if settled < left else ():
                visits[name].append((settled, left))
    gaps = {}
    for name, spans in visits.items():
        gaps[name], watched_until = 0.0, start
        for settled, left in [*sorted(spans), (end, end)]:
            gaps[name] = max(gaps[name], min(settled, end) - watched_until)
            watched_until = max(watched_until, left)
    return gaps


def rests_of(motions, end):
    """`motions` are (pose, started, settled), in order."""
    leaves = [started for _, started, _ in motions[1:]] + [end]
    return [(pose, settled, left) for (pose, _, settled), left in zip(motions, leaves, strict=True)]
