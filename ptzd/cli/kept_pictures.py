"""The picture history, for a command."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ptzd.errors import Failure
from ptzd.history import index
from ptzd.history.privacy import private_framings
from ptzd.runtime.storage.references import mounting_of
from ptzd.site import Site


@contextmanager
def kept_pictures(state_dir: Path, site: Site | None) -> Iterator[index.Index | None]:
    """Open it, if there is one. What shows a zone that the daemon has yet to purge is left out."""
    try:
        if not index.exists(state_dir):
            yield None
            return
        with index.opened_to_read(state_dir) as files:
            files.hidden = private_framings(files, site, mounting_of) if site else ()
            yield files
    except (sqlite3.Error, PermissionError) as error:
        raise Failure(
            f"the picture history in {state_dir} cannot be read: {error}; for the service's, use sudo"
        ) from None
