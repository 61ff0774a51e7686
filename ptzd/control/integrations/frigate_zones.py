"""Switching on the Frigate zones and masks of the targets that are in view, and off those of the rest."""

import asyncio

from ptzd.control.mqtt.broker import Broker, Message
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.connections import Frigate
from ptzd.site.model.part import wholes

_TO_ANSWER = 10.0


class ZoneSwitch:
    """The switching of the Frigate zones and masks that targets name.

    It controls them on each camera that the plan has used for those targets.
    """

    def __init__(self, broker: Broker, patrol: Patrol, settings: Frigate) -> None:
        self._broker = broker
        self._patrol = patrol
        self._prefix = settings.prefix
        self._sent: dict[str, dict[str, bool]] = {}
        """By Frigate's name for the camera, and then like `zone/drive`."""
        self._unanswered: dict[str, asyncio.TimerHandle] = {}
        """By the topic of the state that is awaited. Frigate refuses a switch by saying nothing."""
        self._subscribed = False
        patrol.signals.camera.connect(self._update)
        patrol.signals.plan.connect(self._update_all)
        broker.connected.connect(self._send_all_again)

    def _update_all(self, _: None) -> None:
        for name in self._patrol.fleet.cameras:
            self._update(name)

    def _send_all_again(self, _: None) -> None:
        for name in self._patrol.fleet.cameras:
            self._update(name, again=True)

    def _update(self, name: str, *, again: bool = False) -> None:
        patrol = self._patrol
        task = patrol.fleet.cameras.get(name)
        if task is None or (theirs := task.camera.frigate) is None:
            return
        tour = patrol.fleet.tours.get(name)
        shown = patrol.meter.shown_by(name)
        visited = {target for stop in (tour.stops if tour else ()) for target in wholes(stop.targets)}
        sent = self._sent.setdefault(theirs, {})
        wanted = dict.fromkeys(sent, False)
        for target_name in visited.union(shown, *task.camera.presets.values()):
            target = patrol.present.targets.get(target_name) or patrol.site.targets.get(target_name)
            for path in target.frigate.paths if target and target.frigate else ():
                wanted[path] = wanted.get(path, False) or target_name in shown
        if wanted and not self._subscribed:
            self._subscribed = True
            self._broker.subscribe(f"{self._prefix}/+/+/+/state", self._on_state)
        for path, on in sorted(wanted.items()):
            if again or sent.get(path) != on:
                self._broker.send_now(f"{self._prefix}/{theirs}/{path}/set", "ON" if on else "OFF")
                if on and self._broker.online:
                    self._await_answer(name, f"{self._prefix}/{theirs}/{path}/state")
        sent |= wanted

    def _await_answer(self, name: str, topic: str) -> None:
        if topic not in self._unanswered:
            self._unanswered[topic] = asyncio.get_running_loop().call_later(
                _TO_ANSWER, self._warn, name, topic
            )

    def _on_state(self, message: Message) -> None:
        if message.payload == b"ON" and (timer := self._unanswered.pop(message.topic, None)):
            timer.cancel()

    def _warn(self, name: str, topic: str) -> None:
        """Announce that Frigate has not confirmed a switch. This is told only once, until Frigate answers."""
        reason = (
            f"{topic} has not become ON; check the name and the ACL, and that Frigate's config enables it"
        )
        self._patrol.signals.announce("frigate_unheard", warn=True, camera=name, reason=reason)
