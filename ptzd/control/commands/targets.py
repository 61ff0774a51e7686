"""Commands that change the targets while the patrol runs."""

from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import BadInput, Failure, unknown
from ptzd.runtime.storage.overrides import TargetOverride
from ptzd.site.model.profiles import TargetChange
from ptzd.site.model.values import Name, PositiveSeconds
from ptzd.site.write import as_place, as_yaml

MOST_RUNTIME_TARGETS = 1000


class SetTarget(Command, TargetChange):
    """Add a target, or change the keys that are given."""

    name: Name
    seconds: PositiveSeconds | None = None

    async def run(self, caller: Caller) -> Data:
        patrol = caller.patrol
        overrides = patrol.overrides.targets
        earlier = overrides[self.name].change if self.name in overrides else None
        change = TargetChange(**(earlier.changes if earlier else {}) | self.changes)
        if change.position is None and self.name not in patrol.site.with_profile(patrol.profile).targets:
            raise BadInput("a new target needs a position")
        if self.name not in overrides and len(overrides) >= MOST_RUNTIME_TARGETS:
            raise Failure(
                f"there are {MOST_RUNTIME_TARGETS} runtime targets already; remove some, or let them expire"
            )
        expires = self.seconds and patrol.signals.wall_clock() + self.seconds
        await patrol.override(targets=overrides | {self.name: TargetOverride(change=change, expires=expires)})
        return {"name": self.name, "expires": expires}


class RemoveTarget(Command):
    """Stop watching a target. One from the site file comes back with `set_target`."""

    name: str

    async def run(self, caller: Caller) -> Data:
        patrol = caller.patrol
        if self.name not in patrol.present.targets:
            raise unknown("target", self.name, patrol.present.targets)
        overrides = {
            name: override for name, override in patrol.overrides.targets.items() if name != self.name
        }
        if self.name in patrol.site.with_profile(patrol.profile).targets:
            overrides[self.name] = TargetOverride(change=None)
        await patrol.override(targets=overrides)
        return {"name": self.name}


class ExportTargets(Command):
    """Give the lasting targets that commands have added, as entries for the site file."""

    async def run(self, caller: Caller) -> Data:
        site = caller.patrol.site
        entries = {}
        for name, override in caller.patrol.overrides.targets.items():
            if (
                name not in site.targets
                and not override.expires
                and override.change
                and override.change.position
            ):
                keys = override.change.changes
                entries[name] = as_place(site, keys.pop("position")) | keys
        return {"targets": entries, "yaml": as_yaml({"targets": entries})}
