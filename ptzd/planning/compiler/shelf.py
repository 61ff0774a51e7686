"""Keeping machine code between runs. A file is a checksum, a line of JSON and the object file."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

from ptzd.planning.compiler.machine_code import MachineCode

_CHECKSUM = hashlib.sha256().digest_size


def read(name: str) -> MachineCode | None:
    """Return the code of that name, unless it is missing or damaged."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / f"{name}.kernel").read_bytes()
            if hashlib.sha256(stored[_CHECKSUM:]).digest() == stored[:_CHECKSUM]:
                header, _, object_file = stored[_CHECKSUM:].partition(b"\n")
                symbol, returns, needs = json.loads(header)
                return MachineCode(symbol, returns, needs, object_file)
    return None


def write(name: str, code: MachineCode) -> None:
    """Keep the code in the first folder that takes it, if any does."""
    content = json.dumps([code.symbol, code.returns, code.needs]).encode() + b"\n" + code.object_file
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            draft = folder / f"{name}.{os.getpid()}"
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(folder / f"{name}.kernel")
            return


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    beside_the_code = Path(__file__).parent / "__pycache__"
    return [beside_the_code, users / "ptzd"] if users.is_absolute() else [beside_the_code]
