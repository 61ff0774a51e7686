"""The lasting edits to a site, and the overrides: the chosen profile, and changes that expire."""

from typing import Any, Literal, Self, TypeVar

from ptzd.site.edits.file_entry import NO_ENTRY, FileEntry
from ptzd.site.model.globe import Globe
from ptzd.site.model.profiles import AUTOMATIC, TargetChange
from ptzd.site.model.site import Origin, PrivacyZone, Site
from ptzd.site.model.values import Name, Section

T = TypeVar("T")


class TargetEdit(Section):
    """A lasting change to one target."""

    change: TargetChange | None
    """None removes a target of the site file."""
    file_entry: FileEntry | None = None
    """None if that is not known, as in the first version of the state."""
    outranks_profiles: bool = False
    """It also changes what the profiles say of the target. Otherwise a profile applies on top of it."""

    @property
    def concerns_profiles(self) -> bool:
        """Whether it also changes what the profiles say of the target."""
        return self.outranks_profiles or self.change is None


class TimedChange(Section):
    """A change to a target that expires."""

    change: TargetChange
    expires: float
    """In Unix time."""
    file_entry: FileEntry | None = None


class ZoneEdit(Section):
    """A privacy zone that a command has added."""

    zone: PrivacyZone
    file_entry: FileEntry = NO_ENTRY


class CameraEdit(Section):
    """A lasting change to one camera."""

    keys: dict[str, Any] | None
    """As a site file would have them, but never a password. None removes the camera, and None for a key unsets it."""
    file_keys: dict[str, Any] = {}
    """What the site file said of those keys. Empty for a camera that it does not have."""


class Edits(Section):
    """All lasting changes to a site. They use the cameras' present names."""

    version: Literal[1] = 1
    origin: Origin | None = None
    """Of the frame that the positions are in."""
    renames: dict[Name, Name] = {}
    """From the site file's name for a camera to its present one."""
    cameras: dict[Name, CameraEdit] = {}
    targets: dict[Name, TargetEdit] = {}
    privacy: dict[Name, ZoneEdit] = {}
    settings: dict[str, Any] = {}
    """See `ptzd.site.edits.settings`."""
    zones_lost_at: float | None = None
    """When stored zones were found unreadable, in Unix time, until an admin confirms the present ones."""

    def in_frame_of(self, site: Site) -> Self:
        """Move the positions to the site's origin. A default origin shifts as places are added to the file."""
        if not (globes := _globes(self.origin, site)):
            return self.model_copy(update={"origin": site.origin})
        return self.model_copy(
            update={
                "origin": site.origin,
                "targets": {name: _carried(edit, *globes) for name, edit in self.targets.items()},
                "cameras": {name: _carried_camera(edit, *globes) for name, edit in self.cameras.items()},
                "privacy": {name: _carried_zone(edit, *globes) for name, edit in self.privacy.items()},
                "settings": _carried_places(self.settings, *globes),
            }
        )


class Overrides(Section):
    """The chosen profile, and the changes that expire."""

    profile: str = AUTOMATIC
    targets: dict[Name, TimedChange] = {}
    origin: Origin | None = None

    def in_frame_of(self, site: Site) -> Self:
        """Move the positions to the site's origin."""
        globes = _globes(self.origin, site)
        targets = {
            name: _carried(timed, *globes) if globes else timed for name, timed in self.targets.items()
        }
        return self.model_copy(update={"origin": site.origin, "targets": targets})

    def at(self, unix_time: float) -> Self:
        """Leave out what has expired. Returns the very same object if nothing has."""
        live = {name: timed for name, timed in self.targets.items() if timed.expires > unix_time}
        return self if len(live) == len(self.targets) else self.model_copy(update={"targets": live})


def without(entries: dict[str, T], *names: str) -> dict[str, T]:
    """Return a copy of a mapping that lacks these names."""
    return {name: entry for name, entry in entries.items() if name not in names}


_OfATarget = TypeVar("_OfATarget", TargetEdit, TimedChange)
_Shaped = TypeVar("_Shaped", TargetChange, PrivacyZone)


def _globes(origin: Origin | None, site: Site) -> tuple[Globe, Globe] | None:
    return (
        (Globe(origin.lat, origin.lon), site.globe)
        if origin and site.globe and origin != site.origin
        else None
    )


def _carried(edit: _OfATarget, source: Globe, to: Globe) -> _OfATarget:
    change = edit.change and _carried_corners(edit.change, source, to)
    if change and change.position:
        change = change.model_copy(update={"position": to.carried(change.position, source)})
    entry = edit.file_entry and edit.file_entry.carried(source, to)
    return edit.model_copy(update={"change": change, "file_entry": entry})


def _carried_zone(edit: ZoneEdit, source: Globe, to: Globe) -> ZoneEdit:
    return ZoneEdit(
        zone=_carried_corners(edit.zone, source, to), file_entry=edit.file_entry.carried(source, to)
    )


def _carried_corners(shaped: _Shaped, source: Globe, to: Globe) -> _Shaped:
    moved = {
        key: tuple(to.carried((x, y, 0), source)[:2] for x, y in getattr(shaped, key))
        for key in ("line", "polygon")
        if getattr(shaped, key, None)
    }
    return shaped.model_copy(update=moved)


def _carried_camera(edit: CameraEdit, source: Globe, to: Globe) -> CameraEdit:
    def moved(keys: dict[str, Any]) -> dict[str, Any]:
        return (
            keys | {"position": list(to.carried(keys["position"], source))} if keys.get("position") else keys
        )

    return CameraEdit(keys=edit.keys and moved(edit.keys), file_keys=moved(edit.file_keys))


def _carried_places(data: Any, source: Globe, to: Globe, key: str = "") -> Any:
    if isinstance(data, dict):
        return {name: _carried_places(entry, source, to, name) for name, entry in data.items()}
    if isinstance(data, list) and key == "position":
        return list(to.carried((data[0], data[1], data[2]), source))
    if isinstance(data, list) and key in ("line", "polygon"):
        return [list(to.carried((x, y, 0), source)[:2]) for x, y in data]
    return data
