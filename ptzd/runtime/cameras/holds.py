"""Holds on a camera. The highest priority is obeyed, and each ends by itself."""

import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field

from ptzd.errors import Failure
from ptzd.runtime.clock import now
from ptzd_drivers.head import Goal

OPERATOR = 50
"""The priority of a command that names none."""
OUTSIDER, PICTURE_CHECK = "something else", "picture check"
"""The holders that no command stands behind."""


@dataclass(frozen=True)
class Hold:
    """A timed order that takes a camera off its tour."""

    goal: Goal | None
    """None leaves the head alone, for whoever else is steering it."""
    expires: float
    priority: int
    holder: str
    targets: tuple[str, ...] = ()
    id: str = field(default_factory=lambda: f"h{secrets.token_hex(4)}")

    @property
    def is_a_loan(self) -> bool:
        """Whether a sweep, a calibration or another program has borrowed the camera."""
        return self.goal is None and self.priority > OPERATOR


class Holds:
    """One camera's holds, at most one for each priority."""

    def __init__(self, camera: str) -> None:
        self._camera = camera
        self._by_priority: dict[int, Hold] = {}

    @property
    def top(self) -> Hold | None:
        """The unexpired hold with the highest priority, or None."""
        self._by_priority = {
            rank: hold for rank, hold in self._by_priority.items() if hold.expires > now() + 1e-6
        }
        return self._by_priority[max(self._by_priority)] if self._by_priority else None

    @property
    def all(self) -> list[Hold]:
        """The unexpired holds, lowest priority first."""
        return [hold for _, hold in sorted(self._by_priority.items()) if hold.expires > now()]

    def admits(self, priority: int) -> bool:
        """Return whether no hold outranks this priority."""
        return (top := self.top) is None or top.priority <= priority

    def take(self, hold: Hold) -> None:
        """Add a hold in place of any with the same priority. Raise Failure if another outranks it.

        A lower hold comes back if it outlasts this one.
        """
        if (top := self.top) and top.priority > hold.priority:
            raise Failure(
                f"{self._camera} is held by {top.holder} at priority {top.priority} for another "
                f"{top.expires - now():.0f} s; if your role allows, release it, or ask with at least that priority"
            )
        self._by_priority[hold.priority] = hold

    def keep_only(self, permits: Callable[[Goal], bool]) -> None:
        """End the holds whose goals are not permitted. A hold with no goal stays."""
        self._by_priority = {
            rank: hold for rank, hold in self._by_priority.items() if hold.goal is None or permits(hold.goal)
        }

    def above(self, priority: int, hold_id: str | None = None) -> Hold | None:
        """Return the highest hold that outranks a priority. With an id, only that hold counts."""
        outranking = (hold for hold in reversed(self.all) if hold.priority > priority)
        return next((hold for hold in outranking if hold_id in (None, hold.id)), None)

    def release(self, hold_id: str | None = None, up_to: float = math.inf) -> None:
        """End the holds up to a priority, or only the one with `hold_id`."""
        self._by_priority = {
            rank: hold
            for rank, hold in self._by_priority.items()
            if rank > up_to or hold_id not in (None, hold.id)
        }
