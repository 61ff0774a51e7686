"""Where each camera can see a face: a straight-sided region, between two circles about the camera."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import shapely

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.shadows import Shape, shadow
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.site import Area
from ptzd_drivers import Pose

Counted = Literal["rest", "reach"]
_ZOOM_STEPS = 5


@dataclass(frozen=True)
class Viewpoint:
    """Where one camera can see a face: in `region`, from `near` to `far` metres away."""

    name: str
    position: tuple[float, float]
    region: Shape
    far: float
    near: float = 0.0

    @classmethod
    def sector(
        cls, name: str, position: tuple[float, float], bearing: float, angle: float, far: float
    ) -> "Viewpoint":
        """Return the paper's camera, which sees a sector `angle` degrees wide about a compass bearing."""
        return cls(name, position, wedge(position, bearing - angle / 2, bearing + angle / 2, far), far)

    def outline(self, segments: int = 180) -> Shape:
        """Return a polygon of a little less than all that it sees. `segments` make a quarter of a circle."""
        centre = shapely.Point(self.position)
        ring = centre.buffer(self.far, segments) - centre.buffer(
            self.near / math.cos(0.8 / segments), segments
        )
        return self.region & ring


def wedge(apex: tuple[float, float], first: float, last: float, reach: float) -> Shape:
    """Return the polygon that runs clockwise from one compass bearing to the other, to beyond `reach`."""
    if last - first >= 360:
        return shapely.Point(apex).buffer(1.1 * reach, cap_style="square")
    return _fan(apex, np.linspace(first, last, 2 + int((last - first) // 45)), 1.1 * reach)


def _fan(apex: tuple[float, float], bearings: np.ndarray, radius: float) -> Shape:
    rim = np.column_stack([np.sin(np.radians(bearings)), np.cos(np.radians(bearings))])
    return shapely.Polygon([apex, *(apex + radius * rim)])


def face_level(site: Site, area: Area) -> float | None:
    """Return the z of a face in the middle of the area, or None if the area is audited in the plane."""
    middle = shapely.Polygon(area.polygon).centroid
    return None if area.face_height is None else site.ground_at(middle.x, middle.y) + area.face_height


def eyes_on(site: Site, area: Area, counted: Counted, obstacles: Obstacles) -> list[Viewpoint]:
    """List the viewpoints of the cameras that see some of the area, with the shadows cut out."""
    polygon = shapely.Polygon(area.polygon)
    level = face_level(site, area)
    viewpoints = []
    for name, camera in site.cameras.items():
        if not camera.is_placed:
            continue
        optics = _Optics(name, camera, area, site.planning.margin, level)
        viewpoint = (
            optics.over_its_reach() if counted == "reach" and not camera.is_fixed else optics.at_rest()
        )
        if viewpoint.far > viewpoint.near and shapely.dwithin(
            polygon, shapely.Point(viewpoint.position), viewpoint.far
        ):
            viewpoint = replace(
                viewpoint, region=viewpoint.region - shadow(obstacles, camera.position, level, viewpoint.far)
            )
            viewpoints += [viewpoint] if viewpoint.region.intersects(polygon) else []
    return viewpoints


class _Optics:
    def __init__(self, name: str, camera: Camera, area: Area, margin: float, level: float | None) -> None:
        self._name = name
        self._camera = camera
        self._area = area
        self._in_the_plane = level is None
        self._frustum = camera.frustum.less_margin(margin)
        self._foot = camera.position[:2]
        self._rise = 0.0 if level is None else level - camera.position[2]
        """From the camera to a face."""
        # Any nearer, the camera looks down on a face by more than the effective angle.
        self._near = abs(self._rise) / math.tan(math.radians(area.effective_angle))

    def at_rest(self) -> Viewpoint:
        pose = self._camera.resting_pose
        far = self._far(pose.zoom)
        if self._in_the_plane:
            bearing = self._camera.heading + pose.pan
            return Viewpoint.sector(self._name, self._foot, bearing, 2 * self._half_angles(pose.zoom)[0], far)
        return Viewpoint(self._name, self._foot, self._slice(pose, far), far, self._near)

    def over_its_reach(self) -> Viewpoint:
        camera = self._camera
        head = self._camera.usable
        zoom = min(head.zoom, max(1.0, (camera.range or math.inf) * self._area.density / self._frustum.focal))
        first, last = (camera.heading + end for end in head.pan or (-180, 180))
        far = self._far(zoom)
        if not self._in_the_plane:
            return self._aimed(first, last, zoom)
        # Past the end stops, a wider picture sees further round but less far out.
        half = self._half_angles(zoom)[0]
        parts = [wedge(self._foot, first - half, last + half, far)]
        for wider in np.geomspace(1, zoom, _ZOOM_STEPS)[:-1].tolist() if head.pan and zoom > 1 else ():
            sweep = self._half_angles(wider)[0] * np.linspace(-1, 1, 13)
            parts += [_fan(self._foot, end + sweep, self._far(wider)) for end in (first, last)]
        return Viewpoint(self._name, self._foot, shapely.union_all(parts), far)

    def _aimed(self, first: float, last: float, zoom: float) -> Viewpoint:
        """Return where the head can bring the picture's middle column to bear, whichever way its mount leans."""
        camera = self._camera
        half = self._half_angles(zoom)[1]
        steepest = self._area.effective_angle
        inverted = camera.base[2, 2] < 0
        lean = math.degrees(math.acos(min(1.0, abs(camera.base[2, 2]))))
        lowest = camera.usable.tilt[0] - half + lean
        highest = camera.usable.tilt[1] + half - lean
        # The slopes at which it can look toward the faces' level, be that down or up.
        least, most = (lowest, highest) if (self._rise > 0) != inverted else (-highest, -lowest)
        near = abs(self._rise) / math.tan(math.radians(min(steepest, most))) if most > 0 else math.inf
        far = min(self._far(zoom), abs(self._rise) / math.tan(math.radians(least)) if least > 0 else math.inf)
        if camera.usable.pan:
            slant = min(180.0, 2 * lean / max(math.cos(math.radians(steepest + lean)), 1e-3))
            ahead = np.radians((first + last) / 2 - camera.heading)
            x, y, _ = np.array([np.sin(ahead), np.cos(ahead), 0]) @ camera.base
            middle = math.degrees(math.atan2(x, y))
            spread = max(0.0, (last - first) / 2 - slant)
            first = middle - spread
            last = middle + spread
        region = wedge(self._foot, first, last, far) if last > first and far > 0 else shapely.Polygon()
        return Viewpoint(self._name, self._foot, region, far, near)

    def _far(self, zoom: float) -> float:
        distance = min(self._camera.range or math.inf, self._frustum.focal * zoom / self._area.density)
        return math.sqrt(max(0.0, distance**2 - self._rise**2))

    def _half_angles(self, zoom: float) -> list[float]:
        return [math.degrees(angle) for angle in self._frustum.half_angles(zoom)]

    def _slice(self, pose: Pose, far: float) -> Shape:
        """Return the frustum, cut at the level of a face."""
        region = wedge(self._foot, 0, 360, far)
        for x, y, z in self._frustum.planes(np.array(pose)) @ self._camera.base:
            slope = max(math.hypot(x, y), 1e-12)
            inward = np.array([x, y]) / slope if slope > 1e-12 else np.array([1.0, 0.0])
            edge = self._foot + inward * np.clip(-z * self._rise / slope, -2 * far, 2 * far)
            along = 2 * far * np.array([inward[1], -inward[0]])
            deep = 4 * far * inward
            region &= shapely.Polygon([edge - along, edge + along, edge + along + deep, edge - along + deep])
        return region
