"""From a camera's position to the targets that count as watched, and on what evidence."""

from ptzd.record.entries import Evidence
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.health import Health
from ptzd.runtime.cameras.sight import Sight
from ptzd.runtime.clock import now
from ptzd.runtime.signals import Signal
from ptzd.site.model.camera import Camera
from ptzd_drivers.positioning.steering import Steering

_ASSUMED_FOR_LONG = 10.0


class Reporter:
    """The only source of what the gap meter hears about one camera.

    It says nothing that the position record does not.
    """

    def __init__(
        self,
        name: str,
        steering: Steering,
        health: Health,
        sight: Sight,
        context: SiteContext,
        camera: Camera,
    ) -> None:
        self._name = name
        self._steering = steering
        self._health = health
        self._sight = sight
        self._context = context
        self._longest_silence = 2 * camera.timeout + 3 * camera.reading_interval
        self._confirmed_at: float | None = None
        """None while the camera counts for nothing."""
        self._assumed_since: float | None = None
        self.at_rest = Signal[None]()
        """At each arrival and each reading."""
        self.meant: tuple[str, ...] = ()
        """The targets that the head was sent to show."""

    def report(self) -> None:
        """Tell the gap meter what the latest position shows, and update the camera's warnings."""
        position = self._steering.position
        context = self._context
        self._health.answered_at = max(self._health.answered_at, position.time)
        self._health.note_lost(self._steering.lost)
        if position.resting_at is None or self._was_silent_until(position.time):
            self.lose_sight()
        if position.resting_at is None:
            return
        if self._show() or self._confirmed_at is None:
            context.signals.camera.emit(self._name)
        self._confirmed_at = position.time
        self._warn()
        self.at_rest.emit(None)

    def refresh(self) -> None:
        """Tell the gap meter again what the camera shows, after a picture check."""
        if self._confirmed_at is not None and self._steering.position.resting_at:
            self._show()

    def leave(self) -> None:
        """End the visit, because the head is about to be moved."""
        self._end(self._confirmed_at if self._was_silent_until(now()) else now())

    def lose_sight(self) -> None:
        """End the visit at the camera's last answer, because nothing is known of the time since."""
        if self._confirmed_at is not None:
            self._end(self._confirmed_at)
            self._context.signals.camera.emit(self._name)

    def _show(self) -> bool:
        position = self._steering.position
        shown = self._context.visibility.shown(self._name, position.place, self.meant)
        evidence: Evidence = "position" if position.measured else "assumed"
        shown = frozenset() if self._health.closed else self._sight.counted(position.view, shown)
        if self._sight.is_confirmed(position.view):
            evidence = "picture"
        return self._context.meter.show(self._name, shown, position.time, evidence)

    def _end(self, time: float | None) -> None:
        self._context.meter.hide(self._name, now() if time is None else time)
        self._confirmed_at = None

    def _was_silent_until(self, time: float) -> bool:
        """Return whether the camera went unread for too long before `time`.

        That means that the daemon itself was stopped, as nothing else lets so long pass without an error.
        """
        return self._confirmed_at is not None and time - self._confirmed_at > self._longest_silence

    def _warn(self) -> None:
        steering = self._steering
        confirmed = steering.position.measured or any(map(self._sight.is_confirmed, self._sight.views))
        if confirmed or self._assumed_since is None:
            self._assumed_since = None if confirmed else now()
        unconfirmed = None
        if steering.readback.doubted:
            unconfirmed = (
                "its reported position never changes, so it may be jammed, and what it shows is only assumed; "
                "`ptzd probe --move` shows if it moves"
            )
        elif self._assumed_since is not None and now() - self._assumed_since > _ASSUMED_FOR_LONG:
            unconfirmed = "no reading confirms where it points, so what it shows is only assumed"
        self._health.warn("position", unconfirmed)
        if steering.zoom_differs:
            self._health.warn(
                "zoom", "its zoom reads back differently from what is sent; `ptzd probe --move` measures it"
            )
        for subject, warning in steering.warnings.items():
            self._health.warn(subject, warning)
        moved = ", ".join(sorted(steering.readback.moved_presets)) or None
        self._health.warn(
            "presets", moved and f"preset {moved} no longer ends where it did; if it was stored again, reload"
        )
