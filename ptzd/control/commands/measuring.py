"""Finding out a camera's keys for `set_camera`, with `ptzd probe`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from ptzd.errors import Failure
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.holds import Hold
from ptzd.runtime.clock import now
from ptzd.runtime.processes import run_ptzd
from ptzd.runtime.storage.devices import Device
from ptzd.site.edits.logins import LOGIN_KEYS
from ptzd.site.edits.model import without
from ptzd_drivers import Abilities, Endpoint

DEADLINE = 600.0
_BORROWING = 90
_OF_THE_DEVICE = (
    *(
        "hfov",
        "resolution",
        "zoom",
        "pan",
        "tilt",
        "pan_speed",
        "tilt_speed",
        "zoom_time",
        "settle",
        "pointing_error",
    ),
    *("units", "feedback", "dialect", "media_profile", "presets", "preset_time", "picture_delay"),
    *("motion", "preset_slots"),
)


@dataclass(frozen=True)
class Probe:
    """What `ptzd probe` found out about a camera."""

    device: Device
    keys: dict[str, Any]
    """Every key that describes the hardware. Those that this device has no use for are None."""
    is_measured: bool
    """By its pictures."""
    warnings: list[str]


async def probe(endpoint: Endpoint, *, move: bool, store_presets: bool = False) -> Probe:
    """Run `ptzd probe` on a camera. Raises Failure.

    The login goes by the environment, which other users cannot read.
    """
    options = {"certificate": endpoint.certificate, "dialect": endpoint.dialect}
    options["channel"] = str(endpoint.channel) if endpoint.channel > 1 else None
    flags = {"--move": move, "--store-presets": store_presets, "--password-text": endpoint.password_text}
    flags |= {"--https": endpoint.https is True, "--http": endpoint.https is False}
    arguments = [f"--{key}={value}" for key, value in options.items() if value] + [
        flag for flag, on in flags.items() if on
    ]
    login = {
        "PTZD_USERNAME": endpoint.username,
        "PTZD_PASSWORD": endpoint.password,
        "PTZD_SNAPSHOT": endpoint.snapshot or "",
    }
    try:
        found = await run_ptzd("probe", *arguments, "--", endpoint.url, seconds=DEADLINE, environment=login)
    except TimeoutError:
        raise Failure(
            f"measuring it took more than {DEADLINE / 60:.0f} minutes; try `ptzd probe --move`"
        ) from None
    except (OSError, ValueError):
        raise Failure("`ptzd probe` could not be started with this address and login") from None
    if found["camera"].get("presets") == {}:
        raise Failure("; ".join([*found["warnings"], "it cannot be sent to a position, and has no presets"]))
    abilities = Abilities(model=found["abilities"]["model"], serial=found["abilities"]["serial"])
    keys = dict.fromkeys(_OF_THE_DEVICE) | without(found["camera"], *LOGIN_KEYS, "password", "timeout")
    return Probe(Device.of(abilities), keys, found["measured"], found["warnings"])


@contextmanager
def lent(fleet: Fleet, name: str) -> Iterator[None]:
    """Keep the patrol from steering a camera, if it has one of that name."""
    hold = Hold(None, now() + DEADLINE, _BORROWING, "set_camera")
    if name in fleet.cameras:
        fleet.hold(name, hold)
        if controller := fleet[name].controller:
            controller.lend()
    try:
        yield
    finally:
        with suppress(Failure):
            fleet.release(name, hold.id)
