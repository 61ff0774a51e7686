"""Taking each target's picture for the history, from a visit that the patrol makes anyway."""

import asyncio
import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import structlog

from ptzd.errors import Failure
from ptzd.history.cutting import Frame, Wanted, make_pictures
from ptzd.history.entry import FOLDER, Entry
from ptzd.history.framing import Framing, framing_of
from ptzd.history.index import Index
from ptzd.record.calendar import Calendar
from ptzd.record.entries import Withdrawal
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.controller import Controller
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.checks.budget import CheckBudget
from ptzd.runtime.clock import now
from ptzd.runtime.pictures.picture import Picture
from ptzd.runtime.pictures.taker import PictureTaker
from ptzd.runtime.recording.archive import Archive
from ptzd.runtime.storage.references import mounting_of
from ptzd.runtime.worker import Worker
from ptzd.site.model.part import whole, wholes
from ptzd.site.model.site import Target
from ptzd_drivers.head import Goal, Pose

_LOOK_AGAIN = 2.0
_MOST_REFUSALS = 2
"""Of soft pictures in a row. After that, the softness is the weather's."""
_LARGER = 1.2

log = structlog.get_logger()


@dataclass
class _Series:
    """What is known of one target's pictures."""

    last: Entry
    anchor: Entry
    """New pictures are aligned with this while they can be, so that small errors do not add up."""
    sharpness: float = 0.0
    refusals: int = 0


class Collector:
    """The taker of each target's picture for the history. It keeps to a quarter of a core."""

    def __init__(
        self, archive: Archive, fleet: Fleet, taker: PictureTaker, context: SiteContext, worker: Worker
    ) -> None:
        self._archive = archive
        self._fleet = fleet
        self._taker = taker
        self._context = context
        self._worker = worker
        self._budget = CheckBudget()
        self._series: dict[str, _Series] | None = None
        self._running: dict[str, asyncio.Task[None]] = {}
        self._under_way: set[str] = set()
        self._next_look: dict[str, tuple[float | None, float]] = {}
        """By camera: the stay in which it last looked, and when to look again if that lasts."""
        self._failures: dict[str, int] = defaultdict(int)
        self._started = now()
        fleet.added.connect(self._listen_to)
        context.meter.log.withdrawn.connect(self._doubt)

    async def begin(self) -> None:
        """Read each target's latest picture from the archive. No picture is taken before that."""
        latest = {}
        with suppress(Failure):
            latest = await self._archive.read(_latest_of, list(self._context.meter.watches)) or {}
        self._series = {name: _Series(entry, entry) for name, entry in latest.items()}

    async def close(self) -> None:
        """Cancel the pictures that are under way."""
        await asyncio.gather(
            *(task for task in self._running.values() if task.cancel()), return_exceptions=True
        )

    def purge_camera(self, task: CameraTask, check_interval: float) -> None:
        """Remove what a camera took since a picture last showed that it pointed right."""
        since = self._unix_time(task.sight.well_at)
        if (
            task.sight.well_at <= self._started + 1
        ):  # that was before this run, shortly before its last picture
            taken = [
                series.last.time
                for series in (self._series or {}).values()
                if series.last.framing.camera == task.name
            ]
            since = min(since, max(taken, default=since) - 2 * check_interval)
        self._archive.purge_camera(task.name, since)

    def _listen_to(self, task: CameraTask) -> None:
        task.created.connect(
            lambda controller: controller.reporter.at_rest.connect(partial(self._consider, controller))
        )

    def _doubt(self, withdrawal: Withdrawal) -> None:
        targets = None if withdrawal.targets is None else wholes(withdrawal.targets)
        self._archive.doubt(withdrawal.camera, targets, *map(self._unix_time, withdrawal[2:]))

    def _consider(self, controller: Controller, _: None) -> None:
        name, position = controller.name, controller.steering.position
        settings = self._context.visibility.problem.site.history.pictures
        if settings is None or self._series is None or name in self._running or not self._archive.state_dir:
            return
        stay, look_at = self._next_look.get(name, (None, -math.inf))
        if now() < look_at and (stay == position.since or self._failures[name]):
            return
        self._next_look[name] = position.since, now() + _LOOK_AGAIN
        if not self._budget.has_room(
            in_doubt=False
        ):  # finding what is due took a sixth of a large site's loop
            return
        every = controller.camera.picture_interval(settings.every)
        due = self._due(name, position.place, every)
        if due and (set_aside := self._budget.take(in_doubt=False)):
            self._under_way.update(due)
            self._running[name] = asyncio.create_task(self._collect(controller, due, set_aside))
            self._running[name].add_done_callback(partial(self._note_end, name, due, every))

    def _due(self, camera: str, place: Goal | None, every: float) -> list[str]:
        """List the targets whose picture is to be taken here. Each keeps to one view while that is in use."""
        assert self._series is not None
        time, meter = self._context.signals.steady_clock(), self._context.meter
        due = []
        for name in meter.shown_by(camera) - self._under_way:
            series = self._series.get(name)
            if series and 0 <= time - series.last.time < every:
                continue
            if series and abs(time - series.last.time) < 1.5 * every + 2 * (
                meter.watches[name].promised or 0
            ):
                framing, usual = self._framing(name, camera, place), series.last.framing
                if not (framing.is_like(usual) or framing.share > _LARGER * usual.share):
                    continue
            due.append(name)
        return due

    def _framing(self, name: str, camera: str, place: Goal | None) -> Framing:
        site, shown = self._context.visibility.problem.site, self._context.meter.planned_shown_by(camera)
        parts: list[Target] = [site.targets[part] for part in sorted(shown) if whole(part) == name]
        rig = site.cameras[camera]
        return framing_of(name, parts, camera, rig, mounting_of(self._fleet[camera].camera), place)

    async def _collect(self, controller: Controller, due: list[str], set_aside: float) -> None:
        name, position, used = controller.name, controller.steering.position, 0.0
        framings = [self._framing(target, name, position.place) for target in due]
        try:
            await self._taker.get_ready(name)
            if (
                controller.steering.position.since != position.since
                or not await self._taker.wait_for_steadiness(controller)
            ):
                return
            taken_at, picture = now(), await self._taker.take(name)
            if picture.place and picture.rested_since == position.since:
                before = self._worker.cpu_seconds
                await self._keep(
                    picture, taken_at, [framing for framing in framings if framing.target in picture.targets]
                )
                used = self._worker.cpu_seconds - before
            self._failures[name] = 0
        except Failure:
            self._failures[name] += 1
        finally:
            self._budget.settle(set_aside, used)

    async def _keep(self, picture: Picture, taken_at: float, framings: list[Framing]) -> None:
        assert self._series is not None
        site, camera = self._context.visibility.problem.site, self._fleet[picture.camera].camera
        pose = picture.place if isinstance(picture.place, Pose) else None
        frame = Frame(
            picture.jpeg, pose, camera.frustum.focal / camera.resolution[0], Calendar(site.timezone)
        )
        time = round(self._unix_time(taken_at), 3)
        made = await self._worker.run(
            make_pictures, frame, [self._wanted(Entry(framing, time)) for framing in framings]
        )

        def may_keep() -> bool:
            is_withdrawn = (
                self._context.meter.log.withdrawn_from.get(picture.camera, (0, -math.inf))[1] >= taken_at
            )
            return self._taker.gate.may_keep(picture.camera, picture.place) and not is_withdrawn

        for series in (self._series.get(framing.target) for framing in framings):
            if series:
                series.refusals += 1
        if not (made.pictures and await self._archive.add([kept[:2] for kept in made.pictures], may_keep)):
            raise Failure("no picture was kept")
        for entry, _, aligned_with in made.pictures:
            series = self._series.get(entry.framing.target)
            anchor = series.anchor if series and aligned_with == 0 else entry
            self._series[entry.framing.target] = _Series(entry, anchor, made.sharpness)
        for name in self._series.keys() - self._context.meter.watches.keys():
            if time - self._series[name].last.time > 86_400:  # a profile may bring it back before that
                del self._series[name]

    def _wanted(self, entry: Entry) -> Wanted:
        series = (self._series or {}).get(entry.framing.target)
        if (
            series is None
            or not entry.framing.is_like(series.last.framing)
            or self._archive.state_dir is None
        ):
            return Wanted(entry)
        earlier = [
            self._archive.state_dir / FOLDER / kept.file
            for kept in dict.fromkeys([series.anchor, series.last])
        ]
        return Wanted(entry, earlier, series.sharpness if series.refusals < _MOST_REFUSALS else 0.0)

    def _note_end(self, name: str, due: list[str], every: float, task: asyncio.Task[None]) -> None:
        del self._running[name]
        self._under_way.difference_update(due)
        if failures := self._failures[name]:
            self._next_look[name] = None, now() + min(_LOOK_AGAIN * 2 ** min(failures - 1, 10), every)
        if not task.cancelled() and (error := task.exception()):
            log.error("picture_not_kept", exc_info=error)

    def _unix_time(self, loop_time: float) -> float:
        return self._context.signals.steady_clock() - (now() - loop_time)


def _latest_of(files: Index, targets: list[str]) -> dict[str, Entry]:
    return {name: entry for name in targets if (entry := files.latest(name))}
