"""A command is a model of its arguments with a `run` method."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from pydantic.fields import FieldInfo

from ptzd.access.identity import Identity
from ptzd.access.logins import Logins
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.values import Section

Data = dict[str, Any]
COMMANDS: dict[str, type["Command"]] = {}


@dataclass(frozen=True)
class Caller:
    """Who sends a command, and the patrol that it is for."""

    patrol: Patrol
    site_path: Path | None
    who: Identity
    automatic: bool = False
    """No person is behind it."""
    logins: Logins | None = None

    @property
    def source(self) -> str:
        """The caller's name, for holds and the log."""
        return self.who.name


class Command(Section):
    """The arguments of a command, with a `run` method. Its docstring is its help text.

    The class `SetTarget` is the command `set_target`. A class with no `run` only shares arguments.
    """

    needs_http: ClassVar[bool] = False
    """MQTT says nothing of who asks, and its topics keep no secret, so it does not offer this command."""
    is_a_stream: ClassVar[bool] = False
    """It comes many times a second and changes nothing that is saved. So it has its own rate, and is not logged."""

    @property
    def logged(self) -> Data:
        """The arguments, as far as a log may show them."""
        return self.model_dump(mode="json", exclude_unset=True)

    @property
    def subject(self) -> str:
        """What it is done to, for the record of activity."""
        names = (getattr(self, key, None) for key in ("camera", "name", "target", "incident", "recipient"))
        return next(filter(None, names), "")

    @classmethod
    def arguments(cls) -> dict[str, FieldInfo]:
        """Return the arguments by name. The required ones come first, and those that many commands share last."""
        fields = cls.model_fields
        names = sorted(
            fields, key=lambda name: (not fields[name].is_required(), name in ("seconds", "priority"))
        )
        return {name: fields[name] for name in names}

    @classmethod
    def synopsis(cls) -> str:
        """Return the arguments for a help text, with the optional ones in brackets."""
        words = [
            f"{name}=" if field.is_required() else f"[{name}=]" for name, field in cls.arguments().items()
        ]
        return " ".join([*words, "[CAMERA_KEY=]..."] if cls.model_config.get("extra") == "allow" else words)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "run" in vars(cls):
            COMMANDS[re.sub(r"(?<!^)([A-Z])", r"_\1", cls.__name__).lower()] = cls

    async def run(self, caller: Caller) -> Data:
        """Carry out the command, and return the reply's data. Raises Failure to refuse."""
        raise NotImplementedError


class OneOrAll(Command):
    """A command for one camera, or for all of them if it names none."""

    camera: str | None = None
    """The camera's name. By default, the command is for all cameras."""

    def cameras(self, caller: Caller) -> list[str]:
        """Return the names of the cameras that the command is for."""
        fleet = caller.patrol.fleet
        return list(fleet.cameras) if self.camera is None else [fleet[self.camera].name]
