"""Roles, the rights that they give, and who is behind a request."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from ptzd.errors import Failure
from ptzd.site.model.connections import Role

Right = Literal["see", "look_back", "steer", "administer"]
_RIGHTS: dict[Role, tuple[Right, ...]] = {
    "viewer": ("see", "look_back"),
    "guard": ("see", "look_back", "steer"),
    "admin": ("see", "look_back", "steer", "administer"),
}
_NEEDS = {
    "see": "a login",
    "look_back": "the right to the picture history",
    "steer": "a guard",
    "administer": "an admin",
}
HIGHEST_PRIORITY = 1000
GUARD_PRIORITY = 60
GUARD_SECONDS = 3600.0


class NotAllowed(Failure):
    """The caller lacks the right to do this. HTTP answers this with 403."""


@dataclass(frozen=True)
class Identity:
    """Who is behind a request, with their role and their limits."""

    name: str
    """As holds, incidents and the record give it."""
    role: Role = "admin"
    may_look_back: bool = True
    max_priority: int | None = None
    max_seconds: float | None = None
    address: str = ""
    is_a_user: bool = False
    is_anonymous: bool = False
    """The daemon is open, and this is whoever asked."""

    @property
    def rights(self) -> list[Right]:
        """What their role allows, less the picture history if that is withheld."""
        return [right for right in _RIGHTS[self.role] if right != "look_back" or self.may_look_back]

    @property
    def ceiling(self) -> int:
        """The highest priority at which they may hold a camera, or end a hold."""
        usual = HIGHEST_PRIORITY if self.role == "admin" else GUARD_PRIORITY
        return usual if self.max_priority is None else self.max_priority

    @property
    def longest(self) -> float:
        """The most seconds of one hold or pause."""
        return self.max_seconds or (math.inf if self.role == "admin" else GUARD_SECONDS)

    def require(self, right: Right, action: str) -> None:
        """Raise NotAllowed, naming the action, unless they have this right."""
        if right not in self.rights:
            raise NotAllowed(f"{action} needs {_NEEDS[right]}, and {self.name} is {_as_a(self.role, right)}")

    def require_within_limits(self, priority: int = 0, seconds: float = 0) -> None:
        """Raise NotAllowed if a hold or a pause is stronger or longer than they may ask for."""
        if priority > self.ceiling:
            raise NotAllowed(f"{self.name} may use a priority of at most {self.ceiling}")
        if seconds > self.longest:
            raise NotAllowed(f"{self.name} may ask for at most {self.longest:g} seconds at a time")

    def as_json(self) -> dict[str, Any]:
        """Describe them for the console."""
        return {
            "name": self.name,
            "role": self.role,
            "rights": self.rights,
            "max_priority": self.ceiling,
            "max_seconds": self.longest if math.isfinite(self.longest) else None,
            "is_a_user": self.is_a_user,
            "is_anonymous": self.is_anonymous,
        }


def _as_a(role: Role, right: Right) -> str:
    return "not given it" if right == "look_back" else f"a {role}"
