"""Commands that change the targets while the patrol runs."""

import asyncio
from typing import Annotated

from pydantic import Field

from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import Failure, unknown
from ptzd.runtime.site.in_force import InForce, removing
from ptzd.site.diagnostics import Level
from ptzd.site.edits.draft import Draft
from ptzd.site.edits.export import exported
from ptzd.site.model.profiles import TargetChange
from ptzd.site.model.values import Name, PositiveSeconds


class SetTarget(Command, TargetChange):
    """Add a target, or change some keys of one. With `seconds`, the change is undone after that time."""

    name: Name
    """The target's name."""
    seconds: PositiveSeconds | None = None
    """Undo the change after this time."""

    async def run(self, caller: Caller) -> Data:
        expires = self.seconds and caller.patrol.signals.steady_clock() + self.seconds
        in_force = await caller.patrol.keeper.change(lambda before: self.drafted(before, expires))
        return {
            "name": self.name,
            "expires": expires,
            "warnings": [] if expires else self._warnings(in_force),
        }

    def drafted(self, in_force: InForce, expires: float | None) -> Draft:
        """Return the site's draft with this change in it."""
        change = TargetChange(**self.changes)
        if expires:
            return in_force.draft.with_timed_target(self.name, change, expires, in_force.present)
        return in_force.draft.with_target(self.name, change, in_force.site)

    def _warnings(self, in_force: InForce) -> list[str]:
        doubts = in_force.lasting.composed.doubts
        warnings = [
            f"it {text}"
            for path, text, level in doubts
            if path == ("targets", self.name) and level >= Level.SERIOUS
        ]
        if (target := in_force.present.targets.get(self.name)) is None:
            return [*warnings, "the profile in force leaves it out"]
        if keys := [key for key, value in self.changes.items() if getattr(target, key) != value]:
            warnings.append(
                f"the profile {in_force.profile} sets its {' and '.join(keys)} for as long as that is in force"
            )
        return warnings


class Track(SetTarget):
    """Add a target for `seconds`, and then remove it. This cannot change the site's other targets."""

    seconds: Annotated[PositiveSeconds, Field(le=3600)] = 10.0
    """Remove the target after this time, which is at most an hour."""

    async def run(self, caller: Caller) -> Data:
        caller.who.require_within_limits(seconds=self.seconds)
        return await super().run(caller)

    def drafted(self, in_force: InForce, expires: float | None) -> Draft:
        if in_force.draft.has_lasting_target(self.name, in_force.site):
            raise Failure(f"{self.name} is a lasting target, which track may not change; choose another name")
        return super().drafted(in_force, expires)


class RemoveTarget(Command):
    """Stop watching a target. One from the site file comes back with `set_target`."""

    name: str
    """The target's name."""

    async def run(self, caller: Caller) -> Data:
        def removed(in_force: InForce) -> Draft:
            if self.name not in (targets := in_force.site.targets | in_force.present.targets):
                raise unknown("target", self.name, targets)
            return in_force.draft.without_target(self.name, in_force.site)

        before = caller.patrol.keeper.in_force.lasting.composed
        with removing():
            after = (await caller.patrol.keeper.change(removed)).lasting.composed
        warnings = after.new_warnings(before)
        return {"name": self.name} | ({"warnings": warnings} if warnings else {})


class RenameTarget(Command):
    """Rename a target. Its earlier pictures and figures stay under the old name."""

    name: str
    """The target's present name."""
    to: Name
    """The new name."""

    async def run(self, caller: Caller) -> Data:
        await caller.patrol.keeper.change(
            lambda in_force: in_force.draft.with_target_renamed(self.name, self.to, in_force.site)
        )
        return {"name": self.to}


class ExportTargets(Command):
    """Give all that differs from the site file, as entries for that file."""

    async def run(self, caller: Caller) -> Data:
        draft = caller.patrol.keeper.in_force.draft
        return await asyncio.to_thread(exported, draft.file, draft.edits)


class ResetTarget(Command):
    """Undo what commands have done to a target, so that the site file decides."""

    name: str
    """The target's name."""

    async def run(self, caller: Caller) -> Data:
        with removing():
            await caller.patrol.keeper.change(lambda in_force: in_force.draft.with_target_reset(self.name))
        return {"name": self.name}
