"""Keeping two pictures with each fault of a camera: how its view usually looks, and how it looked then."""

import asyncio
from contextlib import suppress

from ptzd.errors import Failure
from ptzd.history.cutting import make_whole
from ptzd.history.entry import Entry, Role, name_for
from ptzd.history.framing import framing_of
from ptzd.history.index import Index
from ptzd.record.calendar import Calendar
from ptzd.record.incidents import Incident
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.pictures.taker import PictureTaker
from ptzd.runtime.recording.archive import Archive
from ptzd.runtime.recording.incident_log import IncidentLog
from ptzd.runtime.storage.references import mounting_of
from ptzd.runtime.worker import Worker
from ptzd_drivers.head import Goal

_LOOK_EVERY = 1.0
_LONGEST_WAIT = 10.0


class IncidentPictures:
    """The keeper of the pictures of camera faults. It keeps none unless the site asks for pictures."""

    def __init__(
        self,
        archive: Archive,
        incidents: IncidentLog,
        fleet: Fleet,
        taker: PictureTaker,
        context: SiteContext,
        worker: Worker,
    ) -> None:
        self._archive = archive
        self._incidents = incidents
        self._fleet = fleet
        self._taker = taker
        self._context = context
        self._worker = worker
        self._done: set[str] = set()

    async def run(self) -> None:
        """Try once to keep the pictures of each new fault of a camera, until cancelled."""
        while True:
            await asyncio.sleep(_LOOK_EVERY)
            self._done &= self._incidents.recent.keys()
            for incident in filter(self.is_awaited, self._incidents.lasting):
                with suppress(Failure, TimeoutError):
                    async with asyncio.timeout(_LONGEST_WAIT):
                        await self._keep_for(incident)
                self._done.add(incident.id)

    def is_awaited(self, incident: Incident) -> bool:
        """Return whether an incident's pictures are still to be taken."""
        site = self._context.visibility.problem.site
        is_wanted = site.history.pictures or any(recipient.pictures for recipient in site.notify.values())
        is_of_a_camera = incident.is_fault and incident.end is None and incident.camera in self._fleet.cameras
        return bool(
            is_wanted and self._archive.state_dir and is_of_a_camera and incident.id not in self._done
        )

    async def of(self, incident: Incident) -> dict[Role, bytes]:
        """Return an incident's pictures by role. There are none if the archive cannot be read."""
        with suppress(Failure):
            return await self._archive.read(Index.of_incident, incident.id) or {}
        return {}

    async def _keep_for(self, incident: Incident) -> None:
        if await self.of(incident):  # from before a restart
            return
        name, store = incident.camera or "", self._taker.store
        task = self._fleet[name]
        odd = [goal for camera, goal in store.mismatches if camera == name]
        goal = max(odd, key=task.sight.failed.__contains__, default=None)
        present = store.mismatches[name, goal] if goal else None
        if present is None and task.health.online:
            with suppress(Failure):
                picture = await self._taker.take(name)
                present = picture.jpeg
                goal = task.controller.steering.position.view if task.controller else None
        stored = store.references[name].views
        view = stored.get(goal or "") or next(
            (stored[stop] for stop in task.sight.views if stop in stored), None
        )
        if view and store.is_public(name)(view):
            usual = view.confirmed or view.references[0]
            if jpeg := await asyncio.to_thread(store.references[name].read, usual):
                await self._keep(incident, "reference", jpeg, view.goal)
        if present:  # it may be of anywhere, so a camera that can see a zone keeps none
            await self._keep(incident, "present", present, None)

    async def _keep(self, incident: Incident, role: Role, jpeg: bytes, place: Goal | None) -> None:
        name, site = incident.camera or "", self._context.visibility.problem.site
        camera = self._fleet[name].camera

        def may_keep() -> bool:
            # A reference was taken while the camera pointed right, whatever it does now.
            if place is not None and name in self._context.visibility.problem.site.cameras:
                guard = self._context.visibility.problem.guard(name)
                return not (guard and not isinstance(place, str) and guard.zones_shown(place))
            return not self._taker.gate.is_guarded(name)

        framing = framing_of(name_for(incident.id, role), (), name, camera, mounting_of(camera), place)
        entry = Entry(framing, round(self._context.signals.steady_clock(), 3))
        if may_keep() and (kept := await self._worker.run(make_whole, jpeg, entry, Calendar(site.timezone))):
            await self._archive.add([(entry, kept)], may_keep)
