"""Versions 1 and 2 of state.json, which held the lasting edits among the overrides."""

from typing import Literal

from ptzd.site.edits.file_entry import FileEntry
from ptzd.site.edits.model import Edits, Overrides, TargetEdit, TimedChange, ZoneEdit
from ptzd.site.model.profiles import AUTOMATIC, TargetChange
from ptzd.site.model.site import Origin, PrivacyZone
from ptzd.site.model.values import Name, Section


class _TargetOverride(Section):
    change: TargetChange | None
    expires: float | None = None
    lasting: "_TargetOverride | None" = None
    """What it goes back to when this expires."""
    file_entry: FileEntry | None = None


class EarlierState(Section):
    """The content of state.json in its versions 1 and 2."""

    version: Literal[1, 2]
    paused: frozenset[Name] = frozenset()
    all_paused: bool = False
    profile: str = AUTOMATIC
    targets: dict[Name, _TargetOverride] = {}
    privacy: dict[Name, PrivacyZone] = {}
    origin: Origin | None = None

    @property
    def overrides(self) -> Overrides:
        """The chosen profile and the timed changes, in their present form."""
        timed = {
            name: TimedChange(
                change=override.change, expires=override.expires, file_entry=override.file_entry
            )
            for name, override in self.targets.items()
            if override.expires and override.change
        }
        return Overrides(profile=self.profile, targets=timed, origin=self.origin)

    def added_to(self, edits: Edits) -> Edits:
        """Add the lasting part to `edits`. It goes on outranking the profiles, as it did."""
        targets = {
            name: TargetEdit(change=lasting.change, file_entry=override.file_entry, outranks_profiles=True)
            for name, override in self.targets.items()
            if (lasting := override.lasting if override.expires else override)
        }
        zones = {name: ZoneEdit(zone=zone) for name, zone in self.privacy.items()}
        return edits.model_copy(
            update={
                "origin": edits.origin or self.origin,
                "targets": edits.targets | targets,
                "privacy": edits.privacy | zones,
            }
        )
