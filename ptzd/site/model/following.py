"""The site file's detectors, and how the people whom they report are followed."""

from itertools import combinations
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ptzd.site.model.connections import Topic
from ptzd.site.model.directions import SeenFrom
from ptzd.site.model.values import (
    DENSITIES,
    Bearing,
    Density,
    Elevation,
    Name,
    Names,
    Number,
    Outline,
    Point,
    Resolution,
    Seconds,
    Section,
    Weight,
)
from ptzd_calibration.rotations import axes

Share = Annotated[Number, Field(ge=0, le=1)]
_CLEAR_TRIANGLE = 0.05
_LEAST_TRIANGLE = 0.002
"""Twice the share of the picture that three points must span, to count as not on one line."""


class PairedPoint(Section):
    """One spot on the ground, as a spotter and a PTZ camera see it."""

    at: tuple[Share, Share]
    """How far right and down the spot is in the spotter's picture, each from 0 to 1."""
    pan: Bearing
    """The pan at which the PTZ camera has the spot in the middle of its picture."""
    tilt: Elevation
    """The tilt at which the PTZ camera has the spot in the middle of its picture."""


class Detector(Section):
    """A source of detections. With `position` or `points` it is a spotter, which is a fixed camera."""

    delay: Annotated[Seconds, Field(le=10)] | None = None
    """The seconds from when something is seen until the time that its report gives. The default is 0, or 0.3 for
    Frigate."""
    error: Annotated[Number, Field(gt=0, le=100)] = 0.3
    """The metres by which the detector's positions are usually off."""
    min_score: Share = 0.0
    """Detections with a lower score are left out."""
    frigate: Name | None = None
    """Take detections from the Frigate camera with this name. The broker must let ptzd read `frigate/events`."""
    axis: Topic | None = None
    """Take detections from this topic, on which an Axis camera publishes its scene metadata."""
    camera: Name | None = None
    """The PTZ camera that `points` pair the detector with. With no `points`, the detector's boxes are in this
    camera's picture."""
    points: Annotated[tuple[PairedPoint, ...], Field(max_length=50)] = ()
    """Four or more spots on the ground, as both a fixed camera and the PTZ `camera` see them."""
    camera_height: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """The height above the ground of a `camera` that has no position. It gives the scale."""
    position: Point | None = None
    """The place of a spotter, which is a fixed camera in whose picture the boxes are. ptzd never connects to it."""
    heading: Bearing = 0.0
    """The compass bearing in which the spotter looks."""
    tilt: Elevation = 0.0
    """The spotter's tilt. It is negative when the spotter looks down."""
    roll: Bearing = 0.0
    """The degrees by which the spotter's picture is rolled."""
    hfov: Annotated[Number, Field(ge=0.01, lt=180)] | None = None
    """The angle across the spotter's picture."""
    resolution: Resolution | None = None
    """The `[width, height]` in pixels of the picture that the detector works on."""

    @property
    def is_a_spotter(self) -> bool:
        """Whether its boxes are in the picture of a fixed camera."""
        return bool(self.position or self.points)

    @model_validator(mode="after")
    def _says_where_it_looks(self) -> Self:
        if self.frigate and self.axis:
            raise ValueError("give either frigate or axis")
        if self.position and self.camera:
            raise ValueError("give either its own position, or a camera")
        if self.position and not (self.hfov and self.resolution and "tilt" in self.model_fields_set):
            raise ValueError("a spotter with a position also needs its heading, tilt, hfov and resolution")
        if (self.frigate or self.axis) and not (self.position or self.camera):
            raise ValueError("say whose picture its boxes are in: give its position, or a camera")
        if self.points and not self.camera:
            raise ValueError("give the camera whose pan and tilt the points have")
        if self.points and not any(
            map(_is_spread, combinations((point.at for point in self.points[:12]), 4))
        ):
            raise ValueError(
                "give four or more points, spread over the picture and with no three on one line"
            )
        if _is_twisted(self.points[:12]):
            raise ValueError(
                "its points lie in another order in the picture than their pans and tilts do; two may be swapped"
            )
        return self


def _is_twisted(points: tuple[PairedPoint, ...]) -> bool:
    """Return whether some three points go round the other way for the camera than the rest do.

    That cannot be, as both cameras see the ground from above.
    """
    turns = set()
    for three in combinations(points, 3):
        in_picture = np.linalg.det([(*point.at, 1) for point in three])
        if abs(in_picture) > _CLEAR_TRIANGLE:
            turns.add(in_picture * np.linalg.det([axes(point.pan, point.tilt)[1] for point in three]) > 0)
    return len(turns) > 1


def _is_spread(four: tuple[tuple[float, float], ...]) -> bool:
    return all(
        abs((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) > _LEAST_TRIANGLE
        for a, b, c in combinations(four, 3)
    )


class FollowingZone(Section):
    """A part of the site in which people are followed."""

    polygon: Outline | None = None
    """The zone's corners on the ground."""
    seen_from: SeenFrom | None = None
    """In place of `polygon`: the zone as a box for each camera."""
    priority: Weight = 1.0
    """How much a person in this zone counts, compared with people in other zones."""
    outranks_patrol: Annotated[Seconds, Field(le=3600)] = 0.0
    """The seconds by which targets may pass their `max_gap`, for a person in this zone."""

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if not (self.polygon or self.seen_from):
            raise ValueError("give its polygon, or the directions that it is seen_from")
        return self


class Following(Section):
    """Whom the cameras follow, where, and in how much detail."""

    mode: Literal["close-ups", "follow"] = "close-ups"
    """With `close-ups`, ptzd takes one close-up of everybody. With `follow`, it stays with the most important
    person."""
    density: Density | None = None
    """The detail in which to show people. The default is `identify`, or `recognise` for `follow`. A camera that
    cannot give it does not go."""
    labels: Annotated[Names, Field(min_length=1)] = ("person",)
    """What to follow, in the detector's words, like `[person, car]`."""
    zones: dict[Name, FollowingZone] = {}
    """Where to follow people. With no zones, people are followed everywhere."""
    profiles: Names | None = None
    """Follow only while one of these profiles is in force. `default` stands for no profile."""

    @property
    def wanted_density(self) -> float:
        """The pixels per metre in which people are to be shown."""
        return self.density or DENSITIES["identify" if self.mode == "close-ups" else "recognise"]

    @property
    def overtime(self) -> float:
        """The most seconds by which a target may pass its `max_gap`."""
        return max((zone.outranks_patrol for zone in self.zones.values()), default=0.0)
