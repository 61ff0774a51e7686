"""Commands that change the privacy zones while the patrol runs."""

from typing import ClassVar

from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import Failure, unknown
from ptzd.runtime.site.in_force import InForce
from ptzd.site.edits.draft import Draft
from ptzd.site.edits.model import without
from ptzd.site.model.directions import SeenFrom
from ptzd.site.model.site import PrivacyZone
from ptzd.site.model.values import Name


class SetPrivacy(Command):
    """Add a privacy zone by direction, or move one that was added so."""

    name: Name
    """The zone's name."""
    seen_from: SeenFrom
    """The zone as a box for each camera, as in the site file."""

    async def run(self, caller: Caller) -> Data:
        zone = PrivacyZone(seen_from=self.seen_from)
        await caller.patrol.keeper.change(
            lambda in_force: _if_added(in_force, self.name).with_zone(self.name, zone)
        )
        return {"name": self.name}


class RemovePrivacy(Command):
    """Remove a privacy zone that `set_privacy` added. Those of the site file stay."""

    name: str
    """The zone's name."""

    async def run(self, caller: Caller) -> Data:
        def removed(in_force: InForce) -> Draft:
            zones = _if_added(in_force, self.name).edits.privacy
            if self.name not in zones:
                raise unknown("added privacy zone", self.name, zones)
            return in_force.draft.with_edits(privacy=without(zones, self.name))

        await caller.patrol.keeper.change(removed)
        return {"name": self.name}


class ConfirmPrivacy(Command):
    """Confirm that the privacy zones are right, after zones were lost or a camera was turned."""

    needs_http: ClassVar[bool] = True

    async def run(self, caller: Caller) -> Data:
        in_force = await caller.patrol.keeper.change(
            lambda before: before.draft.with_edits(zones_lost_at=None)
        )
        for task in caller.patrol.fleet.cameras.values():
            task.sight.doubt_zones(is_doubted=False)
        return {"privacy": list(in_force.site.privacy)}


def _if_added(in_force: InForce, zone: str) -> Draft:
    if zone in in_force.draft.file.privacy:
        raise Failure(f"{zone} is in the site file, and can be changed only there")
    return in_force.draft
