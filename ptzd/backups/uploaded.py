"""Restoring a backup that came through the console.

Such a backup may be anyone's work. So it gives back only what commands and cameras could have stored: never the site
file, which can name the machine's secrets, and never the passwords, the users or the record.
"""

import shutil
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ptzd.access import activity, users
from ptzd.backups.archive import DAMAGE, SITE_FILE, STATE, read_manifest
from ptzd.backups.contents import is_state_file, named_files, state_files
from ptzd.backups.portable import Portable
from ptzd.errors import BadInput, Failure
from ptzd.history.entry import FOLDER as PICTURES
from ptzd.record import database
from ptzd.runtime.site.lasting import lasting_site, read_draft
from ptzd.runtime.storage import last_seen, passwords
from ptzd.runtime.storage.commanded import read_commanded
from ptzd.runtime.storage.state_dir import write_file
from ptzd.runtime.storage.store import Directory
from ptzd.site.diagnostics import dotted
from ptzd.site.edits import settings
from ptzd.site.edits.logins import LOGIN_KEYS
from ptzd.site.edits.model import Edits
from ptzd.site.formats.text import read_text
from ptzd.site.readers.site_file import SiteFile, read_site_file

FILE = "restore.zip"
"""A backup that has passed the checks waits under this name for the next start."""
_LEFT_ALONE = (passwords.FILE, users.FILE, activity.FILE, database.FILE, last_seen.FILE, f"{PICTURES}/")
_SHOWN_AS = Path("this file")
OTHER_SITE_FILE = (
    "this backup was made with another site file, which the console does not restore. "
    "Its cameras, targets and privacy zones would be missing"
)


def check(path: Path, site_path: Path, *, despite_the_site_file: bool) -> None:
    """Raise Failure unless the daemon could start with the backup's state and the present site file."""
    file = read_site_file(site_path, alone=False)
    with _unpacked(path) as folder:
        store, unix_time = Directory(folder / STATE), time.time()
        if (stored := read_commanded(store, unix_time)).damaged or stored.edits.zones_lost_at:
            raise BadInput(
                "what was drawn is damaged in this backup. Nothing was changed; use another backup"
            )
        _refuse_what_no_command_stores(stored.edits)
        if not despite_the_site_file and read_text(folder / SITE_FILE) not in _forms_of(file, site_path):
            raise Failure(OTHER_SITE_FILE)
        draft = read_draft(file.site, store, None, unix_time)[0]
        for place, fault in lasting_site(draft, store).composed.faults.items():
            raise BadInput(
                f"this backup does not fit the site file ({dotted(place)}: {fault}). "
                "Nothing was changed; use `ptzd restore` on the daemon's machine"
            )


def restore_if_waiting(state_dir: Path) -> None:
    """Restore the uploaded backup, if one waits. Call this only while no patrol runs.

    The backup is deleted last, so a restore that is cut short is done again.
    """
    if not (path := state_dir / FILE).exists():
        return
    with _unpacked(path) as folder:
        names = state_files(folder / STATE, with_pictures=False)
        for name in set(state_files(state_dir, with_pictures=False)) - set(names):
            if not name.startswith(_LEFT_ALONE):
                (state_dir / name).unlink()
        for name in names:
            (state_dir / name).parent.mkdir(0o700, parents=True, exist_ok=True)
            write_file(state_dir / name, (folder / STATE / name).read_bytes(), mode=0o600)
    path.unlink()


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".restore.") as folder:
        try:
            with zipfile.ZipFile(path) as archive:
                sizes = read_manifest(archive, _SHOWN_AS).sizes
                wanted = [name for name in sizes if name == SITE_FILE or _is_restored(name)]
                if 2 * sum(sizes[name] for name in wanted) > shutil.disk_usage(folder).free:
                    raise Failure("the daemon's disk has no room for this backup")
                archive.extractall(folder, wanted)
        except DAMAGE:
            raise BadInput("this file is not a backup, or is damaged. Nothing was changed") from None
        yield Path(folder)


def _is_restored(member: str) -> bool:
    section, _, name = member.partition("/")
    return section == STATE and is_state_file(name) and not name.startswith(_LEFT_ALONE)


def _forms_of(file: SiteFile, site_path: Path) -> set[str]:
    """Return the site file as a backup would hold it, with its passwords and without."""
    folder, text = site_path.absolute().parent.resolve(), read_text(site_path)
    try:
        return {Portable(folder, named_files(file), kept).rewritten(text) for kept in (False, True)}
    except ValueError:
        return {text}


def _refuse_what_no_command_stores(edits: Edits) -> None:
    for name, edit in edits.cameras.items():
        keys = edit.keys or {}
        login = {key: keys[key] for key in LOGIN_KEYS if key in keys}
        # With no url of its own, an edit would send the site file's password to its addresses.
        if "password" in keys or "${" in repr(login) or (login and "url" not in login):
            raise BadInput(f"this backup was altered, at the camera {name}. Nothing was changed")
    for key, value in edits.settings.items():
        settings.refuse_what_is_unsafe(key, value)
