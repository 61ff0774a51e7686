"""Measuring all that the site file must say of a head that is steered by picture."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from statistics import linear_regression, median
from typing import Any

import numpy as np

from ptzd.commissioning.by_picture.explorer import (
    PAN,
    TILT,
    UNITS_A_NUDGE,
    VELOCITY,
    ZOOM,
    CannotBeDriven,
    Explorer,
    along,
)
from ptzd.commissioning.by_picture.timed_camera import TimedCamera
from ptzd.commissioning.by_picture.travel import Travel, find_travel, go_roughly
from ptzd.runtime.clock import now
from ptzd_calibration.checking.picture import GreyPicture
from ptzd_drivers import Abilities, Pose
from ptzd_drivers.positioning.stored_views import StoredViews

_VELOCITIES = (0.04, 0.15, 0.45, 1.0)
_NO_SPEEDS = "its pictures have too little detail to measure its speeds; try by day"
_SHORT = 0.15
_TO_LOCATE = 0.15
"""Seconds that finding a picture in a panorama takes on a small machine."""
_UNUSED_VIEW = Pose(0, 90, 99)
_UNSURE = (
    "part of its pan had too little to see, so its end stops are a guess; check `pan` against its data sheet"
)


@dataclass
class Learnt:
    """A head's measured keys for the site file, the error of the fit in degrees, and any warnings."""

    keys: dict[str, Any]
    """For the camera's block."""
    error: float
    warnings: list[str] = field(default_factory=list)


class _NoNotes:
    def load(self) -> dict[str, tuple[str, str]]:
        return {}

    async def save(self, notes: dict[str, tuple[str, str]]) -> None:
        """Keep nothing, so a preset whose name is hidden stays and counts as the owner's."""


async def learn(live: TimedCamera, abilities: Abilities, *, store_presets: bool) -> Learnt:
    """Move a head about to measure its travel, speeds, lens and zoom, and time its presets if asked.

    Raise CannotBeDriven, or a DriverError.
    """
    explorer = Explorer(live)
    travel = await find_travel(explorer, can_zoom=abilities.timed_zoom)
    live.progress("Measuring its speeds")
    keys, motion = await (_continuous if live.is_continuous else _relative)(explorer, travel)
    if travel.zoom_sign:
        live.progress("Measuring its zoom")
        await _zoom(explorer, travel, keys, motion)
    asked = now()
    await live.shot()
    half = (travel.pan[1] - travel.pan[0]) / 2 if travel.pan else 0.0
    lens = explorer.lens
    motion |= {"look_time": round(1.3 * (now() - asked) + _TO_LOCATE, 2)}
    motion |= {"distortion": round(lens.distortion, 3), "sensor_roll": round(lens.roll, 2)}
    keys |= {
        "pan": [-round(half, 1), round(half, 1)] if travel.pan else "endless",
        "hfov": round(lens.field(), 1),
    }
    keys |= {"tilt": [round(end, 1) for end in travel.tilt], "pointing_error": 1.0, "motion": motion}
    learnt = Learnt({"zoom": 1} | keys, explorer.error, [] if travel.is_sure else [_UNSURE])
    if store_presets:
        live.progress("Timing its presets")
        await _presets(explorer, travel, abilities, learnt)
    return learnt


async def _continuous(explorer: Explorer, travel: Travel) -> tuple[dict[str, Any], dict[str, Any]]:
    home = explorer.pose.tilt
    top, rate, coast = await _top_speed_and_coast(explorer, travel)
    slower = [velocity for velocity in _VELOCITIES if velocity < top]
    pan = _table([*await _speeds(explorer, travel, PAN, slower, coast), (top, rate)], travel.gains[PAN])
    tilt = pan
    if travel.gains[TILT]:
        tilt = _table(await _speeds(explorer, travel, TILT, _VELOCITIES, coast), travel.gains[TILT])
        await go_roughly(explorer, TILT, home, travel.gains)
    settle = max(1.25 * coast + 0.1, explorer.lag + 0.15) + explorer.staleness
    keys = {"pan_speed": abs(pan[-1][1]), "tilt_speed": abs(tilt[-1][1]), "settle": round(settle, 2)}
    motion = {"moves": "continuous", "pan": pan, "tilt": tilt, "coast": round(coast, 2)}
    return keys, motion | {"together": await _moves_together(explorer, travel)}


async def _top_speed_and_coast(explorer: Explorer, travel: Travel) -> tuple[float, float, float]:
    """Return the highest pan velocity that can be measured, its degrees a second, and the seconds of coasting."""
    for velocity in _VELOCITIES[:1:-1]:
        short = await _pulse(explorer, travel, PAN, velocity, _SHORT)
        if short is None or short[1] < 0.2:
            continue
        low, high = travel.pan or (0, 360)
        longest = min(2.5, 0.4 * (high - low) * (short[0] + explorer.lag) / short[1] - explorer.lag)
        if (
            longest < _SHORT + 1.2 * explorer.lag and velocity == 1
        ):  # uneven coasting would drown the difference
            continue
        lengths = max(0.5, longest), _SHORT, max(0.5, longest)
        pulses = [
            short,
            *filter(None, [await _pulse(explorer, travel, PAN, velocity, length) for length in lengths]),
        ]
        if len(pulses) > 2 and np.ptp([seconds for seconds, _ in pulses]) > _SHORT:
            rate, extra = linear_regression(*zip(*pulses, strict=True))
            if rate > 0.5:
                coast = min(max(extra / rate, 0.0), explorer.lag + _SHORT)  # its pictures were still by then
                seconds, degrees = np.sum(pulses, axis=0).tolist()
                return velocity, degrees / (seconds + coast * len(pulses)), coast
    raise CannotBeDriven("it turns no further for a longer move, so it cannot be steered by timing")


async def _speeds(
    explorer: Explorer, travel: Travel, axis: int, velocities: Sequence[float], coast: float
) -> list[tuple[float, float]]:
    """Return degrees a second by velocity. Some heads ignore a low one, and some coast too far for a high one."""
    speeds = []
    for velocity in velocities:
        pulse = await _pulse(
            explorer, travel, axis, velocity, min(1.2, _longest_pulse(travel, axis, velocity))
        )
        if pulse and pulse[1] > 0.2:
            speeds.append((velocity, pulse[1] / (pulse[0] + coast)))
    return speeds


def _table(speeds: list[tuple[float, float]], gain: float) -> list[list[float]]:
    if not speeds:
        raise CannotBeDriven(_NO_SPEEDS)
    rates = list(accumulate((rate for _, rate in speeds[::-1]), min))[::-1]  # noise must not make one fall
    return [
        [velocity, round(math.copysign(rate, gain), 2)]
        for (velocity, _), rate in zip(speeds, rates, strict=True)
    ]


def _longest_pulse(travel: Travel, axis: int, velocity: float) -> float:
    low, high = (travel.pan or (0, 360), travel.tilt)[axis]
    room, rate = min(90, 0.4 * (high - low)), abs(travel.gains[axis]) * velocity / VELOCITY
    return min(2.5, max(0.5, room / rate))


async def _pulse(
    explorer: Explorer, travel: Travel, axis: int, amount: float, seconds: float
) -> tuple[float, float] | None:
    """Move toward the middle of an axis. Return for how long and by how many degrees, if that could be seen."""
    ends = (travel.pan or (), travel.tilt)[axis]
    for _ in range(3):
        start, velocity = explorer.pose, amount * _inward(explorer, travel, axis)
        await explorer.move(along(axis, velocity), seconds)
        if not (found := await explorer.locate()):
            await explorer.move(along(axis, -velocity), seconds)
            await explorer.locate()
        elif abs(way := found[axis] - start[axis]) < 5 or all(abs(found[axis] - end) > 1 for end in ends):
            return explorer.live.motors.lasted, abs(way)
        seconds /= 2
    return None


def _inward(explorer: Explorer, travel: Travel, axis: int) -> float:
    """Return the sign of the command that moves an axis toward its middle."""
    span = (travel.pan, travel.tilt)[axis]
    return math.copysign(1, (sum(span) / 2 - explorer.pose[axis] if span else 1) * travel.gains[axis])


async def _moves_together(explorer: Explorer, travel: Travel) -> bool:
    start = explorer.pose
    await explorer.move(
        (0.3 * _inward(explorer, travel, PAN), 0.3 * _inward(explorer, travel, TILT), 0.0), 0.4
    )
    found = await explorer.locate()
    return found is not None and min(abs(found.pan - start.pan), abs(found.tilt - start.tilt)) > 0.5


async def _relative(explorer: Explorer, travel: Travel) -> tuple[dict[str, Any], dict[str, Any]]:
    tables: list[list[list[float]]] = []
    speeds: list[float] = []
    home = explorer.pose.tilt
    for axis in (PAN, TILT):
        if not travel.gains[axis]:
            tables.append(tables[PAN])
            speeds.append(speeds[PAN])
            continue
        room = min(120, 0.35 * np.diff((travel.pan or (0, 360), travel.tilt)[axis])[0])
        units = min(1.0, room / abs(travel.gains[axis]) * UNITS_A_NUDGE)
        moves = []
        for _ in range(2):
            start = explorer.pose
            await explorer.live.motors.run(along(axis, units * _inward(explorer, travel, axis)), 0)
            seconds = (await explorer.watch())[1] - explorer.staleness / 2
            if found := await explorer.locate():
                moves.append((abs(found[axis] - start[axis]), max(seconds, 0.2)))
        if not moves:
            raise CannotBeDriven(_NO_SPEEDS)
        tables.append(
            [[1, round(math.copysign(median(way for way, _ in moves) / units, travel.gains[axis]), 1)]]
        )
        speeds.append(round(min(way / seconds for way, seconds in moves), 1))
        await go_roughly(explorer, TILT, home, travel.gains)
    keys = {
        "pan_speed": speeds[PAN],
        "tilt_speed": speeds[TILT],
        "settle": round(0.4 + explorer.staleness, 2),
    }
    return keys, {"moves": "relative", "pan": tables[PAN], "tilt": tables[TILT]}


async def _zoom(explorer: Explorer, travel: Travel, keys: dict[str, Any], motion: dict[str, Any]) -> None:
    """Zoom in by steps, each of which is found in the one before, and come out again."""
    live, sign, table = explorer.live, travel.zoom_sign, [(0.0, 1.0)]
    size, focusing = 0.3 if live.is_continuous else 0.1, 0.0
    for _ in range(24):
        await explorer.move(along(ZOOM, sign * (1 if live.is_continuous else size)), size)
        amount = live.motors.lasted + motion["coast"] if live.is_continuous else size
        if len(table) == 1:
            focusing = await _focus_time(explorer)
        await asyncio.sleep(focusing)
        explorer.last = await live.shot() if focusing else explorer.last
        found = await explorer.locate(explorer.pose._replace(zoom=1.3 * table[-1][1]), keep=True)
        if found is None or found.zoom < 1.02 * table[-1][1]:
            break
        size *= min(1.5, max(0.7, math.log(1.45) / math.log(found.zoom / table[-1][1])))
        table.append((table[-1][0] + amount, found.zoom))
    if len(table) > 2:  # the last step ended at the stop, so it took less than was commanded
        pace = (table[-2][0] - table[-3][0]) / (table[-2][1] - table[-3][1])
        table[-1] = min(table[-1][0], table[-2][0] + pace * (table[-1][1] - table[-2][1])), table[-1][1]
    if live.is_continuous and len(table) > 1 and found:
        motion["slowing"] = await _slowing(explorer, travel, motion)
    if live.is_continuous:
        await explorer.move(along(ZOOM, -sign), table[-1][0] + 0.5)
        seconds = table[-1][0]
    else:
        await live.motors.run(along(ZOOM, -sign), 0)
        seconds = (await explorer.watch())[1]
    await explorer.locate(explorer.pose._replace(zoom=1.0))
    if len(table) > 1:
        motion["zoom"] = [[round(sign * amount, 3) + 0.0, round(zoom, 3)] for amount, zoom in table]
        keys |= {"zoom": round(table[-1][1], 1), "zoom_time": round(max(seconds, 0.3), 1)}
        keys |= {"picture_delay": round(focusing, 1)} if focusing else {}


async def _focus_time(explorer: Explorer) -> float:
    """Return how much longer its pictures take to be sharp after a zoom than to be still."""

    def sharpness(jpeg: bytes) -> float:
        return picture.sharpness if (picture := GreyPicture.decode(jpeg)) else 0.0

    began, usual = now(), median(sharpness(shot.jpeg) for _, shot in explorer.frames[-5:])
    if sharpness(explorer.shot.jpeg) > 0.6 * usual:
        return 0.0
    while now() - began < 5:
        await asyncio.sleep(0.2)
        if sharpness((await explorer.live.shot()).jpeg) > 0.6 * usual:
            return now() - began + 0.8
    return 0.0  # it stays that soft, so the lens is


async def _slowing(explorer: Explorer, travel: Travel, motion: dict[str, Any]) -> float:
    """Return by what power of its magnification it turns more slowly."""
    start, (velocity, rate) = explorer.pose, motion["pan"][-2 if len(motion["pan"]) > 1 else 0]
    await explorer.move(along(PAN, velocity * _inward(explorer, travel, PAN)), 0.8)
    seconds = explorer.live.motors.lasted + motion["coast"]
    if not (found := await explorer.locate()):
        await explorer.nudge(ZOOM, -8 * travel.zoom_sign)
        found = await explorer.locate(start._replace(zoom=1.0))
    if found is None or start.zoom < 1.5 or found.pan == start.pan:
        return 0.0
    power = math.log(abs(rate) * seconds / abs(found.pan - start.pan)) / math.log(start.zoom)
    return round(min(max(power, 0.0), 2.0), 2)


async def _presets(explorer: Explorer, travel: Travel, abilities: Abilities, learnt: Learnt) -> None:
    """Store one preset, whose slot is used again later, and time the longest way to it."""
    live, stored = explorer.live, StoredViews(explorer.live.driver, _NoNotes())
    stored.capacity = abilities.preset_slots
    await stored.refresh()
    learnt.keys |= {"store_presets": True, "preset_slots": 0}
    if stored.slots:
        first, last = travel.pan or (explorer.pose.pan, explorer.pose.pan + 180)
        await go_roughly(explorer, PAN, last, travel.gains)
        await stored.store(_UNUSED_VIEW, ())
    if (token := stored.token_for(_UNUSED_VIEW)) is None:
        learnt.warnings.append(
            stored.trouble or "it has no free preset slot, so it is steered by picture each time"
        )
        return
    here = explorer.shot
    await go_roughly(explorer, PAN, first, travel.gains)
    await go_roughly(
        explorer, TILT, max(travel.tilt, key=lambda end: abs(end - explorer.pose.tilt)), travel.gains
    )
    if travel.zoom_sign:
        await explorer.nudge(
            ZOOM, travel.zoom_sign * (learnt.keys.get("zoom_time", 0.5) if live.is_continuous else 6)
        )
    await live.driver.go_to_preset(token)
    began = now()
    while not (shot := await live.shot()).is_like(here) and now() - began < 30:
        await asyncio.sleep(0.1)
    if shot.is_like(here):
        seconds = 1.08 * (shot.asked_at - began) + 0.3 + explorer.staleness
        learnt.keys |= {"preset_slots": stored.slots, "preset_time": round(seconds, 1)}
    else:
        learnt.warnings.append("its preset did not bring it back, so its plan allows for steering by picture")
