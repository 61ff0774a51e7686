"""Putting a plan into force."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import replace

from ptzd.planning.evaluation.gaps import Summary
from ptzd.planning.parts.folding import folded
from ptzd.planning.plan import Plan, Tour
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.clock import now
from ptzd.runtime.plans.changeover import Changeover
from ptzd.runtime.plans.manager import Situation
from ptzd.site.model.part import whole

_QUIET = 5.0
"""Seconds between events about plans that only follow a moving target."""
_MOST_GAPS_TOLD = 20
"""After an outage, every target has one."""


class Activation:
    """The holder of the plan in force, which hands each new plan to the cameras."""

    def __init__(self, fleet: Fleet, context: SiteContext) -> None:
        self._fleet = fleet
        self._context = context
        self.plan: Plan | None = None
        """With each line or area as one target."""
        self.changeover = Changeover(fleet, context)
        self._changing = asyncio.Lock()
        self._lost: set[str] = set()
        self._told: tuple[float, object] = (-math.inf, None)

    async def activate(self, plan: Plan, standing: Plan, situation: Situation) -> None:
        """Put a plan into force, and announce it.

        A camera that the plan does not count on still tries its usual tour, which shows when it is well.
        """
        out = {name: tour for name, tour in standing.cameras.items() if name not in plan.cameras}
        async with self._changing:
            self._context.meter.expect(standing.targets, plan.targets)
            self._fleet.follow({name: self._on_trial(name, tour) for name, tour in out.items()})
            await asyncio.sleep(0)  # on a large site, each of these steps is as long as a move may wait
            plan, delay, too_long = await self.changeover.begin(plan, situation)
            targets = situation.normal.targets | situation.present.targets
            plan = await asyncio.to_thread(folded, self._with_the_missing(plan, standing, out), targets)
        if plan == self.plan:
            return
        self.plan = plan
        signals = self._context.signals
        signals.plan.emit(None)
        occasion = (id(standing), situation.present.cameras, situation.lapses)
        if occasion != self._told[1] or now() - self._told[0] >= _QUIET:
            self._told = (now(), occasion)
            present = {whole(name): target for name, target in situation.present.targets.items()}
            known = {name: promise for name, promise in plan.targets.items() if name in present}
            summary = Summary.of(situation.present.model_copy(update={"targets": present}), known)
            signals.announce(
                "plan",
                algorithm=plan.algorithm,
                seen=summary.seen,
                worst_gap=summary.worst_gap,
                worst_lateness=round(summary.worst_lateness, 3),
                joined_in=round(delay, 1),
                longer_once=dict(
                    sorted(too_long.items(), key=lambda name_and_gap: -name_and_gap[1])[:_MOST_GAPS_TOLD]
                ),
            )

    def _on_trial(self, name: str, usual: Tour) -> Tour:
        current = self._fleet.tours.get(name, Tour())
        return current if current.moves_like(usual) else usual

    def _with_the_missing(self, plan: Plan, standing: Plan, out: Mapping[str, Tour]) -> Plan:
        promises = dict(plan.targets)
        lost = set()
        for camera, tour in out.items():
            for name in (target for stop in tour.stops for target in stop.targets):
                if name in promises and promises[name].gap is None:
                    promises[name] = replace(
                        promises[name], why=f"{camera} is unavailable, and no other camera takes it on"
                    )
                    lost.add(whole(name))
        if lost - self._lost:
            self._context.signals.announce(
                "targets_uncovered", warn=True, targets=sorted(lost), cameras=list(out)
            )
        self._lost = lost
        return replace(
            plan,
            cameras={name: plan.cameras.get(name, Tour()) for name in standing.cameras},
            targets=promises,
        )
