"""The daemon: the patrol, its APIs and its integrations."""

import asyncio
import gc
import signal
import sys
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import structlog
from prometheus_client.registry import Collector

from ptzd.access.identity import Identity
from ptzd.access.logins import Logins
from ptzd.control.address import Address, advertise
from ptzd.control.commands.dispatch import Dispatcher, Reply
from ptzd.control.http.api import api_routes
from ptzd.control.http.console_routes import console_routes
from ptzd.control.http.history import history_routes
from ptzd.control.http.metrics import PatrolCollector, metrics_route
from ptzd.control.http.port import Port, opened
from ptzd.control.http.sessions import session_routes
from ptzd.control.http.setup import setup_routes
from ptzd.control.integrations.cues import Cues
from ptzd.control.integrations.detectors import BrokerDetectors
from ptzd.control.integrations.frigate_mute import DetectionMute
from ptzd.control.integrations.frigate_stays import StayWarnings
from ptzd.control.integrations.frigate_zones import ZoneSwitch
from ptzd.control.integrations.home_assistant import Discovery
from ptzd.control.integrations.onvif_cues import OnvifCues
from ptzd.control.mqtt.api import MqttApi
from ptzd.control.mqtt.broker import Broker
from ptzd.control.mqtt.earlier_names import clear_earlier_names
from ptzd.control.mqtt.snapshots import SnapshotPublisher
from ptzd.control.mqtt.target_pictures import TargetPictures
from ptzd.control.mqtt.visitors import VisitorTopics
from ptzd.runtime import systemd
from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol

_SHUTDOWN_WAIT = 2.0
_STALLED = 10.0
log = structlog.get_logger()


@dataclass(frozen=True)
class Extras:
    """What a cluster adds to the patrol's APIs."""

    state: Callable[[], dict[str, Any]] = dict
    mode: Mapping[str, str] = field(default_factory=dict)
    metrics: Sequence[Collector] = ()


@asynccontextmanager
async def serving(
    patrol: Patrol, site_path: Path | None, state_dir: Path, goes_on: Callable[[], bool] = lambda: False
) -> AsyncIterator[str]:
    """Run a daemon with no cluster until the block ends, and yield its HTTP address.

    `goes_on` says whether another patrol follows in this process.
    """
    site = patrol.site
    broker = Broker(site.mqtt, site.name) if site.mqtt else None
    async with (
        opened(site.http, site.name, state_dir) as port,
        patrolling(patrol, site_path, port, broker, Extras()),
        as_a_service(
            site.name,
            port,
            state_dir,
            partial(reload_on_a_signal, patrol, site_path, port),
            lambda: is_ticking(patrol),
            goes_on,
        ),
    ):
        yield port.url
    log.info("stopped")


async def reload_on_a_signal(patrol: Patrol, site_path: Path | None, port: Port) -> Reply:
    """Run the `reload` command in the name of SIGHUP."""
    return await Dispatcher(patrol, site_path, port.logins).execute("reload", {}, Identity("SIGHUP"))


def is_ticking(patrol: Patrol) -> bool:
    """Return whether the patrol has ticked in the last few seconds."""
    return now() - patrol.ticked_at < _STALLED


@asynccontextmanager
async def as_a_service(
    site: str,
    port: Port,
    state_dir: Path,
    reload: Callable[[], Coroutine[Any, Any, object]],
    is_alive: Callable[[], bool],
    goes_on: Callable[[], bool] = lambda: False,
) -> AsyncIterator[None]:
    """Advertise the daemon's address, answer SIGHUP and report to systemd, until the block ends.

    These last as long as the process, whatever its role.
    """
    loop = asyncio.get_running_loop()
    logins, renewed = port.logins, asyncio.Event()
    logins.certificate.changed.connect(lambda _: renewed.set())

    def address() -> Address:
        # A cluster's other nodes may be of a release that knows only http.token.
        return Address(
            port.url, logins.settings.shared_token or logins.machine_token, logins.certificate.fingerprint
        )

    if not logins.needs_a_first_admin and logins.users.damage:
        log.warning("state_problem", reason=logins.users.damage)
    async with running(advertise(address, state_dir, renewed), systemd.feed_watchdog(is_alive)) as tasks:
        loop.add_signal_handler(signal.SIGHUP, lambda: tasks.create_task(reload()))
        log.info("started", site=site, url=port.url)
        systemd.notify("READY=1")
        try:
            yield
        finally:
            systemd.notify("WATCHDOG=1" if goes_on() else "STOPPING=1")
            loop.add_signal_handler(signal.SIGHUP, lambda: None)


@asynccontextmanager
async def patrolling(
    patrol: Patrol, site_path: Path | None, port: Port, broker: Broker | None, extras: Extras
) -> AsyncIterator[None]:
    """Run a patrol with its HTTP routes, its MQTT topics and its ONVIF cues, until the block ends."""
    patrol.signals.site.connect(
        lambda _: setattr(port.logins.activity, "days_kept", patrol.site.operation.history_days)
    )
    if not port.logins.users.all and (damage := port.logins.users.damage):
        patrol.signals.warn_of_state(damage)
    routes = [
        *session_routes(patrol),
        *setup_routes(patrol, site_path, broker),
        *api_routes(patrol, Dispatcher(patrol, site_path, port.logins), extras.state),
        *history_routes(patrol),
        *console_routes(patrol, broker),
        metrics_route(PatrolCollector(patrol, broker), *extras.metrics),
    ]
    async with (
        asyncio.TaskGroup() as tasks,
        on_mqtt(broker, patrol, site_path, tasks, extras.mode, port.logins),
        running(patrol.run(), OnvifCues(patrol).run()),
        port.answering(routes),
    ):
        with _moves_first():
            yield


@asynccontextmanager
async def running(*jobs: Coroutine[Any, Any, object]) -> AsyncIterator[asyncio.TaskGroup]:
    """Run jobs until the block ends. If one fails, so does the block."""
    async with asyncio.TaskGroup() as tasks:
        started = [tasks.create_task(job) for job in jobs]
        yield tasks
        for task in started:
            task.cancel()


@asynccontextmanager
async def on_mqtt(
    broker: Broker | None,
    patrol: Patrol,
    site_path: Path | None,
    tasks: asyncio.TaskGroup,
    mode: Mapping[str, str] | None = None,
    logins: Logins | None = None,
) -> AsyncIterator[None]:
    """Run the MQTT API and the integrations until the block ends. With no broker, do nothing."""
    settings = patrol.site.mqtt
    if broker is None or settings is None:
        yield
        return
    MqttApi(broker, patrol, Dispatcher(patrol, site_path, logins, on_mqtt=True), tasks, mode or {})
    Cues(broker, patrol, settings, tasks)
    BrokerDetectors(broker, patrol, settings)
    DetectionMute(broker, patrol, settings.frigate)
    StayWarnings(patrol)
    ZoneSwitch(broker, patrol, settings.frigate)
    jobs = [tasks.create_task(SnapshotPublisher(broker, patrol, settings.snapshots, tasks).run())]
    jobs.append(tasks.create_task(TargetPictures(broker, patrol).run()))
    jobs.append(tasks.create_task(VisitorTopics(broker, patrol).run()))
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


@contextmanager
def _moves_first() -> Iterator[None]:
    gc.freeze()  # a full collection over all that is imported would hold them up
    sys.setswitchinterval(0.0005)  # the loop waits this long for a busy thread, after each system call
    yield
    gc.unfreeze()  # or a node would keep each term's patrol for good
