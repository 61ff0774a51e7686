"""A site file with its lasting edits and its calibrations, for a command."""

import time
from dataclasses import dataclass
from pathlib import Path

from ptzd.cli.output import note
from ptzd.runtime.site.lasting import Lasting, error_for, faults_of_the_file, judged, lasting_site, read_draft
from ptzd.runtime.storage.state_dir import state_dir_for
from ptzd.runtime.storage.store import Directory
from ptzd.site import Site
from ptzd.site.edits.draft import Draft
from ptzd.site.edits.reconcile import Dropped
from ptzd.site.readers.site_file import SiteFile, read_site_file


@dataclass(frozen=True)
class WholeSite:
    """A site as the daemon would run it, with what it was made from."""

    file: SiteFile
    """With the whole site in the place of the file's own."""
    state_dir: Path
    draft: Draft
    lasting: Lasting
    dropped: Dropped
    state_warnings: list[str]

    @property
    def uncalibrated(self) -> Site:
        """The site with its edits, but without its cameras' calibrations."""
        return self.lasting.composed.site


def read_whole_site(path: Path, state_dir: Path | None) -> WholeSite:
    """Read a site file with its edits and calibrations.

    Raises SiteError for the faults of the file. Those of its edits are serious warnings.
    """
    file = read_site_file(path, alone=False)
    state = state_dir_for(file.site.name, path, state_dir)
    draft, stored, dropped = read_draft(file.site, Directory(state), state, time.time())
    lasting = lasting_site(draft, Directory(state))
    faults = lasting.composed.faults
    # A node that has never run has yet to get the cluster's edits, which its file may name.
    if (refused := faults_of_the_file(faults, draft.edits)) and not (file.site.cluster and stored.is_blank):
        raise error_for(file, refused, draft.edits)
    warnings = [*stored.warnings, *lasting.warnings]
    return WholeSite(judged(file, lasting, draft.edits, faults), state, draft, lasting, dropped, warnings)


def open_site(path: Path, state_dir: Path | None) -> SiteFile:
    """Read the whole site, and tell the warnings that change a promise."""
    whole = read_whole_site(path, state_dir)
    for warning in (*map(str, whole.file.serious_warnings), *whole.state_warnings):
        note(warning)
    return whole.file


def read_settings(path: Path) -> Site:
    """Read a site file for what no edit changes, such as its name, its connections and its landmarks."""
    return read_site_file(path, alone=False).site
