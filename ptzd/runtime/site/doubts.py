"""What follows when another device answers under a camera's name. Nothing here does I/O."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ptzd.runtime.storage.devices import Attitude, Covered, Device, Doubt, Known, Sighting
from ptzd.runtime.storage.panoramas import Turn
from ptzd.site import Site
from ptzd.site.edits.draft import Draft
from ptzd.site.model.camera import Camera
from ptzd.site.model.directions import Box
from ptzd.site.model.profiles import TargetChange
from ptzd.site.model.site import PrivacyZone, Target
from ptzd_calibration.rotations import attitude, bearings, rotation, wrapped

_SAME_ANGLE = 0.05
Filing = Literal["shelve", "restore", "discard", "forget"]
"""What becomes of the camera's files: shelved, swapped back for the shelved ones, removed, or removed with those."""


@dataclass(frozen=True)
class InDoubt:
    """The judge of which targets and zones are in doubt, for one camera that has been replaced."""

    name: str
    camera: Camera
    doubt: Doubt

    @property
    def of_its_mount(self) -> bool:
        """Whether the camera is still aimed by the old device's heading, or by the old device's presets."""
        if self.camera.presets or not self.camera.is_placed:
            return bool(self.camera.presets)
        angles = np.array(attitude_of(self.camera))
        return any(np.abs(wrapped(angles - old)).max() < _SAME_ANGLE for old in self.doubt.attitudes)

    def has_old_box(self, entry: Target | TargetChange | PrivacyZone) -> bool:
        """Return whether a target or zone still has the box that was drawn for the old device."""
        return (entry.seen_from or {}).get(self.name) in self.doubt.boxes

    def targets(self, site: Site) -> list[str]:
        """List the targets that the camera cannot be trusted to show."""
        if self.camera.presets:
            return sorted({name for shown in self.camera.presets.values() for name in shown})
        of_its_mount = self.of_its_mount
        entries: list[tuple[str, Target | TargetChange]] = [*site.targets.items()]
        entries += [entry for profile in site.profiles.values() for entry in profile.targets.items()]
        return list(
            dict.fromkeys(
                name
                for name, entry in entries
                if self.has_old_box(entry)
                or (of_its_mount and (entry.position or entry.line or entry.polygon))
            )
        )

    def zones(self, site: Site) -> list[str]:
        """List the privacy zones whose place the camera no longer knows."""
        by_place = self.of_its_mount and not self.camera.presets
        return [
            name
            for name, zone in site.privacy.items()
            if self.has_old_box(zone) or (by_place and zone.polygon)
        ]


def attitude_of(camera: Camera) -> Attitude:
    """Return a camera's heading, pitch and roll, to a thousandth of a degree."""
    return round(camera.heading, 3), round(camera.pitch, 3), round(camera.roll, 3)


def met(
    known: Known | None, device: Device, site: Site, name: str, unix_time: float
) -> tuple[Known, Filing | None]:
    """Return the record of a camera after `device` has answered for it."""
    camera = site.cameras[name]
    covered = known and known.covered
    now = Known(device=device, hfov=round(camera.hfov, 3), attitude=attitude_of(camera), covered=covered)
    if known is None:
        return now, None
    if known.device.may_be(device):
        fuller = Device(
            serial=device.serial or known.device.serial, model=max(device.model, known.device.model, key=len)
        )
        return now.model_copy(update={"device": fuller, "doubt": known.doubt}), None
    boxes = _boxes_of(site, name)
    if known.doubt and set(boxes) <= set(known.doubt.boxes):  # nothing was drawn for the device between
        if known.doubt.before.device.may_be(device):
            return now, "restore"
        return now.model_copy(update={"doubt": known.doubt}), "discard"
    doubt = Doubt(
        since=unix_time,
        before=Sighting(device=known.device, hfov=known.hfov, attitude=known.attitude),
        boxes=boxes,
        attitudes=(known.attitude, attitude_of(camera.as_written))
        if _is_as_it_was(camera, known)
        else (known.attitude,),
    )
    # Boxes drawn for two different devices cannot be carried over by one panorama.
    if covered:
        older = covered.doubt.model_copy(update={"can_be_carried": False})
        covered = covered.model_copy(update={"doubt": older})
    return now.model_copy(update={"doubt": doubt, "covered": covered}), "forget" if known.doubt else "shelve"


def reviewed(known: Known, name: str, site: Site, file: Site) -> Known:
    """Bring a camera's record up to date with the site, and with its `file`.

    A doubt ends when it concerns nothing more. It returns if an old box of the file comes into force again,
    as when the edit that lay over it is reset, or gives way to a small change in the file.
    """
    if not (known.doubt or known.covered):
        return known
    doubt, covered = known.doubt, known.covered
    written, in_force = _boxes_by_place(file, name), _boxes_by_place(site, name)
    old = {
        place: (written[place], new)
        for place, (box, new) in (covered.boxes if covered else {}).items()
        if place in written and _is_nearer(written[place], box, new)
    }
    if covered and (returned := [box for place, (box, _) in old.items() if in_force.get(place) == box]):
        doubt = doubt or covered.doubt
        doubt = doubt.model_copy(update={"boxes": tuple(dict.fromkeys((*doubt.boxes, *returned)))})
    for place, box in written.items():
        if doubt and box in doubt.boxes and in_force.get(place) != box:
            old[place] = box, in_force.get(place)
    if old and (source := covered.doubt if covered else doubt):
        covered = Covered(doubt=source.model_copy(update={"boxes": (), "attitudes": ()}), boxes=old)
    if doubt and not (
        (doubted := InDoubt(name, site.cameras[name], doubt)).targets(site) or doubted.zones(site)
    ):
        doubt = None
    return known.model_copy(update={"doubt": doubt, "covered": covered if old else None})


def carried_over(draft: Draft, site: Site, in_doubt: InDoubt, turn: Turn) -> Draft:
    """Turn all that is still in doubt to where the new device sees it."""
    camera = in_doubt.name
    for name, target in site.targets.items():
        if target.seen_from and in_doubt.has_old_box(target):
            boxes = target.seen_from | {camera: _turned(target.seen_from[camera], turn)}
            draft = draft.with_target(name, TargetChange(seen_from=boxes), site)
    for name, zone in site.privacy.items():
        if zone.seen_from and in_doubt.has_old_box(zone):
            boxes = zone.seen_from | {camera: _turned(zone.seen_from[camera], turn, margin=2 * turn.error)}
            draft = draft.with_zone(name, zone.model_copy(update={"seen_from": boxes}))
    if in_doubt.of_its_mount:
        angles = attitude(rotation(*turn.attitude) @ rotation(*in_doubt.doubt.before.attitude))
        draft = draft.with_camera(
            camera,
            {key: round(angle, 3) for key, angle in zip(("heading", "pitch", "roll"), angles, strict=True)},
        )
    return draft


def _is_as_it_was(camera: Camera, known: Known) -> bool:
    return bool(np.abs(wrapped(np.array(attitude_of(camera)) - known.attitude)).max() < _SAME_ANGLE)


def _is_nearer(box: Box, old: Box, new: Box | None) -> bool:
    """Return whether a box of the file still points more as the old device did than as the new one does."""
    return box == old or bool(new and box.direction @ old.direction > box.direction @ new.direction)


def _boxes_by_place(site: Site, camera: str) -> dict[str, Box]:
    entries: dict[str, Target | PrivacyZone] = {
        f"targets.{name}": entry for name, entry in site.targets.items()
    }
    entries |= {f"privacy.{name}": zone for name, zone in site.privacy.items()}
    return {place: box for place, entry in entries.items() if (box := (entry.seen_from or {}).get(camera))}


def _boxes_of(site: Site, camera: str) -> tuple[Box, ...]:
    entries: list[Target | TargetChange | PrivacyZone] = [*site.targets.values(), *site.privacy.values()]
    entries += [entry for profile in site.profiles.values() for entry in profile.targets.values()]
    return tuple(dict.fromkeys(box for entry in entries if (box := (entry.seen_from or {}).get(camera))))


def _turned(box: Box, turn: Turn, margin: float = 0.0) -> Box:
    """Turn a box to where the new device sees it. The new box is upright, and holds all of the old one."""
    matrix = rotation(*turn.attitude)
    pan, tilt = map(float, bearings(matrix @ box.direction))
    pans, tilts = bearings(box.grid().reshape(-1, 3) @ matrix.T)
    across = 2 * float(np.abs(wrapped(pans - pan)).max() * np.cos(np.radians(tilt)))
    upward = 2 * float(np.abs(tilts - tilt).max())
    size = [
        min(360.0, round(max(new, old) + 2 * margin, 2))
        for new, old in zip((across, upward), box.size, strict=True)
    ]
    zoom = min(1000.0, max(1.0, round(box.zoom * turn.zoom, 2))) if box.zoom > 1 else 1.0
    return Box(pan=round(pan, 2), tilt=round(tilt, 2), size=(size[0], size[1]), zoom=zoom)
