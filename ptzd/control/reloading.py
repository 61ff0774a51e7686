"""Reading the site file again under a running daemon."""

from dataclasses import replace
from pathlib import Path

from ptzd.errors import BadInput
from ptzd.site import Site
from ptzd.site.readers.site_file import SiteFile, read_site_file

_CONNECTIONS = ("mqtt", "http", "cluster")


def read_again(path: Path, running: Site) -> tuple[SiteFile, list[str]]:
    """Return the file with the running connections, and the sections whose change has to wait for a restart."""
    file = read_site_file(path, alone=False)
    if file.site.name != running.name:
        raise BadInput(f"{path}: the site's name has changed, which needs a restart")
    waiting = [key for key in _CONNECTIONS if getattr(file.site, key) != getattr(running, key)]
    site = file.site.model_copy(update={key: getattr(running, key) for key in waiting})
    return replace(file, site=site), waiting
