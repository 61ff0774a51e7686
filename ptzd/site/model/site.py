"""The site, as every other part sees it."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    field_validator,
    model_validator,
)

from ptzd.errors import BadInput, suggest, unknown
from ptzd.site.model.camera import AnyCamera, Camera, Mount
from ptzd.site.model.connections import Cluster, FrigateZones, Http, Mqtt, OnOrOff
from ptzd.site.model.cues import Cue
from ptzd.site.model.degrees import parse_lat_lon
from ptzd.site.model.directions import SeenFrom
from ptzd.site.model.following import Detector, Following
from ptzd.site.model.globe import Globe
from ptzd.site.model.ground import Ground, TerrainFile
from ptzd.site.model.messages import Heartbeat, History, Recipient
from ptzd.site.model.profiles import Pace, Profile, TargetChange, TimeZone, refuse_several_shapes
from ptzd.site.model.values import (
    DENSITIES,
    Bearing,
    Corner,
    Density,
    Height,
    Line,
    Metres,
    Name,
    Outline,
    Point,
    PositiveSeconds,
    Radius,
    Seconds,
    Section,
    Sweep,
    Weight,
)
from ptzd_calibration.families import CIRCLE, DEFAULT_FAMILY, FAMILIES

VERSION = 1
_SECONDS: TypeAdapter[float] = TypeAdapter(Seconds)
Objective = Literal["revisit", "grade", "cover"]


class Planning(Section):
    objective: Objective = "revisit"
    dwell: Annotated[Seconds, Field(ge=0.01)] = 2.0
    margin: Annotated[float, Field(ge=0, lt=1)] = 0.1
    period: PositiveSeconds = 60.0
    centre: Annotated[float, Field(gt=0, le=1)] = 1 / 3
    edge_weight: Annotated[float, Field(ge=0, le=1)] = 0.3
    pace: Pace = "fast"
    reaction: Seconds = 0.0
    time_limit: Annotated[Seconds, Field(le=600)] = 5.0


def _off_or_seconds(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
    if (word := str(value).lower()) in ("false", "no", "off", "true", "yes", "on"):
        return 60.0 if word in ("true", "yes", "on") else False
    return _SECONDS.validate_python(value)


class Operation(Section):
    share_after: Seconds = 60.0
    """How long a camera may be held or paused before the others take over its targets."""
    yield_for: Seconds = 60.0
    """How long to leave a camera alone after something else has moved it."""
    history_days: Annotated[int, Field(ge=1, le=3660)] = 400
    check_pictures: Annotated[Literal[False] | Seconds, WrapValidator(_off_or_seconds)] = 60.0
    """The least time between two picture checks of a healthy view."""


class Target(Section):
    position: Point | None = None
    """None for a target that has another shape, or that only presets show."""
    seen_from: SeenFrom | None = None
    line: Line | None = None
    polygon: Outline | None = None
    height: Height = 2.0
    """A line or an area is watched from the ground up to this."""
    density: Density = 25.0
    radius: Radius = 0.0
    priority: Weight = 1.0
    max_gap: PositiveSeconds = 60.0
    min_watch: Seconds = 0.0
    sides: Sweep | None = None
    """The bearings from it, clockwise from the first to the second, that photos should show it from."""
    frigate: FrigateZones | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        refuse_several_shapes(self)
        return self

    @property
    def corners(self) -> tuple[tuple[float, float], ...]:
        """Of a line or an area."""
        return self.line or self.polygon or ()

    def changed(self, change: TargetChange) -> Self:
        return self.model_copy(update=change.applied_to({}))


class Obstacle(Section):
    footprint: Outline = ()
    line: Line = ()
    """A wall, in place of a footprint."""
    holes: tuple[Outline, ...] = ()
    """Courtyards inside the footprint."""
    height: Metres
    """The z of a roof. That of a wall, and any on terrain, counts from the ground."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if bool(self.footprint) == bool(self.line):
            raise ValueError("give either a footprint, or the line of a wall")
        if self.holes:
            import shapely

            if not (self.footprint and shapely.Polygon(self.footprint, self.holes).is_valid):
                raise ValueError("its holes must lie inside its footprint, and apart from each other")
        return self


class Area(Section):
    polygon: Outline
    effective_angle: Annotated[float, Field(ge=1, lt=90)] = 45.0
    density: Density = 25.0
    crossing: Bearing = 0.0
    """The compass bearing in which an intruder crosses."""
    face_height: Annotated[float, Field(ge=-1000, le=1000)] | None = None
    """Above the ground. None works in the plane, with no heights at all."""


class Origin(Section):
    lat: Annotated[float, WithJsonSchema({"type": ["number", "string"]})]
    lon: Annotated[float, WithJsonSchema({"type": ["number", "string"]})]

    @model_validator(mode="before")
    @classmethod
    def _in_any_notation(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            raise ValueError("write it like {lat: 52.5163, lon: 13.3777}")
        lat, lon = parse_lat_lon(value.get("lat"), value.get("lon"))
        return value | {"lat": lat, "lon": lon}


class MapImage(Section):
    """A plan or an aerial picture, for the console to draw the site on."""

    image: Annotated[str, Field(json_schema_extra={"examples": ["plan.png"]})]
    corners: tuple[Corner, Corner]
    """Where the image's top left and top right corners lie."""

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        if not self.image.lower().endswith((".png", ".jpg", ".jpeg", ".webp")):
            raise ValueError("image must name a .png, .jpg or .webp file")
        if self.corners[0] == self.corners[1]:
            raise ValueError("corners must differ: give the image's top left, then its top right")
        return self


class PrivacyZone(Section):
    polygon: Outline | None = None
    seen_from: SeenFrom | None = None
    height: Annotated[float, Field(gt=0, le=1000)] = 2.5
    """Above the site's ground."""
    density: Density = DENSITIES["observe"]

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if not (self.polygon or self.seen_from):
            raise ValueError("give its polygon, or the directions that it is seen_from")
        return self


def _marker(value: Any) -> Any:
    if not (value in (None, CIRCLE) or str(value).isdecimal()):
        raise ValueError("give the marker's number, or circle")
    return value


class Landmark(Section):
    position: Point
    marker: Annotated[int | Literal["circle"] | None, BeforeValidator(_marker)] = None
    """None for a natural landmark, which is clicked on."""
    family: Annotated[str, Field(json_schema_extra={"enum": [*FAMILIES]})] = DEFAULT_FAMILY
    size: Annotated[float, Field(ge=0.005, le=10)] = 0.16

    @property
    def kind(self) -> str:
        return CIRCLE if self.marker == CIRCLE else self.family

    @model_validator(mode="after")
    def _printable(self) -> Self:
        if self.family not in FAMILIES:
            raise ValueError(f"no family is called {self.family!r}; {suggest(self.family, FAMILIES)}")
        if isinstance(self.marker, int) and self.marker >= FAMILIES[self.family][1]:
            raise ValueError(f"{self.family} has the markers 0 to {FAMILIES[self.family][1] - 1}")
        return self


class Site(Section):
    version: int
    name: Name
    timezone: TimeZone | None = None
    origin: Origin | None = None
    location: Origin | None = None
    """Roughly where it is, for sunrise and sunset, if it has no `origin`."""
    ground: Metres = 0.0
    terrain: TerrainFile | None = None
    map: MapImage | None = None
    planning: Planning = Planning()
    operation: Operation = Operation()
    cameras: dict[Name, AnyCamera] = {}
    targets: dict[Name, Target] = {}
    obstacles: dict[Name, Obstacle] = {}
    privacy: dict[Name, PrivacyZone] = {}
    landmarks: dict[Name, Landmark] = {}
    mounts: dict[Name, Mount] = {}
    areas: dict[Name, Area] = {}
    profiles: dict[Name, Profile] = {}
    cues: dict[Name, Cue] = {}
    detectors: dict[Name, Detector] = {}
    following: Annotated[Following | None, OnOrOff] = None
    history: History = History()
    notify: dict[Name, Recipient] = {}
    heartbeat: Heartbeat | None = None
    mqtt: Mqtt | None = None
    http: Http = Http()
    cluster: Cluster | None = None

    @field_validator("version")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(
                f"this ptzd reads version {VERSION}; write 'version: {VERSION}', or upgrade ptzd"
            )
        return version

    @property
    def globe(self) -> Globe | None:
        return Globe(self.origin.lat, self.origin.lon) if self.origin else None

    def placed_camera(self, name: str) -> Camera:
        if not self.aimed_camera(name).is_placed:
            raise BadInput(f"{name} has no position; give it one in the site file, if only roughly")
        return self.cameras[name]

    def oriented_camera(self, name: str) -> Camera:
        """Refuses one that does not know where north is."""
        if not self.aimed_camera(name).knows_north:
            raise BadInput(
                f"{name} has no position; give it one in the site file, if only roughly. "
                "For bearings alone, send set_north"
            )
        return self.cameras[name]

    def aimed_camera(self, name: str) -> Camera:
        """Refuses one that has no pose to work with."""
        if name not in self.cameras:
            raise unknown("camera", name, self.cameras)
        if self.cameras[name].presets:
            raise BadInput(f"{name} only goes to presets, so it has no geometry to work with")
        return self.cameras[name]

    @property
    def surface(self) -> Ground:
        return Ground(self.ground, "ground" in self.model_fields_set, self.globe, self.terrain)

    @property
    def places(self) -> list[tuple[float, float]]:
        """The x and y of its cameras and targets."""
        found = [camera.position[:2] for camera in self.cameras.values() if camera.is_placed]
        found += [target.position[:2] for target in self.targets.values() if target.position]
        return found + [corner for target in self.targets.values() for corner in target.corners]

    def ground_at(self, x: float, y: float) -> float:
        """NaN where the terrain has no data."""
        return float(self.surface.at((x, y)))

    def local_time(self, unix_time: float) -> datetime:
        return datetime.fromtimestamp(unix_time, UTC).astimezone(
            ZoneInfo(self.timezone) if self.timezone else None
        )

    def scheduled_profile(self, unix_time: float) -> str | None:
        """The first that is due."""
        local, place = self.local_time(unix_time), self.location or self.origin
        lat_lon = (place.lat, place.lon) if place else None
        return next((name for name, profile in self.profiles.items() if profile.is_due(local, lat_lon)), None)

    def with_profile(self, name: str | None) -> Self:
        if name is None:
            return self
        profile = self.profiles[name]
        targets = {
            name: target.model_copy(update={"max_gap": profile.max_gap}) if profile.max_gap else target
            for name, target in self.targets.items()
            if profile.all_targets or name in profile.targets
        }
        for changed, change in profile.targets.items():
            targets[changed] = targets.get(changed, Target(max_gap=profile.max_gap or 60)).changed(change)
            if not change.enabled:
                del targets[changed]
        planning = self.planning.model_copy(update={"pace": profile.pace or self.planning.pace})
        return self.model_copy(update={"targets": targets, "planning": planning})
