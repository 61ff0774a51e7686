"""A camera in the site file."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from ptzd.errors import suggest
from ptzd.site.model.motion import MotionSettings
from ptzd.site.model.rig import Rig, Speed
from ptzd.site.model.secrets import expand
from ptzd.site.model.units import UnitSettings
from ptzd.site.model.values import (
    Name,
    Names,
    PanTravel,
    Point,
    PositiveSeconds,
    Resolution,
    TiltSpan,
    Token,
)
from ptzd_calibration import CameraModel
from ptzd_calibration.rotations import axes, bearings
from ptzd_drivers import Abilities, Endpoint, Head, Misconfigured
from ptzd_drivers.endpoint import split_url
from ptzd_drivers.kinds import counts_steps, kind_of
from ptzd_drivers.positioning.motion import Motion
from ptzd_drivers.positioning.steering import SLOW_POLL

Positioning = Literal["absolute", "preset", "counting", "picture"]
_AT_ONCE = 1e4
"""A speed at which the distance does not matter, as a preset takes its own time."""
_FOR_THE_LINK = 0.2
_UNVERIFIED = (
    "its direction and scale are unverified, so it may not point where ptzd says; "
    "paste in the units that `ptzd probe --move` measures, or calibrate it"
)
_METERED_READINGS, _METERED_PICTURES, _METERED_RECHECKS = 20.0, 3600.0, 60.0


def snapshot_address(url: str | None) -> str | None:
    """Return a valid address for pictures unchanged. Raises ValueError for any other."""
    if url is not None and (
        re.match("[^/]*//[^/]*@", url) or not url.startswith(("http://", "https://", "/", "${"))
    ):
        raise ValueError("give an http:// address or a path, without a login; the camera's own is used")
    return url


@dataclass(frozen=True)
class Calibrated:
    """A camera's calibration, with the camera as the user wrote it."""

    model: CameraModel
    safe_share: float
    error: float | None
    as_written: "Camera"
    endless_degrees: bool


class Camera(Rig):
    """A camera of the site: its geometry, its address, and how to drive it."""

    url: str | None = None
    """The camera's address, like `onvif://host:80`, `axis://host`, `dlink://host` or `sim://`. It holds no
    login."""
    username: str = ""
    """The user name of the camera's login."""
    password: SecretStr = SecretStr("")
    """The password of the camera's login. Write `${NAME}` to keep it out of the file."""
    timeout: PositiveSeconds = 3.0
    """The seconds to wait for the answer to a command."""
    picture_timeout: PositiveSeconds = 15.0
    """The seconds to wait for a picture."""
    password_text: bool = False
    """For ONVIF: send the password itself, which a few cameras need. Without `https`, anyone on the network can
    read it."""
    keep_alive: bool = True
    """For ONVIF: keep one connection open for all commands. If the camera mishandles that, ptzd opens one for
    each command for the next day."""
    https: bool | None = None
    """Whether to use HTTPS. By default, ptzd uses it on port 443, or if there is a `certificate`. The
    certificate is always verified."""
    certificate: str | None = None
    """A SHA-256 fingerprint or a PEM file, to trust a self-signed certificate. An `rtsps://` stream is verified
    only if this key is set."""
    media_profile: str | None = None
    """For ONVIF: the token of a media profile. It outranks `channel`. By default, ptzd takes the channel's first
    profile that has PTZ."""
    channel: Annotated[int, Field(ge=1, le=1000)] = 1
    """For ONVIF and Axis: which camera of a recorder or an encoder. If channel 1 of an ONVIF recorder has no
    PTZ, the default is the first channel that has PTZ."""
    dialect: str | None = None
    """For D-Link: `nipca`, `ptdc` or `pantiltcontrol`. By default ptzd detects it, and plans allow for the
    slowest of the three."""
    options: dict[str, Annotated[str, BeforeValidator(str)]] = {}
    """The keys of a driver from another package."""
    units: UnitSettings = UnitSettings()
    """How the camera's values become degrees and magnification. `ptzd probe --move` measures this."""
    feedback: bool | None = None
    """With false, ptzd never trusts the position that the camera reports. With true, it always does. By default,
    it finds out."""
    snapshot: Annotated[str | None, AfterValidator(snapshot_address)] = None
    """An `http://` address or a path to take pictures from, in place of the one that the camera names. The
    camera's login is sent with it."""
    stream: str | None = None
    """An `rtsp://`, `rtsps://` or MJPEG address to take pictures from, in place of snapshots. It is also the
    live video."""
    picture_delay: Annotated[float, Field(ge=0, le=60)] = 0.0
    """The seconds after the head has settled until its pictures are fresh and in focus. Each move allows for
    this."""
    check_pictures: bool = True
    """Set this to false to switch off the picture checks of this camera."""
    frigate: Name | None = None
    """The camera's name in Frigate. ptzd then switches its zones, and warns if its stays are too short."""
    zero_every: Annotated[int, Field(ge=0)] = 10
    """For D-Link: the number of cycles between two zeroings. With 0, the head is not zeroed again while it
    patrols."""
    presets: dict[Token, Names] = {}
    """For a camera that only goes to its own presets: the targets that each one shows, like `{Door: [porch]}`.
    Such a camera needs no position, lens or speeds."""
    preset_time: PositiveSeconds = 3.0
    """The seconds that the longest move to a preset takes."""
    motion: MotionSettings | None = None
    """How a head moves that cannot be sent to a position. With this key, ptzd steers it by its pictures. `ptzd
    probe --move` measures it."""
    store_presets: bool = False
    """For a head that is steered by its pictures: ptzd may store its views as presets, in free slots."""
    preset_slots: Annotated[int, Field(ge=0, le=1024)] = 0
    """How many free preset slots the plan can count on. `--store-presets` counts them."""
    follows: bool = True
    """Set this to false to keep the camera on its tour while others follow people."""
    max_moves_per_hour: Annotated[int, Field(ge=1)] | None = None
    """A hard limit on the moves that the patrol makes with this camera."""
    metered: bool = False
    """Set this to true if the camera's link is paid for by the megabyte. ptzd then seldom asks it for positions
    and pictures."""

    @property
    def reading_interval(self) -> float:
        """The seconds between readings of its position while it rests."""
        return _METERED_READINGS if self.metered else SLOW_POLL

    def picture_interval(self, wanted: float, *, in_doubt: bool = False) -> float:
        """Return the seconds between the pictures that ptzd takes of one view by itself."""
        least = _METERED_RECHECKS if in_doubt else _METERED_PICTURES
        return max(wanted, least) if self.metered else wanted

    @property
    def is_placed(self) -> bool:
        """Whether it can be pointed at a position."""
        return not self.presets

    @property
    def calibrated(self) -> Calibrated | None:
        """Its calibration, or None for a camera as the user wrote it."""
        return None

    @property
    def knows_north(self) -> bool:
        """Whether its `heading` is more than a default."""
        return not self.presets and (self.is_placed or "heading" in self.as_written.model_fields_set)

    def compass(self, pan: float, tilt: float) -> tuple[float | None, float | None]:
        """Return the compass bearing and the elevation of a direction. The bearing needs a known north."""
        azimuth, elevation = bearings(axes(pan, tilt)[1] @ self.base)
        return round(float(azimuth), 2) % 360 if self.knows_north else None, round(float(elevation), 2)

    @property
    def as_written(self) -> "Camera":
        """The camera without the corrections of its calibration."""
        return self

    @field_validator("stream")
    @classmethod
    def _streamable(cls, url: str | None) -> str | None:
        if url is not None and (
            "@" in url or not url.startswith(("rtsp://", "rtsps://", "http://", "https://", "${"))
        ):
            raise ValueError("give an rtsp:// or http:// address without a login; the camera's own is used")
        return url

    def warnings(self, abilities: Abilities) -> list[str]:
        """List what stays wrong with the camera once it is connected."""
        stated = self.units.for_driver.has_angles and not self.units.guessed
        unverified = abilities.in_generic_units and not (
            stated or self.calibrated or self.presets or self.motion
        )
        return [*abilities.warnings, _UNVERIFIED] if unverified else list(abilities.warnings)

    @property
    def least_leg(self) -> float:
        """The least mean time from one stop to the next that keeps to `max_moves_per_hour`."""
        if self.max_moves_per_hour is None:
            return 0.0
        zeroing = (
            0.5 / self.zero_every if self.counts_steps and self.zero_every else 0
        )  # one move more at times
        return 3600 * (1 + zeroing) / self.max_moves_per_hour

    @property
    def positioning(self) -> Positioning:
        """How its head gets to a view."""
        if self.presets:
            return "preset"
        return "picture" if self.motion else "counting" if counts_steps(self.url or "") else "absolute"

    @property
    def counts_steps(self) -> bool:
        """Whether the head finds its place by counting steps from its end stops."""
        return self.positioning == "counting"

    @property
    def mechanics(self) -> Head:
        """The head as its motors move it, with no allowance for pictures."""
        return replace(super().head, preset_time=self.preset_time)

    @property
    def timed_moves(self) -> Motion | None:
        """The moves of a head that is steered by picture, or None for any other head."""
        return (
            self.motion.of(self.mechanics, self.picture_delay) if self.motion and not self.presets else None
        )

    @property
    def head(self) -> Head:
        return self.head_for(1)

    def head_for(self, stops: int) -> Head:
        """Return the head as a tour with so many stops must allow for it. Only so many views can be stored."""
        head, delay = self.mechanics, self.picture_delay
        if motion := self.timed_moves:
            if not (self.store_presets and stops <= self.preset_slots):
                return motion.timing
            seconds = self.preset_time + delay + 1.5 * motion.look_time + _FOR_THE_LINK
            return replace(
                head, pan_speed=_AT_ONCE, tilt_speed=_AT_ONCE, zoom_time=1 / _AT_ONCE, settle=seconds
            )
        head = replace(head, settle=self.settle + delay, preset_time=self.preset_time + delay)
        kind = kind_of(self.url or "") if self.counts_steps else None
        if kind is None or self.dialect not in kind.most_steps:
            return head
        step = min(self.units.pan.scale or 1.0, self.units.tilt.scale or 1.0)
        return replace(
            head, max_step=(kind.most_steps[self.dialect] - 1) * step
        )  # one step is lost to rounding

    def usable_for(self, stops: int) -> Head:
        """Return `head_for(stops)`, narrowed to the camera's `limits`."""
        return replace(
            self.head_for(stops), pan=self.limits.pan or self.pan, tilt=self.limits.tilt or self.tilt
        )

    @model_validator(mode="after")
    def _suits_its_driver(self) -> Self:
        if kind := kind_of(self.url or ""):
            for key in self.options.keys() - set(kind.options):
                raise ValueError(
                    f"its driver has no option called {key[:40]!r}; {suggest(key, kind.options)}"
                )
            if self.dialect and kind.dialects and self.dialect not in kind.dialects:
                raise ValueError(
                    f"no dialect is called {self.dialect[:40]!r}; {suggest(self.dialect, kind.dialects)}"
                )
        return self

    @model_validator(mode="after")
    def _can_be_driven(self) -> Self:
        if self.counts_steps and self.pan is None:
            raise ValueError(
                "this camera must be zeroed, and an endless axis cannot be; give pan's end stops"
            )
        if self.counts_steps and self.zoom > 1:
            raise ValueError("ptzd cannot drive this camera's zoom; set zoom to 1")
        if self.counts_steps and (self.units.pan.offset, self.units.tilt.offset) != (None, None):
            raise ValueError(
                "this camera counts from its end stops, so shift pan or tilt in place of an offset"
            )
        return self

    @field_validator("url")
    @classmethod
    def _well_formed(cls, url: str | None) -> str | None:
        try:
            if url is not None and ("${" not in url or "@" in url):
                split_url(url)
        except Misconfigured as error:
            raise ValueError(str(error)) from None
        return url

    def is_same_head(self, other: "Camera | Endpoint") -> bool:
        """Return whether both addresses lead to one head. Every `sim://` camera is a head of its own."""
        first, second = (
            (camera.url or "").rstrip("/").lower().removesuffix(":80") for camera in (self, other)
        )
        return first == second and self.channel == other.channel and not first.startswith("sim:")

    def endpoint(self) -> Endpoint:
        """Return what a driver needs to connect. This looks up each `${NAME}`, so call it only then."""
        return Endpoint(
            url=expand(self.url or ""),
            username=expand(self.username),
            password=expand(self.password.get_secret_value()),
            timeout=self.timeout,
            https=self.https,
            certificate=self.certificate,
            media_profile=self.media_profile,
            channel=self.channel,
            dialect=self.dialect,
            units=self.units.for_driver,
            snapshot=self.snapshot and expand(self.snapshot),
            picture_timeout=self.picture_timeout,
            password_text=self.password_text,
            options={key: expand(value) for key, value in self.options.items()},
        )


class Mount(Camera):
    """A camera that could be installed."""

    cost: Annotated[float, Field(ge=0, le=1e12)] = 1.0
    """What it costs to install this camera, in any unit."""


class UnplacedCamera(Camera):
    """A camera that knows only directions. Its position is for simulating it."""

    position: Point = (0.0, 0.0, 5.0)

    @property
    def is_placed(self) -> bool:
        return False


class PresetCamera(Camera):
    """A camera that only goes to its presets. Its place and optics are defaults for simulating it."""

    presets: Annotated[dict[Token, Names], Field(min_length=1)]
    position: Point = (0.0, 0.0, 5.0)
    hfov: Annotated[float, Field(ge=0.01, lt=180)] = 60.0
    resolution: Resolution = (1280, 720)
    pan: PanTravel = (-170.0, 170.0)
    tilt: TiltSpan = (-90.0, 0.0)
    pan_speed: Speed = 60.0
    tilt_speed: Speed = 60.0


def _by_kind(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict) and "presets" in value:
        return PresetCamera.model_validate(value)
    return (
        UnplacedCamera.model_validate(value)
        if isinstance(value, dict) and "position" not in value
        else validate(value)
    )


AnyCamera = Annotated[Camera, WrapValidator(_by_kind)]
