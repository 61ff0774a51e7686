"""Cues from ONVIF cameras' own events."""

import asyncio
import math
from contextlib import aclosing
from typing import TYPE_CHECKING

from ptzd.control.integrations.cue_answers import CueAnswers
from ptzd.errors import Failure
from ptzd.runtime.cameras.lockout import Lockout
from ptzd.runtime.clock import Backoff, now, wait_for
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.camera import Camera
from ptzd.site.model.cues import OnvifEvent
from ptzd.site.model.secrets import expand
from ptzd_drivers import DriverError, Endpoint, LoginRefused

if TYPE_CHECKING:
    from ptzd_drivers.onvif.events import Event

_MOMENT = 5.0
"""Seconds for which something counts as present that only happens, such as a line being crossed."""
_STILL_FOR = 1.5


class OnvifCues:
    """The listener for ONVIF events, with one subscription for each device that a cue names."""

    def __init__(self, patrol: Patrol) -> None:
        self._patrol = patrol
        self._site_changed = asyncio.Event()
        patrol.signals.site.connect(lambda _: self._site_changed.set())

    async def run(self) -> None:
        """Keep the subscriptions in step with the site, until cancelled."""
        listening: dict[OnvifEvent, tuple[Camera | None, asyncio.Task[None]]] = {}
        async with asyncio.TaskGroup() as tasks:
            answers = CueAnswers(self._patrol, tasks)
            while True:
                site = self._patrol.site
                devices = {_device_of(cue.onvif) for cue in site.cues.values() if cue.onvif}
                wanted = {device: site.cameras.get(device.camera or "") for device in devices}
                for device, (camera, task) in list(listening.items()):
                    if device not in wanted or wanted[device] != camera or task.done():
                        task.cancel()
                        del listening[device]
                for device, camera in wanted.items():
                    if device not in listening and (camera or device.url):
                        listening[device] = camera, tasks.create_task(self._listen(device, camera, answers))
                await wait_for(self._site_changed, math.inf)

    async def _listen(self, device: OnvifEvent, camera: Camera | None, answers: CueAnswers) -> None:
        from ptzd_drivers.onvif.events import events_of

        pauses, lockout, failure = Backoff(2, 60), Lockout(), None
        while True:
            present: set[tuple[str, str]] = set()
            try:
                async with aclosing(events_of(_endpoint(device, camera))) as stream:
                    pulls = 0
                    async for events in stream:
                        if (pulls := pulls + 1) == 2:  # some subscribe, and then refuse each pull
                            pauses.reset()
                            lockout.note_success("control")
                            failure = failure and self._tell(device, None)
                        for event in events:
                            self._hear(device, event, present, answers)
            except (DriverError, Failure) as error:
                failure = failure or self._tell(device, str(error))
                if isinstance(error, LoginRefused):
                    lockout.note_refusal("control")
            for label, source in present:
                for name in self._cues_of(device, label):
                    answers.end(name, f"{label} {source}")
            await asyncio.sleep(max(pauses.next(), lockout.seconds_left("control")))

    def _hear(
        self, device: OnvifEvent, event: "Event", present: set[tuple[str, str]], answers: CueAnswers
    ) -> None:
        label, source, is_on = event
        is_news = (label, source) not in present
        (present.add if is_on else present.discard)((label, source))
        for name in self._cues_of(device, label):
            cue = self._patrol.site.cues[name]
            if is_on is False:
                answers.end(name, f"{label} {source}")
            elif (
                is_news
                and answers.is_ready(name, cue)
                and not (label == "motion" and self._has_moved(device))
            ):
                answers.begin(name, cue, f"{label} {source}", None if is_on else _MOMENT)

    def _cues_of(self, device: OnvifEvent, label: str | None = None) -> list[str]:
        return [
            name
            for name, cue in self._patrol.site.cues.items()
            if cue.onvif
            and _device_of(cue.onvif) == device
            and label in (None, *map(str.lower, cue.onvif.label))
        ]

    def _has_moved(self, device: OnvifEvent) -> bool:
        """Return whether the device is a camera that has just moved. A head that turns sees motion everywhere."""
        if device.camera is None or device.camera not in self._patrol.fleet.cameras:
            return False
        rests = self._patrol.following.intake.rests
        return not (
            rests.place_at(device.camera, now()) and rests.place_at(device.camera, now() - _STILL_FOR)
        )

    def _tell(self, device: OnvifEvent, reason: str | None) -> str | None:
        if reason:
            self._patrol.signals.announce("cues_deaf", warn=True, cues=self._cues_of(device), reason=reason)
        else:
            self._patrol.signals.announce("cues_restored", cues=self._cues_of(device))
        return reason


def _device_of(event: OnvifEvent) -> OnvifEvent:
    return event.model_copy(update={"label": ()})


def _endpoint(device: OnvifEvent, camera: Camera | None) -> Endpoint:
    if camera is None:
        return Endpoint(
            expand(device.url or ""), expand(device.username), expand(device.password.get_secret_value())
        )
    if (endpoint := camera.endpoint()).parts.scheme != "onvif":
        raise Failure(f"{device.camera} is not driven over ONVIF; give the cue its onvif:// url and login")
    return endpoint
