"""Examining a camera that is not in a site file yet."""

import asyncio
import getpass
import hashlib
import ssl
import sys
from contextlib import aclosing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote

from ptzd.cli.borrowed_camera import cancel_on_signals, progress_display
from ptzd.cli.output import note, write_file
from ptzd.commissioning.live_camera import LiveCamera, Progress
from ptzd.commissioning.measuring.geometry import USUAL_HFOV, Geometry, guessed_geometry, measured_geometry
from ptzd.commissioning.measuring.start import PictureNeverChanges
from ptzd.errors import BadInput, Failure, unknown
from ptzd.runtime.pictures.source import Source, may_be_squeezed
from ptzd.runtime.storage.calibrations import model_of
from ptzd.site.model.camera import Camera, snapshot_address
from ptzd_calibration.fitting.sufficiency import Insufficient
from ptzd_drivers import (
    Driver,
    DriverError,
    Endpoint,
    Head,
    Misconfigured,
    Pose,
    Rejected,
    Unreachable,
    Unsupported,
    create_driver,
)
from ptzd_drivers.dlink_dialects import DIALECTS
from ptzd_drivers.endpoint import split_url
from ptzd_drivers.errors import Untrusted
from ptzd_drivers.http.recording import recording_of
from ptzd_drivers.kinds import counts_steps
from ptzd_drivers.probe import (
    NOTHING_MOVES,
    Findings,
    inspect,
    put_back_afterwards,
    try_a_picture,
    try_moving,
)

USUAL_TIMEOUT = 5.0
Timed = Literal["leave", "measure", "store"]
"""What to do with a head that cannot be sent to a position: nothing, measure it, or also time its presets."""
_TYPICAL_DOME = Head(zoom=20)
_TYPICAL_STEPPER = Head(pan=(-170, 170), tilt=(-20, 90), pan_speed=30, tilt_speed=30, max_step=29)


@dataclass(frozen=True)
class Probed:
    """All that was found out about a camera."""

    endpoint: Endpoint
    found: Findings
    geometry: Geometry
    by_picture: dict[str, Any] | None = None
    """The measured keys of a head that cannot be sent to a position."""


def endpoint_for(url: str, username: str, password: str, **settings: Any) -> Endpoint:
    """Make an endpoint from the command line's options. Raises BadInput.

    A login may also be written in the URL. A missing password is asked for on a terminal.
    """
    scheme, _, rest = url.partition("://")
    login, _, place = rest.rpartition("@")
    in_url = [unquote(part) for part in login.partition(":")[::2]]
    username = username or in_url[0]
    password = password or in_url[1]
    url = f"{scheme}://{place}"
    given: dict[str, Any] = {"timeout": USUAL_TIMEOUT} | {
        key: value for key, value in settings.items() if value is not None
    }
    endpoint = Endpoint(url, username, password, **given)
    try:
        split_url(url)
        snapshot_address(endpoint.snapshot)
    except Misconfigured as error:
        raise BadInput(str(error)) from None
    except ValueError as error:
        raise BadInput(f"--snapshot: {error}") from None
    if endpoint.dialect and endpoint.dialect not in DIALECTS:
        raise unknown("dialect", endpoint.dialect, DIALECTS)
    if username and not password and sys.stdin.isatty():
        password = getpass.getpass(f"Password for {username} at {place}: ")
    return replace(
        endpoint, password=password, picture_timeout=max(endpoint.picture_timeout, endpoint.timeout)
    )


async def examine(
    endpoint: Endpoint,
    *,
    move: bool = False,
    record: Path | None = None,
    channel: int | None = None,
    timed: Timed = "measure",
) -> Probed:
    """Find out what a camera is and can do. With `move`, also measure it.

    `record` is a folder for its replies, and `channel` is the one that the user asked for, if any.
    """
    replies: dict[str, bytes] = {}
    assumed = _TYPICAL_STEPPER if counts_steps(endpoint.url) else _TYPICAL_DOME
    found = None
    try:
        async with _driver(endpoint, assumed, replies) as driver:
            found = await inspect(driver, assumed)
            if channel and found.abilities.channel != channel:
                raise BadInput(
                    f"there is no PTZ camera on channel {channel}; leave out --channel to list them"
                )
            if not (lens := found.abilities.lens):
                return await _complete(endpoint, driver, found, move, timed)
        assumed = replace(assumed, zoom=round(lens[1], 1))
        async with _driver(endpoint, assumed, replies) as driver:
            found = await inspect(driver, assumed)
            return await _complete(endpoint, driver, found, move, timed)
    except Untrusted as error:
        raise Failure(f"{error}{await asyncio.to_thread(_fingerprint_advice, endpoint)}") from None
    finally:
        if record and replies:
            _save(record, recording_of(replies, endpoint, assumed, found.abilities if found else None))


def _save(folder: Path, recording: dict[str, bytes]) -> None:
    with suppress(OSError):
        folder.mkdir(parents=True)
    for name, content in recording.items():
        write_file(folder / name, content)
    note(f"Saved the camera's replies in {folder}. Read them through before you share them.")


def _driver(endpoint: Endpoint, assumed: Head, replies: dict[str, bytes]) -> Driver:
    driver = create_driver(endpoint, assumed)
    if http := getattr(driver, "http", None):
        http.on_reply = replies.__setitem__
    return driver


async def _complete(endpoint: Endpoint, driver: Driver, found: Findings, move: bool, timed: Timed) -> Probed:
    async with aclosing(Source(driver, endpoint)) as source:
        await _try_pictures(source, found)
        return await _with_geometry(endpoint, driver, source, found, move, timed)


async def _try_pictures(source: Source, found: Findings) -> None:
    source.abilities = found.abilities
    try:
        await source.get_ready()
    except DriverError as error:
        found.warnings.append(f"no picture: it offers no snapshots, and {error}")
        return
    await try_a_picture(source.jpeg, found)
    found.from_stream = source.uses_stream
    if source.was_stretched:
        found.resolution = found.abilities.resolution
        found.warnings.append("its snapshots are squeezed, so ptzd stretches them to the shape of its video")


async def _with_geometry(
    endpoint: Endpoint, driver: Driver, source: Source, found: Findings, move: bool, timed: Timed
) -> Probed:
    geometry = None
    if move and found.abilities.poses:
        note(
            f"Moving {endpoint.url} to measure it. This takes about a minute, or more if its pictures are slow."
        )
        with progress_display() as progress:
            async with put_back_afterwards(driver, found) as start:
                progress("Timing the head")
                await try_moving(driver, found, start, source.jpeg)
                if found.moves is not False and found.resolution:
                    geometry = await _by_picture(endpoint, driver, source, found, start, progress)
        if geometry is None and (error := max(found.timing.errors, default=0)) > 1:
            found.warnings.append(f"a move ended {error:.1f} degrees from its goal; check the units")
    if move and timed != "leave" and could_be_steered_by_picture(found):
        with progress_display() as progress:
            if probed := await _with_timed_moves(endpoint, driver, source, found, progress, timed):
                return probed
    geometry = geometry or guessed_geometry(found)
    found.warnings += geometry.notes
    return Probed(endpoint, found, geometry)


def could_be_steered_by_picture(found: Findings) -> bool:
    """Return whether a camera cannot be sent to a position, but has pictures and another kind of move."""
    abilities = found.abilities
    is_without = not abilities.poses or found.moves is False
    return is_without and bool(found.resolution) and (abilities.continuous or abilities.relative)


async def _with_timed_moves(
    endpoint: Endpoint, driver: Driver, source: Source, found: Findings, progress: Progress, timed: Timed
) -> Probed | None:
    """Learn to steer a head by picture, or return None if it cannot be.

    Relative moves are tried first, since they end by themselves.
    """
    from ptzd.commissioning.by_picture.explorer import CannotBeDriven
    from ptzd.commissioning.by_picture.learning import learn
    from ptzd.commissioning.by_picture.timed_camera import TimedCamera

    note(
        f"{endpoint.url} cannot be sent to a position. Learning to steer it by its pictures takes about 3 minutes."
    )
    if task := asyncio.current_task():
        cancel_on_signals(task)
    abilities, failures = found.abilities, []
    for is_continuous in [
        kind for kind, is_offered in ((False, abilities.relative), (True, abilities.continuous)) if is_offered
    ]:
        live = TimedCamera(driver, source, progress, is_continuous=is_continuous)
        try:
            learnt = await learn(live, abilities, store_presets=timed == "store")
        except (CannotBeDriven, Rejected, Unsupported) as error:
            failures.append(
                f"it cannot be steered by {'continuous' if is_continuous else 'relative'} moves: {error}"
            )
            continue
        except asyncio.CancelledError:
            raise Failure("interrupted; the head was stopped") from None
        finally:
            await live.halt()
        found.warnings = [warning for warning in found.warnings if warning != NOTHING_MOVES] + learnt.warnings
        geometry = replace(guessed_geometry(found), error=learnt.error, notes=())
        keys = {"resolution": found.resolution} | learnt.keys
        head = Camera.model_validate(keys | {"position": (0, 0, 0)}).mechanics
        return Probed(endpoint, found, replace(geometry, head=head, hfov=learnt.keys["hfov"]), keys)
    found.warnings += failures
    return None


async def _by_picture(
    endpoint: Endpoint, driver: Driver, source: Source, found: Findings, start: Pose, progress: Progress
) -> Geometry | None:
    from ptzd.commissioning.measuring.delay import measure_delay
    from ptzd.commissioning.measuring.measurement import measure  # scipy is slow to load

    if found.resolution and may_be_squeezed(found.resolution):
        found.warnings.append(
            "not measured by picture: its {}x{} pictures are squeezed, and it does not say from what shape. Use a "
            "media profile with square pixels, or set resolution to the true shape and calibrate".format(
                *found.resolution
            )
        )
        return None
    head = found.head
    lens = found.abilities.lens
    keys = {
        key: getattr(head, key) for key in ("tilt", "zoom", "pan_speed", "tilt_speed", "zoom_time", "settle")
    }
    keys |= {"pan": head.pan or "endless", "position": (0, 0, 0), "feedback": found.feedback}
    keys |= {"hfov": lens[0] if lens else USUAL_HFOV, "resolution": found.resolution}
    camera = Camera.model_validate(keys | {"url": endpoint.url, "dialect": found.abilities.dialect})

    async def connected(camera: Camera) -> LiveCamera:
        live = LiveCamera(driver, source, camera, progress)
        live.steering.abilities = found.abilities  # connecting again would make a stepper forget its count
        await live.steering.read()
        return live

    try:
        found.picture_delay = await measure_delay(await connected(camera), start)
        live = await connected(camera.model_copy(update={"picture_delay": found.picture_delay}))
        measured = await measure(live, model_of(camera), near=start)
    except (Insufficient, Failure, Rejected, Unreachable) as error:
        found.moves = None if isinstance(error, PictureNeverChanges) else found.moves
        found.warnings.append(f"not measured by picture: {error}")
        return None
    found.moves = True
    return measured_geometry(found, measured)


def _fingerprint_advice(endpoint: Endpoint) -> str:
    address = (endpoint.parts.hostname or "", endpoint.parts.port or 443)
    try:
        offered = ssl.PEM_cert_to_DER_cert(ssl.get_server_certificate(address, timeout=endpoint.timeout))
    except OSError:
        return ""
    return (
        f"\nIf the camera's own page shows the same, add: --certificate {hashlib.sha256(offered).hexdigest()}"
    )
