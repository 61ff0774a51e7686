"""Renaming or removing a camera, with all that is kept under its name."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ptzd.errors import BadInput, Failure, unknown
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.checks.acceptance import Acceptance
from ptzd.runtime.checks.schedule import CheckSchedule
from ptzd.runtime.plans.manager import PlanManager
from ptzd.runtime.recording.archive import Archive
from ptzd.runtime.recording.recorder import Recorder
from ptzd.runtime.site.in_force import InForce
from ptzd.runtime.site.keeper import SiteKeeper
from ptzd.runtime.site.replacements import Replacements
from ptzd.runtime.storage import camera_files
from ptzd.runtime.storage.store import Store
from ptzd.site import Site
from ptzd.site.edits.draft import Draft
from ptzd.site.edits.logins import passwords_for
from ptzd.site.edits.model import without


@dataclass
class Renaming:
    """The renaming and removal of cameras, across every part that keeps something under their names.

    The files are copied before the site changes and removed after it, so that a crash loses none.
    """

    keeper: SiteKeeper
    fleet: Fleet
    checks: CheckSchedule
    acceptance: Acceptance
    replacements: Replacements
    plans: PlanManager
    recorder: Recorder
    archive: Archive
    store: Store
    state_dir: Path | None
    _turn: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def rename(self, name: str, to: str) -> None:
        """Rename a camera, with its files, plan and history. Raise Failure if that cannot be done."""
        async with self._turn:
            self._check_new_name(self.keeper.in_force, name, to)
            try:
                for source, target in ((name, to), (camera_files.shelf_of(name), camera_files.shelf_of(to))):
                    await camera_files.copy(self.store, self.state_dir, source, target)
                await self.checks.copy_references(name, to)
            except OSError as error:
                raise Failure(
                    f"the files of {name} cannot be copied, so it keeps its name: {error.strerror}"
                ) from None

            def renamed(in_force: InForce) -> Draft:
                """Check the new name again, and return the draft in which the camera has it."""
                self._check_new_name(in_force, name, to)
                return in_force.draft.with_camera_renamed(name, to)

            await self.keeper.change(renamed, read_calibrations=True, first=lambda: self._pass_on(name, to))
            await self.replacements.save()
            await self.recorder.rename_camera(name, to)
            await self._remove_files(name)

    async def remove(self, name: str) -> InForce:
        """Remove a camera with its boxes and zones. Its history stays. Raises Failure."""

        def removed(in_force: InForce) -> Draft:
            site = in_force.site
            _check_name(site, name)
            passwords = passwords_for(without(site.cameras, name).values(), in_force.draft.passwords)
            return replace(in_force.draft.without_camera(name, site), passwords=passwords)

        async with self._turn:
            in_force = await self.keeper.change(removed, first=lambda: self._pass_on(name, None))
            await self.replacements.save()
            await self._remove_files(name)
            return in_force

    def _check_new_name(self, in_force: InForce, name: str, to: str) -> None:
        site = in_force.site
        _check_name(site, name)
        if name not in site.cameras:  # the site file has renamed it already
            site.aimed_camera(to)
        elif to in site.cameras or to in site.mounts:
            raise BadInput(f"the site has a camera or a mount called {to} already; choose another name")
        elif to in in_force.draft.written.cameras or to in _named_by_boxes(site):
            raise BadInput(
                f"{to} is the name of a camera that was removed, and the site still mentions it; choose another"
            )

    def _pass_on(self, name: str, to: str | None) -> None:
        pauses = self.keeper.pauses
        if name in pauses.paused:
            self.keeper.pauses = pauses.renamed(name, to)
        if to or name not in self.keeper.in_force.draft.written.cameras:  # the file's boxes may come back
            self.replacements.move(name, to)
        if to:
            self.fleet.rename(name, to)
            self.checks.rename(name, to)
            self.acceptance.rename(name, to)
            self.plans.rename_camera(name, to)
            self.recorder.incidents.rename_camera(name, to, self.recorder.time)
            self.archive.rename_camera(name, to)

    async def _remove_files(self, name: str) -> None:
        with suppress(OSError):  # they are of no harm under a name that nothing has
            for stored_as in (name, camera_files.shelf_of(name)):
                await camera_files.remove(self.store, self.state_dir, stored_as)


def _check_name(site: Site, name: str) -> None:
    if name not in site.cameras and name not in _named_by_boxes(site):
        raise unknown("camera", name, site.cameras)


def _named_by_boxes(site: Site) -> set[str]:
    boxes = [
        *(target.seen_from for target in site.targets.values()),
        *(zone.seen_from for zone in site.privacy.values()),
    ]
    return {camera for seen_from in boxes for camera in seen_from or ()}
