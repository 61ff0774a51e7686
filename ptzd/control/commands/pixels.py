"""Commands that start from a pixel in a camera's picture."""

import asyncio
from typing import Annotated, ClassVar

from pydantic import Field

from ptzd.commissioning.rays import compass_of, located, on_the_first_wall, ray_through
from ptzd.control.commands.holds import HoldCommand
from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import BadInput, Failure, unknown
from ptzd.runtime.storage.calibrations import model_of
from ptzd.site.model.camera import Camera
from ptzd.site.model.values import Bearing, Elevation, Number, Positive, Section
from ptzd.site.write import as_place
from ptzd_calibration.locate import Ray
from ptzd_calibration.rotations import axes, bearings
from ptzd_drivers import Pose


class TakenAt(Section):
    """The pose at which a picture was taken."""

    pan: Annotated[Number, Field(ge=-720, le=720)]
    tilt: Elevation
    zoom: Annotated[Number, Field(ge=0.9, le=1000)]


class AtPixel(Command):
    """A command about one pixel of a camera's picture."""

    camera: str
    """The camera's name."""
    u: Number
    """The pixels from the picture's left edge."""
    v: Number
    """The pixels from the picture's top edge."""
    pose: TakenAt | None = None
    """The `{pan, tilt, zoom}` at which the picture was taken. By default, it is where the camera rests now."""

    def sight_line(self, caller: Caller) -> tuple[Camera, Pose, Ray]:
        """Return the camera, the picture's pose, and the line of sight through the pixel."""
        camera = caller.patrol.present.aimed_camera(self.camera)
        width, height = camera.resolution
        if not (0 <= self.u <= width and 0 <= self.v <= height):
            raise BadInput(f"the pixel is outside the camera's resolution, {width}x{height}")
        pose = (
            Pose(**dict(self.pose)) if self.pose else caller.patrol.fleet.controller(self.camera).resting_at
        )
        if not isinstance(pose, Pose):
            raise Failure(f"{self.camera} is not at rest at a known pose; give the picture's pose")
        return camera, pose, ray_through(camera, model_of(camera).reading_for(pose), (self.u, self.v))


class Centre(HoldCommand, AtPixel):
    """Turn a camera so that what is at a pixel comes to the middle of its picture, and zoom it by a factor."""

    zoom: Positive = 1.0
    """The factor by which to zoom."""

    async def run(self, caller: Caller) -> Data:
        camera, pose, ray = self.sight_line(caller)
        pan, tilt = map(float, bearings(camera.base @ ray.direction))
        return self.hold_at(
            caller, self.camera, camera.usable.nearest(Pose(pan, tilt, pose.zoom * self.zoom))
        )


class Locate(AtPixel):
    """Find the place on the ground or on a wall that a pixel shows, and its compass bearing."""

    async def run(self, caller: Caller) -> Data:
        site = caller.patrol.site
        site.oriented_camera(self.camera)
        ray = self.sight_line(caller)[2]
        found = await asyncio.to_thread(located, {self.camera: ray}, site)
        if site.obstacles and site.cameras[self.camera].is_placed:
            obstacles = caller.patrol.visibility.problem.obstacles
            found = await asyncio.to_thread(on_the_first_wall, ray, found, obstacles)
        if found.position is None:
            return {"position": None, "reason": found.reason, **compass_of(ray)}
        position = [round(value, 3) for value in found.position]
        return as_place(site, position) | {
            "position": position,
            "uncertainty": found.uncertainty,
            **compass_of(ray),
        }


class SetNorth(Command):
    """Set a camera's heading from the compass bearing of one thing that it sees."""

    needs_http: ClassVar[bool] = True
    camera: str
    """The camera's name."""
    bearing: Bearing
    """The compass bearing of the thing."""
    target: str | None = None
    """The thing, as a target that has a box for this camera."""
    pan: Bearing | None = None
    """The thing, as the pan at which it is seen. With no `target` and no `pan`, it is the middle of the present
    picture."""

    async def run(self, caller: Caller) -> Data:
        patrol = caller.patrol
        camera = patrol.site.aimed_camera(self.camera)
        if camera.calibrated and camera.calibrated.error is not None and camera.is_placed:
            raise Failure(f"{self.camera} is calibrated, so it knows its north already")
        seen, _ = bearings(axes(*self._direction(caller))[1] @ camera.base)
        heading = round(camera.as_written.heading + self.bearing - float(seen), 2) % 360
        await patrol.keeper.change(
            lambda in_force: in_force.draft.with_camera(self.camera, {"heading": heading})
        )
        return {"camera": self.camera, "heading": heading}

    def _direction(self, caller: Caller) -> tuple[float, float]:
        targets = caller.patrol.present.targets
        if self.target is not None and self.pan is not None:
            raise BadInput("give target or pan, not both")
        if self.pan is not None:
            return self.pan, 0.0
        if self.target is None:
            if not isinstance(pose := caller.patrol.fleet.controller(self.camera).resting_at, Pose):
                raise Failure(f"{self.camera} is not at rest at a known pose; give target or pan")
            if caller.patrol.fleet[self.camera].state == "patrolling":
                raise Failure(
                    f"{self.camera} is patrolling; point it at the thing first, or give target or pan"
                )
            return pose.pan, pose.tilt
        if self.target not in targets:
            raise unknown("target", self.target, targets)
        if (box := (targets[self.target].seen_from or {}).get(self.camera)) is None:
            raise BadInput(f"{self.target} has no box for {self.camera}; give the pan at which it is seen")
        return box.pan, box.tilt
