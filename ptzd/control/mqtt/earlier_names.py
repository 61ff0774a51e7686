"""Clearing what the broker retains under a name that the site had before."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Literal

import structlog
from pydantic import BaseModel, ValidationError

from ptzd.control.address import running_daemon
from ptzd.control.mqtt.broker import Broker, Message
from ptzd.runtime.storage.state_dir import user_state_root, write_json

FILE = "topics.json"
_TIME_TO_CLEAR = 5.0
log = structlog.get_logger()


class _Published(BaseModel):
    version: Literal[1] = 1
    site_file: str = ""
    patterns: set[str] = set()


async def clear_earlier_names(
    broker: Broker, state_dir: Path, site_path: Path | None, patterns: set[str]
) -> None:
    """Clear the retained topics that the site used earlier, and record those that it uses now.

    `patterns` cover all that the site retains now. Start this before the broker.
    """
    current = _Published(site_file=str(site_path or ""), patterns=patterns)
    earlier = _earlier(state_dir, current.site_file)
    stale = {pattern for published in earlier.values() for pattern in published.patterns} - patterns
    clearing = bool(stale)

    def clear(message: Message) -> None:
        if clearing:  # later, the name may be another site's
            broker.retain(message.topic, lambda: "")

    for pattern in stale:
        broker.read_retained(pattern, clear)
    with suppress(OSError):
        write_json(
            state_dir / FILE,
            current.model_copy(update={"patterns": patterns | stale}).model_dump(mode="json"),
        )
    while clearing:
        was_online = broker.online
        await asyncio.sleep(_TIME_TO_CLEAR)
        clearing = not (was_online and broker.online)
    if stale:
        log.info("earlier_topics_cleared", topics=sorted(stale))
        with suppress(OSError):
            write_json(state_dir / FILE, current.model_dump(mode="json"))
            for folder in earlier.keys() - {state_dir}:
                (folder / FILE).unlink()


def _earlier(state_dir: Path, site_file: str) -> dict[Path, _Published]:
    """Read the records of this site's earlier topics, by state directory.

    A user's state directory is named after the site, so a renamed site's old one lies beside it.
    """
    beside = list(state_dir.parent.glob("*")) if state_dir.parent == user_state_root() and site_file else []
    found = {}
    for folder in {state_dir, *beside}:
        with suppress(OSError, ValidationError):
            record = _Published.model_validate_json((folder / FILE).read_bytes())
            if folder == state_dir or (record.site_file == site_file and not running_daemon(folder)):
                found[folder] = record
    return found
