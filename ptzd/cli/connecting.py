"""Trying a site's cameras and broker, without moving anything."""

import asyncio

import aiomqtt

from ptzd import logs
from ptzd.control.mqtt_client import client_for
from ptzd.errors import Failure
from ptzd.runtime.camera_task import require_abilities
from ptzd.runtime.drivers import adapted, bare_driver
from ptzd.runtime.learning import Lessons
from ptzd.site import Site
from ptzd.site.links import Mqtt
from ptzd_drivers import DriverError

_AT_ONCE = 32


def try_connections(site: Site) -> bool:
    async def try_all() -> bool:
        turns = asyncio.Semaphore(_AT_ONCE)

        async def report(label: str, name: str | None) -> bool:
            try:
                async with turns:
                    said = await (_try_camera(site, name) if name else _try_broker(site.mqtt or Mqtt()))
            except (DriverError, Failure, aiomqtt.MqttError, ValueError) as error:
                print(f"{label}: FAILED: {error}", flush=True)
                return False
            print(f"{label}: {said}", flush=True)
            return True

        jobs = [report(f"camera {name}", name) for name in site.cameras] + [
            report("broker", None) for _ in [site.mqtt] if site.mqtt
        ]
        return all(await asyncio.gather(*jobs))

    logs.configure()
    return asyncio.run(try_all())


async def _try_camera(site: Site, name: str) -> str:
    camera = site.cameras[name]
    if not camera.url:
        raise Failure("it has no url")
    async with adapted(bare_driver(name, site), site.cameras[name]) as driver:
        abilities = await driver.connect()
        require_abilities(camera, abilities)
        stored = await driver.presets() if camera.presets else {}
    if stored and (
        missing := [token for token in camera.presets if token not in (*stored, *stored.values())]
    ):
        raise Failure(f"it has no preset {', '.join(missing)}; `ptzd probe` lists them")
    narrower = ["its own limits are narrower than the site file's"] * Lessons(camera).learn_reach(abilities)
    return "; warning: ".join([f"ok, {abilities.model or 'unnamed'}", *abilities.warnings, *narrower])


async def _try_broker(settings: Mqtt) -> str:
    async with client_for(settings):
        return "ok"
