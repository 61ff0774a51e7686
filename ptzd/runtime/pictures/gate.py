"""The one place that decides whether a picture, or a frame of video, could show a privacy zone."""

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.clock import now
from ptzd_drivers import Pose
from ptzd_drivers.head import Goal


class Withheld(Failure):
    """A picture is refused, because it could show a privacy zone."""


class Gate:
    """The judge of whether a camera's pictures could show a privacy zone."""

    def __init__(self, fleet: Fleet, context: SiteContext) -> None:
        self._fleet = fleet
        self._context = context

    def is_guarded(self, name: str) -> bool:
        """Return whether any of the camera's pictures could show a zone."""
        problem = self._context.visibility.problem
        if name not in problem.site.cameras or name not in self._fleet.cameras:
            return True  # it is gone or renamed, and its last frames are still coming in
        return bool(self._fleet[name].health.closed) or problem.guard(name) is not None

    def may_keep(self, name: str, place: Goal | None) -> bool:
        """Return whether a picture taken at this place shows none of the zones that the site has now."""
        problem = self._context.visibility.problem
        if name not in problem.site.cameras:
            return False
        if (guard := problem.guard(name)) is None:
            return True
        is_suspect = name in self._fleet.cameras and self._fleet[name].sight.is_suspect
        return isinstance(place, Pose) and not (is_suspect or guard.zones_shown(place))

    def check_place(self, controller: Controller, place: Goal | None) -> None:
        """Raise Withheld unless a picture may be taken now, with the head at `place`."""
        name = controller.name
        problem = self._context.visibility.problem
        if closed := controller.health.closed:
            raise Withheld(closed)
        if name not in problem.site.cameras:
            raise Withheld(f"{name} has been renamed or removed")
        if (guard := problem.guard(name)) is None:
            return
        if not isinstance(place, Pose) or controller.steering.readback.doubted:
            raise Withheld(
                f"{name} can see a privacy zone, so it gives pictures only at rest at a known pose"
            )
        if zones := guard.zones_shown(place):
            raise Withheld(f"{name} is pointing at the privacy zone {zones[0]}")
        position = controller.steering.position
        # Only ptzd's moves allow for the delay of its pictures.
        if position.goal is None and now() < (position.since or 0) + controller.camera.picture_delay:
            raise Withheld(f"{name} can see a privacy zone, and has only just come to rest")

    def check_aim(self, name: str) -> None:
        """Raise Withheld unless the camera's pictures may be handed out."""
        if self.is_guarded(name) and (
            name not in self._fleet.cameras or self._fleet[name].sight.aim_in_doubt
        ):
            raise Withheld(
                f"{name} can see a privacy zone, and its pictures have not shown that it points as it should"
            )
