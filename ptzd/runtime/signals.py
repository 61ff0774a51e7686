"""How the patrol tells its listeners what has changed."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

import structlog

from ptzd.runtime.clock import SteadyClock, now

T = TypeVar("T")
log = structlog.get_logger()


class Signal(Generic[T]):
    """A notice of one kind of change, which any number of listeners can hear.

    Listeners run at once and must not wait. One that fails does not reach the sender.
    """

    def __init__(self) -> None:
        self._listeners: list[Callable[[T], object]] = []

    def connect(self, listener: Callable[[T], object]) -> None:
        """Call a listener at every emit from now on."""
        self._listeners.append(listener)

    @contextmanager
    def connected(self, listener: Callable[[T], object]) -> Iterator[None]:
        """Call a listener at every emit, for the length of a `with` block."""
        self.connect(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    def emit(self, value: T) -> None:
        """Call each listener with a value, and log any that fails."""
        for listener in self._listeners:
            try:
                listener(value)
            except Exception:
                log.exception("listener_failed")


class Signals:
    """The patrol's signals and clocks.

    Each signal carries the name of what changed, except that `event` carries the event itself.
    """

    def __init__(self, wall_clock: Callable[[], float] = time.time) -> None:
        self.wall_clock = wall_clock
        self.steady_clock = SteadyClock(wall_clock)
        """For what is stored, deleted or expired by the time."""
        self.site = Signal[None]()
        self.plan = Signal[None]()
        self.mode = Signal[None]()
        self.recent: deque[dict[str, Any]] = deque(maxlen=100)
        self.camera = Signal[str]()
        self.moving = Signal[str]()
        self.target = Signal[str]()
        self.event = Signal[dict[str, Any]]()

    def unix_time(self, loop_time: float) -> float:
        """Convert a loop time to Unix time, by the wall clock."""
        return round(self.wall_clock() - (now() - loop_time), 3)

    def announce(self, kind: str, *, warn: bool = False, **details: Any) -> None:
        """Log an event, keep it among the recent ones, and send it to the listeners."""
        (log.warning if warn else log.info)(kind, **details)
        self.recent.append({"type": kind, "time": round(self.wall_clock(), 3), "warning": warn, **details})
        self.event.emit(self.recent[-1])

    def warn_of_state(self, reason: str) -> None:
        """Announce a problem with what is stored."""
        self.announce("state_problem", warn=True, reason=reason)
