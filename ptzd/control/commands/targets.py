"""Commands that change the targets while the patrol runs."""

import asyncio
from typing import Annotated

from pydantic import Field

from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import BadInput, Failure, unknown
from ptzd.runtime.storage.target_overrides import FileEntry, TargetOverride
from ptzd.site.checks.consistency import unfit_cameras
from ptzd.site.model.directions import SeenFrom
from ptzd.site.model.profiles import TargetChange
from ptzd.site.model.site import PrivacyZone, Site, Target
from ptzd.site.model.values import Name, PositiveSeconds
from ptzd.site.write import as_corners, as_data, as_place, as_yaml

MOST_RUNTIME_TARGETS = 1000
MOST_RUNTIME_ZONES = 200


class SetTarget(Command, TargetChange):
    """Add a target, or change the keys that are given."""

    name: Name
    seconds: PositiveSeconds | None = None

    async def run(self, caller: Caller) -> Data:
        patrol = caller.patrol
        change = TargetChange(**self.changes)
        _refuse_unfit_cameras(patrol.site, self.seen_from)
        if (target := patrol.present.targets.get(self.name, Target()).changed(change)).corners:
            await asyncio.to_thread(patrol.cutter.parts, self.name, target)  # or the moves would wait for it
        overrides = patrol.overrides.targets
        expires = self.seconds and patrol.signals.steady_clock() + self.seconds
        if self.name in overrides:
            override = overrides[self.name].changed(change, expires)
        else:
            override = TargetOverride(
                change=change, expires=expires, file_entry=FileEntry.of(patrol.site, self.name)
            )
        placed = override.change and override.change.is_placed
        if not placed and self.name not in patrol.site.with_profile(patrol.profile).targets:
            raise BadInput("a new target needs a position, a line, a polygon or seen_from")
        if self.name not in overrides and len(overrides) >= MOST_RUNTIME_TARGETS:
            raise Failure(
                f"there are {MOST_RUNTIME_TARGETS} runtime targets already; remove some, or let them expire"
            )
        await patrol.override(targets=overrides | {self.name: override})
        return {"name": self.name, "expires": expires}


class Track(SetTarget):
    """`set_target` for a client that must not touch the site's targets, or leave any of its own behind."""

    seconds: Annotated[PositiveSeconds, Field(le=3600)] = 10.0

    async def run(self, caller: Caller) -> Data:
        site = caller.patrol.site
        earlier = caller.patrol.overrides.targets.get(self.name)
        in_file = self.name in site.targets or any(self.name in own.targets for own in site.profiles.values())
        if in_file or (earlier and (earlier.lasting or not earlier.expires)):
            raise Failure(f"{self.name} is a lasting target, which track may not change; choose another name")
        return await super().run(caller)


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
            overrides[self.name] = TargetOverride(
                change=None, file_entry=FileEntry.of(patrol.site, self.name)
            )
        await patrol.override(targets=overrides)
        return {"name": self.name}


class ExportTargets(Command):
    """Give the lasting targets and the privacy zones that commands have added, as entries for the site file."""

    async def run(self, caller: Caller) -> Data:
        site = caller.patrol.site
        entries = {}
        for name, override in caller.patrol.overrides.targets.items():
            lasting = override.lasting if override.expires else override
            if name not in site.targets and lasting and lasting.change and lasting.change.is_placed:
                keys = lasting.change.changes
                place = as_place(site, keys.pop("position")) if "position" in keys else {}
                shape = {key: as_corners(site, keys[key]) for key in ("line", "polygon") if key in keys}
                entries[name] = place | as_data(keys) | shape
        sections = {"targets": entries}
        if zones := caller.patrol.overrides.privacy:
            sections["privacy"] = {
                name: {"seen_from": as_data(zone.seen_from)} for name, zone in zones.items()
            }
        return {**sections, "yaml": as_yaml(sections)}


class ResetTarget(Command):
    """Undo what commands have done to a target, so that the site file decides."""

    name: str

    async def run(self, caller: Caller) -> Data:
        overrides = caller.patrol.overrides.targets
        if self.name not in overrides:
            raise unknown("override", self.name, overrides)
        await caller.patrol.override(
            targets={name: own for name, own in overrides.items() if name != self.name}
        )
        return {"name": self.name}


class SetPrivacy(Command):
    """Add a privacy zone by direction, or move one that was added so."""

    name: Name
    seen_from: SeenFrom

    async def run(self, caller: Caller) -> Data:
        patrol = caller.patrol
        zones = patrol.overrides.privacy
        _refuse_unfit_cameras(patrol.site, self.seen_from)
        if self.name in patrol.written.privacy:
            raise Failure(f"{self.name} is in the site file, and can be changed only there")
        if self.name not in zones and len(zones) >= MOST_RUNTIME_ZONES:
            raise Failure(f"{MOST_RUNTIME_ZONES} zones have been added already; move them to the site file")
        await patrol.override(privacy=zones | {self.name: PrivacyZone(seen_from=self.seen_from)})
        return {"name": self.name}


class RemovePrivacy(Command):
    """Remove a privacy zone that `set_privacy` added. Those of the site file stay."""

    name: str

    async def run(self, caller: Caller) -> Data:
        zones = caller.patrol.overrides.privacy
        if self.name not in zones:
            raise unknown("added privacy zone", self.name, zones)
        await caller.patrol.override(privacy={name: own for name, own in zones.items() if name != self.name})
        return {"name": self.name}


def _refuse_unfit_cameras(site: Site, seen_from: SeenFrom | None) -> None:
    for _, fault in unfit_cameras(site, seen_from):
        raise BadInput(f"seen_from: {fault}")
