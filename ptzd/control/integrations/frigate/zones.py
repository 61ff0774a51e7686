"""Switching on the Frigate zones and masks of the targets that are in view, and off those of the rest."""

from ptzd.control.mqtt.broker import Broker
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.connections import Frigate
from ptzd.site.model.part import wholes


class ZoneSwitch:
    """Owns the zones and masks that targets name, on each camera that the plan has used for those targets."""

    def __init__(self, broker: Broker, patrol: Patrol, settings: Frigate) -> None:
        self._broker = broker
        self._patrol = patrol
        self._prefix = settings.prefix
        self._sent: dict[str, dict[str, bool]] = {}
        """By Frigate's name for the camera, and then like `zone/drive`."""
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
        for own in visited.union(shown, *task.camera.presets.values()):
            target = patrol.present.targets.get(own) or patrol.site.targets.get(own)
            for path in target.frigate.paths if target and target.frigate else ():
                wanted[path] = wanted.get(path, False) or own in shown
        for path, on in sorted(wanted.items()):
            if again or sent.get(path) != on:
                self._broker.send_now(f"{self._prefix}/{theirs}/{path}/set", "ON" if on else "OFF")
        sent |= wanted
