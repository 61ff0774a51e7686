"""A plan, and its JSON form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

from ptzd.site.model.part import read_target_id
from ptzd_drivers.head import Goal, Pose

VERSION = 1
_DAY = 86_400


@dataclass(frozen=True)
class Stop:
    """A view in a tour, with the seconds to stay there and to travel on."""

    goal: Goal
    dwell: float
    travel: float
    """To the next stop."""
    targets: tuple[str, ...]
    zeroes: bool = False
    """`travel` has room for zeroing the head."""

    def as_json(self) -> dict[str, Any]:
        """Return the stop as a plan file has it, with `zeroes` only if that is true."""
        where = goal_as_json(self.goal)
        timing = {"dwell": self.dwell, "travel": self.travel} | ({"zeroes": True} if self.zeroes else {})
        return where | timing | {"targets": list(self.targets)}


@dataclass(frozen=True)
class Tour:
    """One camera's cycle of stops. The first dwell begins `offset` seconds into the cycle."""

    stops: tuple[Stop, ...] = ()
    offset: float = 0.0

    @cached_property
    def cycle(self) -> float:
        """The seconds of one round, to the millisecond."""
        return round(sum(stop.dwell + stop.travel for stop in self.stops), 3)

    @property
    def starts(self) -> list[float]:
        """The time at which each dwell begins, counted from the start of a cycle."""
        return list(accumulate((stop.dwell + stop.travel for stop in self.stops), initial=self.offset))[:-1]

    def moves_like(self, other: "Tour") -> bool:
        """Return whether two tours have the same goals and times, whatever they show and whenever they start."""
        if self.stops is other.stops:
            return True
        moves, others = (
            [(stop.goal, stop.dwell, stop.travel) for stop in tour.stops] for tour in (self, other)
        )
        return moves == others

    @property
    def moves_per_day(self) -> int:
        """The number of moves in 24 hours, which is 0 for a camera that stands still."""
        return round(len(self.stops) * _DAY / self.cycle) if len(self.stops) > 1 else 0

    def as_json(self) -> dict[str, Any]:
        """Return the tour as a plan file has it, with its cycle and its moves per day."""
        return {
            "cycle": self.cycle,
            "offset": self.offset,
            "moves_per_day": self.moves_per_day,
            "stops": [stop.as_json() for stop in self.stops],
        }


@dataclass(frozen=True)
class Promise:
    """What a plan gives one target, and why, if that is less than it asks."""

    gap: float | None
    """None if no stop shows the target."""
    watch: float = 0.0
    """Distinct seconds per cycle."""
    why: str | None = None
    """Why the target is unseen, late or short of its minimum; None if all is well."""

    in_sight: bool = True
    bottleneck: str | None = None
    bound: float | None = None
    """Only for a late target, as is `bottleneck`."""
    share: float | None = None
    """Of a line or an area: how much of it the gap holds for."""
    blind: tuple[dict[str, Any], ...] | None = None
    """The rest of it, stretch by stretch: each one's `share`, `why`, and `geometry` in the site's metres."""

    def as_json(self) -> dict[str, Any]:
        """Return the fields as JSON, without those that are None or True. `gap` is always there."""
        said = {key: value for key, value in vars(self).items() if value is not None and value is not True}
        return {"gap": self.gap} | said


@dataclass(frozen=True)
class WorstBound:
    """A worst lateness that no plan can beat while it sees as much.

    The proof rests on what these cameras owe these targets.
    """

    lateness: float = 0.0
    cameras: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()

    def as_json(self) -> dict[str, Any]:
        """Return the bound, rounded down so that it stays true, and what binds it."""
        binding = {"cameras": list(self.cameras), "targets": list(self.targets)}
        return {"bound": math.floor(self.lateness * 1e6) / 1e6, "binding": binding}


@dataclass(frozen=True)
class Plan:
    """A tour for each camera, and the promise that those make to each target."""

    objective: str
    algorithm: str
    cameras: Mapping[str, Tour]
    targets: Mapping[str, Promise]
    notes: tuple[str, ...] = ()
    bound: WorstBound = WorstBound()

    @property
    def moves_per_day(self) -> int:
        """The number of moves that all the cameras together make in 24 hours."""
        return sum(tour.moves_per_day for tour in self.cameras.values())

    @property
    def wanting(self) -> set[str]:
        """The targets that a camera could show, and that get less than they ask."""
        return {name for name, promise in self.targets.items() if promise.in_sight and promise.why}

    @classmethod
    def from_json(cls, data: Any) -> "Plan":
        """Read a plan back from `as_json`. Raise KeyError, TypeError or ValueError for anything else."""
        if data["version"] != VERSION:
            raise ValueError("another version")
        cameras = {
            name: Tour(tuple(map(_stop_from_json, tour["stops"])), _seconds(tour.get("offset", 0)))
            for name, tour in dict(data["cameras"]).items()
        }
        targets = {read_target_id(name): Promise(**keys) for name, keys in dict(data["targets"]).items()}
        binding = data.get("binding", {})
        bound = WorstBound(
            _seconds(data.get("bound", 0)),
            tuple(map(str, binding.get("cameras", ()))),
            _target_ids(binding.get("targets", ())),
        )
        return cls(
            str(data["objective"]),
            str(data["algorithm"]),
            cameras,
            targets,
            tuple(data.get("notes", ())),
            bound,
        )

    def as_json(self) -> dict[str, Any]:
        """Return the plan in its versioned file format. Only a revisit plan has the bound."""
        return {
            "version": VERSION,
            "objective": self.objective,
            "algorithm": self.algorithm,
            "moves_per_day": self.moves_per_day,
            **(self.bound.as_json() if self.objective == "revisit" else {}),
            "notes": list(self.notes),
            "cameras": {name: tour.as_json() for name, tour in self.cameras.items()},
            "targets": {name: promise.as_json() for name, promise in self.targets.items()},
        }


def goal_as_json(goal: Goal) -> dict[str, Any]:
    """Return a goal as the keys `pan`, `tilt` and `zoom`, or as the key `preset`."""
    return goal._asdict() if isinstance(goal, Pose) else {"preset": goal}


def _stop_from_json(data: Any) -> Stop:
    goal = str(data["preset"]) if "preset" in data else Pose(*(float(data[axis]) for axis in Pose._fields))
    if isinstance(goal, Pose) and not (all(map(math.isfinite, goal)) and goal.zoom > 0):
        raise ValueError("not a pose")
    timing = _seconds(data["dwell"]), _seconds(data["travel"])
    return Stop(goal, *timing, _target_ids(data["targets"]), bool(data.get("zeroes")))


def _target_ids(stored: Any) -> tuple[str, ...]:
    return tuple(read_target_id(str(name)) for name in stored)


def _seconds(value: Any) -> float:
    if not 0 <= float(value) < math.inf:
        raise ValueError("not a time")
    return float(value)
