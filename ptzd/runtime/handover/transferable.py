"""One document of a handover."""

from typing import ClassVar, Protocol

from pydantic import BaseModel


class Transferable(Protocol):
    """A piece of state that can be saved as one document, and restored from it.

    `offset` is Unix time less the loop's time.
    """

    name: ClassVar[str]

    def describe(self, offset: float) -> BaseModel:
        """Return the state as a document, with its times in Unix time."""

    def restore(self, content: bytes, offset: float) -> None:
        """Take up the state from a stored document. Raise ValidationError if that is malformed."""
