"""A site file with its saved calibrations."""

from dataclasses import replace
from pathlib import Path

from ptzd.cli.shared.output import note
from ptzd.runtime.storage.calibrations import with_calibrations
from ptzd.runtime.storage.state_dir import state_dir_for
from ptzd.runtime.storage.store import Directory
from ptzd.site.readers.site_file import SiteFile, read_site_file


def open_site(path: Path, state_dir: Path | None, *, quiet: bool = False) -> SiteFile:
    """Unless `quiet`, it tells the warnings that change a promise."""
    file = read_site_file(path)
    for warning in () if quiet else file.serious_warnings:
        note(str(warning))
    return replace(
        file,
        site=with_calibrations(file.site, Directory(state_dir_for(file.site.name, path, state_dir)), note),
    )
