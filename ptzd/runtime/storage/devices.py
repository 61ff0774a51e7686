"""Which device answered for each camera, and what is in doubt since another one did."""

from collections.abc import Callable
from typing import Literal, Self

from pydantic import ValidationError

from ptzd.runtime.storage.store import Store
from ptzd.site.model.directions import Box
from ptzd.site.model.values import Section
from ptzd_drivers import Abilities

FILES = ("devices.json", "devices-copy.json")
Attitude = tuple[float, float, float]
"""Heading, pitch and roll."""


class Device(Section):
    """A physical camera, as it names itself. Either field may be empty."""

    serial: str
    model: str

    @classmethod
    def of(cls, abilities: Abilities) -> Self:
        """Take the serial number and the model that a camera states. A serial of zeros counts as none."""
        serial = abilities.serial.replace(":", "").upper()
        return cls(serial=serial if serial.strip("0") else "", model=abilities.model.strip())

    def may_be(self, other: "Device") -> bool:
        """Compare serial numbers, or failing that models. A camera that gives only its maker may be any of them."""
        if self.serial and other.serial:
            return self.serial == other.serial
        shorter, longer = sorted((self.model.casefold().split(), other.model.casefold().split()), key=len)
        return longer[: len(shorter)] == shorter

    def __str__(self) -> str:
        return f"{self.model or 'an unnamed model'}{f', serial number {self.serial}' if self.serial else ''}"


class Sighting(Section):
    """A device, with the lens and the attitude that the site gave it."""

    device: Device
    hfov: float
    attitude: Attitude


class Doubt(Section):
    """What was drawn or measured for an earlier device, and may be wrong for the present one."""

    since: float
    """In Unix time."""
    before: Sighting
    boxes: tuple[Box, ...]
    """Those of targets and zones as they were. One that differs now has been redrawn."""
    attitudes: tuple[Attitude, ...]
    """As calibrated and as written. Any other has been measured since."""
    can_be_carried: bool = True
    """The panorama on the shelf is the one that the boxes were drawn on."""


class Covered(Section):
    """The site file's boxes for an earlier device, over which edits lie."""

    doubt: Doubt
    boxes: dict[str, tuple[Box, Box | None]]
    """By the entry's place in the file: its box there, and the one that has taken its place."""


class Known(Sighting):
    """The record of one camera: its present device, and what is in doubt from an earlier one."""

    doubt: Doubt | None = None
    covered: Covered | None = None


class Devices(Section):
    """The content of devices.json: a record for each camera."""

    version: Literal[1] = 1
    cameras: dict[str, Known] = {}

    def with_camera(self, name: str, known: Known | None) -> "Devices":
        """Return a copy with one camera's record replaced, or with None removed."""
        cameras = {camera: record for camera, record in self.cameras.items() if camera != name}
        return Devices(cameras=cameras | ({name: known} if known else {}))


def load(store: Store, warn: Callable[[str], object]) -> Devices:
    """Read the record, or else its copy."""
    is_damaged = False
    for name in FILES:
        try:
            if (content := store.read(name)) is None:
                continue
            record = Devices.model_validate_json(content)
        except (OSError, ValidationError):
            is_damaged = True
            continue
        if name != FILES[0]:
            warn(f"{store.place_of(FILES[0])} cannot be read, so its last good copy is used")
        return record
    if is_damaged:
        warn(
            f"{store.place_of(FILES[0])} cannot be read and has no good copy, so each camera that answers now is "
            "taken to be the right one; if one was replaced, check its boxes and zones"
        )
    return Devices()
