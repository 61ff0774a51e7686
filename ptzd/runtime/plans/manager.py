"""Keeping a plan in force as things change.

The standing plan is the best one for the site as it normally is. The plan in force is the standing plan,
repaired for whatever is different just now. Each repair starts afresh from the standing plan, so plans do not
decay, and a camera that returns gets its old tour back.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace

from ptzd.errors import Failure
from ptzd.planning.evaluation.gaps import Summary
from ptzd.planning.lapses import Lapses
from ptzd.planning.plan import Plan
from ptzd.runtime.clock import Backoff
from ptzd.runtime.plans.worker_client import Planner
from ptzd.runtime.plans.worker_messages import Request
from ptzd.runtime.signals import Signals
from ptzd.runtime.storage.saved_plan import load_plan, save_plan
from ptzd.runtime.storage.store import Store
from ptzd.site import Site

_GAIN = 0.9
_CALM = 1.0
"""Seconds without change before a repaired plan is worth a search."""
_LEAST_PAUSE = 0.1
"""Seconds between plans that follow each other, for the moves that handing them over has held up."""
_PAUSE_PER_TARGET = 0.00025


@dataclass(frozen=True)
class Situation:
    """The site as it normally is and as it is now, with what each camera cannot do at present."""

    normal: Site
    present: Site
    """The very same object as `normal` if nothing is different."""
    lapses: Lapses

    @property
    def is_normal(self) -> bool:
        """Whether nothing differs from the normal site, so that the standing plan needs no repair."""
        return self.present is self.normal and not self.lapses


class PlanManager:
    """The keeper of the standing plan, with one worker that repairs plans and one that searches."""

    def __init__(
        self,
        new_planner: Callable[[], Planner],
        signals: Signals,
        activate: Callable[[Plan, Plan, Situation], Awaitable[None]],
        store: Store,
    ) -> None:
        self._quick = new_planner()
        self._searcher = new_planner()
        self._signals = signals
        self._activate = activate
        self._store = store
        self.standing: Plan | None = None
        self._standing_for: Site | None = None
        self._searched = False
        self._situation: Situation | None = None
        self._changed = False
        self._cannot_save = False
        self._called = asyncio.Event()
        self._search: asyncio.Task[None] | None = None

    def update(self, situation: Situation) -> None:
        """Ask for a plan for a new situation. Changes that come faster than plans are taken together."""
        self._situation = situation
        self._note_change()

    def rename_camera(self, name: str, to: str) -> None:
        """Let the camera keep its usual tour under its new name."""
        if self.standing and name in self.standing.cameras:
            tours = {to if camera == name else camera: tour for camera, tour in self.standing.cameras.items()}
            self.standing = replace(self.standing, cameras=tours)

    def search_again(self) -> None:
        """Have the standing plan searched for again, though the site has not changed."""
        self._searched = False
        self._note_change()

    def expect_a_change(self) -> None:
        """Start the repair worker ahead of time, because a request may soon come."""
        self._called.set()

    async def run(self) -> None:
        """Resume the saved plan, and then plan for each new situation until cancelled."""
        backoff = Backoff(0.25, 60)
        try:
            await self._resume()
            while True:
                await self._called.wait()
                self._called.clear()
                changed = self._changed
                self._changed = False
                try:
                    if changed and self._situation:
                        await self._meet(self._situation)
                    else:
                        await self._quick.get_ready()
                    backoff.reset()
                    if self._changed and self.standing:
                        await asyncio.sleep(max(_LEAST_PAUSE, _PAUSE_PER_TARGET * len(self.standing.targets)))
                except Failure as error:
                    self._signals.announce("planning_failed", warn=True, reason=str(error))
                    await asyncio.sleep(backoff.next())
                    self._note_change()
        finally:
            await self._end_search()
            await asyncio.gather(self._quick.close(), self._searcher.close())

    def _note_change(self) -> None:
        self._changed = True
        self._called.set()

    async def _resume(self) -> None:
        situation = self._situation
        if situation and (saved := load_plan(self._store, situation.normal)):
            self.standing, still_holds = saved
            if still_holds:
                self._standing_for = situation.normal
                self._searched = True
                await self._activate(self.standing, self.standing, situation)

    async def _meet(self, situation: Situation) -> None:
        if self.standing is None or situation.normal != self._standing_for:
            await self._end_search()
            self.standing = await self._quick.plan(Request(situation.normal, self.standing))
            self._standing_for = situation.normal
            self._searched = False
        plan = standing = self.standing
        if not situation.is_normal:
            plan = await self._quick.plan(Request(situation.present, standing, lapses=situation.lapses))
        await self._activate(plan, standing, situation)
        if self._search and self._search.get_name() == "standing" and not self._search.done():
            return
        await self._end_search()
        if not self._searched:
            self._search = asyncio.create_task(
                self._improve_standing(situation.normal, standing), name="standing"
            )
        elif any(lapse.failed_views for lapse in situation.lapses.values()):
            return  # a search would drop the visits by which those views come back
        elif plan.wanting - standing.wanting:
            self._search = asyncio.create_task(
                self._improve_present(plan, standing, situation), name="present"
            )

    async def _improve_standing(self, site: Site, start: Plan) -> None:
        found = await self._searched_plan(Request(site, start, search=True))
        if start.algorithm == found.algorithm and not _is_worth_the_change(site, start, found):
            found = replace(start, bound=found.bound)
        try:
            await save_plan(self._store, site, found)
            self._cannot_save = False
        except OSError as error:
            if not self._cannot_save:
                self._signals.warn_of_state(f"the plan cannot be saved: {error.strerror}")
            self._cannot_save = True
        self.standing = found
        self._searched = True
        self._note_change()

    async def _improve_present(self, plan: Plan, standing: Plan, situation: Situation) -> None:
        await asyncio.sleep(_CALM)
        better = await self._searched_plan(
            Request(situation.present, plan, search=True, lapses=situation.lapses)
        )
        if situation is self._situation and _is_worth_the_change(situation.present, plan, better):
            await self._activate(better, standing, situation)

    async def _searched_plan(self, request: Request) -> Plan:
        """Ask for a search again and again until one gives a plan, or this is cancelled."""
        backoff = Backoff(2, 3600)
        while True:
            try:
                return await self._searcher.plan(request)
            except Failure as error:
                self._signals.announce("planning_failed", warn=True, reason=str(error))
            await asyncio.sleep(backoff.next())

    async def _end_search(self) -> None:
        search = self._search
        self._search = None
        if search:
            search.cancel()
            await asyncio.wait([search])


def _is_worth_the_change(site: Site, plan: Plan, better: Plan) -> bool:
    """Return whether a searched plan is enough of a gain to replace the present one.

    A search moves every camera, which a small gain does not justify.
    """
    if len(better.wanting) != len(plan.wanting):
        return len(better.wanting) < len(plan.wanting)
    if site.planning.objective != "revisit":
        return better.cameras != plan.cameras  # a search gives back its start unless it finds a gain
    if site.planning.pace == "gentle" and not plan.wanting:
        return better.moves_per_day < _GAIN * plan.moves_per_day
    before, after = (Summary.of(site, candidate.targets) for candidate in (plan, better))
    no_worse = after.worst_lateness <= before.worst_lateness
    return after.worst_lateness < _GAIN * before.worst_lateness or (
        no_worse and after.mean_lateness < _GAIN**2 * before.mean_lateness
    )
