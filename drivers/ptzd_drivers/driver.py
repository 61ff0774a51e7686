"""The interface that every driver offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

from ptzd_drivers.errors import Unsupported
from ptzd_drivers.head import Pose, Span
from ptzd_drivers.units import Units


@dataclass(frozen=True)
class Channel:
    """One of a recorder's cameras."""

    number: int
    name: str
    profile: str
    steers: bool


@dataclass(frozen=True, kw_only=True)
class Abilities:
    """What a camera declares. Some declare more than they do."""

    model: str = ""
    serial: str = ""
    """Its serial number or hardware address. Empty if it gives none."""
    poses: bool = True
    """It can be sent to a pan, tilt and zoom."""
    feedback: bool = True
    """It reports where it is."""
    zeroing: bool = False
    """It finds its place by driving into its end stops, and its moves return only when complete."""
    presets: bool = False
    preset_slots: int = 0
    """How many presets it can hold, if it lets them be stored."""
    continuous: bool = False
    """It can turn until it is stopped."""
    relative: bool = False
    """It can turn by some amount."""
    timed_zoom: bool = False
    """Those moves can zoom too."""
    snapshot: bool = False
    resolution: tuple[int, int] | None = None
    """Of its video, where it states that. A snapshot may have another size, and even another shape."""
    pan: Span | None = None
    """Its reach, where it states one; so too tilt and zoom."""
    tilt: Span | None = None
    zoom: float | None = None
    in_degrees: bool = False
    """The camera itself gives its reach in degrees."""
    lens: tuple[float, float] | None = None
    """The widest horizontal angle and the optical zoom, where it states them."""
    dialect: str | None = None
    warnings: tuple[str, ...] = ()
    units: Units | None = None
    """How the driver now turns the device's values into angles and magnification, with nothing left out."""
    optical_zoom: float | None = None
    """Where it states that, but not which of its zoom values reach it."""
    channel: int = 1
    channels: tuple[Channel, ...] = ()
    """All of them, where the device lists several."""

    @property
    def in_generic_units(self) -> bool:
        """Whether the camera's values have no stated meaning, so that even their direction is unknown."""
        return self.units is not None and self.units.space == "generic"


@dataclass(frozen=True)
class Status:
    """Where a head is and whether it is moving. None means that the camera does not say."""

    pose: Pose | None = None
    moving: bool | None = None
    zoom_assumed: bool = False
    """The pose has the zoom that was last sent, as the camera reported none."""


class Driver(ABC):
    """One camera. Every call ends within a deadline, and fails only with a DriverError."""

    @abstractmethod
    async def connect(self) -> Abilities:
        """Log in and learn what the camera can do, without moving it. May be called again."""

    @abstractmethod
    async def move_to(self, pose: Pose) -> None:
        """Send the head to a pose. Return when the move is accepted, not when the head arrives."""

    @abstractmethod
    async def status(self) -> Status:
        """Ask the camera where its head is, and whether it is moving."""

    @abstractmethod
    async def stop(self) -> None:
        """Stop the head where it is, if the camera can do that."""

    @abstractmethod
    async def close(self) -> None:
        """Release the connections to the camera."""

    async def snapshot(self) -> bytes:
        """Return a fresh JPEG. Raise Unsupported if the camera offers none."""
        raise Unsupported("this camera offers no snapshots")

    async def stream_address(self) -> str:
        """Return the address of the camera's video, without a login. Raise Unsupported if it has none."""
        raise Unsupported("this camera offers no stream")

    async def presets(self) -> dict[str, str]:
        """Return the names of the stored presets, by token."""
        return {}

    async def go_to_preset(self, token: str) -> None:
        """Send the head to the preset with that token. Raise Unsupported if the camera has no presets."""
        raise Unsupported("this camera offers no presets")

    async def store_preset(self, name: str, token: str | None = None) -> str:
        """Store where the head is, in the place of that preset or else in a free slot. Return its token."""
        raise Unsupported("this camera cannot store presets")

    async def start_moving(self, pan: float, tilt: float, zoom: float, timeout: float) -> None:
        """Turn until `stop`, at velocities from -1 to 1. The camera is asked to stop by itself after `timeout`."""
        raise Unsupported("this camera has no continuous moves")

    async def move_by(self, pan: float, tilt: float, zoom: float) -> None:
        """Turn by amounts from -1 to 1. Return when that is accepted. It is never sent twice."""
        raise Unsupported("this camera has no relative moves")

    @property
    def one_at_a_time(self) -> bool:
        """Whether the camera has been seen to keep commands waiting while it serves a picture."""
        return False

    @property
    def needs_zero(self) -> bool:
        """Whether the head counts steps and has no count, so that it must be zeroed."""
        return False

    def forget_count(self) -> None:  # noqa: B027
        """Drop the count of steps, if there is one, because something else may have moved the head."""

    async def zero(self, *, thorough: bool = False) -> Pose:
        """Drive the head into its end stops, and return where it then is.

        `thorough` does not trust the count, and drives the whole range.
        """
        raise Unsupported("this camera knows its own position, and needs no zeroing")

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
