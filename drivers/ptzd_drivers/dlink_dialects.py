"""The three ways in which D-Link firmware takes a move. Steps here are in the device's own directions."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar, Self

from ptzd_drivers.errors import Rejected, Unreachable, Unsupported
from ptzd_drivers.head import Span, clamp
from ptzd_drivers.http.cgi import call_cgi, finite, key_values, span
from ptzd_drivers.http.client import CameraHttp
from ptzd_drivers.kinds import PANTILTCONTROL_TURN
from ptzd_drivers.zeroing import Steps


class Dialect(ABC):
    """One family of D-Link firmware, and the requests that move its head."""

    name: ClassVar[str]
    longest_turn: ClassVar[int | None] = None

    def __init__(self, http: CameraHttp) -> None:
        self._http = http

    @classmethod
    @abstractmethod
    async def recognise(cls, http: CameraHttp) -> Self:
        """Log in without moving the head. Raise Rejected if the camera speaks another dialect."""

    @abstractmethod
    async def turn(self, steps: Steps) -> None:
        """Turn the head by so many steps of pan and tilt."""

    async def presets(self) -> list[str]:
        """List the names of the camera's presets. The list is empty if the dialect has none."""
        return []

    async def go_to_preset(self, name: str) -> None:
        """Send the head to a preset. Raise Unsupported if the dialect has none."""
        raise Unsupported(
            f"ptzd knows no presets in D-Link's {self.name} dialect; give the camera a position"
        )


class Nipca(Dialect):
    """The dialect with absolute moves, on a count that the firmware keeps.

    The position that it reports is only the last goal.
    """

    name = "nipca"

    def __init__(self, http: CameraHttp, ranges: tuple[Span, Span]) -> None:
        super().__init__(http)
        self.ranges = ranges

    @classmethod
    async def recognise(cls, http: CameraHttp) -> Self:
        info = key_values(await call_cgi(http, "/config/ptz_info.cgi"))
        if not ((pan := span(info, "pmin", "pmax")) and (tilt := span(info, "tmin", "tmax"))):
            raise Rejected("ptz_info.cgi gives no limits")
        return cls(http, (pan, tilt))

    async def turn(self, steps: Steps) -> None:
        await call_cgi(self._http, "/config/ptz_move_rel.cgi", {"p": steps[0], "t": steps[1]})

    async def go_to(self, pan: float, tilt: float) -> None:
        """Send the head to a place in the firmware's count, clamped to its ranges."""
        goal = {"p": round(clamp(pan, self.ranges[0])), "t": round(clamp(tilt, self.ranges[1]))}
        await call_cgi(self._http, "/config/ptz_move.cgi", goal)

    async def last_goal(self) -> tuple[float, float] | None:
        """Return the pan and tilt, in steps, that the head was last sent to, or None if not given."""
        position = key_values(await call_cgi(self._http, "/config/ptz_pos.cgi"))
        pan, tilt = finite(position, "p"), finite(position, "t")
        return None if pan is None or tilt is None else (pan, tilt)

    async def presets(self) -> list[str]:
        listed = key_values(await call_cgi(self._http, "/config/ptz_preset_list.cgi"))
        return [name for name in listed.get("presets", "").split(",") if name]

    async def go_to_preset(self, name: str) -> None:
        await call_cgi(self._http, "/config/ptz_preset.cgi", {"name": name, "act": "go"})


class Ptdc(Dialect):
    """The dialect of `ptdc.cgi`, which has only relative moves."""

    name = "ptdc"

    @classmethod
    async def recognise(cls, http: CameraHttp) -> Self:
        if "<code>" not in await call_cgi(http, "/cgi/ptdc.cgi", {"command": "stop"}):
            raise Rejected("ptdc.cgi gives no code")
        return cls(http)

    async def turn(self, steps: Steps) -> None:
        move = {"command": "set_relative_pos", "posX": steps[0], "posY": steps[1]}
        code = re.search(r"<code>\s*([^<]*)</code>", await call_cgi(self._http, "/cgi/ptdc.cgi", move))
        if code is None:
            raise Unreachable("ptdc.cgi-set_relative_pos: the reply has no code")
        # The words for success are not documented, so only those for failure are looked for.
        if re.search(r"fail|err|invalid|busy|^-\d", code[1], re.I):
            raise Rejected(f"ptdc.cgi-set_relative_pos: the camera says: {self._http.quote(code[1])}")


class PanTiltControl(Dialect):
    """The dialect of `pantiltcontrol.cgi`, which turns a limited number of steps at a time."""

    name = "pantiltcontrol"
    longest_turn = PANTILTCONTROL_TURN

    @classmethod
    async def recognise(cls, http: CameraHttp) -> Self:
        """Fetch a picture, which proves the login and no more. This dialect has no harmless query."""
        await http.picture("/image/jpeg.cgi")
        return cls(http)

    async def turn(self, steps: Steps) -> None:
        right, up = (1 if step > 0 else -1 if step < 0 else 0 for step in steps)
        move = {
            "PanSingleMoveDegree": abs(steps[0]) or 1,
            "TiltSingleMoveDegree": abs(steps[1]) or 1,
            "PanTiltSingleMove": 4 - 3 * up + right,  # a keypad: 0 is up and left, 8 is down and right
        }
        await call_cgi(self._http, "/pantiltcontrol.cgi", move, post=True)


DIALECTS: dict[str, type[Dialect]] = {dialect.name: dialect for dialect in (Nipca, Ptdc, PanTiltControl)}
"""In the order in which they are tried."""
