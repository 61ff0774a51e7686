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
    """Listeners run at once and must not wait. One that fails does not reach the sender."""

    def __init__(self) -> None:
        self._listeners: list[Callable[[T], object]] = []

    def connect(self, listener: Callable[[T], object]) -> None:
        self._listeners.append(listener)

    @contextmanager
    def connected(self, listener: Callable[[T], object]) -> Iterator[None]:
        self.connect(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    def emit(self, value: T) -> None:
        for listener in self._listeners:
            try:
                listener(value)
            except Exception:
                log.exception("listener_failed")


class Signals:
    """Each signal carries the name of what changed; `event` carries the event itself."""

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
        return round(self.wall_clock() - (now() - loop_time), 3)

    def announce(self, kind: str, *, warn: bool = False, **details: Any) -> None:
        (log.warning if warn else log.info)(kind, **details)
        self.recent.append({"type": kind, "time": round(self.wall_clock(), 3), "warning": warn, **details})
        self.event.emit(self.recent[-1])

    def warn_of_state(self, reason: str) -> None:
        self.announce("state_problem", warn=True, reason=reason)
