"""One record for each visitor: when, where they walked, and their best picture. Nobody is identified."""

import asyncio
import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ptzd.errors import Failure
from ptzd.following.tracks import SITE, Track, Waypoint
from ptzd.history.cutting import Frame, Wanted, make_pictures
from ptzd.history.entry import Entry, name_for_a_visitor
from ptzd.history.framing import framing_of
from ptzd.history.visitors import Visitor
from ptzd.record.calendar import Calendar
from ptzd.record.incidents import new_id
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.following.photographer import Photographer, Portrait
from ptzd.runtime.following.scene import Scene
from ptzd.runtime.pictures.gate import Gate
from ptzd.runtime.recording.archive import Archive
from ptzd.runtime.signals import Signal
from ptzd.runtime.storage.references import mounting_of
from ptzd.runtime.worker import Worker
from ptzd.site.model.site import Target
from ptzd_drivers import Pose

_MOST_WAITING = 500
_MOST_POINTS = 120
_TELL_AFTER = 15.0
"""Seconds after which a visitor who is still there is told of."""


@dataclass
class _Stay:
    id: str = field(default_factory=new_id)
    zones: set[str] = field(default_factory=set)
    is_told: bool = False


@dataclass(frozen=True)
class _Job:
    track: Track
    stay: _Stay
    portrait: Portrait | None
    is_over: bool
    has_a_close_up: bool


class Visitors:
    """The visitors who are present, and the records that wait to be made of them."""

    def __init__(
        self,
        scene: Scene,
        photographer: Photographer,
        gate: Gate,
        archive: Archive,
        context: SiteContext,
        worker: Worker,
    ) -> None:
        self.noticed = Signal[tuple[Visitor, bytes | None]]()
        """Once for each, soon after they came."""
        self.recorded = Signal[tuple[Visitor, bytes | None]]()
        """Once for each, when they have gone."""
        self.stays: dict[Track, _Stay] = {}
        self._scene = scene
        self._photographer = photographer
        self._gate = gate
        self._archive = archive
        self._context = context
        self._worker = worker
        self._jobs: deque[_Job] = deque(maxlen=_MOST_WAITING)
        self._has_jobs = asyncio.Event()

    def note(self, track: Track, zone: str | None) -> None:
        """Note someone who is to be followed just now."""
        if not track.has_moved:
            return
        stay = self.stays.get(track) or self.stays.setdefault(track, _Stay())
        stay.zones.update([zone] if zone else ())
        is_wanted = any(recipient.visitors for recipient in self._scene.grounds.site.notify.values())
        if (
            is_wanted
            and not stay.is_told
            and (track in self._photographer.best or now() - track.began > _TELL_AFTER)
        ):
            stay.is_told = True
            self._add(_Job(track, stay, self._photographer.best.get(track), False, False))

    def end(self, track: Track, *, has_a_close_up: bool) -> None:
        """Queue the record of a visitor whose track has ended."""
        portrait = self._photographer.best.pop(track, None)
        if stay := self.stays.pop(track, None):
            self._add(_Job(track, stay, portrait, True, has_a_close_up))

    async def run(self) -> None:
        """Make the queued records as they come, until cancelled."""
        while True:
            await wait_for(self._has_jobs, math.inf)
            await self.finish()

    async def finish(self) -> None:
        """Make every record that is queued, and then return."""
        while self._jobs:
            await self._do(self._jobs.popleft())

    def _add(self, job: _Job) -> None:
        self._jobs.append(job)
        self._has_jobs.set()

    async def _do(self, job: _Job) -> None:
        is_kept = job.is_over and self._scene.grounds.site.history.pictures and self._archive.state_dir
        cut = await self._cut(job.stay, job.portrait) if job.portrait else None
        if is_kept:
            if cut:
                await self._archive.add([cut], lambda: self._may_keep(job.portrait))
            await self._archive.add_visitor(lambda: self._record(job, cut))
        news = self._record(job, cut), cut[1] if cut and self._may_keep(job.portrait) else None
        if not (job.is_over and job.stay.is_told):
            self.noticed.emit(news)
        if job.is_over:
            self.recorded.emit(news)

    def _may_keep(self, portrait: Portrait | None) -> bool:
        if portrait is None:
            return False
        name = portrait.picture.camera
        withdrawn_at = self._context.meter.log.withdrawn_from.get(name, (0, -math.inf))[1]
        is_doubted = withdrawn_at >= portrait.taken_at and self._gate.is_guarded(name)
        return self._gate.may_keep(name, portrait.picture.place) and not is_doubted

    async def _cut(self, stay: _Stay, portrait: Portrait) -> tuple[Entry, bytes] | None:
        if not self._may_keep(portrait):
            return None
        picture, site = portrait.picture, self._scene.grounds.site
        name, camera = picture.camera, site.cameras[picture.camera]
        shown = [Target(seen_from={name: portrait.box})] if portrait.box else []
        framing = framing_of(
            name_for_a_visitor(stay.id), shown, name, camera, mounting_of(camera), picture.place
        )
        pose = picture.place if isinstance(picture.place, Pose) else None
        frame = Frame(
            picture.jpeg, pose, camera.frustum.focal / camera.resolution[0], Calendar(site.timezone)
        )
        with suppress(Failure):
            entry = Entry(framing, self._unix_time(portrait.taken_at))
            for _, jpeg, _ in (await self._worker.run(make_pictures, frame, [Wanted(entry)])).pictures:
                return entry, jpeg
        return None

    def _record(self, job: _Job, cut: tuple[Entry, bytes] | None) -> Visitor:
        track, portrait, grounds = job.track, job.portrait, self._scene.grounds
        path = [
            *track.path[:: 1 + len(track.path) // _MOST_POINTS],
            Waypoint(track.seen_at, track.x, track.y),
        ]
        is_private = grounds.inside_any(grounds.site.privacy, track.ground, np.array(path)[:, 1:])
        is_private |= grounds.is_a_preset(track.ground)  # its places are not metres
        picture = None
        if cut and portrait and self._may_keep(portrait):
            picture = cut[0].as_json() | {"density": portrait.density and round(portrait.density)}
        return {
            "id": job.stay.id,
            "label": track.label,
            "start": self._unix_time(track.began),
            "end": self._unix_time(track.seen_at),
            "zones": sorted(job.stay.zones),
            "ground": None if track.ground == SITE else track.ground.partition("#")[0],
            "path": [
                [round(point.time - track.began, 1), round(point.x, 1), round(point.y, 1)]
                for point, is_hidden in zip(path, is_private, strict=True)
                if not is_hidden
            ],
            "close_up": job.has_a_close_up,
            "picture": picture,
        }

    def _unix_time(self, loop_time: float) -> float:
        return round(self._context.signals.steady_clock() - (now() - loop_time), 3)
