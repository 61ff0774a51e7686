"""Copying and removing what is stored under a camera's name: its calibration, its corrected aim and its panorama."""

import asyncio
import json
from contextlib import suppress
from pathlib import Path

from ptzd.runtime.storage import aim_corrections, calibrations, panoramas, preset_notes
from ptzd.runtime.storage.state_dir import write_file
from ptzd.runtime.storage.store import Store


def shelf_of(camera: str) -> str:
    """Return the name under which a replaced device's files are kept. No camera can have it."""
    return f"{camera}#replaced"


async def copy(store: Store, state_dir: Path | None, name: str, to: str) -> None:
    """Leave `to` with the files of `name`, and no others. Raises OSError."""
    await remove(store, state_dir, to)
    for source, target in zip(_documents(name), _documents(to), strict=True):
        if content := await asyncio.to_thread(store.read, source):
            with suppress(ValueError):  # its reader has told of the damage
                await store.write(target, json.loads(content))
    for path, new_path in zip(_paths(state_dir, name), _paths(state_dir, to), strict=True):
        await asyncio.to_thread(_copy_file, path, new_path)


async def remove(store: Store, state_dir: Path | None, name: str) -> None:
    """Remove a camera's calibration, corrected aim, preset notes and panorama. Raises OSError."""
    for document in _documents(name):
        await store.remove(document)
    for path in _paths(state_dir, name):
        await asyncio.to_thread(path.unlink, missing_ok=True)


def _documents(camera: str) -> list[str]:
    return [calibrations.name_of(camera), aim_corrections.name_of(camera), preset_notes.name_of(camera)]


def _paths(state_dir: Path | None, camera: str) -> list[Path]:
    if state_dir is None:
        return []
    learnt = panoramas.learnt_path(panoramas.path_of(state_dir, camera))
    return [*panoramas.paths_of(state_dir, camera), panoramas.turn_path(state_dir, camera), learnt]


def _copy_file(path: Path, to: Path) -> None:
    with suppress(FileNotFoundError):
        write_file(to, path.read_bytes())
