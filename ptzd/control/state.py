"""The patrol's state as JSON, the same for MQTT and HTTP."""

from typing import Any

from ptzd.following.tracks import SITE
from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol
from ptzd.site.edits.export import target_changes


def camera_state(patrol: Patrol, name: str) -> dict[str, Any]:
    """Describe one camera: where it points, what it shows, its hold or pause, and its problems."""
    task = patrol.fleet.cameras[name]
    position = task.controller.steering.position if task.controller and task.health.online else None
    pose = task.controller.steering.whereabouts if task.controller else None
    hold, pauses = patrol.fleet.holds[name].top, patrol.keeper.pauses
    state: dict[str, Any] = {"state": task.state, "pan": None, "tilt": None, "zoom": None}
    if isinstance(pose, str):
        state["preset"] = pose
    elif pose:
        state |= {axis: round(value, 3) for axis, value in pose._asdict().items()}
    stuck = "it does not reach its goals" if task.health.stuck else None
    return state | {
        "targets": list(patrol.visibility.problem.wholes(patrol.meter.shown_by(name))),
        "moving": bool(task.controller and task.controller.moving),
        "measured": bool(position and position.measured),
        "paused": name in patrol.fleet.paused,
        "pause": {"by": pauses.by.get(name), "until": pauses.until.get(name)}
        if name in patrol.fleet.paused
        else None,
        "hold": hold
        and {
            "by": hold.holder,
            "priority": hold.priority,
            "until": patrol.signals.unix_time(hold.expires),
        },
        "error": task.health.error or stuck,
        "warnings": task.warnings,
        "problems": [
            {"kind": problem.kind, "since": round(problem.since, 3), "text": problem.text}
            for problem in task.problems
        ],
        "sight": task.sight.state,
        "aim_suspect": task.sight.is_suspect or task.sight.zones_doubted_at is not None,
        "failed_views": len(task.sight.failed),
        "correction": {"pan": round(task.correction[0], 3), "tilt": round(task.correction[1], 3)},
    }


def target_state(patrol: Patrol, name: str) -> dict[str, Any]:
    """Describe one target: when it was last seen, its gaps, and which cameras watch it."""
    watch = patrol.meter.watches[name]
    time = now()
    promise = patrol.plan.targets.get(name) if patrol.plan else None
    share = {"share": promise.share} if promise and promise.share is not None else {}
    return share | {
        "last_seen": patrol.signals.unix_time(time - watch.unwatched_for(time)) if watch.ever_seen else None,
        "gap": watch.gap(time),
        "promised": watch.promised,
        "overdue": watch.overdue,
        "evidence": watch.evidence,
        "watched_by": sorted(watch.cameras),
        "max_gap": watch.max_gap,
    }


def people(patrol: Patrol) -> list[dict[str, Any]]:
    """List who is being tracked on the site's ground, and which cameras are on each."""
    following, time = patrol.following, now()
    tracker, outings = following.scene.tracker, following.detours.outings
    return [
        {
            "id": track.number,
            "label": track.label,
            "position": [round(value, 1) for value in track.predicted(time)[:2]]
            if track.ground == SITE
            else None,
            "cameras": [name for name, outing in outings.items() if track in outing.shot.tracks],
            "close_up": track in following.close_ups.had,
        }
        for track in tracker.tracks.values()
        if track.counts and tracker.is_present(track, time)
    ]


def mode(patrol: Patrol) -> dict[str, Any]:
    """Describe whether every camera is paused, the profile in force, and the one that was chosen."""
    profile, chosen = patrol.keeper.in_force.mode
    return {
        "paused": patrol.fleet.paused.issuperset(patrol.fleet.cameras),
        "profile": profile,
        "chosen": chosen,
    }


def whole_state(patrol: Patrol) -> dict[str, Any]:
    """Describe the whole patrol, as `/api/state` gives it."""
    return {
        "name": patrol.site.name,
        "role": "active",
        "time": patrol.signals.unix_time(now()),
        **mode(patrol),
        "epoch": patrol.signals.unix_time(patrol.epoch),
        "cameras": {name: camera_state(patrol, name) for name in patrol.fleet.cameras},
        "targets": {name: target_state(patrol, name) for name in patrol.meter.watches},
        "people": people(patrol),
        "check_interval": patrol.checks.interval,
        "overrides": target_changes(patrol.keeper.in_force.draft),
        "plan": patrol.plan.as_json() if patrol.plan else None,
    }
