"""Sweeping a camera that has taken another's place, so that the boxes and zones can be carried over."""

import math
import time
from pathlib import Path

import cv2
import numpy as np

from ptzd.errors import Failure
from ptzd.runtime.drivers import bare_driver
from ptzd.runtime.site.doubts import InDoubt, met
from ptzd.runtime.site.replacements import file_away
from ptzd.runtime.storage import devices, panoramas
from ptzd.runtime.storage.camera_files import shelf_of
from ptzd.runtime.storage.devices import Device
from ptzd.runtime.storage.panoramas import Turn
from ptzd.runtime.storage.references import remove_references
from ptzd.runtime.storage.store import Directory
from ptzd.site import Site
from ptzd_calibration.rotations import attitude
from ptzd_calibration.vision.markers import Image
from ptzd_calibration.vision.panorama_turn import find_turn


async def vet(site: Site, name: str, state_dir: Path) -> None:
    """Note which device answers for a camera, as the daemon does. Call it only if no daemon runs."""
    store = Directory(state_dir)
    async with bare_driver(name, site) as driver:
        device = Device.of(await driver.connect())
    record = devices.load(store, lambda _: None)
    known, filing = met(record.cameras.get(name), device, site, name, time.time())
    try:
        if filing:
            await file_away(store, state_dir, name, filing)
            remove_references(state_dir, name)
        if known != record.cameras.get(name):
            for file in devices.FILES:
                await store.write(file, record.with_camera(name, known).model_dump(mode="json"))
    except OSError as error:
        raise Failure(f"{state_dir}: {error.strerror}; choose another --state-dir") from None


def doubt_of(site: Site, name: str, state_dir: Path) -> InDoubt | None:
    """Return the saved doubt about which device a camera is, or None if there is none."""
    known = devices.load(Directory(state_dir), lambda _: None).cameras.get(name)
    return InDoubt(name, site.cameras[name], known.doubt) if known and known.doubt else None


def turn_to(panorama: Image, hfov: float, doubted: InDoubt, state_dir: Path) -> Turn | None:
    """Match a new panorama to that of the device before. Returns None if there is none, or it does not fit."""
    try:
        jpeg = panoramas.path_of(state_dir, shelf_of(doubted.name)).read_bytes()
    except OSError:
        return None
    old = cv2.imdecode(np.frombuffer(jpeg or b"?", np.uint8), cv2.IMREAD_COLOR)
    if old is None or (match := find_turn(old, panorama)) is None:
        return None
    new_width, old_width = (math.tan(math.radians(angle / 2)) for angle in (hfov, doubted.doubt.before.hfov))
    return Turn(
        doubt_since=doubted.doubt.since,
        attitude=attitude(match.rotation),
        zoom=new_width / old_width,
        error=match.error,
    )
