"""Commands that start from a pixel in a camera's picture."""

from typing import Annotated

from pydantic import Field

from ptzd.calibrating.rays import located, ray_through
from ptzd.control.commands.holds import HoldCommand
from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import BadInput, Failure
from ptzd.runtime.storage.calibrations import model_of
from ptzd.site.model.camera import Camera
from ptzd.site.model.values import Elevation, Number, Positive, Section
from ptzd.site.write import as_place
from ptzd_calibration.locate import Ray
from ptzd_calibration.rotations import bearings
from ptzd_drivers import Pose


class TakenAt(Section):
    pan: Annotated[Number, Field(ge=-720, le=720)]
    tilt: Elevation
    zoom: Annotated[Number, Field(ge=0.9, le=1000)]


class AtPixel(Command):
    camera: str
    u: Number
    v: Number
    pose: TakenAt | None = None
    """Of the picture. By default, where the camera rests now."""

    def sight_line(self, caller: Caller) -> tuple[Camera, Pose, Ray]:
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

    async def run(self, caller: Caller) -> Data:
        camera, pose, ray = self.sight_line(caller)
        pan, tilt = map(float, bearings(camera.base @ ray.direction))
        return self.hold_at(
            caller, self.camera, camera.usable.nearest(Pose(pan, tilt, pose.zoom * self.zoom))
        )


class Locate(AtPixel):
    """Find the place on the ground that a pixel shows."""

    async def run(self, caller: Caller) -> Data:
        site = caller.patrol.site
        site.placed_camera(self.camera)
        found = located({self.camera: self.sight_line(caller)[2]}, site)
        if found.position is None:
            raise Failure(str(found.reason))
        position = [round(value, 3) for value in found.position]
        return as_place(site, position) | {"position": position, "uncertainty": found.uncertainty}
