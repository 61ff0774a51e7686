"""The cameras' holds."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from pydantic import BaseModel

from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.holds import Hold
from ptzd.runtime.clock import now


class _Saved(BaseModel):
    version: Literal[1] = 1
    cameras: dict[str, list[Hold]]
    """They expire in Unix time."""


@dataclass(frozen=True)
class SavedHolds:
    """The handover document of the cameras' holds."""

    name: ClassVar[str] = "holds.json"
    fleet: Fleet

    def describe(self, offset: float) -> BaseModel:
        return _Saved(
            cameras={
                name: [replace(hold, expires=hold.expires + offset) for hold in held]
                for name, holds in self.fleet.holds.items()
                if (held := holds.all)
            }
        )

    def restore(self, content: bytes, offset: float) -> None:
        for name, holds in _Saved.model_validate_json(content).cameras.items():
            for hold in holds if name in self.fleet.cameras else ():
                if hold.expires - offset > now() and not (hold.goal and self.fleet[name].health.closed):
                    self.fleet.hold(name, replace(hold, expires=hold.expires - offset))
        self.fleet.end_forbidden_holds()
