"""Knowing each camera by its serial number, and noticing when another device has taken its place."""

import asyncio
from collections import deque
from collections.abc import Callable
from pathlib import Path

from ptzd.errors import Failure
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.checks.acceptance import Acceptance
from ptzd.runtime.site.doubts import Filing, InDoubt, carried_over, met, reviewed
from ptzd.runtime.site.keeper import SiteKeeper
from ptzd.runtime.site.troubles import orphaned_zones
from ptzd.runtime.storage import camera_files, devices, panoramas
from ptzd.runtime.storage.devices import Device, Known
from ptzd.runtime.storage.document import Document
from ptzd.runtime.storage.store import Store
from ptzd_drivers import Abilities


async def file_away(store: Store, state_dir: Path | None, name: str, filing: Filing) -> None:
    """Keep one device's calibration and panorama from being used for another. Raises OSError."""
    shelf = camera_files.shelf_of(name)
    if filing == "restore":
        await camera_files.copy(store, state_dir, shelf, name)
    elif filing == "shelve":
        await camera_files.copy(store, state_dir, name, shelf)
    if filing in ("restore", "forget"):
        await camera_files.remove(store, state_dir, shelf)
    if filing != "restore":
        await camera_files.remove(store, state_dir, name)


class Replacements:
    """The record of which device each camera is, and of what is in doubt."""

    def __init__(
        self,
        keeper: SiteKeeper,
        acceptance: Acceptance,
        context: SiteContext,
        state_dir: Path | None,
        changed: Callable[[], None],
    ) -> None:
        self._keeper = keeper
        self._acceptance = acceptance
        self._store = context.store
        self._signals = context.signals
        self._state_dir = state_dir
        self._changed = changed
        self._warnings = list[str]()
        self.devices = devices.load(self._store, self._warnings.append)
        saved = None if self._warnings else self.devices
        self._document = Document(self._store, devices.FILES, lambda: self.devices, saved)
        self._to_file: deque[tuple[str, Filing]] = deque()
        self._work = asyncio.Event()
        self._working = asyncio.Lock()

    def in_doubt(self) -> dict[str, InDoubt]:
        """Return the doubts by camera. One that no longer concerns any target or zone ends here."""
        site, draft = self._keeper.in_force.site, self._keeper.in_force.draft
        found = {}
        for name, before in self.devices.cameras.items():
            if name in site.cameras:
                if (known := reviewed(before, name, site, draft.written)) != before:
                    self._put(name, known)
                if known.doubt:
                    found[name] = InDoubt(name, site.cameras[name], known.doubt)
        return found

    def vet(self, name: str, abilities: Abilities) -> None:
        """Compare the device that has just answered with the one on record, before it is moved or believed."""
        site = self._keeper.in_force.site
        before = self.devices.cameras.get(name)
        if before is None and orphaned_zones(site):
            return  # it may be the camera that they were drawn for, under a new name
        known, filing = met(before, Device.of(abilities), site, name, self._signals.steady_clock())
        if known != before:
            self._put(name, known)
        if before and filing:
            self._to_file.append((name, filing))
            reason = f"{name} was {before.device}, and is now {known.device}"
            self._signals.announce("camera_replaced", warn=filing != "restore", camera=name, reason=reason)
            self._changed()

    async def accept(self, name: str) -> None:
        """End a camera's doubt, on an admin's word. Raises Failure."""
        known = self.devices.cameras.get(name)
        if known is None or known.doubt is None:
            raise Failure(f"nothing is in doubt for {name}")
        self._put(name, known.model_copy(update={"doubt": None, "covered": None}))
        self._changed()
        await self.save()

    def move(self, name: str, to: str | None) -> None:
        """Pass a camera's record to its new name, or drop it."""
        known = self.devices.cameras.get(name)
        self._put(name, None)
        if to:
            self._put(to, known)

    async def save(self) -> None:
        """Store the record of devices, or raise Failure."""
        await self._document.save()

    async def run(self) -> None:
        """After each change, carry boxes over, file the old device's files away, and save the record."""
        for warning in self._warnings:
            self._signals.warn_of_state(warning)
        self._work.set()
        while True:
            await self._work.wait()
            self._work.clear()
            await self.carry_over()
            try:
                async with self._working:
                    await self._file_and_save()
            except Failure as error:
                if any(known.doubt for known in self.devices.cameras.values()):
                    self._signals.warn_of_state(str(error))

    async def carry_over(self) -> None:
        """Carry over the boxes and zones of each camera whose new sweep has been matched to the old panorama."""
        async with self._working:
            for name, doubted in self.in_doubt().items() if self._state_dir else ():
                assert self._state_dir
                turn = await asyncio.to_thread(panoramas.load_turn, self._state_dir, name)
                if turn and turn.doubt_since == doubted.doubt.since and doubted.doubt.can_be_carried:
                    await self._carry(doubted, turn)

    async def _carry(self, doubted: InDoubt, turn: panoramas.Turn) -> None:
        name = doubted.name

        def leave_only_the_rest() -> None:
            """Leave only the profiles' boxes in doubt, since they are not carried over."""
            profiles = self._keeper.in_force.site.profiles.values()
            left = {
                (entry.seen_from or {}).get(name)
                for profile in profiles
                for entry in profile.targets.values()
            }
            boxes = tuple(box for box in doubted.doubt.boxes if box in left)
            doubt = doubted.doubt.model_copy(update={"boxes": boxes, "attitudes": ()})
            self._put(name, self.devices.cameras[name].model_copy(update={"doubt": doubt}))

        if carried_over(self._keeper.in_force.draft, self._keeper.in_force.site, doubted, turn) is (
            self._keeper.in_force.draft
        ):
            return  # only a profile's boxes are left
        try:
            await self._keeper.change(
                lambda in_force: carried_over(in_force.draft, in_force.site, doubted, turn)
            )
        except Failure as error:
            self._signals.warn_of_state(f"the boxes of {name} could not be carried over: {error}")
            return
        leave_only_the_rest()
        self._changed()
        reason = (
            f"the boxes and zones of {name} were carried over to the new camera; check them in the console"
        )
        self._signals.announce("boxes_carried_over", camera=name, reason=reason)

    async def _file_and_save(self) -> None:
        """File away the files of each replaced device, and then save the record.

        The record goes last, so that after a crash the new device is noticed again.
        """
        while self._to_file:
            name, filing = self._to_file.popleft()
            try:
                await file_away(self._store, self._state_dir, name, filing)
            except OSError as error:
                self._signals.warn_of_state(
                    f"the files of the camera that {name} was cannot be moved: {error.strerror}"
                )
            await self._keeper.read_calibrations()
            await self._acceptance.start_afresh(name)
        await self.save()

    def _put(self, name: str, known: Known | None) -> None:
        self.devices = self.devices.with_camera(name, known)
        self._work.set()
