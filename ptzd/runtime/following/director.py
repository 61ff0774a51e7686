"""Following's parts, wired together and run in turn."""

import asyncio
import math
from collections.abc import Callable, Mapping
from contextlib import suppress

import structlog

from ptzd.following.tracks import Track
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.following.close_ups import CloseUps
from ptzd.runtime.following.detours import Detours
from ptzd.runtime.following.escorts import Escorts
from ptzd.runtime.following.intake import Intake
from ptzd.runtime.following.photographer import Photographer
from ptzd.runtime.following.scene import Scene
from ptzd.runtime.following.views import Call, Views
from ptzd.runtime.following.visitors import Visitors
from ptzd.runtime.pictures.taker import PictureTaker
from ptzd.runtime.recording.archive import Archive
from ptzd.runtime.worker import Worker

_TICK = 0.2
_LEAST_PAUSE = 0.02
_TO_FINISH = 2.0
log = structlog.get_logger()


class Director:
    """The wiring of following's parts, which runs them in turn and owns nothing else."""

    def __init__(
        self,
        fleet: Fleet,
        context: SiteContext,
        taker: PictureTaker,
        archive: Archive,
        worker: Worker,
        profile: Callable[[], str],
        changes_at: Callable[[], Mapping[str, float]],
    ) -> None:
        self.scene = scene = Scene(context, profile)
        self.intake = Intake(scene, fleet, context.signals)
        self.detours = detours = Detours(fleet, context, changes_at)
        self._photographer = photographer = Photographer(scene, taker, self._wants_pictures)
        self.close_ups = CloseUps(scene, detours, photographer)
        self._escorts = Escorts(scene, detours, photographer)
        self._views = Views(scene, detours, fleet, photographer)
        self.visitors = Visitors(scene, photographer, taker.gate, archive, context, worker)
        self._fleet = fleet
        self._context = context
        self._called = asyncio.Event()
        self._known = 0
        """The number of the latest track that has had a turn."""
        self.intake.taken.connect(self._note_detections)
        context.signals.moving.connect(self._note_move)
        for signal in (context.signals.plan, context.signals.site, context.signals.mode):
            signal.connect(lambda _: self._loosen_promises())

    def call(self, cue: str, call: Call | None) -> None:
        """Have a camera stay at a place, as far as the patrol allows. None ends that."""
        if call:
            self._views.calls[cue] = call
        else:
            self._views.calls.pop(cue, None)
        self._called.set()

    async def run(self) -> None:
        """Step the parts until cancelled: several times a second while busy, and otherwise only when called."""
        recording = asyncio.create_task(self.visitors.run())
        try:
            while True:
                is_busy = self.scene.tracker.tracks or self.detours.outings or self._views.calls
                await wait_for(
                    self._called, min(now() + _TICK, self.close_ups.next_end) if is_busy else math.inf
                )
                try:
                    await self._step()
                except Exception:  # the patrol matters more, and each detour ends by itself
                    log.exception("following_failed")
                    await asyncio.sleep(1)
                await asyncio.sleep(min(_LEAST_PAUSE, self.close_ups.next_end - now()))
        finally:
            recording.cancel()
            await asyncio.wait([recording])

    async def close(self) -> None:
        """Make the records of those who are still there."""
        await self._photographer.close()
        for track in self.scene.tracker.drop_lost(math.inf):
            self._end(track)
        with suppress(TimeoutError):
            async with asyncio.timeout(_TO_FINISH):
                await self.visitors.finish()

    async def _step(self) -> None:
        for track in self.scene.tracker.drop_lost(now()):
            self._end(track)
        self.detours.review()
        self._views.answer_calls()
        self._known = max(self.scene.tracker.tracks, default=self._known)
        settings = self.scene.settings
        visitors = self.scene.visitors() if settings else {}
        for ranks in visitors.values():
            for track, rank in ranks.items():
                self.visitors.note(track, rank.zone)
        mode, density = (settings.mode, settings.wanted_density) if settings else (None, 1.0)
        await self.close_ups.step(visitors if mode == "close-ups" else {}, density)
        await self._escorts.step(visitors if mode == "follow" else {}, density)
        await self._views.step(visitors)

    def _end(self, track: Track) -> None:
        self.visitors.end(track, has_a_close_up=track in self.close_ups.had)
        self.close_ups.forget(track)

    def _note_detections(self, _: None) -> None:
        """Step at once if someone new has appeared, since they cannot wait for the next tick."""
        if next(reversed(self.scene.tracker.tracks), 0) > self._known:
            self._called.set()

    def _note_move(self, name: str) -> None:
        if name in self.detours.outings and self.detours.resting_at(name):
            self._called.set()

    def _wants_pictures(self) -> bool:
        site = self.scene.grounds.site
        is_asked = (recipient.visitors and recipient.pictures for recipient in site.notify.values())
        return site.history.pictures is not None or any(is_asked)

    def _loosen_promises(self) -> None:
        """Promise the targets of a camera that may be sent away only the gaps that detours keep to."""
        site, settings = self.scene.grounds.site, self.scene.settings
        has_calls = any(cue.while_present and self.scene.is_in(cue.profiles) for cue in site.cues.values())
        if not (settings or has_calls):
            self._context.meter.allow({})
            return
        targets = (
            target
            for name, tour in self._fleet.tours.items()
            if name in site.cameras and site.cameras[name].follows
            for stop in tour.stops
            for target in stop.targets
        )
        self._context.meter.allow(dict.fromkeys(targets, settings.overtime if settings else 0.0))
