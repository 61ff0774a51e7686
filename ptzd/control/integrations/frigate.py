"""Muting Frigate's motion detection while a head turns."""

import asyncio

from ptzd.control.mqtt.broker import Broker
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.connections import Frigate

_VIDEO_DELAY = 0.5
"""Seconds by which Frigate's picture may trail the head."""


class MotionMute:
    """It is switched back on after each move, on leaving, and at each connection, which mends a crash."""

    def __init__(self, broker: Broker, patrol: Patrol, settings: Frigate) -> None:
        self._broker = broker
        self._patrol = patrol
        self._settings = settings
        self._muted: dict[str, str] = {}  # our name for the camera -> Frigate's
        self._timers: dict[str, asyncio.TimerHandle] = {}
        self._touched: set[str] = set()
        patrol.signals.moving.connect(self._on_moving)
        broker.connected.connect(self._restore_all)
        broker.leaving.connect(self._restore_all)

    def _on_moving(self, name: str) -> None:
        task = self._patrol.fleet.cameras.get(name)
        if timer := self._timers.pop(name, None):
            timer.cancel()
        if task and task.camera.frigate and task.controller and task.controller.moving:
            if name not in self._muted:
                self._muted[name] = task.camera.frigate
                self._touched.add(task.camera.frigate)
                self._switch(task.camera.frigate, "OFF")
        elif name in self._muted:
            self._timers[name] = asyncio.get_running_loop().call_later(_VIDEO_DELAY, self._restore, name)

    def _restore(self, name: str) -> None:
        if theirs := self._muted.pop(name, None):
            self._switch(theirs, "ON")

    def _restore_all(self, _: None) -> None:
        self._muted.clear()
        listed = {camera.frigate for camera in self._patrol.site.cameras.values() if camera.frigate}
        for theirs in sorted(listed | self._touched):
            self._switch(theirs, "ON")

    def _switch(self, theirs: str, state: str) -> None:
        switches = ["detect", "motion"] if self._settings.detect else ["motion"]
        for switch in switches if state == "OFF" else switches[::-1]:
            self._broker.send_now(f"{self._settings.prefix}/{theirs}/{switch}/set", state)
