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
    pan: PanSpan | None = None
    tilt: TiltSpan | None = None


class Rig(Section):
    """Where a camera stands, what it sees and how it moves."""

    model: str | None = None
    position: Point
    heading: Bearing = 0.0
    pitch: Annotated[float, Field(ge=-180, le=180)] = 0.0
    roll: Bearing = 0.0
    hfov: Annotated[float, Field(ge=0.01, lt=180)]
    resolution: Resolution
    zoom: Annotated[float, Field(ge=1, le=1000)] = 1.0
    range: Positive | None = None
    pan: PanTravel
    tilt: TiltSpan
    limits: Limits = Limits()
    rest: RestingPose = (0.0, 0.0, 1.0)
    """The pan, tilt and zoom that an audit takes it to rest at."""
    pan_speed: Speed
    tilt_speed: Speed
    zoom_time: Seconds = 3.0
    settle: Seconds = 0.5
    pointing_error: Annotated[float, Field(ge=0, le=45)] = 0.0
    """Degrees by which it may point off, which every view leaves room for."""

    @property
    def error_per_metre(self) -> float:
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
        return self.usable.nearest(Pose(*self.rest))

    @property
    def is_fixed(self) -> bool:
        pan, tilt = self.usable.pan, self.usable.tilt
        return pan is not None and pan[0] == pan[1] and tilt[0] == tilt[1]

    @property
    def frustum(self) -> Frustum:
        return Frustum.from_hfov(self.hfov, self.resolution)

    @property
    def widest_frustum(self) -> Frustum:
        """All that the picture might take in."""
        return Frustum.from_hfov(self.hfov, self.resolution)

    @property
    def base(self) -> Floats:
        """Turns world vectors into the frame in which the head pans."""
        return rotation(self.heading, self.pitch, self.roll)

    def might_show(self, point: tuple[float, float, float], density: float) -> bool:
        """Going by distance alone."""
        return math.dist(self.position, point) <= min(
            self.range or math.inf, self.frustum.focal * self.zoom / density
        )
