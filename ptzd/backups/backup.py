"""Writing a backup. It only reads the site, so the daemon may run meanwhile."""

import sqlite3
import tempfile
import time
import zipfile
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from ptzd.access import activity
from ptzd.backups.archive import CREDENTIALS, MANIFEST, SITE, SITE_FILE, STATE, Manifest
from ptzd.backups.contents import PICTURE_INDEX, named_files, private_keys, state_files
from ptzd.backups.portable import Portable
from ptzd.errors import BadInput, Failure
from ptzd.record import database
from ptzd.runtime.site.lasting import read_draft
from ptzd.runtime.storage import passwords
from ptzd.runtime.storage.store import Directory
from ptzd.site.edits.compose import site_in_force
from ptzd.site.edits.draft import Draft
from ptzd.site.edits.logins import holds_a_secret, login_of
from ptzd.site.edits.settings import secrets_of
from ptzd.site.formats.text import read_text
from ptzd.site.model.secrets import REFERENCE, expand
from ptzd.site.readers.site_file import SiteFile


def write_backup(
    file: SiteFile,
    site_path: Path,
    state_dir: Path,
    output: Path,
    *,
    with_passwords: bool,
    with_pictures: bool = False,
) -> tuple[Manifest, list[str]]:
    """Write a backup, and return its manifest with notes on what was left out. Raises Failure.

    `file` is the site file without its edits.
    """
    portable = Portable(site_path.absolute().parent.resolve(), named_files(file), with_passwords)
    original = read_text(site_path)
    try:
        text = portable.rewritten(original)
    except ValueError as error:
        raise BadInput(f"{site_path} cannot be backed up, as {error}") from None
    if not with_passwords:
        _refuse_passwords_in_tables(file, set(portable.secrets.values()))
    draft, stored, _ = read_draft(file.site, Directory(state_dir), state_dir, time.time())
    notes = list(stored.warnings)
    if draft.edits.zones_lost_at is not None:
        if output.exists():
            raise Failure(
                f"the edits in {state_dir} are lost, and {output} may be the last backup that has them. "
                "Nothing was written; restore from it, or choose another name with --output"
            )
        notes.append("what was drawn or added is lost, so this backup lacks it; keep your older backups")
    try:
        with tempfile.TemporaryDirectory(dir=output.parent, prefix=f".{output.name}.") as folder:
            unfinished = Path(folder) / "backup"
            unfinished.touch(0o600)
            with zipfile.ZipFile(unfinished, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                archive.writestr(SITE_FILE, site_path.read_bytes() if text == original else text)
                notes += _add_named(archive, portable, set() if with_passwords else private_keys(file))
                notes += _add_state(
                    archive,
                    state_dir,
                    Path(folder),
                    with_passwords=with_passwords,
                    with_pictures=with_pictures,
                )
                unset = [
                    name
                    for name in sorted(portable.references)
                    if not (with_passwords and _add_value(archive, name))
                ]
                manifest = Manifest(
                    site=file.site.name,
                    made=datetime.now().astimezone().isoformat(timespec="seconds"),
                    sizes={member.filename: member.file_size for member in archive.infolist()},
                    to_set=[*unset, *portable.secrets],
                    cameras_without_password=[] if with_passwords else _with_stored_passwords(draft),
                    settings_without_secret={} if with_passwords else dict(secrets_of(draft.edits.settings)),
                )
                archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
            unfinished.replace(output)
    except OSError as error:
        place = error.filename if error.filename and f".{output.name}." not in str(error.filename) else output
        raise Failure(f"{place}: {error.strerror}; no backup was written") from None
    return manifest, notes


def _with_stored_passwords(draft: Draft) -> list[str]:
    cameras = site_in_force(draft.file, draft.edits).site.cameras
    return [name for name, camera in cameras.items() if login_of(camera) in draft.passwords]


def _refuse_passwords_in_tables(file: SiteFile, taken_out: set[str]) -> None:
    for name, camera in (file.site.cameras | file.site.mounts).items():
        password = camera.password.get_secret_value()
        secrets = [password] if REFERENCE.sub("", password) else []
        secrets += [
            address for address in (camera.snapshot, camera.stream) if address and holds_a_secret(address)
        ]
        if not taken_out.issuperset(secrets):
            raise BadInput(
                f"the table of cameras holds the password of {name}; write ${{NAME}} in its place, or give --passwords"
            )


def _add_named(archive: zipfile.ZipFile, portable: Portable, left_out: set[Path]) -> list[str]:
    notes = []
    for path, place in portable.files.items():
        if path in left_out:
            notes.append(f"{path} is a private key, so it is left out; after a restore, put it at {place}")
        elif path.exists():
            archive.write(path, f"{SITE}/{place}")
        else:
            notes.append(f"the site file names {path}, which does not exist")
    return notes


def _add_state(
    archive: zipfile.ZipFile, state_dir: Path, scratch: Path, *, with_passwords: bool, with_pictures: bool
) -> list[str]:
    if not state_dir.exists():
        return [f"{state_dir} does not exist, so nothing drawn or calibrated is in it; see --state-dir"]
    next(state_dir.iterdir(), None)  # a search by pattern would pass over a directory that may not be read
    notes = []
    if not with_pictures and (state_dir / PICTURE_INDEX).exists():
        notes.append("the picture history is left out; give --pictures to keep it")
    for name in state_files(state_dir, with_pictures=with_pictures):
        if name == passwords.FILE and not with_passwords:
            notes.append("the passwords that commands stored are left out; give --passwords to keep them")
        elif name in (database.FILE, PICTURE_INDEX, activity.FILE):
            notes += _add_database(archive, state_dir, name, scratch / "copy.sqlite")
        else:
            with suppress(FileNotFoundError):  # the daemon replaces references as it learns
                packing = zipfile.ZIP_STORED if name.endswith(".jpg") else None
                archive.writestr(f"{STATE}/{name}", (state_dir / name).read_bytes(), packing)
    return notes


def _add_database(archive: zipfile.ZipFile, state_dir: Path, name: str, scratch: Path) -> list[str]:
    try:
        with (
            closing(database.read_only(state_dir / name)) as source,
            closing(sqlite3.connect(scratch)) as copy,
        ):
            source.backup(copy)
    except sqlite3.Error as error:
        return [f"{state_dir / name} cannot be read, so it is left out: {error}"]
    archive.write(scratch, f"{STATE}/{name}")
    scratch.unlink()
    return []


def _add_value(archive: zipfile.ZipFile, name: str) -> bool:
    """Add what a `${NAME}` stands for, and say whether it is set."""
    try:
        archive.writestr(f"{CREDENTIALS}/{name}", expand(f"${{{name}}}"))
    except BadInput:
        return False
    return True
