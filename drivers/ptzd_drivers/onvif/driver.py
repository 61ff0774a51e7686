"""The ONVIF driver."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ptzd_drivers.driver import Abilities, Driver, Status
from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import (
    BadReply,
    DriverError,
    Forbidden,
    Misconfigured,
    Rejected,
    TimedOut,
    Unreachable,
    Unsupported,
)
from ptzd_drivers.head import Head, Pose
from ptzd_drivers.http.client import CameraHttp
from ptzd_drivers.onvif import media, names
from ptzd_drivers.onvif.brands import HIKVISION, brand_of
from ptzd_drivers.onvif.presets import resolve
from ptzd_drivers.onvif.requests import load_schemas
from ptzd_drivers.onvif.session import Session
from ptzd_drivers.onvif.spaces import Spaces
from ptzd_drivers.onvif.timed import TimedSpaces
from ptzd_drivers.onvif.xml import Node

_SHORT_OF_SOCKETS = re.compile(r"axis|d-?link", re.I)
_REFUSALS_TO_DROP_SPEED = 2
"""One may be chance, and without a Speed some cameras move at a tenth of it."""


@dataclass
class _Link:
    """What has been learnt since connecting."""

    profile: media.Profile
    spaces: Spaces
    timed: TimedSpaces
    model: str
    snapshots: list[str] | None
    """Addresses to try; None until the camera has said."""
    speed_refusals: Counter[str]
    presets: dict[str, str] | None = None
    gives_status: bool = True
    takes_a_timeout: bool = True


def preload() -> None:
    """Load the ONVIF schemas now, so that the first connection need not. This blocks."""
    load_schemas()


class OnvifDriver(Driver):
    """The driver for onvif:// URLs, which steers the head of one media profile."""

    def __init__(self, endpoint: Endpoint, head: Head) -> None:
        self.http = CameraHttp(endpoint)
        self._head = head
        self._session = Session(self.http)
        self._connected: _Link | None = None
        self._zoom_sent = 1.0

    async def connect(self) -> Abilities:
        session = self._session
        endpoint = self.http.endpoint
        self.http.keep_alive = False
        await session.open()
        if names.PTZ not in session.addresses:
            raise Misconfigured("the device has no ONVIF PTZ service; check that the url names a PTZ camera")
        profiles = await media.read_profiles(session)
        profile = media.choose_profile(session, profiles)
        offered, slots = await self._offered_spaces(profile.ptz)
        spaces, timed = Spaces(offered, profile.ptz, self._head, endpoint), TimedSpaces(offered)
        model = serial = ""
        with suppress(Rejected, Unreachable):
            about = await session.call(names.DEVICE, "GetDeviceInformation")
            model = self.http.quote(f"{(about / 'Manufacturer').text} {(about / 'Model').text}")
            serial = self.http.quote((about / "SerialNumber").text)
        self._connected = link = _Link(profile, spaces, timed, model, None, Counter())
        with suppress(Unreachable):
            await self._snapshot_addresses()
        status = await self._first_status()
        self.http.keep_alive = endpoint.keep_alive and not _SHORT_OF_SOCKETS.search(model)
        return Abilities(
            model=model,
            serial=serial,
            poses=spaces.position is not None,
            feedback=status.pose is not None,
            presets=True,
            preset_slots=slots,
            continuous=timed.continuous,
            relative=timed.relative,
            timed_zoom=timed.can_zoom,
            snapshot=link.snapshots != [],
            resolution=profile.resolution,
            pan=spaces.pan.reach if spaces.position else None,
            tilt=spaces.tilt.reach if spaces.position else None,
            zoom=spaces.max_zoom,
            in_degrees=bool(spaces.position and spaces.position.in_degrees),
            warnings=tuple(_warnings(link, status)),
            units=spaces.units,
            optical_zoom=spaces.optical_zoom,
            channel=profile.channel,
            channels=media.channels(profiles),
        )

    async def move_to(self, pose: Pose) -> None:
        spaces = self._link.spaces
        if spaces.position is None:
            raise Unsupported("the camera has no absolute moves; list its presets in the site file")
        await self._move("AbsoluteMove", Position=spaces.encode(pose))
        self._zoom_sent = pose.zoom

    async def status(self) -> Status:
        if not self._link.gives_status:
            await self._session.ping()
            return Status()
        try:
            status = await self._ptz("GetStatus") / "PTZStatus"
        except Rejected:
            return Status()  # it answered, so it is alive
        motions = {node.text for node in status.all("MoveStatus/*")} & {"IDLE", "MOVING"}
        return replace(
            self._link.spaces.decode(status / "Position", self._zoom_sent),
            moving="MOVING" in motions if motions else None,
        )

    async def stop(self) -> None:
        has_zoom = self._link.spaces.zoom is not None or self._link.timed.can_zoom
        try:
            await self._ptz("Stop", PanTilt=True, Zoom=has_zoom)
        except Rejected:
            still = {"PanTilt": {"x": 0, "y": 0}} | ({"Zoom": {"x": 0}} if has_zoom else {})
            await self._ptz("ContinuousMove", Velocity=still)

    async def start_moving(self, pan: float, tilt: float, zoom: float, timeout: float) -> None:
        link = self._link
        velocity = link.timed.velocity(pan, tilt, zoom)
        if link.takes_a_timeout:
            try:
                await self._ptz("ContinuousMove", Velocity=velocity, Timeout=f"PT{math.ceil(timeout)}S")
                return
            except Forbidden:
                raise
            except Rejected:
                pass
        await self._ptz("ContinuousMove", Velocity=velocity)
        link.takes_a_timeout = False

    async def move_by(self, pan: float, tilt: float, zoom: float) -> None:
        await self._move("RelativeMove", Translation=self._link.timed.translation(pan, tilt, zoom))

    async def store_preset(self, name: str, token: str | None = None) -> str:
        reply = await self._ptz("SetPreset", PresetName=name, **({"PresetToken": token} if token else {}))
        self._link.presets = None
        return (reply / "PresetToken").text or token or ""

    async def snapshot(self) -> bytes:
        errors: list[DriverError] = []
        for address in await self._snapshot_addresses():
            try:
                picture = await self.http.picture(address)
            except (Rejected, Unreachable, Misconfigured) as error:
                errors.append(error)
            else:
                self._link.snapshots = [address]
                return picture
        if errors:
            raise errors[0]
        return await super().snapshot()

    async def stream_address(self) -> str:
        try:
            return await media.stream_address(self._session, self._link.profile)
        except Rejected:
            return await super().stream_address()

    async def presets(self) -> dict[str, str]:
        stored = (await self._ptz("GetPresets")).all("Preset")
        return {preset.attribute("token"): (preset / "Name").text for preset in stored}

    async def go_to_preset(self, token: str) -> None:
        link = self._link
        if link.presets is None:
            link.presets = {}
            with suppress(Rejected, Unreachable):
                link.presets = await self.presets()
        # A camera that says nothing of itself could be rebooted by a preset.
        brand = brand_of(link.model, link.presets) if link.model or link.presets else HIKVISION
        await self._move("GotoPreset", PresetToken=resolve(token, link.presets, brand))

    async def close(self) -> None:
        await self.http.close()

    @property
    def one_at_a_time(self) -> bool:
        return bool(self.http.concurrency.one_at_a_time)

    @property
    def _link(self) -> _Link:
        if self._connected is None:
            raise Unreachable("not connected")
        return self._connected

    async def _first_status(self) -> Status:
        """Read the status, and do without it from now on if that fails twice.

        A camera whose status always hangs or is broken can still patrol.
        """
        for _ in range(2):
            with suppress(Unreachable):
                return await self.status()
        self._link.gives_status = False
        return Status()

    async def _snapshot_addresses(self) -> list[str]:
        link = self._link
        configured = self.http.endpoint.snapshot
        if link.snapshots is None:
            try:
                link.snapshots = (
                    [configured]
                    if configured
                    else await media.snapshot_addresses(self._session, link.profile)
                )
            except Rejected:
                link.snapshots = []
        return link.snapshots

    async def _move(self, operation: str, **arguments: Any) -> None:
        """Send a move at full speed, unless the camera will take no Speed.

        A preset that got no answer may be sent twice.
        """
        refusals = self._link.speed_refusals
        if refusals[operation] < _REFUSALS_TO_DROP_SPEED:
            try:
                await self._ptz(operation, **arguments, Speed=self._link.spaces.full_speed())
            except (Forbidden, TimedOut):
                raise
            except (Rejected, Unreachable) as error:
                if isinstance(error, Unreachable) and operation != "GotoPreset":
                    raise
            else:
                refusals[operation] = 0
                return
        await self._ptz(operation, **arguments)
        refusals[operation] += 1

    async def _ptz(self, operation: str, **arguments: Any) -> Node:
        return await self._session.call(
            names.PTZ, operation, ProfileToken=self._link.profile.token, **arguments
        )

    async def _offered_spaces(self, configuration: Node) -> tuple[Node, int]:
        """Return the spaces that the camera offers, and how many presets it holds."""
        offered, node = Node(), Node()
        with suppress(Rejected, Unreachable):
            token = configuration.attribute("token")
            options = await self._session.call(names.PTZ, "GetConfigurationOptions", ConfigurationToken=token)
            offered = options / ".//Spaces"
        is_absolute = bool(offered / "AbsolutePanTiltPositionSpace")
        with suppress(Rejected, Unreachable if is_absolute else BadReply):
            nodes = (await self._session.call(names.PTZ, "GetNodes")).all("PTZNode")
            named = [node for node in nodes if node.attribute("token") == (configuration / "NodeToken").text]
            node = next(iter(named + nodes), Node())
        slots = (node / "MaximumNumberOfPresets").number() or 0
        supported = node / "SupportedPTZSpaces"
        return offered if is_absolute or not supported else supported, int(min(max(slots, 0), 1024))


def _warnings(link: _Link, status: Status) -> Iterator[str]:
    if not link.gives_status:
        yield "it gives no usable status, so its position is estimated"
    if status.zoom_assumed:
        yield "it reports no usable zoom, so that is taken to be as it was sent"
