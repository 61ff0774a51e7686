"""Which device answered for each camera, and what is in doubt since another one did."""

from collections.abc import Callable
from typing import Literal, Self

from pydantic import ValidationError

from ptzd.runtime.storage.store import Store
from ptzd.site.model.directions import Box
from ptzd.site.model.values import Section
from ptzd_drivers import Abilities

FILE = "devices.json"
Attitude = tuple[float, float, float]
"""Heading, pitch and roll."""


class Device(Section):
    serial: str
    model: str

    @classmethod
    def of(cls, abilities: Abilities) -> Self:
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
    since: float
    """In Unix time."""
    before: Sighting
    boxes: tuple[Box, ...]
    """Those of targets and zones as they were. One that differs now has been redrawn."""
    attitudes: tuple[Attitude, ...]
    """As calibrated and as written. Any other has been measured since."""


class Known(Sighting):
    doubt: Doubt | None = None


class Devices(Section):
    version: Literal[1] = 1
    cameras: dict[str, Known] = {}

    def with_camera(self, name: str, known: Known | None) -> "Devices":
        cameras = {camera: record for camera, record in self.cameras.items() if camera != name}
        return Devices(cameras=cameras | ({name: known} if known else {}))


def load(store: Store, warn: Callable[[str], object]) -> Devices:
    try:
        content = store.read(FILE)
        return Devices() if content is None else Devices.model_validate_json(content)
    except (OSError, ValidationError):
        warn(
            f"{store.place_of(FILE)} cannot be read, so each camera that answers now is taken to be the right one; "
            "if one was replaced, check its boxes and zones"
        )
        return Devices()
