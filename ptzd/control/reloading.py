"""Reading the site file again under a running daemon."""

from pathlib import Path

from ptzd.errors import BadInput
from ptzd.site import Site
from ptzd.site.readers.site_file import read_site_file

_CONNECTIONS = ("mqtt", "http", "cluster")


def read_again(path: Path, running: Site, warnings: list[str]) -> Site:
    file = read_site_file(path)
    site = file.require_urls()
    warnings.extend(map(str, file.serious_warnings))
    if site.name != running.name:
        raise BadInput(f"{path}: the site's name has changed, which needs a restart")
    return site


def with_connections_of(running: Site, site: Site) -> tuple[Site, list[str]]:
    """Also the sections whose change has to wait for a restart."""
    waiting = [key for key in _CONNECTIONS if getattr(site, key) != getattr(running, key)]
    return site.model_copy(update={key: getattr(running, key) for key in waiting}), waiting
