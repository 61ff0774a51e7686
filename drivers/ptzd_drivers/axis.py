"""Axis cameras, over VAPIX."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress

from ptzd_drivers.driver import Abilities, Driver, Status
from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import BEHIND_FORWARDING, LoginRefused, Misconfigured, Rejected, Unsupported
from ptzd_drivers.head import Head, Pose, upright, wrap
from ptzd_drivers.http.cgi import call_cgi, finite, key_values, span
from ptzd_drivers.http.client import CameraHttp
from ptzd_drivers.units import Axis, AxisUnits, Scale, Units, ZoomTable

_PTZ = "/axis-cgi/com/ptz.cgi"
_PARAMETERS = "/axis-cgi/param.cgi"
_ANY_ANGLE = (-180.0, 180.0)
_TELE = 9999  # beyond it the zoom is digital
_ERROR = re.compile(r"\s*(?:<[^>]*>\s*)*#?\s*Error", re.I)


class AxisDriver(Driver):
    """The driver for axis:// URLs, which steers one channel of an Axis device over VAPIX."""

    def __init__(self, endpoint: Endpoint, head: Head) -> None:
        self.http = CameraHttp(endpoint)
        self._head = head
        self._units = endpoint.units
        self._zoom = endpoint.units.zoom or ZoomTable(((1.0, 1), (head.zoom, _TELE)))
        self._use_limits({})
        self._has_zoom = True
        self._zoom_sent = 1.0
        self._answers_position = False

    async def connect(self) -> Abilities:
        limits = await self._optional(_PTZ, query="limits")
        position = await self._optional(_PTZ, query="position")
        if not limits and not position:
            try:
                await self._ptz(info=1)
            except Rejected as error:
                raise Misconfigured(
                    f"no VAPIX PTZ on channel {self.http.endpoint.channel}: {error}"
                ) from None
        self._use_limits(limits)
        self._answers_position = bool(position)
        self._has_zoom = "zoom" in position or "MaxZoom" in limits or not position
        settings, brand = await self._parameters("PTZ"), await self._parameters("Brand")
        system = await self._parameters("Properties.System")
        angles = span(limits, "MinFieldAngle", "MaxFieldAngle")
        tele, wide = (
            (angle / 10 for angle in angles) if angles and 0 < angles[0] <= angles[1] < 1800 else (None, None)
        )
        return Abilities(
            model=self.http.quote(brand.get("ProdShortName", "Axis")),
            serial=self.http.quote(system.get("SerialNumber", "")),
            feedback=self._decode(position).pose is not None,
            presets=True,
            snapshot=True,
            pan=self._pan.reach if "MinPan" in limits else None,
            tilt=self._tilt.reach if "MinTilt" in limits else None,
            zoom=self._zoom.to_zoom(min(finite(limits, "MaxZoom") or _TELE, _TELE))
            if self._has_zoom
            else 1.0,
            in_degrees=True,
            lens=(wide, _half_width(wide) / _half_width(tele)) if wide and tele else None,
            warnings=tuple(_warnings(settings)),
            units=Units(AxisUnits.of(self._pan.scale), AxisUnits.of(self._tilt.scale), self._zoom),
            channel=self.http.endpoint.channel,
        )

    async def move_to(self, pose: Pose) -> None:
        # The camera would clamp a goal beyond its limits without a word.
        goal = {
            "pan": f"{self._pan.encode_bearing(pose.pan):.4f}",
            "tilt": f"{self._tilt.encode(pose.tilt):.4f}",
        }
        zoom = {"zoom": math.ceil(self._zoom.to_device(pose.zoom))} if self._has_zoom else {}
        await self._ptz(**goal, **zoom, speed=100)
        self._zoom_sent = pose.zoom

    async def status(self) -> Status:
        if self._answers_position:
            return self._decode(key_values(await self._ptz(query="position")))
        return self._decode(await self._optional(_PTZ, query="position"))

    async def stop(self) -> None:
        try:
            await self._ptz(move="stop")
        except Rejected:
            await self._ptz(continuouspantiltmove="0,0")

    async def snapshot(self) -> bytes:
        return await self.http.picture(f"/axis-cgi/jpg/image.cgi?camera={self.http.endpoint.channel}")

    async def stream_address(self) -> str:
        endpoint = self.http.endpoint
        if (port := endpoint.parts.port) not in (None, 80, 443):
            ports = await self._parameters("System.BoaPort") | await self._parameters("HTTPS.Port")
            if str(port) not in ports.values():
                raise Unsupported(BEHIND_FORWARDING)
        return f"rtsp://{endpoint.host}/axis-media/media.amp?videocodec=h264&camera={endpoint.channel}"

    async def presets(self) -> dict[str, str]:
        try:
            listing = await self._ptz(query="presetposcam")
        except Rejected:  # old firmware lists only all channels together
            listing = await self._ptz(query="presetposall")
        stored = key_values(_section_of_channel(listing, self.http.endpoint.channel))
        return {name: name for key, name in stored.items() if key.startswith("presetposno")}

    async def go_to_preset(self, token: str) -> None:
        await self._ptz(gotoserverpresetname=token, speed=100)

    async def close(self) -> None:
        await self.http.close()

    @property
    def one_at_a_time(self) -> bool:
        return bool(self.http.concurrency.one_at_a_time)

    def _use_limits(self, limits: dict[str, str]) -> None:
        self._pan = Axis("pan", self._units.pan.over(Scale()), span(limits, "MinPan", "MaxPan") or _ANY_ANGLE)
        self._tilt = Axis(
            "tilt", self._units.tilt.over(Scale()), span(limits, "MinTilt", "MaxTilt") or _ANY_ANGLE
        )

    def _decode(self, position: dict[str, str]) -> Status:
        pan, tilt, value = (finite(position, axis) for axis in ("pan", "tilt", "zoom"))
        if pan is None or tilt is None or max(abs(pan), abs(tilt)) > 360:
            return Status()
        zoom = self._zoom.to_zoom(value) if value is not None and 0 <= value <= 2 * _TELE + 1 else None
        zoom = zoom if self._has_zoom and self._head.zoom > 1 else 1.0
        pose = upright(
            Pose(self._pan.scale.to_degrees(pan), self._tilt.scale.to_degrees(tilt), zoom or self._zoom_sent)
        )
        return Status(pose._replace(pan=wrap(pose.pan, self._head.middle)), zoom_assumed=zoom is None)

    async def _ptz(self, **fields: object) -> str:
        return await self._call(_PTZ, camera=self.http.endpoint.channel, **fields)

    async def _call(self, path: str, **fields: object) -> str:
        text = await call_cgi(self.http, path, fields)
        if _ERROR.match(text):
            asked = next(key for key in fields if key != "camera")
            raise Rejected(f"{path.rpartition('/')[2]}?{asked}: the camera says: {self.http.quote(text)}")
        return text

    async def _optional(self, path: str, **fields: object) -> dict[str, str]:
        """Return the fields of the reply, or none if it is rejected: old firmware lacks some queries."""
        with suppress(Rejected):
            return key_values(await self._call(path, camera=self.http.endpoint.channel, **fields))
        return {}

    async def _parameters(self, group: str) -> dict[str, str]:
        """Return a group's parameters, by the last part of their names.

        The result is empty if the camera refuses. Operator accounts on old firmware may not read them.
        """
        with suppress(Rejected, LoginRefused):
            listed = key_values(await self._call(_PARAMETERS, action="list", group=group))
            channel_infix = f".V{self.http.endpoint.channel}."
            return {
                key.rpartition(".")[2]: value
                for key, value in listed.items()
                if group != "PTZ" or channel_infix in key
            }
        return {}


def _section_of_channel(listing: str, channel: int) -> str:
    before, *parts = re.split(r"(?im)^Preset Positions for camera (\d{1,4})", listing)
    sections = dict(zip(map(int, parts[::2]), parts[1::2], strict=True))
    return sections.get(channel, "") if sections else before


def _half_width(degrees: float) -> float:
    return math.tan(math.radians(degrees) / 2)


def _warnings(settings: dict[str, str]) -> Iterator[str]:
    if seconds := finite(settings, "ReturnToOverview"):
        yield f"a park timer sends the camera home after {seconds:g} s without a move; set ReturnToOverview to 0"
    if settings.get("Locked") == "true":
        yield "PTZ is locked on the camera; unlock it on the camera's own web page"
    if settings.get("CtlQueueing") == "true":
        yield "the camera's control queue is on, so moves may have to wait for other users; switch it off"
