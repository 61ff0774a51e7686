"""A site's cameras, served on this machine."""

import asyncio
import hashlib
import json
import math
import re
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from ptzd.errors import BadInput, Failure, unknown
from ptzd.runtime.clock import now
from ptzd.runtime.sim_camera import simulated
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.write import as_data
from ptzd_drivers.sim.camera import SimCamera
from ptzd_drivers.sim.dlink_server import NipcaServer, PanTiltControlServer, PtdcServer
from ptzd_drivers.sim.faults import PICTURE_FAULTS, Fault
from ptzd_drivers.sim.head import Motion
from ptzd_drivers.sim.onvif_server import OnvifServer
from ptzd_drivers.sim.server import CLIENT, PASSWORD, USERNAME, CameraServer
from ptzd_drivers.sim.vapix_server import VapixServer

SERVERS: dict[str, type[CameraServer]] = {
    "onvif": OnvifServer,
    "axis": VapixServer,
    "nipca": NipcaServer,
    "ptdc": PtdcServer,
    "pantiltcontrol": PanTiltControlServer,
}
_ALIASES = {"vapix": "axis", "dlink": "nipca", "sim": "onvif"}
_OF_THE_REAL_CAMERA = (
    "https",
    "certificate",
    "media_profile",
    "units",
    "channel",
    "dialect",
    "stream",
    "snapshot",
    "password_text",
)


Faults = dict[Fault, tuple[float, float]]
"""With the seconds from the start at which each begins and ends."""


def parse_faults(words: list[str], site: Site) -> dict[str, Faults]:
    """Read each `--fault`, and return the faults of each camera. Raises BadInput."""
    faults: dict[str, Faults] = {name: {} for name in site.cameras}
    for word in words:
        camera, _, timed = word.rpartition("=")
        fault, _, times = timed.partition("@")
        if fault not in list(Fault):
            raise unknown("fault", fault, Fault)
        if camera and camera not in faults:
            raise unknown("camera", camera, faults)
        span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", times or "0")
        if not span or (times and fault not in PICTURE_FAULTS):
            raise BadInput(
                f"{word}: only {', '.join(sorted(PICTURE_FAULTS))} take seconds, like @60 or @60-120"
            )
        for name in [camera] if camera else faults:
            faults[name][Fault(fault)] = (float(span[1]), float(span[2] or math.inf))
    return faults


def _schedule(camera: SimCamera, faults: Faults) -> None:
    loop = asyncio.get_running_loop()
    for fault in faults.keys() & PICTURE_FAULTS:
        begins, ends = faults[fault]
        loop.call_later(begins, camera.spoil, fault)
        if math.isfinite(ends):
            loop.call_later(ends, partial(camera.spoil, fault, mend=True))


@asynccontextmanager
async def served(
    site: Site,
    protocol: str | None,
    faults: Mapping[str, Faults],
    record: Path | None,
    astray: int | None,
    first_port: int,
    photo: Path | None = None,
    host: str = "127.0.0.1",
) -> AsyncIterator[dict[str, Any]]:
    """Serve the cameras, and yield the site as data, with each camera's address and login replaced."""
    if protocol and protocol not in SERVERS | _ALIASES:
        raise unknown("protocol", protocol, SERVERS)
    data = as_data(site)
    async with AsyncExitStack() as stack:
        try:
            log = record and stack.enter_context(record.open("w", encoding="utf-8", buffering=1))
        except OSError as error:
            raise BadInput(f"{record}: cannot be written: {error.strerror}") from None
        for number, (name, camera) in enumerate(site.cameras.items()):
            scheme = (camera.url or "").partition(":")[0]
            spoken = protocol or camera.dialect or (scheme if scheme in SERVERS | _ALIASES else "onvif")
            spoken = "onvif" if camera.motion else _ALIASES.get(spoken, spoken)
            changes = _as_dlink(camera, spoken) if SERVERS[spoken].scheme == "dlink" else {}
            model = simulated(site, name, camera.model_copy(update=changes), astray, photo)
            model.serial = hashlib.sha256(f"{name} {astray}".encode()).hexdigest()[:12].upper()
            _schedule(model, faults[name])
            lacks = set[Fault]()
            if camera.motion:
                changes["motion"] = model.motors.described(is_continuous=camera.motion.moves == "continuous")
                lacks.add(Fault(f"{camera.motion.moves}-only"))
            server = SERVERS[spoken](model, set(faults[name]) | lacks)
            server.host = host
            server.port = first_port and first_port + number
            try:
                await stack.enter_async_context(server)
            except (OSError, OverflowError) as error:
                raise Failure(
                    f"cannot serve {name} on {host}:{server.port}: {error}; choose another --port or --host"
                ) from None
            if log:
                server.camera.head.on_motion = partial(_write_motion, log, name)
            if isinstance(server, OnvifServer) and server.units.are_plain and not camera.motion:
                changes["units"] = {  # or the daemon would warn that nobody has measured them
                    axis: {"scale": (high - low) / 2, "offset": (high + low) / 2}
                    for axis, (low, high) in zip(("pan", "tilt"), server.units.degrees, strict=True)
                    if high > low
                }
            kept = {
                key: value for key, value in data["cameras"][name].items() if key not in _OF_THE_REAL_CAMERA
            }
            data["cameras"][name] = (
                kept | changes | {"url": server.url, "username": USERNAME, "password": PASSWORD}
            )
        yield data


def _as_dlink(camera: Camera, dialect: str) -> dict[str, Any]:
    """Return the keys that make a camera a D-Link head, which has end stops and no zoom."""
    return {"dialect": dialect, "zoom": 1.0, "pan": camera.pan or camera.limits.pan or (-170.0, 170.0)}


def _write_motion(log: TextIO, camera: str, motion: Motion) -> None:
    to_unix = time.time() - now()
    times = {"started": motion.started + to_unix, "settled": motion.settled + to_unix}
    log.write(json.dumps({"camera": camera, **times, **motion.end._asdict(), "from": CLIENT.get()}) + "\n")
