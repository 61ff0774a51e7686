"""The site in force as the cameras can serve it just now."""

from collections.abc import Callable

from ptzd.planning.lapses import NO_LAPSE, Lapse
from ptzd.planning.problem import Problem
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.failover import Failover
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.learnt_limits import LearntLimits
from ptzd.runtime.plans.manager import Situation
from ptzd.runtime.site.doubts import InDoubt
from ptzd.runtime.site.in_force import InForce
from ptzd.runtime.site.replacements import Replacements
from ptzd.runtime.site.troubles import orphaned_zones, problems_of
from ptzd_drivers.positioning.steering import Arrival


class Circumstances:
    """What has been learnt of the cameras, which it passes to the geometry and the planner.

    The site itself knows none of it.
    """

    def __init__(
        self,
        in_force: InForce,
        fleet: Fleet,
        replacements: Replacements,
        context: SiteContext,
        plan_for: Callable[[Situation], None],
    ) -> None:
        self.present = in_force.present
        """With each camera's reach and speed as they have proved to be."""
        self.failover = Failover(fleet, context.signals)
        self._in_force = in_force
        self._fleet = fleet
        self._replacements = replacements
        self._context = context
        self._plan_for = plan_for
        self._learnt: dict[str, LearntLimits] = {}
        self._in_doubt: dict[str, InDoubt] = {}
        self._has_new_pace = False

    def use(self, in_force: InForce) -> None:
        """Take up a new site in force. Call this once the fleet has the site's cameras."""
        is_new = in_force.lasting is not self._in_force.lasting or not self._learnt
        self._in_force = in_force
        if is_new:
            self._learnt = {
                name: kept
                if (kept := self._learnt.get(name)) and kept.camera == camera
                else LearntLimits(camera)
                for name, camera in in_force.site.cameras.items()
            }
            self._review_problems()
        self._refresh(in_force.problem)

    def refresh(self) -> None:
        """Take in a change in what a camera can do."""
        self._refresh(self._context.visibility.problem)

    def note_sight(self, name: str) -> None:
        """Take in a change in what a camera's pictures say. Most changes leave the plan as it is."""
        if name in self._learnt and name in self._fleet.cameras:
            is_out_now = self.failover.review(self._in_force.site.operation.share_after)
            if is_out_now or self._lapse_of(name) != self._context.visibility.problem.lapse(name):
                self.refresh()

    def review_devices(self) -> None:
        """Take in a change in which device a camera is, or in what is in doubt for it."""
        self._review_problems()
        self.refresh()

    def tick(self) -> None:
        """Review the failover, and ask for a new plan if that or a camera's pace has changed."""
        if self.failover.review(self._in_force.site.operation.share_after) or self._has_new_pace:
            self.refresh()

    def note_connection(self, controller: Controller) -> None:
        """Learn a camera's reach and free preset slots as it connects, and plan again if they are new."""
        self._note_slots(controller)
        if (learnt := self._learnt[controller.name]).learn_reach(controller.steering.abilities):
            head = learnt.applied().usable
            reach = {"pan": head.pan, "tilt": head.tilt, "zoom": head.zoom}
            self._context.signals.announce("camera_limits", warn=True, camera=controller.name, **reach)
            self.refresh()

    def note_arrival(self, controller: Controller, arrival: Arrival) -> None:
        """Learn a camera's pace and free preset slots from a move that reached its goal."""
        self._note_slots(controller)
        if (learnt := self._learnt[controller.name]).learn_pace(arrival):
            controller.slowness = learnt.slowness
            self._context.signals.announce(
                "camera_pace", warn=learnt.slowness > 1, camera=controller.name, slowness=learnt.slowness
            )
            self._has_new_pace = (
                True  # a slow network slows every camera, and each refresh goes over them all
            )

    def _note_slots(self, controller: Controller) -> None:
        if self._learnt[controller.name].learn_slots(free := controller.steering.free_slots):
            self._context.signals.announce(
                "camera_limits", warn=True, camera=controller.name, preset_slots=free
            )
            self.refresh()

    def _review_problems(self) -> None:
        site, lost_at = self._in_force.site, self._in_force.draft.edits.zones_lost_at
        self._in_doubt = self._replacements.in_doubt()
        orphans = orphaned_zones(site)
        time = self._context.signals.steady_clock()
        for name in site.cameras:
            suspected = {} if name in self._replacements.devices.cameras else orphans
            self._fleet.set_problems(
                name, problems_of(name, site, lost_at, suspected, self._in_doubt.get(name), time)
            )
        self.failover.review(site.operation.share_after)

    def _refresh(self, geometry: Problem) -> None:
        in_force, self._has_new_pace = self._in_force, False
        cameras = {name: learnt.applied() for name, learnt in self._learnt.items()}
        self.present = in_force.present.model_copy(update={"cameras": cameras})
        in_parts = in_force.problem.site.model_copy(update={"cameras": cameras})
        lapses = {name: lapse for name in cameras if (lapse := self._lapse_of(name)) != NO_LAPSE}
        self._context.visibility.use(Problem(in_parts, geometry, lapses=lapses))
        out = self.failover.out
        usable = in_parts.model_copy(
            update={"cameras": {name: camera for name, camera in cameras.items() if name not in out}}
        )
        normal = in_force.standing
        lapses = {name: lapse for name, lapse in lapses.items() if name not in out}
        self._plan_for(Situation(normal, normal if usable == normal else usable, lapses))

    def _lapse_of(self, name: str) -> Lapse:
        health, sight = self._fleet[name].health, self._fleet[name].sight
        if not (health.barred or sight.failed or name in self._in_doubt):
            return NO_LAPSE
        doubted = self._in_doubt[name].targets(self._in_force.problem.site) if name in self._in_doubt else ()
        failed = frozenset(sight.failed)
        if self._learnt[name].camera.presets:
            return Lapse(frozenset(doubted), failed, lost_presets=frozenset(health.barred))
        unreached = (target for barred in health.barred.values() for target in barred.stop.targets)
        return Lapse(frozenset(doubted).union(unreached), failed)
