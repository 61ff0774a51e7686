"""Saving a value that commands change, so that none is acknowledged before it is kept."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from ptzd.errors import Failure
from ptzd.runtime.storage.store import Store

T = TypeVar("T", bound=BaseModel)


async def save_for_a_command(store: Store, name: str, content: Any) -> None:
    """Write a document, or raise a Failure which says that the change will not survive a restart."""
    try:
        await store.write(name, content)
    except OSError as error:
        raise Failure(
            f"in force, but it will not survive a restart: {store.place_of(name)}: {error.strerror}"
        ) from None


class Document(Generic[T]):
    """A value that is stored under one name or several, and the version of it that the store has."""

    def __init__(self, store: Store, names: Sequence[str], current: Callable[[], T], saved: T | None) -> None:
        self.saved = saved
        self._store = store
        self._names = names
        self._current = current
        self._writing = asyncio.Lock()
        self._attempts = 0
        self._failed: tuple[int, str] = (0, "")
        """The latest attempt that failed, and why."""

    @property
    def is_saved(self) -> bool:
        """Whether the store has the current value, and no write is under way."""
        return not self._writing.locked() and self._holds(self._current())

    async def save(self) -> None:
        """Return once the current value is kept. Changes that come during a write share the next. Raises Failure."""
        before = self._attempts
        async with self._writing:
            if self._holds(value := self._current()):
                return
            if self._failed[0] > before:  # or each would wait for a silent store in turn
                raise Failure(self._failed[1])
            self._attempts += 1
            content = await asyncio.to_thread(value.model_dump, mode="json")
            self.saved = None  # a write that fails may have landed all the same
            try:
                for name in self._names:
                    await save_for_a_command(self._store, name, content)
            except Failure as error:
                self._failed = self._attempts, str(error)
                raise
            self.saved = value

    def _holds(self, value: T) -> bool:
        return value is self.saved or value == self.saved
