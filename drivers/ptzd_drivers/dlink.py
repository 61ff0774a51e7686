"""The D-Link driver."""

from contextlib import suppress

from ptzd_drivers.dlink_dialects import DIALECTS, Dialect, Nipca
from ptzd_drivers.driver import Abilities
from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import Misconfigured, Rejected, Unreachable
from ptzd_drivers.head import Head, Pose, Span
from ptzd_drivers.http.cgi import call_cgi, key_values
from ptzd_drivers.http.client import CameraHttp
from ptzd_drivers.zeroing import CountingDriver, Steps


class DLinkDriver(CountingDriver):
    """The driver for dlink:// URLs, which counts steps and finds out the firmware's dialect."""

    def __init__(self, endpoint: Endpoint, head: Head) -> None:
        super().__init__(head, endpoint.units)
        self.http = CameraHttp(endpoint)
        self._signs = [-1 if axis.invert else 1 for axis in (endpoint.units.pan, endpoint.units.tilt)]
        self._found: Dialect | None = None

    async def connect(self) -> Abilities:
        self.forget_count()  # a camera that was away may have restarted, and homed itself
        about = await self._info()
        self._found = dialect = await self._recognise()
        self.longest_turn = dialect.longest_turn
        pan, tilt = self._reach(dialect) if isinstance(dialect, Nipca) else (None, None)
        return Abilities(
            model=self.http.quote(f"D-Link {about.get('model', '')}"),
            serial=self.http.quote(about.get("macaddr", "")),
            dialect=dialect.name,
            feedback=False,
            zeroing=True,
            presets=isinstance(dialect, Nipca),
            snapshot=True,
            pan=pan,
            tilt=tilt,
            zoom=1.0,
        )

    async def turn(self, steps: Steps) -> None:
        await self._dialect.turn((steps[0] * self._signs[0], steps[1] * self._signs[1]))

    async def turn_to(self, count: Steps, steps: Steps) -> None:
        if not isinstance(dialect := self._dialect, Nipca):
            return await self.turn(steps)
        ends = zip(count, self._signs, dialect.ranges, strict=True)
        return await dialect.go_to(
            *(low + place if sign > 0 else high - place for place, sign, (low, high) in ends)
        )

    async def believed_pose(self) -> Pose:
        """Return where the firmware last sent the head, or the middle if it does not say."""
        dialect = self._dialect
        corner = self._head.zero_corner
        if not (isinstance(dialect, Nipca) and (goal := await dialect.last_goal())):
            return await super().believed_pose()
        ends = zip(goal, self._signs, dialect.ranges, self.degrees_per_step, strict=True)
        pan, tilt = (
            (place - low if sign > 0 else high - place) * size for place, sign, (low, high), size in ends
        )
        return self._head.nearest(Pose(corner.pan + pan, corner.tilt + tilt))

    async def ping(self) -> None:
        await self._info()

    async def snapshot(self) -> bytes:
        return await self.http.picture("/image/jpeg.cgi")

    async def presets(self) -> dict[str, str]:
        return {name: name for name in await self._dialect.presets()}

    async def go_to_preset(self, token: str) -> None:
        self.forget_count()
        await self._dialect.go_to_preset(token)

    async def close(self) -> None:
        await self.http.close()

    @property
    def one_at_a_time(self) -> bool:
        return bool(self.http.concurrency.one_at_a_time)

    @property
    def _dialect(self) -> Dialect:
        if self._found is None:
            raise Unreachable("not connected")
        return self._found

    async def _info(self) -> dict[str, str]:
        with suppress(Rejected):
            return key_values(await call_cgi(self.http, "/common/info.cgi"))
        return {}

    async def _recognise(self) -> Dialect:
        wanted = self.http.endpoint.dialect
        for name in [wanted] if wanted else DIALECTS:
            with suppress(Rejected):
                return await DIALECTS[name].recognise(self.http)
        known = f"D-Link's {wanted} dialect" if wanted else "any D-Link dialect"
        raise Misconfigured(
            f"the camera does not answer in {known}; check the url, and use the admin account"
        )

    def _reach(self, dialect: Nipca) -> tuple[Span, Span]:
        starts = zip(self._head.zero_corner, dialect.ranges, self.degrees_per_step, strict=False)
        pan, tilt = ((start, start + (high - low) * size) for start, (low, high), size in starts)
        return pan, tilt
