"""Noting what a command does on this machine, without the daemon."""

import sqlite3
import time
from pathlib import Path
from typing import Any

from ptzd.access import activity
from ptzd.cli.output import note
from ptzd.control.client import local_caller
from ptzd.runtime.storage.state_dir import give_to_the_service


def note_activity(
    state_dir: Path, kind: activity.Kind, action: str, subject: str, details: dict[str, Any]
) -> None:
    """Put what a command did in the record of activity, or warn if that fails."""
    act = activity.Act(
        round(time.time(), 3), f"{local_caller()} on the machine", "", kind, action, subject, details
    )
    try:
        activity.add(state_dir, [act])
    except (sqlite3.Error, OSError) as error:
        note(f"warning: this is not in the record of activity: {error}")
    give_to_the_service(state_dir, activity.FILE)
