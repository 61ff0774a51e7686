"""Commands about the patrol as a whole."""

import asyncio
import base64

from pydantic import AliasChoices, Field

from ptzd.control.commands.registry import Caller, Command, Data, OneOrAll
from ptzd.control.reloading import read_again, with_connections_of
from ptzd.control.state import target_overrides
from ptzd.errors import BadInput, Failure, unknown
from ptzd.planning.parts.cutter import Cutter
from ptzd.runtime.storage.calibrations import with_calibrations
from ptzd.site import Site
from ptzd.site.model.profiles import AUTOMATIC, DEFAULT


class Pause(OneOrAll):
    """Stop patrolling until `resume`, and end any holds."""

    async def run(self, caller: Caller) -> Data:
        return await _set_paused(caller, self.cameras(caller), paused=True)


class Resume(OneOrAll):
    """End a pause, and any holds."""

    async def run(self, caller: Caller) -> Data:
        return await _set_paused(caller, self.cameras(caller), paused=False)


class SetPatrol(OneOrAll):
    """`resume` or `pause` on one topic, for switches."""

    on: bool

    async def run(self, caller: Caller) -> Data:
        return await _set_paused(caller, self.cameras(caller), paused=not self.on)


async def _set_paused(caller: Caller, names: list[str], *, paused: bool) -> Data:
    fleet = caller.patrol.fleet
    waiting = fleet.paused.union(names) if paused else fleet.paused.difference(names)
    for name in names:
        fleet.holds[name].release()
    await caller.patrol.override(paused=waiting, all_paused=waiting.issuperset(fleet.cameras))
    return {"cameras": names}


class SetProfile(Command):
    """Choose a profile, `default` for none, or `auto` to follow the clock again."""

    name: str = Field(validation_alias=AliasChoices("name", "profile"))

    async def run(self, caller: Caller) -> Data:
        choices = [AUTOMATIC, DEFAULT, *caller.patrol.site.profiles]
        if self.name not in choices:
            raise unknown("profile", self.name, choices)
        await caller.patrol.override(profile=self.name)
        return {"profile": caller.patrol.profile or DEFAULT}


class Snapshot(Command):
    """Take a picture now."""

    camera: str

    async def run(self, caller: Caller) -> Data:
        picture = await caller.patrol.pictures.take(self.camera)
        caller.patrol.pictures.chosen.emit(picture)
        return picture.as_json() | {"jpeg": base64.b64encode(picture.jpeg).decode()}


class AcceptViews(OneOrAll):
    """Take what the pictures show from now on as right, after the scene has truly changed."""

    async def run(self, caller: Caller) -> Data:
        names = self.cameras(caller)
        await asyncio.gather(*map(caller.patrol.checker.accept, names))
        return {"cameras": names}


class Replan(Command):
    """Search for a better plan."""

    async def run(self, caller: Caller) -> Data:
        caller.patrol.plans.search_again()
        return {}


class Reload(Command):
    """Read the site file and calibrations again. If the file has faults, the old one stays in force."""

    async def run(self, caller: Caller) -> Data:
        patrol = caller.patrol
        path = caller.site_path
        warnings = list[str]()
        if path is None:
            raise Failure("this patrol has no site file")

        def read() -> tuple[Site, Cutter]:
            site = with_calibrations(read_again(path, patrol.site, warnings), patrol.store, warnings.append)
            return site, Cutter(site).prepare()

        await patrol.take_in()
        try:
            site, cutter = await asyncio.to_thread(read)
        except BadInput as error:
            patrol.signals.announce("reload_failed", warn=True, reason=str(error))
            raise
        site, waiting = with_connections_of(patrol.site, site)
        dropped = patrol.use(site, cutter)
        await patrol.save_dropped_overrides()
        patrol.signals.announce("reloaded", needs_restart=waiting, warnings=warnings)
        return {
            "cameras": len(site.cameras),
            "targets": len(site.targets),
            "needs_restart": waiting,
            "warnings": warnings,
            "overrides": target_overrides(patrol),
            "overrides_dropped": dropped,
        }
