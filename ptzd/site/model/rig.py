"""The geometry that a camera and a candidate mount share."""

import math
from dataclasses import replace
from typing import Annotated, Self

from pydantic import (
    Field,
    model_validator,
)

from ptzd.site.model.values import (
    Bearing,
    PanSpan,
    PanTravel,
    Point,
    Positive,
    Resolution,
    RestingPose,
    Seconds,
    Section,
    TiltSpan,
)
from ptzd_calibration.frustum import Frustum
from ptzd_calibration.rotations import Floats, rotation
from ptzd_drivers import Head, Pose

Speed = Annotated[float, Field(ge=0.01, le=1e6)]


class Limits(Section):
    """The part of a head's travel that ptzd may use."""

    pan: PanSpan | None = None
    """The pans that ptzd may use, like `[-90, 90]`. They must lie within the end stops."""
    tilt: TiltSpan | None = None
    """The tilts that ptzd may use, like `[-60, 0]`. They must lie within the end stops."""


class Rig(Section):
    """Where a camera stands, what it sees and how it moves."""

    model: str | None = None
    """The name of an entry under `models`, from which the camera takes the keys that it lacks."""
    position: Point
    """Where the camera is, as `[x, y, z]`. A camera with no position watches only targets by direction."""
    heading: Bearing = 0.0
    """The compass bearing of pan 0."""
    pitch: Annotated[float, Field(ge=-180, le=180)] = 0.0
    """The degrees by which the front of the base is raised."""
    roll: Bearing = 0.0
    """The degrees by which the base is rolled, right side down."""
    hfov: Annotated[float, Field(ge=0.01, lt=180)]
    """The angle across the picture when the camera is zoomed out."""
    resolution: Resolution
    """The picture's `[width, height]` in pixels."""
    zoom: Annotated[float, Field(ge=1, le=1000)] = 1.0
    """The greatest magnification."""
    range: Positive | None = None
    """The greatest distance at which the camera is of use. By default there is no limit."""
    pan: PanTravel
    """The end stops of the pan, like `[-170, 170]`, or `endless`. A fixed camera has `[0, 0]`."""
    tilt: TiltSpan
    """The end stops of the tilt, like `[-90, 10]`. Level is 0, and up is positive."""
    limits: Limits = Limits()
    """A narrower part of the travel for ptzd to keep to."""
    rest: RestingPose = (0.0, 0.0, 1.0)
    """The pan, tilt and zoom at which `ptzd audit` takes the camera to rest."""
    pan_speed: Speed
    """How fast the head pans, in degrees a second."""
    tilt_speed: Speed
    """How fast the head tilts, in degrees a second."""
    zoom_time: Seconds = 3.0
    """The seconds that the lens takes from its wide end to its greatest zoom."""
    settle: Seconds = 0.5
    """The seconds that are added to every move, for the picture to become steady."""
    pointing_error: Annotated[float, Field(ge=0, le=45)] = 0.0
    """The degrees by which the head may miss its goal. Every view leaves room for this."""

    @property
    def error_per_metre(self) -> float:
        """The metres by which the aim may be off, for each metre of distance."""
        return math.sin(math.radians(self.pointing_error))

    @model_validator(mode="after")
    def _limits_lie_within_the_stops(self) -> Self:
        for axis, stops, limits in (
            ("pan", self.pan, self.limits.pan),
            ("tilt", self.tilt, self.limits.tilt),
        ):
            if stops and limits and (limits[0] < stops[0] or limits[1] > stops[1]):
                raise ValueError(f"limits.{axis} must lie within the end stops, [{stops[0]:g}, {stops[1]:g}]")
        return self

    @property
    def head(self) -> Head:
        """The head between its end stops."""
        return Head(
            pan=self.pan,
            tilt=self.tilt,
            zoom=self.zoom,
            pan_speed=self.pan_speed,
            tilt_speed=self.tilt_speed,
            zoom_time=self.zoom_time,
            settle=self.settle,
        )

    @property
    def usable(self) -> Head:
        """The head within its `limits`."""
        return replace(self.head, pan=self.limits.pan or self.pan, tilt=self.limits.tilt or self.tilt)

    @property
    def resting_pose(self) -> Pose:
        """The pose in `rest`, or the nearest one within the limits."""
        return self.usable.nearest(Pose(*self.rest))

    @property
    def is_fixed(self) -> bool:
        """Whether the head can neither pan nor tilt."""
        pan, tilt = self.usable.pan, self.usable.tilt
        return pan is not None and pan[0] == pan[1] and tilt[0] == tilt[1]

    @property
    def frustum(self) -> Frustum:
        """The part of the picture that plans can count on."""
        return Frustum.from_hfov(self.hfov, self.resolution)

    @property
    def widest_frustum(self) -> Frustum:
        """All that the picture might take in."""
        return Frustum.from_hfov(self.hfov, self.resolution)

    @property
    def base(self) -> Floats:
        """The rotation from world vectors into the frame in which the head pans."""
        return rotation(self.heading, self.pitch, self.roll)

    def might_show(self, point: tuple[float, float, float], density: float) -> bool:
        """Return whether a point is near enough to be shown in that detail. Obstacles do not count."""
        return math.dist(self.position, point) <= min(
            self.range or math.inf, self.frustum.focal * self.zoom / density
        )
