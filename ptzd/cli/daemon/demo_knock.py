"""Knocking one of the demo's cameras now and then, to show its aim being corrected."""

import asyncio
from contextlib import suppress

from ptzd.runtime.patrol import Patrol
from ptzd_drivers.sim.driver import SimDriver
from ptzd_drivers.sim.faults import Fault

CAMERA = "gatehouse"
_KNOCKS = ((2.0, -0.8), (0.0, 0.0))
_FIRST_AFTER = 45.0
_EVERY = 300.0


async def knock_now_and_then(patrol: Patrol) -> None:
    """Knock the camera, and later knock it back, until cancelled."""
    await asyncio.sleep(_FIRST_AFTER)
    with suppress(TimeoutError):
        async with asyncio.timeout(_EVERY):
            while not _has_references(patrol):
                await asyncio.sleep(1)
    while True:
        for knock in _KNOCKS:
            controller = patrol.fleet[CAMERA].controller
            if controller and isinstance(driver := controller.steering.driver, SimDriver):
                driver.camera.knock = knock
                driver.camera.spoil(Fault.KNOCKED)
                reason = f"The demo has knocked {CAMERA} by 2 degrees. Only its pictures can tell"
                patrol.signals.announce("demo_knock", camera=CAMERA, reason=reason)
            await asyncio.sleep(_EVERY)


def _has_references(patrol: Patrol) -> bool:
    """Return whether every view has been learnt. A knock before that would pass for normal."""
    return patrol.fleet[CAMERA].sight.views.keys() <= patrol.pictures.store.references[CAMERA].views.keys()
