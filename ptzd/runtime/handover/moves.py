"""The moves that count toward each camera's `max_moves_per_hour`."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import ClassVar, Literal

from pydantic import BaseModel

from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.clock import now


class _Saved(BaseModel):
    version: Literal[1] = 1
    cameras: dict[str, list[int]]
    """The first move's Unix time, and then the seconds to each next one, which take less room."""


@dataclass(frozen=True)
class SavedMoves:
    """The handover document of each camera's moves in the last hour."""

    name: ClassVar[str] = "moves.json"
    fleet: Fleet

    def describe(self, offset: float) -> BaseModel:
        steps = {}
        for name, task in self.fleet.cameras.items():
            if times := [math.ceil(time + offset) for time in task.moves.spent]:
                steps[name] = [later - earlier for earlier, later in pairwise([0, *times])]
        return _Saved(cameras=steps)

    def restore(self, content: bytes, offset: float) -> None:
        for name, steps in _Saved.model_validate_json(content).cameras.items():
            for time in accumulate(steps) if name in self.fleet.cameras else ():
                self.fleet[name].moves.spend(min(now(), time - offset))
