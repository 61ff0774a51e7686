"""The site's MQTT topics: state going out, requests coming in."""

import asyncio
import json
import os
import secrets
import socket
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from ptzd.access.identity import Identity
from ptzd.control.commands.dispatch import Dispatcher
from ptzd.control.mqtt.broker import Broker, Message
from ptzd.control.mqtt.sizes import fit_reply
from ptzd.control.state import camera_state, mode, target_state
from ptzd.planning.plan import Plan
from ptzd.record.incidents import Incident
from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.rate_limit import RateLimit

_PLAN_BYTES_A_SECOND = 100_000
_QUIET = 600.0


def encode(content: Any) -> str:
    """Encode a value as JSON text, with no escapes for characters outside ASCII."""
    return json.dumps(content, ensure_ascii=False)


class MqttApi:
    """The topics under the site's prefix: it publishes the state, and answers requests."""

    def __init__(
        self,
        broker: Broker,
        patrol: Patrol,
        dispatcher: Dispatcher,
        tasks: asyncio.TaskGroup,
        about: Mapping[str, str],
    ) -> None:
        """Start listening to the patrol and the broker. `about` is added to the `mode` topic."""
        self._broker = broker
        self._patrol = patrol
        self._dispatcher = dispatcher
        self._tasks = tasks
        self._identity = f"{socket.gethostname()} pid {os.getpid()}, run {secrets.token_hex(2)}"
        self._about = {"daemon": self._identity, **about}
        self._connections = 0
        self._duplicate_warnings = RateLimit.once_in(_QUIET)
        self._plan_may_go = now()
        self._waiting_plan: asyncio.TimerHandle | None = None
        prefix = broker.prefix
        signals = patrol.signals
        signals.plan.connect(self._publish_plan)
        signals.mode.connect(self._publish_mode)
        for event in signals.recent:
            broker.deliver(f"{prefix}/event", encode(event))
        signals.camera.connect(self._publish_camera)
        signals.moving.connect(self._publish_moving)
        signals.target.connect(self._publish_target)
        signals.event.connect(lambda event: broker.deliver(f"{prefix}/event", encode(event)))
        patrol.recorder.incidents.changed.connect(self._publish_incident)
        broker.connected.connect(self._publish_everything)
        broker.cut_short.connect(self._tell_of_the_cut)
        broker.read_retained(f"{prefix}/mode", self._look_for_another_daemon)
        broker.subscribe(f"{prefix}/request/+", self._on_request)
        broker.read_retained(
            f"{prefix}/camera/+/+", partial(self._clear_if_gone, lambda: patrol.fleet.cameras)
        )
        broker.read_retained(
            f"{prefix}/target/+/state", partial(self._clear_if_gone, lambda: patrol.meter.watches)
        )

    def _on_request(self, message: Message) -> None:
        if not message.retained:  # or it would run again at every start
            self._tasks.create_task(self._answer(message))

    async def _answer(self, message: Message) -> None:
        command = message.topic.rpartition("/")[2]
        reply = await self._dispatcher.handle(
            command, message.payload, Identity("mqtt", self._broker.settings.role)
        )
        if command == "snapshot" and "data" in reply.body:
            await fit_reply(self._broker.settings, self._patrol.pictures.sources.decoder, reply.body)
        self._broker.reply(f"{self._broker.prefix}/response/{command[:100]}", encode(reply.body))

    def _tell_of_the_cut(self, topic: str) -> None:
        reason = f"a message on {topic} is larger than mqtt.max_bytes, so part of it is left out; HTTP gives all of it"
        self._patrol.signals.announce("message_too_large", warn=True, topic=topic, reason=reason)

    def _look_for_another_daemon(self, message: Message) -> None:
        """Warn if another daemon runs a site of this name on the broker.

        Both have one client ID, so each connection ends the other's. The first connection finds an earlier
        run's name, so it is ignored.
        """
        with suppress(ValueError, AttributeError):
            other = str(json.loads(message.payload).get("daemon", "an earlier release"))[:200]
            if self._connections > 1 and other != self._identity and self._duplicate_warnings.take():
                reason = (
                    f"another ptzd ({other}) runs a site called {self._patrol.site.name} on this broker, so each "
                    "keeps disconnecting the other; stop one, or rename its site"
                )
                self._patrol.signals.announce("duplicate_daemon", warn=True, reason=reason)

    def _publish_everything(self, _: None) -> None:
        self._connections += 1
        self._publish_plan(None)
        self._publish_mode(None)
        for name in self._patrol.fleet.cameras:
            self._publish_camera(name)
            self._publish_moving(name)
        for name in self._patrol.meter.watches:
            self._publish_target(name)

    def _publish_plan(self, _: None) -> None:
        """Publish the plan at a limited pace.

        A tracker brings several plans a second, and a large site's plan is slow to encode.
        """
        if self._waiting_plan:
            self._waiting_plan.cancel()
        if plan := self._patrol.plan:
            offer = partial(self._broker.retain, f"{self._broker.prefix}/plan", lambda: self._encoded(plan))
            self._waiting_plan = asyncio.get_running_loop().call_at(self._plan_may_go, offer)

    def _encoded(self, plan: Plan) -> str:
        payload = encode(plan.as_json())
        self._plan_may_go = now() + len(payload) / _PLAN_BYTES_A_SECOND
        return payload

    def _publish_incident(self, incident: Incident) -> None:
        self._broker.deliver(f"{self._broker.prefix}/incident", encode(incident.as_json()))

    def _publish_mode(self, _: None) -> None:
        self._broker.retain(f"{self._broker.prefix}/mode", lambda: encode(mode(self._patrol) | self._about))

    def _publish_camera(self, name: str) -> None:
        patrol = self._patrol
        self._broker.retain(
            f"{self._broker.prefix}/camera/{name}/state",
            lambda: encode(camera_state(patrol, name)) if name in patrol.fleet.cameras else "",
        )

    def _publish_moving(self, name: str) -> None:
        task = self._patrol.fleet.cameras.get(name)
        payload = "" if task is None else "ON" if task.controller and task.controller.moving else "OFF"
        self._broker.send_now(f"{self._broker.prefix}/camera/{name}/moving", payload, retain=True)

    def _publish_target(self, name: str) -> None:
        patrol = self._patrol
        self._broker.retain(
            f"{self._broker.prefix}/target/{name}/state",
            lambda: encode(target_state(patrol, name)) if name in patrol.meter.watches else "",
        )

    def _clear_if_gone(self, current: Callable[[], Container[str]], message: Message) -> None:
        """Clear a retained topic of a camera or target that only an earlier site file had."""
        if message.topic.split("/")[-2] not in current():
            self._broker.retain(message.topic, lambda: "")
