"""A simulated camera served as Axis VAPIX."""

import math
from collections.abc import Mapping

from aiohttp import web

from ptzd_drivers.head import Pose, clamp, wrap
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.sim.server import CameraServer

_WIDE = 60.0


class VapixServer(CameraServer):
    """A web server that offers a simulated camera's PTZ, parameters and pictures as an Axis does."""

    scheme = "axis"

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/axis-cgi/com/ptz.cgi", self._ptz),
            web.get("/axis-cgi/param.cgi", self._parameters),
            web.get("/axis-cgi/jpg/image.cgi", self.serve_picture),
        ]

    async def _ptz(self, request: web.Request) -> web.Response:
        self.require_login(request)
        try:
            channel, query = request.query.get("camera", "1"), request.query.get("query", "info")
            if channel not in self._channels:
                raise ValueError("no such camera")
            if query == "presetposall" or (query == "presetposcam" and not self._is_old):
                return self._presets(self._channels if query == "presetposall" else [channel])
            if "query" in request.query or "info" in request.query:
                return self.lines(self._query(self.channel(channel), query))
            self.admit_move(request, request.query.get("gotoserverpresetname"))
            self._command(self.channel(channel), request.query)
        except (KeyError, ValueError) as error:
            return web.Response(text=f"{'# ' if self._is_old else ''}Error:\n{error}\n")
        return web.Response(status=200 if self._is_old else 204)

    @property
    def _is_old(self) -> bool:
        return Fault.OLD_FIRMWARE in self.faults

    @property
    def _channels(self) -> list[str]:
        return ["1", "2"] if self.second_channel else ["1"]

    def _presets(self, channels: list[str]) -> web.Response:
        lines = []
        for channel in channels:
            lines.append(f"Preset Positions for camera {channel}")
            lines += [
                f"presetposno{number}={name}" for number, name in enumerate(self.channel(channel).presets, 1)
            ]
        return web.Response(text="\r\n".join(lines))

    def _query(self, camera: SimCamera, name: str) -> dict[str, object]:
        spec, pose = camera.head.spec, camera.head.pose
        match name:
            case "position":
                zoom = round(1 + 9998 * (pose.zoom - 1) / (spec.zoom - 1)) if spec.zoom > 1 else 1
                angles = {"pan": f"{wrap(pose.pan):.4f}", "tilt": f"{pose.tilt:.4f}"}
                lens = {} if Fault.ZOOM_ABSENT in self.faults else {"zoom": zoom}
                return {**({} if Fault.POSITION_ABSENT in self.faults else angles), **lens, "place": "Entrée"}
            case "limits" if not self._is_old:
                pans = spec.pan if spec.pan and max(map(abs, spec.pan)) <= 180 else (-180, 180)
                tele = 2 * math.degrees(math.atan(math.tan(math.radians(_WIDE / 2)) / spec.zoom))
                spans = {
                    "Pan": pans,
                    "Tilt": spec.tilt,
                    "Zoom": (1, 19999),
                    "FieldAngle": (round(10 * tele), 10 * _WIDE),
                }
                return {
                    f"{end}{key}": span[index]
                    for key, span in spans.items()
                    for index, end in enumerate(("Min", "Max"))
                }
            case "info":
                return {"pan": "[abspos]", "tilt": "[abspos]"}
        raise ValueError(f"query: unknown value: {name}")

    def _command(self, camera: SimCamera, query: Mapping[str, str]) -> None:
        head = camera.head
        if Fault.LOCKED in self.faults:
            raise ValueError("PTZ is locked")
        if "gotoserverpresetname" in query:
            head.move_to(camera.presets[query["gotoserverpresetname"]])
        elif "continuouspantiltmove" in query or (query.get("move") == "stop" and not self._is_old):
            head.stop()
        else:
            pan, tilt = float(query["pan"]), float(query["tilt"])
            if not (abs(pan) <= 180 and abs(tilt) <= 180):
                raise ValueError("value out of range")
            zoom = 1 + (head.spec.zoom - 1) * (clamp(int(query.get("zoom", 1)), (1, 9999)) - 1) / 9998
            head.move_to(Pose(wrap(pan, head.spec.middle), tilt, zoom))

    async def _parameters(self, request: web.Request) -> web.Response:
        self.require_login(request)
        if self._is_old:
            raise web.HTTPNotFound
        if request.query.get("group") == "Brand":
            return self.lines({"root.Brand.ProdShortName": "AXIS simulated"})
        if request.query.get("group") == "Properties.System":
            return self.lines({"root.Properties.System.SerialNumber": self.camera.serial})
        various = {
            "ReturnToOverview": 30 if Fault.PARK_TIMER in self.faults else 0,
            "Locked": str(Fault.LOCKED in self.faults).lower(),
        }
        return self.lines({f"root.PTZ.Various.V1.{key}": value for key, value in various.items()})
