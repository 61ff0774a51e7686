"""Trying a site's cameras and broker, without moving anything."""

import asyncio
from contextlib import aclosing
from dataclasses import dataclass

import aiomqtt

from ptzd import logs
from ptzd.control.mqtt.client import client_for
from ptzd.errors import Failure
from ptzd.runtime.cameras.learnt_limits import LearntLimits
from ptzd.runtime.cameras.positioning import require_abilities
from ptzd.runtime.drivers import adapted, bare_driver
from ptzd.runtime.pictures.source import Source
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd.site.model.connections import Mqtt
from ptzd_drivers import Abilities, DriverError
from ptzd_drivers.onvif.brands import brand_of
from ptzd_drivers.onvif.presets import resolve
from ptzd_drivers.probe import picture_size

_AT_ONCE = 32


@dataclass
class Outcome:
    """How many connections failed, and how many warnings the others gave."""

    failures: int = 0
    warnings: int = 0


def try_connections(site: Site) -> Outcome:
    """Connect to each camera and to the broker, and print how each went."""
    outcome = Outcome()

    async def try_all() -> None:
        turns = asyncio.Semaphore(_AT_ONCE)

        async def report(label: str, name: str | None) -> None:
            try:
                async with turns:
                    said, warnings = await (
                        _try_camera(site, name) if name else _try_broker(site.mqtt or Mqtt())
                    )
            except (DriverError, Failure, aiomqtt.MqttError, ValueError) as error:
                print(f"{label}: FAILED: {error}", flush=True)
                outcome.failures += 1
            else:
                print(
                    f"{label}: {said}",
                    *(f"{label}: warning: {warning}" for warning in warnings),
                    sep="\n",
                    flush=True,
                )
                outcome.warnings += len(warnings)

        jobs = [report(f"camera {name}", name) for name in site.cameras]
        await asyncio.gather(*jobs, *([report("broker", None)] if site.mqtt else []))

    logs.configure()
    asyncio.run(try_all())
    return outcome


async def _try_camera(site: Site, name: str) -> tuple[str, list[str]]:
    camera = site.cameras[name]
    if not camera.url:
        raise Failure("it has no url")
    async with (
        adapted(bare_driver(name, site), camera) as driver,
        aclosing(Source.of(driver, camera)) as source,
    ):
        source.abilities = abilities = await driver.connect()
        require_abilities(camera, abilities)
        if camera.presets:
            _require_presets(camera, abilities, await driver.presets())
        said = f"ok, {abilities.model or 'unnamed'}"
        warnings = camera.warnings(abilities)
        try:
            width, height = picture_size(await source.jpeg())
            said += f", {width}x{height} {'frame from its stream' if source.uses_stream else 'picture'}"
        except DriverError as error:
            if camera.stream or camera.snapshot:
                raise
            warnings.append(f"no picture: {error}; set snapshot or stream")
    if LearntLimits(camera).learn_reach(abilities):
        warnings.append("its own limits are narrower than the site file's")
    return said, warnings


def _require_presets(camera: Camera, abilities: Abilities, stored: dict[str, str]) -> None:
    for token in camera.presets if camera.endpoint().parts.scheme == "onvif" else ():
        resolve(token, stored, brand_of(abilities.model, stored))
    if stored and (
        missing := [token for token in camera.presets if token not in (*stored, *stored.values())]
    ):
        raise Failure(f"it has no preset {', '.join(missing)}; `ptzd probe` lists them")


async def _try_broker(settings: Mqtt) -> tuple[str, list[str]]:
    async with client_for(settings):
        return "ok", []
