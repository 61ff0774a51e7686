"""A simulated camera served as ONVIF."""

import asyncio
import base64
import hashlib
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

from aiohttp import web
from lxml import etree

from ptzd_drivers.errors import Rejected, Unreachable
from ptzd_drivers.head import Pose
from ptzd_drivers.onvif import names
from ptzd_drivers.onvif.xml import Node
from ptzd_drivers.sim import onvif_replies as xml
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.sim.onvif_events import PullPoint
from ptzd_drivers.sim.onvif_units import MAKERS, OnvifUnits
from ptzd_drivers.sim.server import USERNAME, CameraServer, hang_up

_PATHS = {
    names.DEVICE: "/onvif/device_service",
    names.MEDIA: "/onvif/media",
    names.MEDIA2: "/onvif/media2",
    names.PTZ: "/onvif/ptz",
    names.EVENTS: "/onvif/events",
}
_NEEDS_A_TOKEN = {
    Fault.TOKEN_LOGIN,
    Fault.CLOCK_SKEW,
    Fault.CLOCK_MISREPORTED,
    Fault.PASSWORD_TEXT,
    Fault.TOKEN_BEHIND_BASIC,
}
_MISTAKEN_FOR = {"GetServices": "GetDeviceInformation", "GetConfigurationOptions": "GetPresets"}
_TOKEN_LIFE = timedelta(seconds=5)


class _SoapFault(Exception):
    """A SOAP fault to send back. Its arguments are the subcode and the reason."""


class OnvifServer(CameraServer):
    """A web server that offers a simulated camera's device, media, PTZ and event services."""

    scheme = "onvif"

    def __init__(self, camera: SimCamera, faults: Iterable[Fault] = ()) -> None:
        super().__init__(camera, faults)
        self.units = OnvifUnits(camera.head.spec, self.faults)
        self.clock_skew = timedelta(hours=-7, seconds=23) if Fault.CLOCK_SKEW in self.faults else timedelta()
        self.reboots = 0
        self.pull_point = PullPoint()
        self.stream: str | None = None
        """An RTSP address to give out. It serves none itself."""
        self.maker = next((MAKERS[fault] for fault in MAKERS if fault in self.faults), "ptzd")
        self.logins: list[set[str]] = []
        """The kinds of login that came together, each time that they changed."""
        camera.truth = replace(camera.truth, optical_zoom=self.units.optical_zoom)
        self._timeout: asyncio.TimerHandle | None = None

    def routes(self) -> list[web.RouteDef]:
        return [
            *(web.post(path, self._soap) for path in _PATHS.values()),
            web.get("/snapshot", self.serve_picture),
        ]

    async def _soap(self, request: web.Request) -> web.Response:
        try:
            envelope = Node.parse(await request.read())
        except Unreachable:
            raise web.HTTPBadRequest from None
        call = envelope / "Body/*"
        service = etree.QName(call.element).namespace if call else None
        try:
            if call.name != "GetSystemDateAndTime":
                self._check_login(request, envelope / "Header/Security/UsernameToken")
            elif Fault.CLOCK_HANGUP in self.faults:
                hang_up(request)
            if call.name in ("AbsoluteMove", "GotoPreset", "RelativeMove"):
                self.admit_move(request, (call / "PresetToken").text)
            if call.name == "GetStatus" and Fault.SLOW_STATUS in self.faults:
                await asyncio.sleep(30)
            home = names.EVENTS if service == names.NOTIFICATION else service
            if (
                service is None
                or home is None
                or home not in self._addresses()
                or _PATHS[home] != request.path
            ):
                raise _SoapFault("ActionNotSupported", "No such service here")
            name = _MISTAKEN_FOR.get(call.name, call.name) if Fault.WRONG_REPLY in self.faults else call.name
            channel = "2" if (call / "ProfileToken").text == xml.SECOND_CHANNEL else "1"
            if service == names.PTZ:
                answer = self._ptz(self.channel(channel), name, call)
            elif home == names.EVENTS:
                answer = await self._events(call, envelope / "Header")
            else:
                answer = self._describe(service, name, channel)
            content = xml.tag(f"{xml.PREFIXES[service]}:{name}Response", answer)
            status = 200
        except _SoapFault as fault:
            content = xml.fault(*fault.args)
            status = 400
        return web.Response(
            body=xml.garbled(xml.envelope(content), self.faults),
            status=status,
            content_type="application/soap+xml",
            headers={"Date": format_datetime(self._now(), usegmt=True)},
        )

    async def _events(self, call: Node, header: Node) -> str:
        if (
            answer := await self.pull_point.answer(call, header, self._addresses()[names.EVENTS], self._now())
        ) is None:
            raise _SoapFault("InvalidArgVal", "No such subscription")
        return answer

    def _describe(self, service: str, operation: str, channel: str) -> str:
        match operation:
            case "GetSystemDateAndTime":
                now = self._now() + timedelta(hours=8 if Fault.CLOCK_MISREPORTED in self.faults else 0)
                return xml.date_and_time(now, 13 if Fault.MONTH_13 in self.faults else now.month)
            case "GetServices" if Fault.NO_GET_SERVICES not in self.faults:
                return xml.services(self._addresses())
            case "GetCapabilities":
                return xml.capabilities(self._addresses())
            case "GetDeviceInformation":
                return xml.fields(
                    "tds",
                    Manufacturer=self.maker,
                    Model="simulated",
                    FirmwareVersion=1,
                    SerialNumber=self.camera.serial,
                    HardwareId=1,
                )
            case "GetProfiles":
                return xml.profiles(service, self.units)
            case "GetStreamUri" if self.stream:
                return xml.media_uri(service, self.stream)
            case "GetSnapshotUri":
                return xml.media_uri(service, f"{self._origin(self.picture_port)}/snapshot?camera={channel}")
        raise _SoapFault("ActionNotSupported", "The device does not support this action")

    def _ptz(self, camera: SimCamera, operation: str, call: Node) -> str:
        head = camera.head
        if (call / "ProfileToken").text not in ("", xml.PROFILE, xml.SECOND_CHANNEL):
            raise _SoapFault("NoPTZProfile", "The profile has no PTZ configuration")
        match operation:
            case "GetConfigurationOptions":
                return xml.options(self.units)
            case "GetNodes":
                return xml.node(self.units, camera.motors.slots)
            case "GetStatus":
                return xml.status(self.units, self.units.report(head.pose), head.moving, self._now())
            case "GetPresets":
                return xml.presets(self._preset_names(camera))
            case "GotoPreset":
                self._go_to_preset(camera, call)
            case "AbsoluteMove" if self.units.spaces:
                self._absolute_move(camera, call)
            case "ContinuousMove" if Fault.RELATIVE_ONLY not in self.faults:
                self._continuous_move(camera, call)
            case "RelativeMove" if Fault.RELATIVE_ONLY in self.faults:
                camera.motors.shift(*_vector_in(call / "Translation"))
            case "SetPreset":
                return xml.fields("tptz", PresetToken=self._store_preset(camera, call))
            case "Stop" if Fault.STOP_FAILS not in self.faults:
                camera.motors.halt()
            case _:
                raise _SoapFault("ActionNotSupported", "The device does not support this action")
        return ""

    def _absolute_move(self, camera: SimCamera, call: Node) -> None:
        turn, lens = call / "Position/PanTilt", call / "Position/Zoom"
        pan, tilt, zoom = camera.head.record[-1].end
        try:
            if turn:
                space = turn.attribute("space") or names.GENERIC_POSITION
                pan, tilt = self.units.direction(
                    space, float(turn.attribute("x")), float(turn.attribute("y"))
                )
            if lens:
                zoom = self.units.magnification(float(lens.attribute("x")))
        except (KeyError, ValueError):
            raise _SoapFault("InvalidPosition", "The requested position is out of bounds") from None
        if not lens and Fault.MISSING_ZOOM_RESETS in self.faults:
            zoom = 1.0
        if Fault.MOVE_IGNORED not in self.faults:
            self._move(camera, Pose(pan, tilt, zoom), call)

    def _go_to_preset(self, camera: SimCamera, call: Node) -> None:
        token = (call / "PresetToken").text
        if Fault.PRESET_SPEED in self.faults and call / "Speed":
            raise _SoapFault("InvalidArgVal", "Presets take no speed")
        if token == "94" and Fault.COMMAND_PRESETS in self.faults:
            self.reboots += 1
        elif token in camera.presets:
            self._move(camera, camera.presets[token], call)
        else:
            raise _SoapFault("NoToken", "The requested preset token does not exist")

    def _move(self, camera: SimCamera, goal: Pose, call: Node) -> None:
        if Fault.SLOW_DEFAULT_SPEED in self.faults:
            camera.head.slowness = 1 / ((call / "Speed/PanTilt").number("x") or 0.1)
        camera.head.move_to(goal)

    def _continuous_move(self, camera: SimCamera, call: Node) -> None:
        if Fault.TIMEOUT_REFUSED in self.faults and call / "Timeout":
            raise _SoapFault("TimeoutNotSupported", "The specified timeout argument is not within range")
        if self._timeout:
            self._timeout.cancel()
        camera.motors.run(*_vector_in(call / "Velocity"))
        if Fault.TIMEOUT_IGNORED not in self.faults:
            with suppress(ValueError):
                seconds = float((call / "Timeout").text.strip("PTS"))
                self._timeout = asyncio.get_running_loop().call_later(seconds, camera.motors.halt)

    def _store_preset(self, camera: SimCamera, call: Node) -> str:
        try:
            return camera.motors.store(
                camera.presets, (call / "PresetName").text, (call / "PresetToken").text
            )
        except Rejected:
            raise _SoapFault("TooManyPresets", "Maximum number of presets reached") from None

    def _preset_names(self, camera: SimCamera) -> dict[str, str]:
        named = {token: camera.motors.names.get(token, f"Preset {token}") for token in camera.presets}
        if Fault.EMPTY_PRESET_SLOTS in self.faults:
            named = dict.fromkeys(map(str, range(1, 256)), "") | named
        if Fault.COMMAND_PRESETS in self.faults:
            named |= {"33": "Auto-flip", "94": "Remote reboot"}
        if Fault.MESSY_PRESETS in self.faults:
            named = dict.fromkeys(named, "Preset") | {str(uuid.UUID(int=n)): "Preset" for n in range(300)}
        return named

    def _check_login(self, request: web.Request, token: Node) -> None:
        sent = set(request.headers.get("Authorization", "").lower().split()[:1])
        if token:
            sent.add("token")
        if sent and sent not in self.logins[-1:]:
            self.logins.append(sent)
        if not self.faults & _NEEDS_A_TOKEN:
            if sent == {"token"}:
                self.refused_logins += 1
            self.require_login(request)
        elif not (token and self._token_is_right(token)):
            if sent:
                self.refused_logins += 1
            if Fault.TOKEN_BEHIND_BASIC in self.faults:
                raise web.HTTPUnauthorized(headers={"WWW-Authenticate": 'Basic realm="sim"'})
            raise _SoapFault("NotAuthorized", "Sender not authorized")

    def _token_is_right(self, token: Node) -> bool:
        if Fault.PASSWORD_TEXT in self.faults:
            return ((token / "Username").text, (token / "Password").text) == (USERNAME, self.password)
        with suppress(ValueError, TypeError):
            created = (token / "Created").text
            signed = base64.b64decode((token / "Nonce").text) + (created + self.password).encode()
            expected = (USERNAME, base64.b64encode(hashlib.sha1(signed).digest()).decode())
            fresh = abs(datetime.fromisoformat(created) - self._now()) <= _TOKEN_LIFE
            return fresh and ((token / "Username").text, (token / "Password").text) == expected
        return False

    def _origin(self, port: int) -> str:
        origins = {
            Fault.STALE_HOST: "http://camera.invalid",
            Fault.DOUBLED_PORT: f"http://{self.host}:{port}:{port}",
            Fault.NO_HOST: f"http://:{port}",
        }
        return next((origins[fault] for fault in self.faults & origins.keys()), f"http://{self.host}:{port}")

    def _addresses(self) -> dict[str, str]:
        absent = names.MEDIA if Fault.MEDIA2_ONLY in self.faults else names.MEDIA2
        return {
            service: self._origin(self.port) + path for service, path in _PATHS.items() if service != absent
        }

    def _now(self) -> datetime:
        return datetime.now(UTC) + self.clock_skew


def _vector_in(node: Node) -> tuple[float, float, float]:
    turn = node / "PanTilt"
    return turn.number("x") or 0.0, turn.number("y") or 0.0, (node / "Zoom").number("x") or 0.0
