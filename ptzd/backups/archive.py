"""The format of a backup: a zip file with a manifest, and the folders `site`, `state` and `credentials`."""

import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Literal

from pydantic import BaseModel, ValidationError

from ptzd.errors import BadInput

MANIFEST = "manifest.json"
SITE, STATE, CREDENTIALS = "site", "state", "credentials"
SITE_FILE = f"{SITE}/site.yaml"
_LARGEST_MANIFEST = 64 << 20
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, RuntimeError, ValueError)
"""What reading a damaged zip file can raise."""


class Manifest(BaseModel):
    """What a backup holds, and what was left out of it."""

    version: Literal[1] = 1
    site: str
    made: str
    """In ISO 8601."""
    sizes: dict[str, int]
    """Of every other member. The zip format has a checksum for each."""
    to_set: list[str] = []
    """Each `${NAME}` that the site needs, and whose value is left out."""
    cameras_without_password: list[str] = []
    """Those whose password `set_camera` stored, if that is left out."""
    settings_without_secret: dict[str, str] = {}
    """By key, what each setting's secret is called, if that is left out."""

    @property
    def stored_secrets_left_out(self) -> list[str]:
        """Names each secret that a command stored, and that the backup lacks."""
        of_cameras = [f"the password of the camera {name}" for name in self.cameras_without_password]
        return of_cameras + [f"the {secret} of {key}" for key, secret in self.settings_without_secret.items()]


def read_manifest(archive: zipfile.ZipFile, path: Path) -> Manifest:
    """Check that the archive holds just what its manifest lists, under harmless names. Raises BadInput."""
    if MANIFEST not in archive.namelist() or archive.getinfo(MANIFEST).file_size > _LARGEST_MANIFEST:
        raise BadInput(f"{path} is not a backup; `ptzd backup` makes one")
    try:
        manifest = Manifest.model_validate_json(archive.read(MANIFEST))
    except ValidationError as error:
        if any(fault["loc"] == ("version",) for fault in error.errors()):
            raise BadInput(f"{path} was made by a later ptzd; upgrade this one") from None
        raise damaged(path, "its manifest cannot be read") from None
    members = [
        (member.filename, member.file_size) for member in archive.infolist() if member.filename != MANIFEST
    ]
    if sorted(members) != sorted(manifest.sizes.items()) or SITE_FILE not in manifest.sizes:
        raise damaged(path, "its files are not those that it lists")
    for name in manifest.sizes:
        if not is_plain(name) or PurePosixPath(name).parts[0] not in (SITE, STATE, CREDENTIALS):
            raise damaged(path, f"it holds a file called {name[:100]!r}")
    return manifest


def is_plain(name: str) -> bool:
    """Return whether a relative path stays inside its folder, and names nothing hidden."""
    return "\0" not in name and all(part and not part.startswith(".") for part in name.split("/"))


def damaged(path: Path, why: str) -> BadInput:
    """Return the error for a backup that cannot be trusted."""
    return BadInput(f"{path} is damaged or was altered: {why}. Nothing was changed; use another backup")
