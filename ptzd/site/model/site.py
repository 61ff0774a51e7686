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
    """How plans are made."""

    objective: Objective = "revisit"
    """What the plan makes best: `revisit` for the shortest gaps, `grade` for the most weighted time in view, or
    `cover` for fixed views."""
    dwell: Annotated[Seconds, Field(ge=0.01)] = 2.0
    """The shortest stay at a stop, in seconds."""
    margin: Annotated[float, Field(ge=0, lt=1)] = 0.1
    """The share of the picture's width and height that is kept free of targets."""
    period: PositiveSeconds = 60.0
    """For `grade`: the seconds of the cycle that all cameras share."""
    centre: Annotated[float, Field(gt=0, le=1)] = 1 / 3
    """For `grade`: the share of the picture's angle in which a target counts in full."""
    edge_weight: Annotated[float, Field(ge=0, le=1)] = 0.3
    """For `grade`: how much a target counts outside that share."""
    pace: Pace = "fast"
    """With `fast`, gaps are as short as they can be. With `gentle`, every `max_gap` is met with the fewest
    moves."""
    reaction: Seconds = 0.0
    """For `ptzd place`: the seconds that a camera may take to turn to a target."""
    time_limit: Annotated[Seconds, Field(le=600)] = 5.0
    """The seconds that the search for a plan may take."""


def _off_or_seconds(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
    if (word := str(value).lower()) in ("false", "no", "off", "true", "yes", "on"):
        return 60.0 if word in ("true", "yes", "on") else False
    return _SECONDS.validate_python(value)


class Operation(Section):
    """How the running patrol behaves."""

    share_after: Seconds = 60.0
    """If a hold or a pause lasts longer than this many seconds, the other cameras take over the camera's
    targets. For a hold, they do so from its start."""
    yield_for: Seconds = 60.0
    """The seconds for which ptzd leaves a camera alone after something else has moved it."""
    history_days: Annotated[int, Field(ge=1, le=3660)] = 400
    """How many days the record of visits and incidents is kept."""
    check_pictures: Annotated[Literal[False] | Seconds, WrapValidator(_off_or_seconds)] = 60.0
    """The least seconds between two picture checks of a healthy view, or false for no checks."""


class Target(Section):
    """A place to watch: a point, a line, an area, or a box for each camera."""

    position: Point | None = None
    """Where the target is, as `[x, y, z]`. Give one of `position`, `seen_from`, `line` and `polygon`. A target
    that only presets show needs none."""
    seen_from: SeenFrom | None = None
    """The target as a box for each camera that may show it."""
    line: Line | None = None
    """The points of a line to watch, such as a fence."""
    polygon: Outline | None = None
    """The corners of an area to watch."""
    height: Height = 2.0
    """A line or an area is watched from the ground up to this height."""
    density: Density = 25.0
    """The least detail, in pixels per metre, or `detect`, `observe`, `recognise` or `identify`."""
    radius: Radius = 0.0
    """All of a sphere with this radius must be in the picture."""
    priority: Weight = 1.0
    """For the `grade` objective: how much the target counts."""
    max_gap: PositiveSeconds = 60.0
    """The longest time that the target may go unwatched, in seconds."""
    min_watch: Seconds = 0.0
    """For the `grade` objective: the least seconds in each period for which the target is shown."""
    sides: Sweep | None = None
    """For `ptzd photos`: the bearings to show the target from, clockwise, like `[270, 90]`. By default, all
    sides count."""
    frigate: FrigateZones | None = None
    """The Frigate zones and masks that apply while the target is in view."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        refuse_several_shapes(self)
        return self

    @property
    def corners(self) -> tuple[tuple[float, float], ...]:
        """The corners of a line or an area. Any other target has none."""
        return self.line or self.polygon or ()

    def changed(self, change: TargetChange) -> Self:
        """Return a copy with the change applied."""
        return self.model_copy(update=change.applied_to({}))


class Obstacle(Section):
    """A building or a wall that blocks sight."""

    footprint: Outline = ()
    """The corners of a building, each as `[x, y]`."""
    line: Line = ()
    """In place of `footprint`: the points of a wall."""
    holes: tuple[Outline, ...] = ()
    """The outlines of courtyards inside the footprint."""
    height: Metres
    """The z of a building's roof. The height of a wall, and of anything on terrain, counts from the ground."""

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
    """An area for `ptzd audit`, in which faces should be seen."""

    polygon: Outline
    """The corners of the area."""
    effective_angle: Annotated[float, Field(ge=1, lt=90)] = 45.0
    """A face counts as seen if a camera's bearing is within this many degrees of the way that it faces."""
    density: Density = 25.0
    """The least detail, in pixels per metre."""
    crossing: Bearing = 0.0
    """The compass bearing in which an intruder crosses."""
    face_height: Annotated[float, Field(ge=-1000, le=1000)] | None = None
    """The height of a face above the ground. Without it, the audit works in the plane, and every obstacle blocks
    sight."""


class Origin(Section):
    """A latitude and a longitude."""

    lat: Annotated[float, WithJsonSchema({"type": ["number", "string"]})]
    """The latitude, in WGS 84."""
    lon: Annotated[float, WithJsonSchema({"type": ["number", "string"]})]
    """The longitude, in WGS 84."""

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
    """A .png, .jpg or .webp file."""
    corners: tuple[Corner, Corner]
    """Where on the site the image's top left and top right corners lie."""

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        if not self.image.lower().endswith((".png", ".jpg", ".jpeg", ".webp")):
            raise ValueError("image must name a .png, .jpg or .webp file")
        if self.corners[0] == self.corners[1]:
            raise ValueError("corners must differ: give the image's top left, then its top right")
        return self


class PrivacyZone(Section):
    """A place that no camera may show in detail."""

    polygon: Outline | None = None
    """The corners of the zone on the ground."""
    seen_from: SeenFrom | None = None
    """The zone as a box for each camera that must not show it."""
    height: Annotated[float, Field(gt=0, le=1000)] = 2.5
    """How far above the ground the zone reaches."""
    density: Density = DENSITIES["observe"]
    """No view may show the zone in this much detail, or in more."""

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
    """A known point to calibrate from."""

    position: Point
    """Where the marker's centre is."""
    marker: Annotated[int | Literal["circle"] | None, BeforeValidator(_marker)] = None
    """The marker's number, or `circle`. A landmark with no marker is a natural one, which you click on."""
    family: Annotated[str, Field(json_schema_extra={"enum": [*FAMILIES]})] = DEFAULT_FAMILY
    """The kind of marker: `aruco-4x4`, `aruco-5x5`, `aruco-6x6`, `apriltag-25h9` or `apriltag-36h11`."""
    size: Annotated[float, Field(ge=0.005, le=10)] = 0.16
    """The printed width of the marker, in metres."""

    @property
    def kind(self) -> str:
        """What a detector must look for: a circle, or a marker of this family."""
        return CIRCLE if self.marker == CIRCLE else self.family

    @model_validator(mode="after")
    def _printable(self) -> Self:
        if self.family not in FAMILIES:
            raise ValueError(f"no family is called {self.family!r}; {suggest(self.family, FAMILIES)}")
        if isinstance(self.marker, int) and self.marker >= FAMILIES[self.family][1]:
            raise ValueError(f"{self.family} has the markers 0 to {FAMILIES[self.family][1] - 1}")
        return self


class Site(Section):
    """All that a site file says, validated and frozen."""

    version: int
    """The version of the file's format, which is 1."""
    name: Name
    """The site's name. It is part of every MQTT topic."""
    timezone: TimeZone | None = None
    """The time zone for profiles and reports, like `Europe/Berlin`. The default is the machine's."""
    origin: Origin | None = None
    """The latitude and longitude of x = 0 and y = 0."""
    location: Origin | None = None
    """Roughly where the site is, for sunrise and sunset. The default is the `origin`."""
    ground: Metres = 0.0
    """The z of level ground."""
    terrain: TerrainFile | None = None
    """A GeoTIFF file of elevations, in place of `ground`."""
    map: MapImage | None = None
    """A plan or an aerial picture, on which the console draws the site."""
    planning: Planning = Planning()
    """How plans are made."""
    operation: Operation = Operation()
    """How the running patrol behaves."""
    cameras: dict[Name, AnyCamera] = {}
    """The cameras, by name."""
    targets: dict[Name, Target] = {}
    """The places to watch, by name."""
    obstacles: dict[Name, Obstacle] = {}
    """The buildings and walls that block sight, by name."""
    privacy: dict[Name, PrivacyZone] = {}
    """The zones that no camera may show in detail, by name."""
    landmarks: dict[Name, Landmark] = {}
    """The known points to calibrate from, by name."""
    mounts: dict[Name, Mount] = {}
    """For `ptzd place`: the cameras that could be installed, by name."""
    areas: dict[Name, Area] = {}
    """For `ptzd audit`: the areas in which faces should be seen, by name."""
    profiles: dict[Name, Profile] = {}
    """How the patrol changes with the time of day and week, by name."""
    cues: dict[Name, Cue] = {}
    """Messages from other devices that make a camera look somewhere, by name."""
    detectors: dict[Name, Detector] = {}
    """The sources that say where people are, by name."""
    following: Annotated[Following | None, OnOrOff] = None
    """Set this to true, or give its keys, to follow people."""
    history: History = History()
    """What is kept of the pictures."""
    notify: dict[Name, Recipient] = {}
    """Who is told of incidents, by name."""
    heartbeat: Heartbeat | None = None
    """A monitor that notices if ptzd stops."""
    mqtt: Mqtt | None = None
    """The MQTT broker. Without this section, ptzd runs with no broker."""
    http: Http = Http()
    """Where the console and the HTTP API listen."""
    cluster: Cluster | None = None
    """The etcd that lets a standby daemon take over."""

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
        """The conversion to latitude and longitude, or None if the site has no origin."""
        return Globe(self.origin.lat, self.origin.lon) if self.origin else None

    def placed_camera(self, name: str) -> Camera:
        """Return a camera that has a position. Raises BadInput for any other."""
        if not self.aimed_camera(name).is_placed:
            raise BadInput(f"{name} has no position; give it one in the site file, if only roughly")
        return self.cameras[name]

    def oriented_camera(self, name: str) -> Camera:
        """Return a camera that knows where north is. Raises BadInput for any other."""
        if not self.aimed_camera(name).knows_north:
            raise BadInput(
                f"{name} has no position; give it one in the site file, if only roughly. "
                "For bearings alone, send set_north"
            )
        return self.cameras[name]

    def aimed_camera(self, name: str) -> Camera:
        """Return a camera that can be sent to a pose. Raises BadInput for any other."""
        if name not in self.cameras:
            raise unknown("camera", name, self.cameras)
        if self.cameras[name].presets:
            raise BadInput(f"{name} only goes to presets, so it has no geometry to work with")
        return self.cameras[name]

    @property
    def surface(self) -> Ground:
        """The ground that the site stands on."""
        return Ground(self.ground, "ground" in self.model_fields_set, self.globe, self.terrain)

    @property
    def places(self) -> list[tuple[float, float]]:
        """The x and y of its cameras and targets."""
        found = [camera.position[:2] for camera in self.cameras.values() if camera.is_placed]
        found += [target.position[:2] for target in self.targets.values() if target.position]
        return found + [corner for target in self.targets.values() for corner in target.corners]

    def ground_at(self, x: float, y: float) -> float:
        """Return the ground's z at a place, or NaN where the terrain has no data."""
        return float(self.surface.at((x, y)))

    def local_time(self, unix_time: float) -> datetime:
        """Convert Unix time to the site's time zone."""
        return datetime.fromtimestamp(unix_time, UTC).astimezone(
            ZoneInfo(self.timezone) if self.timezone else None
        )

    def scheduled_profile(self, unix_time: float) -> str | None:
        """Return the name of the first profile that is due at that time, if any is."""
        local, place = self.local_time(unix_time), self.location or self.origin
        lat_lon = (place.lat, place.lon) if place else None
        return next((name for name, profile in self.profiles.items() if profile.is_due(local, lat_lon)), None)

    def with_profile(self, name: str | None) -> Self:
        """Return the site as a profile changes it. With None, it is unchanged."""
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
