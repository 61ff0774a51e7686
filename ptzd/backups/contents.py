"""Which files a site needs."""

from pathlib import Path, PurePosixPath

from ptzd.access import activity, users
from ptzd.history import index
from ptzd.history.entry import FOLDER as PICTURES
from ptzd.record import database
from ptzd.runtime.storage import (
    calibrations,
    commanded,
    devices,
    last_seen,
    panoramas,
    passwords,
    references,
    saved_plan,
    sights,
)
from ptzd.site.readers.site_file import SiteFile

_OF_THE_STATE = (
    *commanded.FILES,
    *devices.FILES,
    saved_plan.FILE,
    sights.FILE,
    last_seen.FILE,
    database.FILE,
    passwords.FILE,
    users.FILE,
    activity.FILE,
    f"{calibrations.FOLDER}/*",
    f"{panoramas.FOLDER}/*",
    f"{references.FOLDER}/*/*",
)
"""The rest of a state directory is about the daemon that runs on it, and is no use anywhere else."""
PICTURE_INDEX = f"{PICTURES}/{index.FILE}"
_OF_THE_PICTURES = (PICTURE_INDEX, f"{PICTURES}/*/*/*.jpg")


def state_files(state_dir: Path, *, with_pictures: bool) -> list[str]:
    """List the files of a state directory that belong in a backup, relative to the directory."""
    patterns = _OF_THE_STATE + (_OF_THE_PICTURES if with_pictures else ())
    paths = (path for pattern in patterns for path in sorted(state_dir.glob(pattern)))
    return [
        str(path.relative_to(state_dir)) for path in paths if path.is_file() and not path.name.startswith(".")
    ]


def is_state_file(name: str) -> bool:
    """Return whether a backup may hold a state file of this name."""
    path = PurePosixPath(name)
    return any(
        path.match(pattern) and len(path.parts) == len(PurePosixPath(pattern).parts)
        for pattern in _OF_THE_STATE + _OF_THE_PICTURES
    )


def named_files(file: SiteFile) -> set[Path]:
    """Find the files that a site file names, private keys included."""
    site = file.site
    names = [site.terrain and site.terrain.path, site.map and site.map.image]
    names += [camera.certificate for camera in site.cameras.values()]
    for tls in (site.mqtt and site.mqtt.tls, site.cluster and site.cluster.tls):
        names += [tls.ca, tls.certificate, tls.key] if tls else []
    names += [site.http.tls.certificate, site.http.tls.key] if site.http.tls else []
    return {
        path.resolve()
        for path in (*file.named_files, *(Path(name) for name in names if name))
        if path.is_absolute() or path in file.named_files
    }


def private_keys(file: SiteFile) -> set[Path]:
    """Find the private keys that a site file names."""
    secured = (
        file.site.mqtt and file.site.mqtt.tls,
        file.site.cluster and file.site.cluster.tls,
        file.site.http.tls,
    )
    return {Path(tls.key).resolve() for tls in secured if tls and tls.key}
