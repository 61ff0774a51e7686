"""The ONVIF driver."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ptzd_drivers.driver import Abilities, Driver, Status
from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import Misconfigured, Rejected, Unreachable, Unsupported
from ptzd_drivers.head import Head, Pose
from ptzd_drivers.http import CameraHttp
from ptzd_drivers.onvif import media, names
from ptzd_drivers.onvif.presets import resolve
from ptzd_drivers.onvif.session import Session
from ptzd_drivers.onvif.spaces import Spaces
from ptzd_drivers.onvif.xml import Node

_SHORT_OF_SOCKETS = re.compile(r"axis|d-?link", re.I)


@dataclass(frozen=True)
class _Link:
    profile: media.Profile
    spaces: Spaces
    snapshot_path: str | None


class OnvifDriver(Driver):
    def __init__(self, endpoint: Endpoint, head: Head) -> None:
        self.http = CameraHttp(endpoint)
        self._head = head
        self._session = Session(self.http)
        self._connected: _Link | None = None
        self._stored: dict[str, str] | None = None
        self._gives_status = True

    async def connect(self) -> Abilities:
        session, endpoint = self._session, self.http.endpoint
        self.http.keep_alive = False
        await session.open()
        if names.PTZ not in session.paths:
            raise Misconfigured("the device has no ONVIF PTZ service; check that the url names a PTZ camera")
        profile = await media.choose_profile(session, endpoint.media_profile)
        spaces = Spaces(await self._offered_spaces(profile.ptz), profile.ptz, self._head, endpoint.units)
        snapshot_path, model = None, ""
        with suppress(Rejected, Unreachable):
            snapshot_path = await media.snapshot_path(session, profile)
        with suppress(Rejected, Unreachable):
            about = await session.call(names.DEVICE, "GetDeviceInformation")
            model = self.http.quote(f"{(about / 'Manufacturer').text} {(about / 'Model').text}")
        self._connected, self._stored = _Link(profile, spaces, snapshot_path), None
        position = await self._first_position()
        self.http.keep_alive = endpoint.keep_alive and not _SHORT_OF_SOCKETS.search(model)
        return Abilities(
            model=model,
            poses=spaces.position is not None,
            feedback=position is not None,
            presets=True,
            snapshot=snapshot_path is not None,
            pan=spaces.pan.reach if spaces.position else None,
            tilt=spaces.tilt.reach if spaces.position else None,
            zoom=spaces.max_zoom,
            in_degrees=bool(spaces.position and spaces.position.in_degrees),
            warnings=()
            if self._gives_status
            else ("it gives no usable status, so its position is estimated",),
        )

    async def move_to(self, pose: Pose) -> None:
        spaces = self._link.spaces
        if spaces.position is None:
            raise Unsupported("the camera has no absolute moves; list its presets in the site file")
        await self._ptz("AbsoluteMove", Position=spaces.encode(pose), Speed=spaces.full_speed())

    async def status(self) -> Status:
        if not self._gives_status:
            await self._session.call(names.DEVICE, "GetSystemDateAndTime")  # only to know that it is alive
            return Status()
        try:
            status = await self._ptz("GetStatus") / "PTZStatus"
        except Rejected:
            return Status()  # it answered, so it is alive
        motions = {node.text for node in status.all("MoveStatus/*")} & {"IDLE", "MOVING"}
        return Status(self._link.spaces.decode(status / "Position"), "MOVING" in motions if motions else None)

    async def stop(self) -> None:
        has_zoom = self._link.spaces.zoom is not None
        try:
            await self._ptz("Stop", PanTilt=True, Zoom=has_zoom)
        except Rejected:
            still = {"PanTilt": {"x": 0, "y": 0}} | ({"Zoom": {"x": 0}} if has_zoom else {})
            await self._ptz("ContinuousMove", Velocity=still)

    async def snapshot(self) -> bytes:
        path = self._link.snapshot_path
        return await (self.http.picture(path) if path else super().snapshot())

    async def presets(self) -> dict[str, str]:
        stored = (await self._ptz("GetPresets")).all("Preset")
        return {preset.attribute("token"): (preset / "Name").text for preset in stored}

    async def go_to_preset(self, token: str) -> None:
        if self._stored is None:
            self._stored = {}
            with suppress(Rejected, Unreachable):
                self._stored = await self.presets()
        await self._ptz(
            "GotoPreset", PresetToken=resolve(token, self._stored), Speed=self._link.spaces.full_speed()
        )

    async def close(self) -> None:
        await self.http.close()

    @property
    def _link(self) -> _Link:
        if self._connected is None:
            raise Unreachable("not connected")
        return self._connected

    async def _first_position(self) -> Pose | None:
        """A camera whose status always hangs or is broken can still patrol."""
        self._gives_status = True
        for _ in range(2):
            with suppress(Unreachable):
                return (await self.status()).pose
        self._gives_status = False
        return None

    async def _ptz(self, operation: str, **arguments: Any) -> Node:
        return await self._session.call(
            names.PTZ, operation, ProfileToken=self._link.profile.token, **arguments
        )

    async def _offered_spaces(self, configuration: Node) -> Node:
        with suppress(Rejected):
            token = configuration.attribute("token")
            options = await self._session.call(names.PTZ, "GetConfigurationOptions", ConfigurationToken=token)
            if options / ".//AbsolutePanTiltPositionSpace":
                return options / ".//Spaces"
        with suppress(Rejected):
            nodes = (await self._session.call(names.PTZ, "GetNodes")).all("PTZNode")
            own = [node for node in nodes if node.attribute("token") == (configuration / "NodeToken").text]
            return next(iter(own + nodes), Node()) / "SupportedPTZSpaces"
        return Node()
