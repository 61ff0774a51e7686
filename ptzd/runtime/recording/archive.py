"""The picture history's files, as the daemon uses them. Whatever must be purged is purged before any is read."""

import asyncio
import math
import sqlite3
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from ptzd.errors import Failure
from ptzd.following.ground import Grounds
from ptzd.history import index, privacy, upkeep, visitors
from ptzd.history.entry import FOLDER, VISITOR, Entry
from ptzd.history.index import Index
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.signals import Signal, Signals
from ptzd.runtime.storage.references import mounting_of
from ptzd.runtime.worker import Worker
from ptzd.site import Site
from ptzd.site.model.messages import KeptPictures

P = ParamSpec("P")
T = TypeVar("T")

_TIDY_EVERY = 60.0
_DAY = 86_400
_JUMP_LASTS = 3600.0
"""Seconds for which nothing expires after the clock has jumped ahead, as it may be put right again."""
_NO_ROOM = "the disk is nearly full, so no more pictures are kept"


class Archive:
    """The folder of the picture history. It is made only when there is a picture to keep."""

    def __init__(
        self, state_dir: Path | None, site: Callable[[], Site], signals: Signals, worker: Worker
    ) -> None:
        self.state_dir = state_dir
        self.failure: str | None = None
        """Why pictures cannot be kept just now."""
        self.added = Signal[tuple[Entry, bytes]]()
        self.withdrawn = Signal[None]()
        """A target's latest picture may have been removed, or put in doubt."""
        self._site = site
        self._signals = signals
        self._worker = worker
        self._turn = asyncio.Lock()
        self._chores: list[Callable[[Index], object]] = []
        self._has_chores = asyncio.Event()
        self._purged_for: Site | None = None
        self._offset = signals.steady_clock() - now()
        self._expires_from = -math.inf

    async def run(self) -> None:
        """Do the waiting chores and expire old pictures, every minute or when woken, until cancelled."""
        while True:
            with suppress(Failure):
                if await self._exists():
                    await self._write(self._tidy, self._expiry_time(), self._site().history.pictures)
            await wait_for(self._has_chores, now() + _TIDY_EVERY)

    def use_site(self) -> None:
        """Have the pictures checked against the site's new zones and limits."""
        self._has_chores.set()

    def doubt(self, camera: str, targets: Collection[str] | None, start: float, end: float) -> None:
        """Put in doubt what a camera took between two Unix times: of these targets, or with None of all."""
        self._add_chore(lambda files: files.doubt(camera, targets, start, end))

    def purge_camera(self, camera: str, since: float) -> None:
        """Remove what a camera took after a time, as it may have pointed at a zone without knowing it."""
        is_of_no_incident = f"(target NOT LIKE '#%' OR target LIKE '{VISITOR}%')"
        condition = (
            f"time >= ? AND {is_of_no_incident} AND framing IN (SELECT id FROM framings WHERE camera = ?)"
        )
        self._add_chore(lambda files: files.remove(condition, since, camera))

    def rename_camera(self, name: str, to: str) -> None:
        """Have a camera's pictures filed under its new name."""
        self._add_chore(lambda files: files.rename_camera(name, to))

    async def add(self, pictures: Sequence[tuple[Entry, bytes]], may_keep: Callable[[], bool]) -> bool:
        """Keep pictures, if `may_keep` still allows it once it is their turn. Return whether they were kept."""
        limits, time = self._site().history.pictures or KeptPictures(), self._signals.steady_clock()

        def keep(files: Index) -> bool:
            if has_room := upkeep.has_room(files.folder):
                files.add(pictures)
                upkeep.shrink(files, 1e6 * limits.megabytes, time)
            return has_room

        try:
            async with self._turn:
                await self._settle()
                if not may_keep():
                    return False
                is_kept = await self._in_a_thread(keep)
        except Failure:
            return False
        self._note_failure(None if is_kept else _NO_ROOM)
        for picture in pictures if is_kept and may_keep() else ():
            self.added.emit(picture)
        return is_kept

    async def add_visitor(self, visitor: Callable[[], visitors.Visitor]) -> None:
        """Keep a visitor's record.

        The record is asked for once it is its turn, so that it allows for the zones of that moment.
        """
        with suppress(Failure):
            async with self._turn:
                await self._settle()
                if await self._in_a_thread(lambda files: upkeep.has_room(files.folder)):
                    await self._in_a_thread(visitors.add, visitor())

    async def read(
        self, query: Callable[Concatenate[Index, P], T], *arguments: P.args, **keywords: P.kwargs
    ) -> T | None:
        """Call a function with the index, in a thread. None if no picture was ever kept. Raises Failure."""
        if not await self._exists():
            return None
        while True:
            async with self._turn:
                await self._settle()
                found = await self._in_a_thread(query, *arguments, **keywords)
                if not self._chores and self._site().privacy == (self._purged_for or self._site()).privacy:
                    return found

    async def _exists(self) -> bool:
        exists = self.state_dir is not None and await asyncio.to_thread(index.exists, self.state_dir)
        if not exists:
            self._chores.clear()
        return exists

    def _add_chore(self, chore: Callable[[Index], object]) -> None:
        self._chores.append(chore)
        self._has_chores.set()

    async def _write(
        self, job: Callable[Concatenate[Index, P], T], *arguments: P.args, **keywords: P.kwargs
    ) -> T:
        async with self._turn:
            await self._settle()
            return await self._in_a_thread(job, *arguments, **keywords)

    async def _settle(self) -> None:
        """Do what must come before any use: index files that a lost index had, and purge."""
        is_withdrawn = False
        while self._purged_for is None and await self._in_a_thread(Index.fact, "unlisted"):
            assert self.state_dir
            await self._worker.run(upkeep.list_a_day_again, self.state_dir)
        while self._chores or self._purged_for is not self._site():
            if self._chores:
                await self._in_a_thread(self._chores[0])
                del self._chores[0]
                is_withdrawn = True
            else:
                site = self._site()
                count = await self._in_a_thread(_follow_site, site)
                self._purged_for = site
                if count:
                    is_withdrawn = True
                    self._signals.announce("pictures_purged", count=count)
        if is_withdrawn:
            self.withdrawn.emit(None)

    async def _in_a_thread(
        self, job: Callable[Concatenate[Index, P], T], *arguments: P.args, **keywords: P.kwargs
    ) -> T:
        def with_the_index() -> T:
            if self.state_dir is None:
                raise Failure("this patrol keeps no pictures")
            with index.opened(self.state_dir) as files:
                return job(files, *arguments, **keywords)

        try:
            return await asyncio.to_thread(with_the_index)
        except (sqlite3.Error, OSError) as error:
            self._purged_for = None
            self._note_failure(
                reason := f"the picture history in {self.state_dir}/{FOLDER} cannot be used: {error}"
            )
            raise Failure(reason) from None

    def _expiry_time(self) -> float:
        time = self._signals.steady_clock()
        if time - now() - self._offset > _DAY:
            self._expires_from = now() + _JUMP_LASTS
        self._offset = time - now()
        return time if now() >= self._expires_from else -math.inf

    def _tidy(self, files: Index, time: float, limits: KeptPictures | None) -> None:
        """Remove the pictures and visitors that are too old, or that take too much room.

        Once the history is switched off, its last limits still hold for what is there.
        """
        if limits:
            files.note_fact("limits", limits.model_dump())
        limits = limits or KeptPictures(**files.fact("limits") or {})
        visitors.expire(files, time - _DAY * limits.days)
        upkeep.expire(files, time - _DAY * limits.days)
        if math.isfinite(time):
            upkeep.shrink(files, 1e6 * limits.megabytes, time)

    def _note_failure(self, reason: str | None) -> None:
        if reason and reason != self.failure:
            self._signals.warn_of_state(reason)
        self.failure = reason


def _follow_site(files: Index, site: Site) -> int:
    """Give a bearing to the pictures of cameras that have learnt their north. Purge, and return how many went."""
    mountings = {name: mounting_of(camera) for name, camera in site.cameras.items() if camera.knows_north}
    for number, framing in files.framings().items():
        if framing.azimuth is None and framing.cut and mountings.get(framing.camera) == framing.mounting:
            azimuth, _ = site.cameras[framing.camera].compass(framing.cut.pan, framing.cut.tilt)
            files.change_framing(number, replace(framing, azimuth=azimuth))
    if zones := privacy.new_zones(files, site):
        visitors.cut_paths(files, partial(Grounds(site).inside_any, zones))
    return privacy.purge(files, site, mounting_of)
