"""The patrol's state as JSON, the same for every door."""

from typing import Any

from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.profiles import AUTOMATIC, DEFAULT


def camera_state(patrol: Patrol, name: str) -> dict[str, Any]:
    task = patrol.fleet.cameras[name]
    reading = task.pilot.steering.reading if task.pilot and task.online else None
    pose = task.pilot.steering.whereabouts if task.pilot else None
    lease = task.leases.top
    state: dict[str, Any] = {"state": task.state, "pan": None, "tilt": None, "zoom": None}
    if isinstance(pose, str):
        state["preset"] = pose
    elif pose:
        state |= {axis: round(value, 3) for axis, value in pose._asdict().items()}
    stuck = "it does not reach its goals" if task.pilot and task.pilot.stuck else None
    return state | {
        "targets": list(patrol.witness.problem.ordered(patrol.meter.shown_by(name))),
        "moving": bool(task.pilot and task.pilot.moving),
        "measured": bool(reading and reading.measured),
        "paused": name in patrol.fleet.paused,
        "hold": lease
        and {
            "by": lease.holder,
            "priority": lease.priority,
            "until": patrol.signals.unix_time(lease.expires),
        },
        "error": task.error or stuck,
        "warnings": list(task.pilot.health.warnings) if task.pilot else [],
    }


def target_state(patrol: Patrol, name: str) -> dict[str, Any]:
    watch, time = patrol.meter.watches[name], now()
    return {
        "last_seen": patrol.signals.unix_time(time - watch.unwatched_for(time)) if watch.ever_seen else None,
        "gap": watch.gap(time),
        "promised": watch.promised,
        "overdue": watch.overdue,
        "watched_by": sorted(watch.cameras),
        "max_gap": watch.max_gap,
    }


def mode(patrol: Patrol) -> dict[str, Any]:
    wished = patrol.wishes.profile
    return {
        "paused": patrol.fleet.paused.issuperset(patrol.fleet.cameras),
        "profile": patrol.profile or DEFAULT,
        "chosen": wished if wished in (DEFAULT, *patrol.site.profiles) else AUTOMATIC,
    }


def whole_state(patrol: Patrol) -> dict[str, Any]:
    return {
        "name": patrol.site.name,
        "time": patrol.signals.unix_time(now()),
        **mode(patrol),
        "epoch": patrol.signals.unix_time(patrol.epoch),
        "cameras": {name: camera_state(patrol, name) for name in patrol.fleet.cameras},
        "targets": {name: target_state(patrol, name) for name in patrol.meter.watches},
        "plan": patrol.plan.as_json() if patrol.plan else None,
    }
