"""A camera in the site file."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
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
from ptzd.site.model.values import (
    Name,
    Names,
    PanTravel,
    Point,
    Positive,
    PositiveSeconds,
    Resolution,
    Section,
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
from ptzd_drivers.units import AxisUnits, Units, ZoomTable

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
    if url is not None and (
        re.match("[^/]*//[^/]*@", url) or not url.startswith(("http://", "https://", "/", "${"))
    ):
        raise ValueError("give an http:// address or a path, without a login; the camera's own is used")
    return url


class AxisSettings(Section):
    scale: Positive | None = None
    offset: float | None = None
    invert: bool = False


class UnitSettings(Section):
    pan: AxisSettings = AxisSettings()
    tilt: AxisSettings = AxisSettings()
    zoom: tuple[tuple[Positive, float], ...] | None = None
    space: Literal["generic", "degrees"] | None = None
    guessed: bool = False
    """They are a brand's usual ones, and nothing has measured them."""

    @property
    def for_driver(self) -> Units:
        pan, tilt = (AxisUnits(**axis.model_dump()) for axis in (self.pan, self.tilt))
        return Units(pan, tilt, ZoomTable(self.zoom) if self.zoom else None, self.space)

    @field_validator("zoom")
    @classmethod
    def _rises(cls, table: tuple[tuple[float, float], ...] | None) -> tuple[tuple[float, float], ...] | None:
        if table is not None and (
            len(table) < 2 or any(b[0] <= a[0] or b[1] <= a[1] for a, b in pairwise(table))
        ):
            raise ValueError("list rising [magnification, device value] pairs, like [[1, 0], [25, 1]]")
        return table


@dataclass(frozen=True)
class Calibrated:
    model: CameraModel
    safe_share: float
    error: float | None
    as_written: "Camera"
    endless_degrees: bool


class Camera(Rig):
    url: str | None = None
    username: str = ""
    password: SecretStr = SecretStr("")
    timeout: PositiveSeconds = 3.0
    picture_timeout: PositiveSeconds = 15.0
    password_text: bool = False
    keep_alive: bool = True
    https: bool | None = None
    certificate: str | None = None
    media_profile: str | None = None
    channel: Annotated[int, Field(ge=1, le=1000)] = 1
    dialect: str | None = None
    options: dict[str, Annotated[str, BeforeValidator(str)]] = {}
    """For a driver from another package."""
    units: UnitSettings = UnitSettings()
    feedback: bool | None = None
    snapshot: Annotated[str | None, AfterValidator(snapshot_address)] = None
    stream: str | None = None
    picture_delay: Annotated[float, Field(ge=0, le=60)] = 0.0
    """Seconds after the head has settled until its pictures are fresh and in focus. Each move allows for it."""
    check_pictures: bool = True
    frigate: Name | None = None
    """Its name in Frigate, whose motion detection is then muted while it turns."""
    zero_every: Annotated[int, Field(ge=0)] = 10
    presets: dict[Token, Names] = {}
    preset_time: PositiveSeconds = 3.0
    motion: MotionSettings | None = None
    """For a head that cannot be sent to a position, and is steered by its pictures."""
    store_presets: bool = False
    """Such a head may have its views stored as presets, in free slots."""
    preset_slots: Annotated[int, Field(ge=0, le=1024)] = 0
    """How many slots ptzd can count on for that."""
    follows: bool = True
    """It may leave its tour for a visitor."""
    max_moves_per_hour: Annotated[int, Field(ge=1)] | None = None
    metered: bool = False
    """Its link is paid for by the megabyte, so ptzd asks it for positions and pictures seldom."""

    @property
    def reading_interval(self) -> float:
        """Seconds between readings of its position while it rests."""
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
        """None for a camera as the user wrote it."""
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
        """What stays amiss with it once it is connected."""
        stated = self.units.for_driver.has_angles and not self.units.guessed
        unverified = abilities.in_generic_units and not (
            stated or self.calibrated or self.presets or self.motion
        )
        return [*abilities.warnings, *[_UNVERIFIED] * unverified]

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
        return self.positioning == "counting"

    @property
    def mechanics(self) -> Head:
        """The head as its motors move it, with no allowance for pictures."""
        return replace(super().head, preset_time=self.preset_time)

    @property
    def timed_moves(self) -> Motion | None:
        """Those of a head that is steered by picture."""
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
        """Compare addresses. Every `sim://` camera is a head of its own."""
        first, second = (
            (camera.url or "").rstrip("/").lower().removesuffix(":80") for camera in (self, other)
        )
        return first == second and self.channel == other.channel and not first.startswith("sim:")

    def endpoint(self) -> Endpoint:
        """Looks up `${NAME}`s, so call it only to connect."""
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


class UnplacedCamera(Camera):
    """Knows only directions. The position is for simulating it."""

    position: Point = (0.0, 0.0, 5.0)

    @property
    def is_placed(self) -> bool:
        return False


class PresetCamera(Camera):
    """Only goes to its presets, so its place and optics are not needed. These defaults are for simulating it."""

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
