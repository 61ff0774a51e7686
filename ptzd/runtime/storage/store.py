"""What must outlive the daemon, as JSON documents with names like `state.json`."""

import asyncio
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any

from ptzd.runtime.storage.state_dir import write_json


class Store(ABC):
    """A place that keeps JSON documents by name."""

    is_shared = False
    """A daemon on another machine may carry on from it."""

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """Return a document's bytes, or None if there is no such document. Raises OSError."""

    @abstractmethod
    async def write(self, name: str, content: Any, *, durable: bool = True) -> None:
        """Store a document, and return once it is kept. Raises OSError.

        Unless `durable`, a power cut may undo the write.
        """

    @abstractmethod
    def write_soon(self, name: str, content: Any, *, durable: bool = True) -> None:
        """Store a document for a caller that can neither wait, nor do anything about a failure."""

    @abstractmethod
    async def remove(self, name: str) -> None:
        """Remove a document if it is there, and return once it is gone. Raises OSError."""

    @abstractmethod
    def set_aside(self, name: str) -> str:
        """Keep a copy of a document that cannot be read, and return the copy's name."""

    @abstractmethod
    def place_of(self, name: str) -> str:
        """Say where a document is kept, for use in messages."""

    async def take_in(self) -> list[str]:
        """Adopt what other programs have saved, and return the names of what that changes. Raises OSError."""
        return []


class Directory(Store):
    """A store in the state directory. With no directory, nothing is kept."""

    def __init__(self, path: Path | None) -> None:
        self._path = path

    def read(self, name: str) -> bytes | None:
        try:
            return (self._path / name).read_bytes() if self._path else None
        except (FileNotFoundError, NotADirectoryError):
            return None

    async def write(self, name: str, content: Any, *, durable: bool = True) -> None:
        if self._path:
            await asyncio.to_thread(write_json, self._path / name, content, durable=durable)

    def write_soon(self, name: str, content: Any, *, durable: bool = True) -> None:
        with suppress(OSError):  # the history tells of a full disk
            if self._path:
                write_json(self._path / name, content, durable=durable)

    async def remove(self, name: str) -> None:
        if self._path:
            await asyncio.to_thread((self._path / name).unlink, missing_ok=True)

    def set_aside(self, name: str) -> str:
        """Move a damaged document aside, leave an empty one in its place, and return the copy's name.

        An empty document stays until it is written again, so that a crash meanwhile cannot hide the damage.
        """
        aside = unreadable(name)
        if self._path:
            with suppress(OSError):
                if (self._path / name).stat().st_size or not (self._path / aside).exists():
                    (self._path / name).replace(self._path / aside)
                (self._path / name).touch()
        return aside

    def place_of(self, name: str) -> str:
        return str((self._path or Path()) / name)


def unreadable(name: str) -> str:
    """Return the name under which a damaged document is set aside."""
    return f"{name.rpartition('.')[0]}.unreadable"
