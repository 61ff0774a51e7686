"""Commands that take a camera off its patrol for a while."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ptzd.access.identity import Identity, NotAllowed
from ptzd.control.commands.registry import Caller, Command, Data, OneOrAll
from ptzd.errors import BadInput, Failure, unknown
from ptzd.planning.plan import goal_as_json
from ptzd.runtime.cameras.aim import Aim, aim_from, soonest_aim
from ptzd.runtime.cameras.holds import OPERATOR, Hold
from ptzd.runtime.clock import now
from ptzd.site.model.site import Target
from ptzd.site.model.values import Number, Point, Positive, PositiveSeconds, Priority
from ptzd_drivers.head import Head, Pose, clamp

_DAY = 86_400


class HoldCommand(Command):
    """A command that takes a camera off its tour for some seconds."""

    seconds: Annotated[PositiveSeconds, Field(le=_DAY)] = 30.0
    """How long to hold the camera. For a move, this counts from its arrival."""
    priority: Priority = OPERATOR
    """The hold's priority, from 0 to 1000. A hold with a higher priority wins."""

    def limits_for(self, who: Identity) -> tuple[int, float]:
        """Return the priority and the seconds. What was not asked for is lowered to what the caller may have."""
        priority = self.priority if "priority" in self.model_fields_set else min(self.priority, who.ceiling)
        seconds = self.seconds if "seconds" in self.model_fields_set else min(self.seconds, who.longest)
        who.require_within_limits(priority, seconds)
        return priority, seconds

    def hold(self, caller: Caller, aim: Aim, targets: tuple[str, ...] = ()) -> Data:
        """Hold a camera at an aim, and return the reply. The seconds count from its arrival."""
        priority, seconds = self.limits_for(caller.who)
        hold = Hold(aim.goal, now() + aim.seconds + seconds, priority, caller.source, targets)
        caller.patrol.fleet.hold(aim.camera, hold)
        return {
            "camera": aim.camera,
            **goal_as_json(aim.goal),
            "arrives_in": round(aim.seconds, 2),
            "until": caller.patrol.signals.unix_time(hold.expires),
            "hold": hold.id,
        }

    def hold_at(self, caller: Caller, camera: str, pose: Pose) -> Data:
        """Hold a camera at a pose. Raises Failure if the pose would show a privacy zone."""
        guard = caller.patrol.visibility.problem.guard(camera)
        if guard and (zones := guard.zones_shown(pose)):
            advice = "" if guard.zones_shown(pose._replace(zoom=1.0)) else ", or zoom out"
            raise Failure(
                f"that would show the privacy zone {', '.join(zones)} in enough detail to observe a person; "
                f"turn away from it{advice}"
            )
        return self.hold(caller, aim_from(caller.patrol.fleet, camera, pose))


class Look(HoldCommand):
    """Show a target or a position, with the camera that gets there soonest."""

    target: str | None = None
    """The target to show. Of a line or an area, the middle is shown."""
    position: Point | None = None
    """In place of `target`: the place to show, as `[x, y, z]`."""
    camera: str | None = None
    """Use this camera, and no other."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.target is None) == (self.position is None):
            raise ValueError("give either target or position")
        return self

    async def run(self, caller: Caller) -> Data:
        patrol = caller.patrol
        targets = patrol.present.targets
        if self.position is not None:
            target = Target(position=self.position)
        elif self.target in targets:
            target = targets[self.target]
        else:
            raise unknown("target", str(self.target), targets)
        aim = soonest_aim(
            patrol.visibility.problem,
            patrol.fleet,
            target,
            name=self.target,
            camera=self.camera,
            priority=self.limits_for(caller.who)[0],
            automatic=caller.automatic,
        )
        return self.hold(caller, aim, (self.target,) if self.target and not target.corners else ())


class Move(HoldCommand):
    """Send a camera to a pan, tilt and zoom, or to one of the presets that the site file lists."""

    camera: str
    """The camera's name."""
    pan: Annotated[Number, Field(ge=-720, le=720)] | None = None
    """The pan to go to, in degrees."""
    tilt: Number | None = None
    """The tilt to go to, in degrees."""
    zoom: Positive = 1.0
    """The magnification to go to."""
    preset: str | None = None
    """In place of `pan` and `tilt`: the preset to go to."""

    async def run(self, caller: Caller) -> Data:
        fleet = caller.patrol.fleet
        camera = caller.patrol.present.cameras[fleet[self.camera].name]
        if camera.presets or self.preset is not None:
            if self.preset not in camera.presets:
                listed = ", ".join(camera.presets) or "none"
                raise BadInput(
                    f"give one of the presets that the site file lists for {self.camera}: {listed}"
                )
            return self.hold(caller, aim_from(fleet, self.camera, self.preset))
        if self.pan is None or self.tilt is None:
            raise BadInput("give pan and tilt, in degrees")
        head = camera.usable
        pose = Pose(self.pan, self.tilt, self.zoom)
        if not head.reaches(pose):
            raise BadInput(f"that pose is beyond the limits of {self.camera}: {_limits(head)}")
        return self.hold_at(caller, self.camera, head.nearest(pose))


class Nudge(HoldCommand):
    """Turn a camera by some degrees and zoom it by a factor, as far as its limits allow."""

    camera: str
    """The camera's name."""
    pan: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    """The degrees to turn to the right."""
    tilt: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    """The degrees to turn up."""
    zoom: Positive = 1.0
    """The factor by which to zoom."""

    async def run(self, caller: Caller) -> Data:
        fleet = caller.patrol.fleet
        hold = fleet.holds[fleet[self.camera].name].top
        camera = caller.patrol.present.cameras[self.camera]
        start = (hold and hold.goal) or fleet.controller(
            self.camera
        ).steering.whereabouts  # quick nudges add up
        if camera.presets or not isinstance(start, Pose):
            raise Failure(f"{self.camera} has no known pose to nudge it from; use move")
        head = camera.usable
        pan = clamp(start.pan + self.pan, head.pan) if head.pan else start.pan + self.pan
        return self.hold_at(
            caller, self.camera, head.nearest(Pose(pan, start.tilt + self.tilt, start.zoom * self.zoom))
        )


class Borrow(HoldCommand):
    """Leave a camera alone for a while, so that something else can steer it."""

    camera: str
    """The camera's name."""
    priority: Priority = 90
    """The hold's priority, from 0 to 1000. A hold with a higher priority wins."""

    async def run(self, caller: Caller) -> Data:
        fleet = caller.patrol.fleet
        priority, seconds = self.limits_for(caller.who)
        hold = Hold(None, now() + seconds, priority, caller.source)
        fleet.hold(self.camera, hold)
        if controller := fleet[self.camera].controller:
            controller.lend()
        return {
            "camera": self.camera,
            "until": caller.patrol.signals.unix_time(hold.expires),
            "hold": hold.id,
        }


class Release(OneOrAll):
    """End all holds early, or only the `hold` that a reply named."""

    hold: str | None = None
    """End only the hold with this id."""

    async def run(self, caller: Caller) -> Data:
        names = self.cameras(caller)
        fleet, held = caller.patrol.fleet, {}
        for name in names:
            if outranking := fleet.holds[name].above(caller.who.ceiling, self.hold):
                held[name] = outranking
            fleet.release(name, self.hold, up_to=caller.who.ceiling)
        if held and (self.camera or self.hold):
            [(name, hold), *_] = held.items()
            raise NotAllowed(
                f"{name} is held by {hold.holder} at priority {hold.priority}, which outranks {caller.source}"
            )
        return {"cameras": [name for name in names if name not in held]} | (
            {"held": list(held)} if held else {}
        )


class Zero(OneOrAll):
    """Drive a head that counts steps into its end stops, and count from there."""

    priority: Priority = OPERATOR
    """A camera that is borrowed, or held above this priority, is not zeroed."""

    async def run(self, caller: Caller) -> Data:
        fleet = caller.patrol.fleet
        priority = (
            self.priority if "priority" in self.model_fields_set else min(self.priority, caller.who.ceiling)
        )
        caller.who.require_within_limits(priority)
        names = [name for name in self.cameras(caller) if fleet[name].camera.counts_steps]
        if self.camera and not names:
            raise Failure(f"{self.camera} knows its own position, so there is nothing to zero")
        if self.camera and (closed := fleet[self.camera].health.closed):
            raise Failure(closed)
        names = [
            name
            for name in names
            if self.camera or (fleet[name].health.online and not fleet[name].health.closed)
        ]
        held = [
            name
            for name in names
            if (top := fleet.holds[name].top) and (top.goal is None or top.priority > priority)
        ]
        if self.camera and held:
            raise Failure(f"{self.camera} is borrowed, or held above priority {priority}; release it first")
        names = [name for name in names if name not in held]
        for name in names:
            fleet.controller(name).zero_asked = True
            fleet[name].interrupt()
        return {"cameras": names, "held": held}


def _limits(head: Head) -> str:
    pan = f"pan {head.pan[0]:g} to {head.pan[1]:g}, " if head.pan else ""
    return f"{pan}tilt {head.tilt[0]:g} to {head.tilt[1]:g}, zoom 1 to {head.zoom:g}"
