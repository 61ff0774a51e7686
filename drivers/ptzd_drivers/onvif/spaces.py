"""A camera's coordinate spaces, and poses to and from them."""

import math
from dataclasses import dataclass
from typing import Any

from ptzd_drivers.driver import Status
from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.head import Head, Pose, Span, clamp, upright, wrap
from ptzd_drivers.onvif import names
from ptzd_drivers.onvif.xml import Node
from ptzd_drivers.units import Axis, AxisUnits, Scale, Units, ZoomTable

_ENDLESS = (-math.inf, math.inf)


@dataclass(frozen=True)
class Space:
    """One ONVIF coordinate space, with its ranges."""

    uri: str
    x: Span
    y: Span
    endless: bool = False
    """It takes any pan, in degrees. `x` is then one turn."""

    @classmethod
    def read(cls, node: Node) -> "Space":
        """Read a space from its XML. A range that is missing is taken to be infinite."""
        uri = (node / "URI").text
        x = _span(node / "XRange")
        y = _span(node / "YRange")
        endless = uri in names.DEGREE_POSITIONS and not _is_finite(x)
        return cls(uri, (-180.0, 180.0) if endless else x, y, endless)

    @property
    def in_degrees(self) -> bool:
        """Whether the space's values are degrees."""
        return self.uri in names.DEGREE_POSITIONS


class Spaces:
    """The conversion between poses and a camera's absolute coordinate spaces.

    Moves go in degrees where the camera has such a space. Status may still come in another.
    """

    def __init__(self, offered: Node, configuration: Node, head: Head, endpoint: Endpoint) -> None:
        self._head = head
        units = endpoint.units
        self._positions = {
            s.uri: s for s in read_all(offered, "AbsolutePanTiltPositionSpace") if _is_finite(s.y)
        }
        self._default = (
            configuration / "DefaultAbsolutePantTiltPositionSpace"
        ).text or names.GENERIC_POSITION
        self.position = _choose(self._positions, endpoint)
        if self.position:
            self.pan, self.tilt = self._axes(
                self.position, Space.read(configuration / "PanTiltLimits/Range"), units
            )
        zooms = {s.uri: s for s in read_all(offered, "AbsoluteZoomPositionSpace") if s.x[0] < s.x[1]}
        self.zoom = zooms.get(names.GENERIC_ZOOM)
        lens = zooms.get(names.FOCAL_LENGTH)
        self.optical_zoom = lens.x[1] / lens.x[0] if lens and lens.x[0] > 0 else None
        if self.zoom:
            limits = Space.read(configuration / "ZoomLimits/Range")
            self._zoom_limits = _within(
                self.zoom.x, limits.x if limits.uri in ("", self.zoom.uri) else _ENDLESS
            )
            wide, tele = self._zoom_limits
            self._zoom_table = units.zoom or ZoomTable(((1.0, wide), (head.zoom, tele)))
        self._speeds = read_all(offered, "PanTiltSpeedSpace"), read_all(offered, "ZoomSpeedSpace")

    @property
    def max_zoom(self) -> float:
        """The magnification at the camera's zoom limit, or 1 if it has no absolute zoom."""
        return self._zoom_table.to_zoom(self._zoom_limits[1]) if self.zoom else 1.0

    @property
    def units(self) -> Units | None:
        """The units in use, with nothing left out, or None if the camera has no absolute moves."""
        if self.position is None:
            return None
        return Units(
            AxisUnits.of(self.pan.scale),
            AxisUnits.of(self.tilt.scale),
            self._zoom_table if self.zoom else None,
            "degrees" if self.position.in_degrees else "generic",
        )

    def encode(self, pose: Pose) -> dict[str, Any]:
        """Return an ONVIF Position with every axis that the camera has, and no other."""
        assert self.position
        x, y = self.pan.encode_bearing(pose.pan), self.tilt.encode(pose.tilt)
        vector: dict[str, Any] = {"PanTilt": {"x": x, "y": y, "space": self.position.uri}}
        if self.zoom:
            zoom = self._zoom_table.to_device(pose.zoom)
            vector["Zoom"] = {"x": clamp(round(zoom, 6), self._zoom_limits), "space": self.zoom.uri}
        return vector

    def full_speed(self) -> dict[str, Any]:
        """Return the ONVIF Speed for the fastest move. Some cameras default to a tenth of it."""
        turning, zooming = self._speeds
        fastest = next((s for s in turning if s.uri == names.GENERIC_SPEED), None)
        top = fastest.x[1] if fastest else 1.0
        speed: dict[str, Any] = {"PanTilt": {"x": top, "y": top, "space": names.GENERIC_SPEED}}
        if self.zoom and (lens := next((s for s in zooming if s.uri == names.GENERIC_ZOOM_SPEED), None)):
            speed["Zoom"] = {"x": lens.x[1], "space": lens.uri}
        return speed

    def decode(self, position: Node, zoom_sent: float) -> Status:
        """Turn an ONVIF Position into a status, with no pose if pan or tilt is absent or out of range."""
        turn = position / "PanTilt"
        space = self._positions.get(turn.attribute("space") or self._default)
        x, y = turn.number("x"), turn.number("y")
        zoom = self._decode_zoom(position / "Zoom")
        if not (self.position and space) or x is None or y is None:
            return Status()
        x = wrap(x) if space.endless and math.isfinite(x) else x
        if not (_is_inside(x, space.x) and _is_inside(y, space.y)):
            return Status()
        x, y = _convert(x, y, space, self.position)
        pose = upright(Pose(self.pan.scale.to_degrees(x), self.tilt.scale.to_degrees(y), zoom or zoom_sent))
        return Status(pose._replace(pan=wrap(pose.pan, self._head.middle)), zoom_assumed=zoom is None)

    def _decode_zoom(self, node: Node) -> float | None:
        if not self.zoom or self._head.zoom == 1:
            return 1.0
        value = node.number("x")
        return (
            self._zoom_table.to_zoom(value) if value is not None and _is_inside(value, self.zoom.x) else None
        )

    def _axes(self, space: Space, limits: Space, units: Units) -> tuple[Axis, Axis]:
        x, y = space.x, space.y
        if (source := self._positions.get(limits.uri or self._default)) is not None:
            corners = zip(_within(source.x, limits.x), _within(source.y, limits.y), strict=True)
            (x_low, y_low), (x_high, y_high) = (_convert(*corner, source, space) for corner in corners)
            x, y = (x_low, x_high), (y_low, y_high)
        if space.in_degrees:
            return Axis("pan", units.pan.over(Scale()), x), Axis("tilt", units.tilt.over(Scale()), y)
        pan = units.pan.over(Scale.between(space.x, self._head.pan or (-180, 180)), sum(space.x) / 2)
        tilt = units.tilt.over(Scale.between(space.y, self._head.tilt), sum(space.y) / 2)
        return Axis("pan", pan, x), Axis("tilt", tilt, y)


def _choose(offered: dict[str, Space], endpoint: Endpoint) -> Space | None:
    units = endpoint.units
    generic = offered.get(names.GENERIC_POSITION)
    in_degrees = [offered[uri] for uri in reversed(names.DEGREE_POSITIONS) if uri in offered]
    finite = [space for space in in_degrees if not space.endless]
    degrees = next(iter(finite + in_degrees), None)
    if units.space:
        wants_generic = units.space == "generic"
    elif finite:
        wants_generic = bool(units.pan.scale or units.tilt.scale)
    else:  # units and calibrations that name no space may date from when an endless one was passed over
        wants_generic = units.has_angles or not endpoint.endless_degrees
    return (generic or degrees) if wants_generic else (degrees or generic)


def read_all(offered: Node, name: str) -> list[Space]:
    """List the offered spaces of one kind, without those whose x range is infinite."""
    return [space for space in map(Space.read, offered.all(name)) if _is_finite(space.x)]


def _span(node: Node) -> Span:
    low = (node / "Min").number()
    high = (node / "Max").number()
    return _ENDLESS if low is None or high is None else (min(low, high), max(low, high))


def _is_finite(span: Span) -> bool:
    return math.isfinite(span[1] - span[0])


def _within(span: Span, limits: Span) -> Span:
    """Narrow a span to its limits, unless they leave nothing of it: those are a firmware's placeholders."""
    low = max(span[0], limits[0])
    high = min(span[1], limits[1])
    return (low, high) if low < high else span


def _is_inside(value: float, span: Span) -> bool:
    grace = 0.02 * (span[1] - span[0])
    return span[0] - grace <= value <= span[1] + grace


def _convert(x: float, y: float, source: Space, target: Space) -> tuple[float, float]:
    if source == target:
        return x, y
    return Scale.between(source.x, target.x).to_degrees(x), Scale.between(source.y, target.y).to_degrees(y)
