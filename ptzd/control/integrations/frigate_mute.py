"""Switching Frigate's object detection off while a head turns, if the user asks for that.

Its motion detection is never switched off. Each switch of that resets the detector, which blinds it for seconds.
"""

import asyncio
import math
from collections import Counter

from ptzd.control.integrations.frigate_ledger import Ledger
from ptzd.control.mqtt.broker import Broker, Message
from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.connections import Frigate

VIDEO_DELAY = 0.5
"""Seconds by which Frigate's picture may trail the head."""
_RETRY = 5.0
_MOVES_TO_WARN = 5
_TO_START = 60.0
"""Seconds within which a Frigate that starts replays the switches that it had saved."""


class DetectionMute:
    """The muting of Frigate's object detection while a head turns.

    It switches off only what Frigate reports as on, and switches on only what it has switched off. A switch is
    named like `drive/detect`. An earlier release may have left `drive/motion` off too.
    """

    def __init__(self, broker: Broker, patrol: Patrol, settings: Frigate) -> None:
        self._broker = broker
        self._patrol = patrol
        self._prefix = settings.prefix
        self._is_wanted = settings.detect
        self._starting_until = -math.inf
        self._ledger = Ledger(patrol.store)
        self._is_on: dict[str, bool] = {}
        self._muted: dict[str, str] = {}  # our name for the camera -> Frigate's
        self._timers: dict[str, asyncio.TimerHandle] = {}
        self._retry: asyncio.TimerHandle | None = None
        self._echoes = Counter[tuple[str, bytes]]()
        """Our own commands, which the broker has yet to hand back."""
        self._moves_unheard = Counter[str]()
        self._subscribed = False
        self._subscribe(None)
        patrol.signals.site.connect(self._subscribe)
        patrol.signals.moving.connect(self._on_moving)
        broker.connected.connect(self._on_connected)
        broker.leaving.connect(self._on_leaving)

    def _subscribe(self, _: None) -> None:
        wanted = self._ledger.off or (
            self._is_wanted and any(camera.frigate for camera in self._patrol.site.cameras.values())
        )
        if wanted and not self._subscribed:
            self._subscribed = True
            self._broker.subscribe(f"{self._prefix}/available", self._on_start)
            for kind in ("detect", "motion"):
                self._broker.subscribe(f"{self._prefix}/+/{kind}/state", self._on_state)
                self._broker.subscribe(f"{self._prefix}/+/{kind}/set", self._on_command)

    def _on_start(self, message: Message) -> None:
        if not message.retained:
            self._starting_until = now() + _TO_START

    def _on_state(self, message: Message) -> None:
        switch = _switch_of(message)
        if switch.endswith("/motion") and switch not in self._ledger.off:
            self._on_start(message)  # it publishes this at its start too, and an ACL may hide `available`
        self._is_on[switch] = message.payload == b"ON"
        if self._is_on[switch] and not self._is_muted(switch):
            self._ledger.note_on(switch)
        elif not self._is_on[switch] and switch not in self._ledger.off:
            if now() < self._starting_until and self._ledger.has_used(switch):
                self._ledger.note_off([switch])
                self._restore()
            else:
                self._ledger.give_up(switch)

    def _on_command(self, message: Message) -> None:
        switch = _switch_of(message)
        if self._echoes[switch, message.payload]:
            self._echoes[switch, message.payload] -= 1
        elif message.payload == b"OFF" and not message.retained:
            self._is_on[switch] = False
            self._ledger.give_up(switch)

    def _on_moving(self, name: str) -> None:
        task = self._patrol.fleet.cameras.get(name)
        if timer := self._timers.pop(name, None):
            timer.cancel()
        if self._is_wanted and task and task.camera.frigate and task.controller and task.controller.moving:
            if name not in self._muted and self._broker.online:
                self._mute(name, task.camera.frigate)
        elif name in self._muted:
            self._timers[name] = asyncio.get_running_loop().call_later(VIDEO_DELAY, self._unmute, name)

    def _mute(self, name: str, theirs: str) -> None:
        self._muted[name] = theirs
        switch = f"{theirs}/detect"
        if self._is_on.get(switch) or switch in self._ledger.off:
            self._ledger.note_off([switch])
            self._send(switch, b"OFF")
        if switch not in self._is_on:
            self._moves_unheard[theirs] += 1
        if self._moves_unheard[theirs] == _MOVES_TO_WARN:
            self._moves_unheard[theirs] += 1
            reason = (
                f"{name} is not muted: {self._prefix}/{switch}/state is silent; check the name and the ACL"
            )
            self._patrol.signals.announce("frigate_unheard", warn=True, camera=name, reason=reason)

    def _unmute(self, name: str) -> None:
        if theirs := self._muted.pop(name, None):
            self._restore(theirs)

    def _on_connected(self, _: None) -> None:
        self._echoes.clear()
        self._restore()

    def _on_leaving(self, _: None) -> None:
        self._muted.clear()
        self._restore()
        self._ledger.close()

    def _restore(self, theirs: str | None = None) -> None:
        """Switch on what is no longer muted. Repeat that until Frigate confirms it, as it may be restarting."""
        waiting = [switch for switch in self._ledger.off if not self._is_muted(switch)]
        for switch in sorted(waiting, reverse=True):  # motion before detect
            if theirs in (None, switch.partition("/")[0]):
                self._send(switch, b"ON")
        if waiting and self._retry is None:
            self._retry = asyncio.get_running_loop().call_later(_RETRY, self._restore_again)

    def _restore_again(self) -> None:
        self._retry = None
        self._restore()

    def _is_muted(self, switch: str) -> bool:
        return switch.removesuffix("/detect") in self._muted.values()

    def _send(self, switch: str, state: bytes) -> None:
        self._echoes[switch, state] += 1
        self._broker.send_now(f"{self._prefix}/{switch}/set", state)


def _switch_of(message: Message) -> str:
    return "/".join(message.topic.split("/")[-3:-1])
