"""What has changed since a page last asked. Pages pull, so a slow one can never be sent a backlog."""

import asyncio
import json
import secrets
from typing import Any

from ptzd.control.http.console_layout import layout_of
from ptzd.control.mqtt.broker import Broker
from ptzd.control.state import camera_state, mode, people, target_state
from ptzd.planning.plan import Plan
from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol
from ptzd.site import Site
from ptzd_drivers import Pose

_MOST_ENDED = 20


def failures_of(patrol: Patrol, broker: Broker | None) -> dict[str, str]:
    """Say why the broker or a recipient does not work, by the key of its setting."""
    failures = {f"notify/{name}": courier.failure for name, courier in patrol.notifier.couriers.items()}
    failures["mqtt"] = broker.failure if broker and not broker.online else None
    return {key: failure for key, failure in failures.items() if failure}


class Feed:
    """The source of the console's updates. It numbers each change, so that a page gets only what is new."""

    def __init__(self, patrol: Patrol, broker: Broker | None = None) -> None:
        self._patrol = patrol
        self._broker = broker
        self._run = secrets.token_hex(4)
        """Tells this daemon's revisions from those of the one before."""
        self._revision = self._events_revision = self._incidents_revision = self._layout_revision = 0
        self._target_revisions: dict[str, int] = {}
        self._laid_out: tuple[Site, Plan | None] | None = None
        self._layout: asyncio.Task[str] | None = None
        patrol.signals.target.connect(self._on_target)
        patrol.signals.event.connect(self._on_event)
        patrol.recorder.incidents.changed.connect(self._on_incident)

    def changes(self, since: str) -> dict[str, Any]:
        """Describe the cameras, and whatever else has changed since a page last asked.

        `since` is the `cursor` of an earlier answer. With any other text, the answer is complete.
        """
        patrol = self._patrol
        run, _, digits = since.partition(".")
        seen = int(digits) if run == self._run and digits.isdecimal() and len(digits) < 20 else -1
        targets = (name for name in patrol.meter.watches if self._target_revisions.get(name, 0) > seen)
        return {
            "cursor": f"{self._run}.{self._revision}",
            "layout": self._layout_version(),
            "time": patrol.signals.unix_time(now()),
            "epoch": patrol.signals.unix_time(patrol.epoch),
            **mode(patrol),
            "cameras": {name: self._camera(name) for name in patrol.fleet.cameras},
            "targets": {name: self._target(name) for name in targets},
            "failing": list(failures_of(patrol, self._broker)),
            "people": people(patrol),
            "events": list(patrol.signals.recent) if self._events_revision > seen else None,
            "incidents": self._incidents() if self._incidents_revision > seen else None,
        }

    async def layout(self) -> str:
        """Return the layout as JSON. It is made once for all pages, and off the loop that times the moves."""
        version = self._layout_version()
        patrol = self._patrol
        if self._layout is None:
            made_of = (
                patrol.present,
                patrol.visibility.problem.obstacles,
                patrol.plan,
                patrol.keeper.in_force.draft.file,
            )
            self._layout = asyncio.create_task(
                asyncio.to_thread(lambda: json.dumps({"version": version} | layout_of(*made_of)))
            )
        return await asyncio.shield(self._layout)

    def _layout_version(self) -> str:
        site, plan = self._patrol.present, self._patrol.plan
        if self._laid_out is None or self._laid_out[0] is not site or self._laid_out[1] is not plan:
            self._laid_out = (site, plan)
            self._layout = None
            self._layout_revision += 1
        return f"{self._run}.{self._layout_revision}"

    def _incidents(self) -> list[dict[str, Any]]:
        """List the incidents that still last, and the latest that have ended."""
        log = self._patrol.recorder.incidents
        ended = sorted(
            (found for found in log.recent.values() if found.end), key=lambda found: found.end or 0
        )
        return [incident.as_json() for incident in (*log.lasting, *ended[-_MOST_ENDED:])]

    def _camera(self, name: str) -> dict[str, Any]:
        state = camera_state(self._patrol, name) | {"sweep": self._patrol.sweeps.progress.get(name)}
        controller = self._patrol.fleet[name].controller
        trip = controller.steering.trip if controller and controller.moving else None
        if trip and isinstance(trip.start, Pose) and isinstance(trip.goal, Pose):
            began = self._patrol.signals.unix_time(trip.began)
            state["trip"] = {"start": trip.start, "goal": trip.goal, "began": began, "seconds": trip.seconds}
        return state

    def _target(self, name: str) -> dict[str, Any]:
        since = self._patrol.signals.unix_time(self._patrol.meter.watches[name].since)
        return target_state(self._patrol, name) | {"since": since}

    def _on_target(self, name: str) -> None:
        self._revision += 1
        self._target_revisions[name] = self._revision
        if name not in self._patrol.meter.watches:
            del self._target_revisions[name]

    def _on_event(self, _: object) -> None:
        self._revision = self._events_revision = self._revision + 1

    def _on_incident(self, _: object) -> None:
        self._revision = self._incidents_revision = self._revision + 1
