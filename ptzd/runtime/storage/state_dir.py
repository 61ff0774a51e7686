"""Where ptzd keeps what it must remember, and how it writes there."""

import fcntl
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ptzd.errors import Failure

SERVICE_SITE = Path("/etc/ptzd/site.yaml")
SERVICE_STATE = Path("/var/lib/ptzd")
CLUSTER_RECORD = "cluster.json"
"""A state directory that has this file is, or was, that of a node."""
INSTANCE_SITES = Path("/etc/ptzd/sites")
INSTANCE_STATES = SERVICE_STATE / "sites"
"""Those of `ptzd@NAME`."""


def user_state_root() -> Path:
    """Return the folder that holds the present user's state directories, following XDG."""
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "ptzd"


def state_dir_for(site_name: str, site_path: Path, chosen: Path | None) -> Path:
    """Return a site's state directory: the chosen one, or else the service's, or else the user's."""
    if chosen:
        return chosen
    if site_path.resolve() == SERVICE_SITE.resolve():
        return SERVICE_STATE
    if site_path.absolute().parent.resolve() == INSTANCE_SITES.resolve():
        return INSTANCE_STATES / site_path.stem
    return user_state_root() / site_name.replace(".", "%2E")


@contextmanager
def claimed(state_dir: Path, warn: Callable[[str], object]) -> Iterator[None]:
    """Lock the state directory for one daemon, or raise Failure if another has it.

    The lock is on the directory itself, which takes no space and ends with the process.
    """
    with ExitStack() as stack:
        try:
            state_dir.mkdir(0o750, parents=True, exist_ok=True)
            stack.callback(os.close, directory := os.open(state_dir, os.O_RDONLY))
            fcntl.flock(directory, fcntl.LOCK_EX | fcntl.LOCK_NB)
            for unfinished in state_dir.glob(".*.json.*"):
                unfinished.unlink()
        except BlockingIOError:
            raise Failure(
                f"another ptzd is already running on {state_dir}; stop it, or give another --state-dir"
            ) from None
        except OSError as error:
            warn(f"{state_dir} cannot be used, so nothing will be saved: {error.strerror}")
        yield


def give_to_the_service(state_dir: Path, pattern: str = "**/*") -> None:
    """When running as root, give the files in a state directory to that directory's owner."""
    with suppress(OSError):
        owner = state_dir.stat()
        for path in state_dir.glob(pattern) if os.geteuid() == 0 else ():
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def write_json(path: Path, content: Any, *, durable: bool = True) -> None:
    """Replace a file with JSON in one step, as `write_file` does."""
    write_file(path, encode(content), durable=durable)


def encode(content: Any) -> bytes:
    """Encode a value as UTF-8 JSON. Raise ValueError for NaN or infinity."""
    return json.dumps(content, ensure_ascii=False, allow_nan=False).encode()


def write_file(path: Path, content: bytes, *, durable: bool = True, mode: int = 0o640) -> None:
    """Replace a file in one step, so that it is whole, old or new, whenever the power goes.

    Unless `durable`, that holds only for a crash.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            os.fchmod(descriptor, mode)
            file.write(content)
            file.flush()
            if durable:
                os.fsync(descriptor)
        Path(temporary).replace(path)
    finally:
        Path(temporary).unlink(missing_ok=True)
    if not durable:
        return
    directory = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(directory)
    finally:
        os.close(directory)
