"""Copies of a cluster's edits, state and calibrations in a node's state directory.

Commands such as `ptzd calibrate` read and write them there. A record of what was copied tells which side has changed.
"""

import asyncio
import hashlib
import json
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ptzd.access import users
from ptzd.runtime.storage import calibrations, commanded, devices
from ptzd.runtime.storage.state_dir import CLUSTER_RECORD, write_file, write_json

REMOVED = b""
_ALWAYS_THERE = (*commanded.FILES, *devices.FILES, users.FILE)


class _Record(BaseModel):
    version: Literal[1] = 1
    copied: dict[str, str] = {}


def is_mirrored(name: str) -> bool:
    """Return whether each node keeps a copy of this document in its state directory."""
    folder, _, file = name.rpartition("/")
    return name in _ALWAYS_THERE or (
        folder == calibrations.FOLDER and file.endswith((".json", ".aim", ".presets"))
    )


def digest_of(content: bytes | None) -> str | None:
    """Return a short checksum of a document, or None for none."""
    return None if content is None else hashlib.sha256(content).hexdigest()[:16]


class Mirror:
    """Keeps the copies in one node's state directory in step with the cluster."""

    def __init__(self, state_dir: Path, warn: Callable[[str], object]) -> None:
        self.state_dir = state_dir
        self._warn = warn
        self._turn = threading.Lock()

    async def reconcile(self, shared: Mapping[str, bytes]) -> dict[str, bytes]:
        """Copy what has changed in the cluster, and return what has changed on this machine."""
        warnings = list[str]()

        def in_turn(documents: Mapping[str, bytes]) -> dict[str, bytes]:
            with self._turn:
                return self._reconcile(documents, warnings.append)

        changed = await asyncio.to_thread(in_turn, dict(shared))
        for warning in warnings:
            self._warn(warning)
        return changed

    def _reconcile(self, shared: Mapping[str, bytes], warn: Callable[[str], object]) -> dict[str, bytes]:
        record = _Record()
        with suppress(OSError, ValidationError):
            record = _Record.model_validate_json((self.state_dir / CLUSTER_RECORD).read_bytes())
        copied = dict(record.copied)
        here = (
            str(path.relative_to(self.state_dir)) for path in self.state_dir.glob(f"{calibrations.FOLDER}/*")
        )
        changed = {}
        for name in sorted(filter(is_mirrored, {*_ALWAYS_THERE, *shared, *here})):
            with suppress(OSError):  # on a full disk the copy stays old, and the record says so
                ours, theirs = self._read(name), shared.get(name)
                differs = ours != (theirs or REMOVED)
                if differs and _is_a_change(name, ours) and digest_of(theirs) in (None, copied.get(name)):
                    changed[name] = ours
                    continue
                if differs and theirs is not None:
                    self._copy(name, theirs, ours, digest_of(ours) == copied.get(name), warn)
                if digest := digest_of(theirs):
                    copied[name] = digest
        if copied != record.copied or not (self.state_dir / CLUSTER_RECORD).exists():
            with suppress(OSError):
                write_json(self.state_dir / CLUSTER_RECORD, _Record(copied=copied).model_dump())
        return changed

    def _read(self, name: str) -> bytes:
        try:
            return (self.state_dir / name).read_bytes()
        except FileNotFoundError:
            return REMOVED

    def _copy(
        self, name: str, theirs: bytes, ours: bytes, is_a_copy: bool, warn: Callable[[str], object]
    ) -> None:
        path, mode = self.state_dir / name, 0o600 if name == users.FILE else 0o640
        if ours and not is_a_copy:
            aside = path.with_name(f"{path.name}.replaced-{digest_of(ours)}")
            write_file(aside, ours, mode=mode)
            warn(
                f"the cluster has another {name} than this node had, and uses that; this node's is kept as {aside}"
            )
        if theirs == REMOVED:
            path.unlink(missing_ok=True)
        else:
            write_file(path, theirs, mode=mode)


def _is_a_change(name: str, content: bytes) -> bool:
    """Return whether a local file counts as changed. A damaged one does not, and a deleted calibration does."""
    if content == REMOVED:
        return name not in _ALWAYS_THERE
    try:
        return "version" in json.loads(content.decode())
    except (ValueError, TypeError):
        return False
