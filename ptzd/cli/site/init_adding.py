"""Adding cameras to a site file that exists."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ptzd.cli.cameras import camera_block
from ptzd.cli.cameras.examine import Probed
from ptzd.cli.site.init_site_file import Way, free_name, uses_presets
from ptzd.cli.whole_site import WholeSite, read_whole_site
from ptzd.errors import BadInput
from ptzd.site.formats.text import read_text
from ptzd.site.formats.yaml_text import with_entries_added
from ptzd.site.readers.site_file import read_site_file
from ptzd_drivers import Endpoint


def open_for_adding(path: Path, state_dir: Path | None, endpoints: Sequence[Endpoint]) -> WholeSite:
    """Refuse what could not be added, before any camera is moved."""
    whole = read_whole_site(path, state_dir)
    _added(path, read_text(path), "cameras", "  new: {}")
    for name, camera in whole.file.site.cameras.items():
        if any(map(camera.is_same_head, endpoints)):
            raise BadInput(
                f"{path} has {camera.url} already, as {name}; to measure it again, use `ptzd probe --move`"
            )
    return whole


def add_cameras(path: Path, whole: WholeSite, cameras: Sequence[Probed], way: Way) -> str:
    """Write cameras into the file, and return the text that was added. Everything else in it stays as it is."""
    site, file = whole.file.site, whole.draft.file
    names, targets = list({*site.cameras, *file.cameras, *site.mounts}), [*site.targets, *file.targets]
    blocks, new_targets = [], []
    for probed in cameras:
        names.append(name := free_name(probed, names))
        if uses_presets(probed, way):
            shown = camera_block.preset_targets(name, probed.found, targets)
            blocks.append(camera_block.as_block(name, camera_block.preset_entries(name, probed, shown)))
            targets += shown.values()
            new_targets += [f"  {camera_block.as_text(target)}: {{max_gap: 60}}" for target in shown.values()]
        else:
            blocks += [
                camera_block.as_block(name, camera_block.camera_entries(name, probed)),
                *camera_block.PLACE_TO_FILL_IN,
            ]
    added = "\n".join(blocks)
    text = _added(path, read_text(path), "cameras", added)
    if new_targets and any(line.startswith("targets") for line in text.splitlines()):
        text = _added(path, text, "targets", "\n".join(new_targets))
    _replace(path, text, added)
    return added


def _added(path: Path, text: str, section: str, entries: str) -> str:
    try:
        return with_entries_added(text.replace("\r\n", "\n"), section, entries)
    except ValueError as error:
        raise BadInput(
            f"{path} cannot be added to, as {error}; use `ptzd ctl set_camera`, or `ptzd probe`"
        ) from None


def _replace(path: Path, text: str, added: str) -> None:
    """Overwrite the site file if the new text is valid. It is tried beside the file, where its files are found."""
    ending = "\r\n" if b"\r\n" in path.read_bytes() else "\n"
    try:
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", newline=ending, dir=path.parent, prefix=f".{path.name}."
        ) as trial:
            trial.write(text)
            trial.flush()
            read_site_file(Path(trial.name), alone=False)
            shutil.copyfile(trial.name, path)  # in place, which keeps its owner and its mode
    except (OSError, BadInput) as error:
        reason = error.strerror if isinstance(error, OSError) else "the result would not be valid"
        raise BadInput(
            f"{path} cannot be added to: {reason}. Put this under its cameras by hand:\n{added}"
        ) from None
