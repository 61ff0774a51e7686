"""Handing new tours to the cameras, each at the moment that keeps the gaps short."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace

from ptzd.planning.plan import Plan, Tour
from ptzd.planning.timetable import slots_between
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.orders import Follow, Rest
from ptzd.runtime.clock import now
from ptzd.runtime.plans.joining import Joint, Need, Route, join
from ptzd.runtime.plans.manager import Situation
from ptzd.site.model.part import whole
from ptzd_drivers.head import Goal

_LONGEST_DELAY = 45.0
_MOST_DEPARTURES = 16
_NOTICE = 0.02
"""Seconds before a departure at which the camera is told."""


class Changeover:
    """The tours that wait for their moment, and the promises that hold until then."""

    def __init__(self, fleet: Fleet, context: SiteContext) -> None:
        self._fleet = fleet
        self._context = context
        self._timers: list[asyncio.TimerHandle] = []
        self.changes_at: dict[str, float] = {}
        """By camera: when it takes up its new tour."""
        self._situation: Situation | None = None
        self._promised: dict[str, float] = {}
        """By the last plan, and by any before it whose tours are still running."""

    async def begin(self, plan: Plan, situation: Situation) -> tuple[Plan, float, dict[str, float]]:
        """Start handing a plan's tours to the cameras.

        Return the plan as it is timed, the seconds until all cameras follow it, and the gaps that run over once.
        """
        for timer in self._timers:
            timer.cancel()
        epoch = self._context.epoch
        plan = _in_step_with(plan, self._fleet.tours)
        routes = self._routes(plan, situation)
        gaps = {name: promise.gap for name, promise in plan.targets.items() if promise.gap is not None}
        allowed = {name: max(gap, self._promised.get(name, 0)) for name, gap in gaps.items()}
        time = now() - epoch
        watches = self._context.meter.planned
        affected = set().union(*(route.targets for route in routes.values() if route.departures))
        unwatched = self._context.meter.unwatched_for(affected, time + epoch)
        joint = await asyncio.to_thread(_joined, routes, unwatched, allowed, time)
        tours = {name: _shifted(tour, joint.shifts.get(name, 0)) for name, tour in plan.cameras.items()}
        later = {
            name: epoch + routes[name].departures[index][1]
            for name, index in joint.departures.items()
            if index
        }
        self._fleet.follow({name: tour for name, tour in tours.items() if name not in later})
        loop = asyncio.get_running_loop()
        self._timers = [
            loop.call_at(at - _NOTICE, self._fleet.follow, {name: tours[name]}) for name, at in later.items()
        ]
        self._situation, self.changes_at = situation, later
        delay = max(0.0, max(later.values(), default=0) - now())
        self._promise(plan, allowed if later else gaps)
        if later:
            self._timers.append(loop.call_later(delay, self._promise, plan, gaps))
        known = {
            whole(name): gap
            for name, gap in sorted(joint.too_long.items(), key=lambda name_and_gap: name_and_gap[1])
            if watches.get(name, None) and watches[name].ever_seen
        }
        return replace(plan, cameras=tours), delay, known

    def _promise(self, plan: Plan, gaps: dict[str, float]) -> None:
        self._promised = gaps
        self._context.meter.promise({name: gaps.get(name) for name in plan.targets})

    def _routes(self, plan: Plan, situation: Situation) -> dict[str, Route]:
        earlier = self._situation or situation
        site, before = situation.present, earlier.present
        edited = {
            name
            for name, target in site.targets.items()
            if target is not before.targets.get(name) and target != before.targets.get(name)
        }
        toured = {
            target
            for name in plan.cameras
            for stop in self._fleet.tours.get(name, Tour()).stops
            for target in stop.targets
        }
        routes = {}
        for name, new in plan.cameras.items():
            old = self._fleet.tours.get(name, Tour())
            task = self._fleet.cameras.get(name)
            controller = task.controller if task and task.health.working else None
            if new.moves_like(old) and (new.offset == old.offset or len(new.stops) < 2):
                routes[name] = Route(new, new)
            elif controller is None or not (
                isinstance(controller.order, Follow) or controller.order == Rest("idle")
            ):
                routes[name] = Route(Tour(), new, [(None, now() - self._context.epoch)])
            else:
                # A camera whose abilities have changed cannot be counted on to keep up its old tour.
                same = (
                    site.cameras[name] == before.cameras.get(name, site.cameras[name])
                    and (name not in before.cameras or situation.lapses.get(name) == earlier.lapses.get(name))
                    and site.privacy == before.privacy
                )
                may_wait = same and all(toured.issuperset(stop.targets) for stop in new.stops)
                departures = self._departures(controller, old)
                routes[name] = Route(
                    _without(old, edited),
                    new,
                    departures if may_wait else departures[:1],
                    controller.move_time,
                )
        return routes

    def _departures(self, controller: Controller, old: Tour) -> list[tuple[Goal | None, float]]:
        place, free_at = controller.next_departure
        first = free_at - self._context.epoch
        if len(old.stops) < 2:
            return [(place, first + 2 * step) for step in range(_MOST_DEPARTURES if old.stops else 1)]
        stops, _, ends = slots_between(old, first + 10 * _NOTICE, first + _LONGEST_DELAY)
        later = [(old.stops[stop].goal, end) for stop, end in zip(stops.tolist(), ends.tolist(), strict=True)]
        return [(place, first), *(departure for departure in later if departure[1] < first + _LONGEST_DELAY)][
            :_MOST_DEPARTURES
        ]


def _joined(
    routes: Mapping[str, Route], unwatched: Mapping[str, float], allowed: Mapping[str, float], time: float
) -> Joint:
    needs = {
        name: Need(time - seconds, allowed[name]) for name, seconds in unwatched.items() if name in allowed
    }
    return join(routes, needs, time)


def _in_step_with(plan: Plan, running: Mapping[str, Tour]) -> Plan:
    """Shift a plan so that each running tour keeps its timing, with the tours that are in step with it."""
    shifts: dict[float, float] = {}
    for name, tour in plan.cameras.items():
        if len(tour.stops) > 1 and tour.moves_like(running.get(name, Tour())):
            shifts.setdefault(tour.cycle, running[name].offset - tour.offset)
    return replace(
        plan, cameras={name: _shifted(tour, shifts.get(tour.cycle, 0)) for name, tour in plan.cameras.items()}
    )


def _shifted(tour: Tour, seconds: float) -> Tour:
    return (
        replace(tour, offset=round((tour.offset + seconds) % tour.cycle, 3))
        if seconds and len(tour.stops) > 1
        else tour
    )


def _without(tour: Tour, targets: set[str]) -> Tour:
    stops = (
        replace(stop, targets=tuple(name for name in stop.targets if name not in targets))
        for stop in tour.stops
    )
    return replace(tour, stops=tuple(stops))
