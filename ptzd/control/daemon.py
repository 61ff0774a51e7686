"""The daemon: the patrol, its APIs and its integrations."""

import asyncio
import gc
import signal
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import structlog

from ptzd.control.client.address import Address, advertise
from ptzd.control.commands.dispatch import Dispatcher
from ptzd.control.http.access import token_of
from ptzd.control.http.api import api_routes, listening
from ptzd.control.http.console import console_routes
from ptzd.control.http.metrics import metrics_route
from ptzd.control.integrations.cues import Cues
from ptzd.control.integrations.frigate.mute import MotionMute
from ptzd.control.integrations.frigate.zones import ZoneSwitch
from ptzd.control.integrations.home_assistant import Discovery
from ptzd.control.mqtt.api import MqttApi
from ptzd.control.mqtt.broker import Broker
from ptzd.control.mqtt.earlier_names import clear_earlier_names
from ptzd.control.mqtt.snapshots import SnapshotPublisher
from ptzd.runtime import systemd
from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol

_SHUTDOWN_WAIT = 2.0
_STALLED = 10.0
log = structlog.get_logger()


@asynccontextmanager
async def serving(patrol: Patrol, site_path: Path | None, state_dir: Path) -> AsyncIterator[str]:
    """Runs until the block ends. Yields the HTTP address."""
    site = patrol.site
    loop = asyncio.get_running_loop()
    broker = Broker(site.mqtt, site.name) if site.mqtt else None
    routes = [
        *api_routes(patrol, Dispatcher(patrol, site_path)),
        *console_routes(patrol),
        metrics_route(patrol, broker),
    ]
    async with (
        listening(site.http, routes) as url,
        asyncio.TaskGroup() as tasks,
        on_mqtt(broker, patrol, site_path, tasks),
    ):
        jobs = (
            advertise(Address(url, token_of(site.http)), state_dir),
            patrol.run(),
            systemd.feed_watchdog(lambda: now() - patrol.ticked_at < _STALLED),
        )
        running = [tasks.create_task(job) for job in jobs]
        local = Dispatcher(patrol, site_path)
        loop.add_signal_handler(
            signal.SIGHUP, lambda: tasks.create_task(local.execute("reload", {}, "SIGHUP"))
        )
        log.info("started", site=site.name, url=url)
        systemd.notify("READY=1")
        _put_moves_first()
        yield url
        systemd.notify("STOPPING=1")
        loop.add_signal_handler(signal.SIGHUP, lambda: None)
        for task in running:
            task.cancel()
        await asyncio.wait(running)
    log.info("stopped")


@asynccontextmanager
async def on_mqtt(
    broker: Broker | None, patrol: Patrol, site_path: Path | None, tasks: asyncio.TaskGroup
) -> AsyncIterator[None]:
    settings = patrol.site.mqtt
    if broker is None or settings is None:
        yield
        return
    MqttApi(broker, patrol, Dispatcher(patrol, site_path), tasks)
    Cues(broker, patrol, settings, tasks)
    MotionMute(broker, patrol, settings.frigate)
    ZoneSwitch(broker, patrol, settings.frigate)
    jobs = [tasks.create_task(SnapshotPublisher(broker, patrol, settings.snapshots, tasks).run())]
    retained = {f"{broker.prefix}/#"}
    if settings.home_assistant:
        retained.add(Discovery(broker, patrol, settings.home_assistant).topic)
    if patrol.state_dir:
        jobs.append(tasks.create_task(clear_earlier_names(broker, patrol.state_dir, site_path, retained)))
    connection = tasks.create_task(broker.run())
    try:
        yield
    finally:
        for job in jobs:
            job.cancel()
        broker.stop()
        await asyncio.wait([connection], timeout=_SHUTDOWN_WAIT)
        connection.cancel()


def _put_moves_first() -> None:
    gc.freeze()  # a full collection over all that is imported would hold them up
    sys.setswitchinterval(0.0005)  # the loop waits this long for a busy thread, after each system call


async def until_stopped(seconds: float | None = None) -> None:
    """Returns on SIGTERM or SIGINT, or when the time is up."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), seconds)
