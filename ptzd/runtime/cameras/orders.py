"""What a camera can be told to do."""

from dataclasses import dataclass
from typing import Literal

from ptzd.planning.plan import Tour
from ptzd_drivers.head import Goal


@dataclass(frozen=True)
class Follow:
    tour: Tour
    state = "patrolling"


@dataclass(frozen=True)
class Stay:
    goal: Goal
    targets: tuple[str, ...]
    state = "held"


@dataclass(frozen=True)
class Detour:
    """For a visitor, in time that the tour can spare."""

    goal: Goal
    targets: tuple[str, ...] = ()
    state = "following"


@dataclass(frozen=True)
class Rest:
    state: Literal["idle", "paused", "held"]


Order = Follow | Stay | Detour | Rest
