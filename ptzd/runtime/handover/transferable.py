"""One document of a handover."""

from typing import ClassVar, Protocol

from pydantic import BaseModel


class Transferable(Protocol):
    """`offset` is Unix time less the loop's time."""

    name: ClassVar[str]

    def describe(self, offset: float) -> BaseModel: ...

    def restore(self, content: bytes, offset: float) -> None:
        """Raises ValidationError."""
