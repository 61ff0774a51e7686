"""A simulated camera served in each of D-Link's dialects."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from aiohttp import web

from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.sim.head import SimHead
from ptzd_drivers.sim.server import CameraServer


class _DLinkServer(CameraServer):
    scheme = "dlink"
    model: ClassVar[str]

    def __init__(self, camera: SimCamera, faults: Iterable[Fault] = ()) -> None:
        super().__init__(camera, faults)
        self.degrees_per_step = 1.0
        self.moves = 0
        if Fault.LOST_STEPS in self.faults:
            camera.slip = 0.01

    def dialect_routes(self) -> list[web.RouteDef]:
        """List the routes that only this dialect has."""
        raise NotImplementedError

    def routes(self) -> list[web.RouteDef]:
        shared = [web.get("/common/info.cgi", self._info), web.get("/image/jpeg.cgi", self.serve_picture)]
        return [*shared, *self.dialect_routes(), web.route("*", "/{unknown:.*}", self._forbid)]

    def turn(self, pan: int, tilt: int) -> None:
        self.moves += 1
        self.camera.turn(pan * self.degrees_per_step, tilt * self.degrees_per_step)

    async def _info(self, _: web.Request) -> web.Response:
        return self.lines({"model": self.model, "brand": "D-Link", "macaddr": self.camera.serial})

    async def _forbid(self, _: web.Request) -> web.Response:
        raise web.HTTPForbidden


class NipcaServer(_DLinkServer):
    """A simulated D-Link camera that speaks NIPCA, and keeps its own count of steps."""

    model = "DCS-5030L"

    def __init__(self, camera: SimCamera, faults: Iterable[Fault] = ()) -> None:
        super().__init__(camera, faults)
        self._count = [0, 0]
        camera.head = SimHead(camera.head.spec, camera.head.spec.zero_corner)

    def dialect_routes(self) -> list[web.RouteDef]:
        return [web.get("/config/ptz_{action}.cgi", self._config)]

    async def _config(self, request: web.Request) -> web.Response:
        self.require_login(request)
        spec = self.camera.head.spec
        query = request.query
        ends = [int((high - low) / self.degrees_per_step) for low, high in (spec.pan or (0, 360), spec.tilt)]
        match request.match_info["action"]:
            case "info":
                return self.lines({"pmax": ends[0], "pmin": 0, "tmax": ends[1], "tmin": 0})
            case "preset_list":
                return self.lines({"presets": ",".join(self.camera.presets)})
            case "preset" if query.get("name") in self.camera.presets:
                self.camera.head.move_to(self.camera.presets[query["name"]])
            case "move" | "move_rel" as action:
                asked = _integers(query, "p", "t")
                steps = (
                    asked
                    if action == "move_rel"
                    else [a - counted for a, counted in zip(asked, self._count, strict=True)]
                )
                self.turn(*steps)
                self._count = [
                    min(max(counted + s, 0), end)
                    for counted, s, end in zip(self._count, steps, ends, strict=True)
                ]
            case action if action != "pos":
                raise web.HTTPNotFound
        return self.lines({"p": self._count[0], "t": self._count[1]})


class PtdcServer(_DLinkServer):
    """A simulated D-Link camera that takes relative moves at `ptdc.cgi`."""

    model = "DCS-5029L"

    def dialect_routes(self) -> list[web.RouteDef]:
        return [web.get("/cgi/ptdc.cgi", self._ptdc)]

    async def _ptdc(self, request: web.Request) -> web.Response:
        self.require_login(request)
        code = "ok"
        match request.query.get("command"):
            case "set_relative_pos" if Fault.LOCKED not in self.faults:
                self.turn(*_integers(request.query, "posX", "posY"))
            case "stop":
                self.camera.head.stop()
            case _:
                code = "invalidParameter"
        return web.Response(text=f"<result><code>{code}</code></result>", content_type="text/xml")


class PanTiltControlServer(_DLinkServer):
    """A simulated D-Link camera that takes up to 30 steps at a time at `pantiltcontrol.cgi`."""

    model = "DCS-5020L"

    def dialect_routes(self) -> list[web.RouteDef]:
        return [web.post("/pantiltcontrol.cgi", self._control)]

    async def _control(self, request: web.Request) -> web.Response:
        self.require_login(request)
        form = await request.post()
        pan, tilt, key = _integers(form, "PanSingleMoveDegree", "TiltSingleMoveDegree", "PanTiltSingleMove")
        if not (1 <= pan <= 30 and 1 <= tilt <= 30 and 0 <= key <= 8):
            raise web.HTTPBadRequest
        self.turn(pan * (key % 3 - 1), tilt * (1 - key // 3))
        return web.Response()


def _integers(fields: Mapping[str, Any], *keys: str) -> list[int]:
    try:
        return [int(fields[key]) for key in keys]
    except (KeyError, ValueError):
        raise web.HTTPBadRequest from None
