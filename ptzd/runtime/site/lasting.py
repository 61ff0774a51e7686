"""The site file with its lasting edits and its calibrations, as the daemon and every command see it."""

from dataclasses import dataclass, replace
from itertools import starmap
from pathlib import Path

from ptzd.runtime.storage import passwords
from ptzd.runtime.storage.calibrations import with_calibrations
from ptzd.runtime.storage.commanded import Commanded, read_commanded
from ptzd.runtime.storage.store import Store
from ptzd.site import Site
from ptzd.site.diagnostics import KeyPath, Level, SiteError, grouped
from ptzd.site.edits.compose import Composed, Findings, site_in_force
from ptzd.site.edits.draft import Draft
from ptzd.site.edits.model import Edits
from ptzd.site.edits.reconcile import Dropped, reconciled
from ptzd.site.edits.settings import path_of
from ptzd.site.readers.site_file import SiteFile


@dataclass(frozen=True)
class Lasting:
    """The site file with its lasting edits and its calibrations, but with no overrides."""

    composed: Composed
    site: Site
    """`composed.site`, with its calibrations."""
    warnings: tuple[str, ...]
    """Of calibrations that cannot be used."""


def read_draft(
    file: Site, store: Store, state_dir: Path | None, unix_time: float
) -> tuple[Draft, Commanded, Dropped]:
    """Read what commands have done to a site, and bring it into line with the file."""
    commanded = read_commanded(store, unix_time)
    edits, overrides, dropped = reconciled(file, commanded.edits, commanded.state.overrides.at(unix_time))
    return (
        Draft(file, edits, overrides, passwords.load(state_dir, commanded.warnings.append)),
        commanded,
        dropped,
    )


def lasting_site(draft: Draft, store: Store, earlier: Site | None = None) -> Lasting:
    """Compose the site and calibrate it. A camera that is just as in `earlier` is taken from there."""
    composed = site_in_force(draft.file, draft.edits, passwords=draft.passwords)
    cameras = composed.site.cameras
    kept = {
        name: camera
        for name, camera in (earlier.cameras if earlier else {}).items()
        if name in cameras and camera.as_written == cameras[name].as_written
    }
    warnings = list[str]()
    rest = {name: camera for name, camera in cameras.items() if name not in kept}
    kept |= with_calibrations(
        composed.site.model_copy(update={"cameras": rest}), store, warnings.append
    ).cameras
    site = composed.site.model_copy(update={"cameras": {name: kept[name] for name in cameras}})
    return Lasting(composed, site, tuple(warnings))


def judged(file: SiteFile, lasting: Lasting, edits: Edits, faults: Findings) -> SiteFile:
    """Put the whole site in the file's place, with a serious warning for each of the `faults` that are put up with."""
    doubts = [(path, _with_advice(path, text, edits), Level.SERIOUS) for path, text in faults.items()]
    found = grouped(starmap(file.document.problem, [*doubts, *lasting.composed.doubts]))
    return replace(file, site=lasting.site, warnings=tuple(sorted([*file.warnings, *found])))


def error_for(file: SiteFile, faults: Findings, edits: Edits) -> SiteError:
    """Build the error that reports these faults at their places in the site file."""
    return SiteError(
        *(file.document.problem(path, _with_advice(path, text, edits)) for path, text in faults.items())
    )


def faults_of_the_file(faults: Findings, edits: Edits) -> Findings:
    """Pick the faults that only an edit of the file can mend. With edits lost, any name may have been theirs."""
    if edits.zones_lost_at is not None:
        return {}
    return {path: text for path, text in faults.items() if not _is_edited(path, edits)}


def _is_edited(path: KeyPath, edits: Edits) -> bool:
    return any(path[: len(start)] == start for start in map(path_of, edits.settings)) or (
        len(path) > 1
        and path[0] in ("cameras", "targets", "privacy")
        and path[1] in getattr(edits, str(path[0]))
    )


def _with_advice(path: KeyPath, text: str, edits: Edits) -> str:
    if not _is_edited(path, edits):
        return text
    if path[2:3] != ("seen_from",):
        return f"{text} (this was set by a command or in the console)"
    return (
        f"this {'privacy zone' if path[0] == 'privacy' else 'target'} was drawn for the camera {path[3]}, and the file "
        "has no such camera that can be aimed. If it has a new name, send rename_camera; if it is gone, send "
        "remove_camera"
    )
