"""What a camera can be told to do."""

from dataclasses import dataclass
from typing import Literal

from ptzd.planning.plan import Tour
from ptzd_drivers.head import Goal


@dataclass(frozen=True)
class Follow:
    """An order to patrol a tour."""

    tour: Tour
    state = "patrolling"


@dataclass(frozen=True)
class Stay:
    """An order to go to a goal and stay there, for a hold."""

    goal: Goal
    targets: tuple[str, ...]
    state = "held"


@dataclass(frozen=True)
class Detour:
    """An order to look at a visitor, in time that the tour can spare."""

    goal: Goal
    targets: tuple[str, ...] = ()
    state = "following"


@dataclass(frozen=True)
class Rest:
    """An order to leave the head alone."""

    state: Literal["idle", "paused", "held"]


Order = Follow | Stay | Detour | Rest
