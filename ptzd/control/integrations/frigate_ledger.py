"""Which of Frigate's switches ptzd has turned off. Frigate saves them, so a crash must not lose the list."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ptzd.runtime.storage.store import Store

FILE = "frigate.json"


class _Saved(BaseModel):
    version: Literal[1] = 1
    boot: str = ""
    off: set[str] = set()
    used: set[str] = set()


class Ledger:
    """The stored list of Frigate's switches that ptzd has turned off.

    `off` changes at every move, so that is not written durably. After a power cut, or on another machine, all
    that ptzd has `used` is therefore taken to be off.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._boot = _boot_id()
        saved = _Saved()
        with suppress(OSError, ValidationError):
            saved = _Saved.model_validate_json(store.read(FILE) or b"")
        self.off = saved.off if saved.boot == self._boot and not store.is_shared else saved.off | saved.used
        self._used = set(self.off)
        """Those that were off at some time in this run, and that nobody else has switched off since."""

    def has_used(self, switch: str) -> bool:
        """Return whether ptzd has had a switch off in this run, and nobody else has switched it off since."""
        return switch in self._used

    def note_off(self, switches: Collection[str]) -> None:
        """Record that ptzd has turned these switches off."""
        self._change(self.off.union(switches), self._used.union(switches))

    def note_on(self, switch: str) -> None:
        """Record that a switch is on again."""
        self._change(self.off - {switch}, self._used)

    def give_up(self, switch: str) -> None:
        """Forget a switch, because someone else wants it off."""
        self._change(self.off - {switch}, self._used - {switch})

    def close(self) -> None:
        """Empty the list, as ptzd leaves the broker with every switch told to go on."""
        self._change(set(), set())

    def _change(self, off: set[str], used: set[str]) -> None:
        if (off, used) == (self.off, self._used):
            return
        durable = used != self._used
        self.off = off
        self._used = used
        if durable or not self._store.is_shared:
            saved = _Saved(boot=self._boot, off=off, used=used)
            self._store.write_soon(FILE, saved.model_dump(mode="json"), durable=durable)


def _boot_id() -> str:
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""
