"""/metrics, for Prometheus."""

import math
from collections.abc import Callable, Iterator, Mapping

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ptzd.control.http.time_share import time_shared
from ptzd.control.mqtt.broker import Broker
from ptzd.runtime.clock import now
from ptzd.runtime.coverage.gaps import Watch
from ptzd.runtime.patrol import Patrol


class PatrolCollector(Collector):
    def __init__(self, patrol: Patrol, broker: Broker | None) -> None:
        self._patrol = patrol
        self._broker = broker

    def collect(self) -> Iterator[Metric]:
        patrol = self._patrol
        time = now()
        watches = patrol.meter.watches
        cameras = patrol.fleet.cameras
        readers: tuple[tuple[str, str, Callable[[Watch], float | None]], ...] = (
            ("gap_seconds", "The longest recent time unwatched.", lambda watch: watch.gap(time)),
            ("promised_seconds", "The plan's longest time unwatched.", lambda watch: watch.promised),
            ("max_gap_seconds", "What the site asks for.", lambda watch: watch.max_gap),
            ("overdue", "1 while unwatched for longer than max_gap.", lambda watch: watch.overdue),
        )
        for name, meaning, read in readers:
            yield _family(
                GaugeMetricFamily,
                "target",
                name,
                meaning,
                {own: read(watch) for own, watch in watches.items()},
            )
        breaches = {name: patrol.recorder.breaches[name] for name in watches}
        yield _family(
            CounterMetricFamily, "target", "breaches", "Gaps over max_gap since the start.", breaches
        )
        evidence = GaugeMetricFamily(
            "ptzd_target_evidence", "1 for what its last visit rests on.", labels=["target", "evidence"]
        )
        for name, watch in watches.items():
            if watch.evidence:
                evidence.add_metric([name, watch.evidence], 1)
        yield evidence
        working = {name: task.health.working for name, task in cameras.items()}
        yield _family(GaugeMetricFamily, "camera", "up", "1 while it answers and reaches its goals.", working)
        warnings = {name: len(task.warnings) for name, task in cameras.items()}
        yield _family(GaugeMetricFamily, "camera", "warnings", "How many warnings stand.", warnings)
        failed = {name: len(task.sight.failed) for name, task in cameras.items()}
        yield _family(
            GaugeMetricFamily,
            "camera",
            "failed_views",
            "Views whose pictures do not show their targets.",
            failed,
        )
        faulty = {name: task.sight.fault is not None for name, task in cameras.items()}
        yield _family(
            GaugeMetricFamily, "camera", "cannot_see", "1 while the whole camera's sight is faulty.", faulty
        )
        turned = {name: math.hypot(*task.correction) for name, task in cameras.items()}
        yield _family(
            GaugeMetricFamily, "camera", "aim_correction_degrees", "How far its aim is corrected.", turned
        )
        if (interval := patrol.checks.interval) is not None:
            yield GaugeMetricFamily(
                "ptzd_check_interval_seconds", "Between picture checks of a view.", interval
            )
        paused = {name: name in patrol.fleet.paused for name in cameras}
        yield _family(GaugeMetricFamily, "camera", "paused", "1 while paused.", paused)
        moves = {name: patrol.recorder.moves[name] for name in cameras}
        yield _family(CounterMetricFamily, "camera", "moves", "Moves since the start.", moves)
        yield GaugeMetricFamily("ptzd_plan_in_force", "1 once there is a plan.", patrol.plan is not None)
        if self._broker:
            yield GaugeMetricFamily(
                "ptzd_mqtt_connected", "1 while connected to the broker.", self._broker.online
            )


def _family(
    kind: Callable[..., GaugeMetricFamily | CounterMetricFamily],
    label: str,
    name: str,
    meaning: str,
    values: Mapping[str, float | None],
) -> Metric:
    family = kind(f"ptzd_{label}_{name}", meaning, labels=[label])
    for own, value in values.items():
        if value is not None:
            family.add_metric([own], value)
    return family


def metrics_route(*collectors: Collector) -> web.RouteDef:
    registry = CollectorRegistry()
    for collector in collectors:
        registry.register(collector)
    ProcessCollector(registry=registry)

    @time_shared
    def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    return web.get("/metrics", metrics)
