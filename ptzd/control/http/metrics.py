"""/metrics, for Prometheus."""

import math
from collections.abc import Callable, Iterator

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from ptzd.control.http.time_share import time_shared
from ptzd.control.mqtt.broker import Broker
from ptzd.control.series import Sample, Series, collected, single
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.clock import now
from ptzd.runtime.coverage.gaps import Watch
from ptzd.runtime.patrol import Patrol


def _of_targets(name: str, meaning: str, read: Callable[[Watch], float | None]) -> Series[Patrol]:
    def samples(patrol: Patrol) -> list[Sample]:
        return [([target], read(watch)) for target, watch in patrol.meter.watches.items()]

    return Series(f"ptzd_target_{name}", meaning, samples, ("target",))


def _of_cameras(name: str, meaning: str, read: Callable[[CameraTask], float]) -> Series[Patrol]:
    def samples(patrol: Patrol) -> list[Sample]:
        return [([camera], read(task)) for camera, task in patrol.fleet.cameras.items()]

    return Series(f"ptzd_camera_{name}", meaning, samples, ("camera",))


PATROL_METRICS: tuple[Series[Patrol], ...] = (
    _of_targets("gap_seconds", "The target's longest recent time unwatched.", lambda watch: watch.gap(now())),
    _of_targets(
        "promised_seconds", "The longest time unwatched that the plan gives.", lambda watch: watch.promised
    ),
    _of_targets(
        "max_gap_seconds", "The longest time unwatched that the site allows.", lambda watch: watch.max_gap
    ),
    _of_targets(
        "overdue", "1 while the target is unwatched for longer than max_gap.", lambda watch: watch.overdue
    ),
    Series(
        "ptzd_target_breaches_total",
        "How many gaps were longer than max_gap since the start.",
        lambda patrol: [([name], patrol.recorder.breaches[name]) for name in patrol.meter.watches],
        ("target",),
    ),
    Series(
        "ptzd_target_evidence",
        "1 for the evidence that the target's last visit rests on.",
        lambda patrol: [
            ([name, watch.evidence], 1) for name, watch in patrol.meter.watches.items() if watch.evidence
        ],
        ("target", "evidence"),
    ),
    _of_cameras("up", "1 while the camera answers and reaches its goals.", lambda task: task.health.working),
    _of_cameras("warnings", "How many warnings the camera has.", lambda task: len(task.warnings)),
    _of_cameras(
        "failed_views", "How many views fail their picture checks.", lambda task: len(task.sight.failed)
    ),
    _of_cameras(
        "cannot_see", "1 while the whole camera cannot see.", lambda task: task.sight.fault is not None
    ),
    _of_cameras(
        "aim_correction_degrees",
        "How far the camera's aim is corrected.",
        lambda task: math.hypot(*task.correction),
    ),
    Series(
        "ptzd_camera_paused",
        "1 while the camera is paused.",
        lambda patrol: [([name], name in patrol.fleet.paused) for name in patrol.fleet.cameras],
        ("camera",),
    ),
    Series(
        "ptzd_camera_moves_total",
        "How many moves the camera has made since the start.",
        lambda patrol: [([name], patrol.recorder.moves[name]) for name in patrol.fleet.cameras],
        ("camera",),
    ),
    single(
        "ptzd_check_interval_seconds",
        "The time between two picture checks of a view.",
        lambda patrol: patrol.checks.interval,
    ),
    single("ptzd_plan_in_force", "1 once there is a plan.", lambda patrol: patrol.plan is not None),
)
BROKER_METRICS: tuple[Series[Broker], ...] = (
    single("ptzd_mqtt_connected", "1 while ptzd is connected to the broker.", lambda broker: broker.online),
)


class PatrolCollector(Collector):
    """The metrics of a patrol, and of its broker if it has one."""

    def __init__(self, patrol: Patrol, broker: Broker | None) -> None:
        self._patrol = patrol
        self._broker = broker

    def collect(self) -> Iterator[Metric]:
        yield from collected(PATROL_METRICS, self._patrol)
        if self._broker:
            yield from collected(BROKER_METRICS, self._broker)


def metrics_route(*collectors: Collector) -> web.RouteDef:
    """Return the route that gives these metrics, and those of the process."""
    registry = CollectorRegistry()
    for collector in collectors:
        registry.register(collector)
    ProcessCollector(registry=registry)

    @time_shared
    def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    return web.get("/metrics", metrics)
