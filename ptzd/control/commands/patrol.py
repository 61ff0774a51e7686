"""Commands about the patrol as a whole."""

import asyncio
import base64
import math
from dataclasses import replace
from typing import ClassVar

from pydantic import AliasChoices, Field

from ptzd.control.commands.registry import Caller, Command, Data, OneOrAll
from ptzd.control.reloading import read_again
from ptzd.errors import BadInput, Failure, unknown
from ptzd.runtime.site.in_force import Refused
from ptzd.runtime.site.keeper import SiteKeeper
from ptzd.runtime.site.lasting import error_for, judged
from ptzd.site.edits.export import target_changes
from ptzd.site.edits.reconcile import Dropped
from ptzd.site.model.profiles import AUTOMATIC, DEFAULT
from ptzd.site.model.values import PositiveSeconds
from ptzd.site.readers.site_file import SiteFile


class Pause(OneOrAll):
    """Stop patrolling until `resume`, or for some seconds. Also end the holds that the caller may end."""

    seconds: PositiveSeconds | None = None
    """Resume after this time."""

    async def run(self, caller: Caller) -> Data:
        return await _set_paused(caller, self.cameras(caller), paused=True, seconds=self.seconds)


class Resume(OneOrAll):
    """End a pause. Also end the holds that the caller may end."""

    async def run(self, caller: Caller) -> Data:
        return await _set_paused(caller, self.cameras(caller), paused=False)


class SetPatrol(OneOrAll):
    """Resume if `on` is true, and pause if it is false. This is for switches that have one topic."""

    on: bool
    """Whether to patrol."""

    async def run(self, caller: Caller) -> Data:
        return await _set_paused(caller, self.cameras(caller), paused=not self.on)


async def _set_paused(
    caller: Caller, names: list[str], *, paused: bool, seconds: float | None = None
) -> Data:
    fleet, keeper, who = caller.patrol.fleet, caller.patrol.keeper, caller.who
    who.require_within_limits(seconds=seconds or 0)
    for name in names:
        fleet.holds[name].release(up_to=who.ceiling)
    reply: Data = {"cameras": names}
    if held := [name for name in names if fleet.holds[name].top]:
        reply["held"] = held
    if not paused:
        await keeper.pause(keeper.pauses.without_cameras(names, fleet.cameras))
        return reply
    length = seconds or who.longest
    until = round(caller.patrol.signals.steady_clock() + length, 3) if math.isfinite(length) else None
    await keeper.pause(keeper.pauses.with_cameras(names, fleet.cameras, who.name, until))
    # One that was paused for longer already stays so.
    first_end = min((keeper.pauses.until.get(name, math.inf) for name in names), default=math.inf)
    return reply | ({"until": first_end} if math.isfinite(first_end) else {})


class Acknowledge(Command):
    """Note that someone has seen an incident, and is dealing with it."""

    incident: str
    """The incident's id."""

    async def run(self, caller: Caller) -> Data:
        return (await caller.patrol.recorder.acknowledge(self.incident, caller.source)).as_json()


class SetProfile(Command):
    """Choose a profile, `default` for none, or `auto` to follow the clock again."""

    name: str = Field(validation_alias=AliasChoices("name", "profile"))
    """A profile's name, `default` or `auto`."""

    async def run(self, caller: Caller) -> Data:
        choices = [AUTOMATIC, DEFAULT, *caller.patrol.site.profiles]
        if self.name not in choices:
            raise unknown("profile", self.name, choices)
        in_force = await caller.patrol.keeper.change(
            lambda site: site.draft.with_overrides(profile=self.name)
        )
        return {"profile": in_force.profile or DEFAULT}


class Snapshot(Command):
    """Take a picture now. The reply has the JPEG in base64, with its pose and targets."""

    camera: str
    """The camera's name."""

    async def run(self, caller: Caller) -> Data:
        picture = await caller.patrol.pictures.take(self.camera)
        caller.patrol.pictures.chosen.emit(picture)
        return picture.as_json() | {"jpeg": base64.b64encode(picture.jpeg).decode()}


class AcceptViews(OneOrAll):
    """Learn the reference pictures anew, after the scene has truly changed."""

    async def run(self, caller: Caller) -> Data:
        names = self.cameras(caller)
        outcomes = await asyncio.gather(*map(caller.patrol.acceptance.accept, names), return_exceptions=True)
        refused = {}
        for name, outcome in zip(names, outcomes, strict=True):
            if isinstance(outcome, Failure):
                refused[name] = str(outcome)
            elif outcome:
                raise outcome
        if refused and len(refused) == len(names):
            raise Failure("; ".join(refused.values()))
        return {"cameras": [name for name in names if name not in refused], "refused": refused}


class UndoAcceptViews(OneOrAll):
    """Go back to the reference pictures from before the last `accept_views`."""

    async def run(self, caller: Caller) -> Data:
        undone = [name for name in self.cameras(caller) if await caller.patrol.acceptance.undo(name)]
        if not undone:
            raise Failure("there are no earlier reference pictures to go back to")
        return {"cameras": undone}


class SendTest(Command):
    """Send a test message to a recipient under `notify`."""

    needs_http: ClassVar[bool] = True
    recipient: str
    """The recipient's name."""

    async def run(self, caller: Caller) -> Data:
        await caller.patrol.notifier.test(self.recipient)
        return {"recipient": self.recipient}


class Replan(Command):
    """Search for a better plan."""

    async def run(self, caller: Caller) -> Data:
        caller.patrol.plans.search_again()
        return {}


class Reload(Command):
    """Read the site file and calibrations again. If the file has faults, the old one stays in force."""

    async def run(self, caller: Caller) -> Data:
        patrol = caller.patrol
        if caller.site_path is None:
            raise Failure("this patrol has no site file")
        await patrol.take_in()
        try:
            file, waiting = await asyncio.to_thread(
                read_again, caller.site_path, patrol.keeper.in_force.draft.file
            )
            dropped = await _take(patrol.keeper, file)
        except BadInput as error:
            patrol.signals.announce("reload_failed", warn=True, reason=str(error))
            raise
        patrol.fleet.retry_now()
        patrol.videos.retry_now()
        patrol.checks.retry_now()
        patrol.notifier.retry_now()
        await patrol.replacements.carry_over()
        in_force = patrol.keeper.in_force
        whole = judged(file, in_force.lasting, in_force.draft.edits, in_force.faults)
        warnings = [*map(str, whole.serious_warnings), *in_force.lasting.warnings, *dropped.warnings]
        warnings += await caller.logins.certificate.read_again() if caller.logins else []
        patrol.signals.announce("reloaded", needs_restart=waiting, warnings=warnings)
        return {
            "cameras": len(in_force.site.cameras),
            "targets": len(in_force.site.targets),
            "needs_restart": waiting,
            "warnings": warnings,
            "overrides": target_changes(in_force.draft),
            "overrides_dropped": dropped.targets,
        }


async def _take(keeper: SiteKeeper, file: SiteFile) -> Dropped:
    """Put a site file in force. Raises SiteError, which says where in the file each fault is."""
    try:
        return await keeper.take_file(file.site, lambda site: replace(file, site=site).require_urls())
    except Refused as refusal:
        raise error_for(file, refusal.faults, keeper.in_force.draft.edits) from None
