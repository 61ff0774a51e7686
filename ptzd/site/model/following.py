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
    """Right and down in the spotter's picture."""
    pan: Bearing
    tilt: Elevation


class Detector(Section):
    """With `position` or `points` it is a spotter: a fixed camera, in whose picture the boxes are."""

    delay: Annotated[Seconds, Field(le=10)] | None = None
    """From when something is seen until the time that its report has."""
    error: Annotated[Number, Field(gt=0, le=100)] = 0.3
    """Metres by which its positions are usually off."""
    min_score: Share = 0.0
    frigate: Name | None = None
    axis: Topic | None = None
    camera: Name | None = None
    """The PTZ camera that `points` pair it with. With no `points`, its boxes are in that camera's picture."""
    points: Annotated[tuple[PairedPoint, ...], Field(max_length=50)] = ()
    camera_height: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """Of a `camera` that has no position. It gives the scale."""
    position: Point | None = None
    heading: Bearing = 0.0
    tilt: Elevation = 0.0
    roll: Bearing = 0.0
    hfov: Annotated[Number, Field(ge=0.01, lt=180)] | None = None
    resolution: Resolution | None = None

    @property
    def is_a_spotter(self) -> bool:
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
    """Whether some three go round the other way for the camera than the rest do. Both see the ground from above."""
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
    polygon: Outline | None = None
    seen_from: SeenFrom | None = None
    priority: Weight = 1.0
    outranks_patrol: Annotated[Seconds, Field(le=3600)] = 0.0
    """Seconds by which targets may pass their `max_gap`, for someone in this zone."""

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if not (self.polygon or self.seen_from):
            raise ValueError("give its polygon, or the directions that it is seen_from")
        return self


class Following(Section):
    mode: Literal["close-ups", "follow"] = "close-ups"
    density: Density | None = None
    labels: Annotated[Names, Field(min_length=1)] = ("person",)
    zones: dict[Name, FollowingZone] = {}
    """With none, people are followed everywhere."""
    profiles: Names | None = None

    @property
    def wanted_density(self) -> float:
        return self.density or DENSITIES["identify" if self.mode == "close-ups" else "recognise"]

    @property
    def overtime(self) -> float:
        """The most seconds by which a target may pass its `max_gap`."""
        return max((zone.outranks_patrol for zone in self.zones.values()), default=0.0)
