"""Putting a backup back. All of it is checked before anything is written."""

import filecmp
import os
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ptzd.access import activity, users
from ptzd.backups.archive import CREDENTIALS, DAMAGE, SITE, SITE_FILE, STATE, Manifest, damaged, read_manifest
from ptzd.backups.contents import PICTURE_INDEX, is_state_file, named_files, state_files
from ptzd.errors import BadInput, Failure
from ptzd.history.entry import FOLDER as PICTURES
from ptzd.record import database
from ptzd.runtime.storage import passwords, references
from ptzd.runtime.storage.state_dir import claimed, give_to_the_service, write_file
from ptzd.site.diagnostics import SiteError
from ptzd.site.readers.site_file import read_site_file


@dataclass(frozen=True)
class Unpacked:
    """A backup that has passed every check, in a temporary folder."""

    manifest: Manifest
    folder: Path
    site_name: str


@contextmanager
def unpacked(path: Path) -> Iterator[Unpacked]:
    """Unpack a backup into a temporary folder. Raises BadInput if it is not a whole backup of a valid site."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve()
        try:
            with zipfile.ZipFile(path) as archive:
                manifest = read_manifest(archive, path)
                if sum(manifest.sizes.values()) > shutil.disk_usage(folder).free:
                    raise Failure(f"{folder.parent} has no room to check {path}; set TMPDIR to a larger disk")
                archive.extractall(folder, list(manifest.sizes))
        except DAMAGE:
            raise BadInput(
                f"{path} is not a backup, or is damaged. Nothing was changed; use another backup"
            ) from None
        except OSError as error:
            raise BadInput(f"{path}: cannot be read: {error.strerror or 'it is damaged'}") from None
        yield Unpacked(manifest, folder, _checked_site(path, manifest, folder))


_NEVER_STALE = (passwords.FILE, users.FILE, activity.FILE)
"""A backup that lacks one of these leaves it as it is. With no users, the daemon might be open."""


def restore(backup: Unpacked, site_path: Path, state_dir: Path, *, force: bool) -> None:
    """Write the site file, the files that it names, and the state. Raises Failure."""
    targets = {name: _target_of(name, site_path, state_dir) for name in backup.manifest.sizes}
    if len(set(targets.values())) < len(targets):
        raise BadInput(
            f"the site names a file called {site_path.name} too; choose another name for the site file"
        )
    try:
        # A backup with no picture history leaves the one that is there.
        if (state_dir / activity.FILE).exists():  # an older record would hide what was done since
            targets.pop(f"{STATE}/{activity.FILE}", None)
        present = state_files(state_dir, with_pictures=f"{STATE}/{PICTURE_INDEX}" in targets)
        stale = sorted(
            {state_dir / name for name in present if name not in _NEVER_STALE} - set(targets.values())
        )
        differing = [path for name, path in targets.items() if _differs(backup.folder / name, path)]
        if (in_the_way := [*differing, *stale]) and not force:
            more = f" and {len(in_the_way) - 1} more" if len(in_the_way) > 1 else ""
            raise BadInput(
                f"this would replace {in_the_way[0]}{more}. Nothing was changed; "
                "choose other places, or give --force"
            )
        with claimed(state_dir, lambda _: None):
            for path in (*stale, state_dir / f"{database.FILE}-journal"):
                path.unlink(missing_ok=True)
            for name, path in sorted(targets.items(), key=lambda target: target[0] == SITE_FILE):
                _write(backup.folder / name, path, name, state_dir)
    except OSError as error:
        raise Failure(
            f"{error.filename or state_dir}: {error.strerror}; mend that, and restore again with --force"
        ) from None
    give_to_the_service(state_dir)


def _checked_site(path: Path, manifest: Manifest, folder: Path) -> str:
    """Return the site's name."""
    try:
        file = read_site_file(folder / SITE_FILE, alone=False)
    except SiteError as error:
        raise damaged(path, f"its site file has faults: {str(error).replace(f'{folder}/', '')}") from None
    named = named_files(file)
    for name in manifest.sizes.keys() - {SITE_FILE}:
        section, _, rest = name.partition("/")
        belongs = {
            SITE: folder / name in named,
            STATE: is_state_file(rest),
            CREDENTIALS: re.fullmatch(r"\w+", rest),
        }
        if not belongs[section]:
            raise damaged(path, f"it holds {name[:100]!r}, which is no part of a site")
    return file.site.name


def _target_of(name: str, site_path: Path, state_dir: Path) -> Path:
    section, _, rest = name.partition("/")
    place = state_dir if section == STATE else site_path.parent
    target = site_path if name == SITE_FILE else place / (name if section == CREDENTIALS else rest)
    if not target.parent.resolve().is_relative_to(place.resolve()):
        raise BadInput(
            f"{target.parent} is a link to somewhere outside {place}. Nothing was changed; remove the link"
        )
    if target.is_dir():
        raise BadInput(
            f"{target} is a directory. Nothing was changed; name the site file, like {target / 'site.yaml'}"
        )
    return target


def _differs(source: Path, target: Path) -> bool:
    return target.is_symlink() or (target.exists() and not filecmp.cmp(source, target, shallow=False))


def _write(source: Path, target: Path, name: str, state_dir: Path) -> None:
    is_private = name.startswith(
        (
            f"{CREDENTIALS}/",
            f"{STATE}/{references.FOLDER}/",
            f"{STATE}/{PICTURES}/",
            *(f"{STATE}/{file}" for file in _NEVER_STALE),
        )
    )
    if is_private:
        target.parent.mkdir(0o700, parents=True, exist_ok=True)
    write_file(target, source.read_bytes(), mode=0o600 if is_private else 0o640)
    if name.startswith(f"{SITE}/") and os.geteuid() == 0:
        os.chown(target, -1, state_dir.stat().st_gid)  # so that the service can read it
