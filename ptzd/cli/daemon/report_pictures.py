"""The pictures on the report's page."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ptzd.cli.daemon import report_words
from ptzd.cli.kept_pictures import kept_pictures
from ptzd.cli.output import note
from ptzd.errors import Failure
from ptzd.history.entry import Role
from ptzd.record.report import Report
from ptzd.runtime.pictures.resizing import shrunk
from ptzd.runtime.storage.references import last_confirmed
from ptzd.site import Site

_WIDTH = 400


@dataclass
class Pictures:
    """The JPEGs of the report's targets and incidents."""

    of_targets: dict[str, tuple[float, str, bytes]] = field(default_factory=dict)
    """With the time and the camera of each."""
    of_incidents: dict[str, dict[Role, bytes]] = field(default_factory=dict)


def pictures_for(report: Report, state_dir: Path, site: Site | None) -> Pictures:
    """Take each target's picture from the history, or else the last one that a check confirmed."""
    pictures = Pictures()
    try:
        with kept_pictures(state_dir, site) as files:
            for name in report.total.targets if files else ():
                if files and (entry := files.latest(name, report.end)) and (jpeg := files.read(entry)):
                    pictures.of_targets[name] = entry.time, entry.framing.camera, shrunk(jpeg, _WIDTH)
            for incident in report_words.longest(
                [fault for fault in report.incidents if fault.is_fault], report
            )[0]:
                found = files.of_incident(incident.id) if files else {}
                pictures.of_incidents[incident.id] = {
                    role: shrunk(jpeg, _WIDTH) for role, jpeg in found.items()
                }
    except Failure as error:
        note(str(error))
    for name, (time, camera, path) in last_confirmed(state_dir, site).items():
        with suppress(OSError):
            if name in report.total.targets and name not in pictures.of_targets:
                pictures.of_targets[name] = time, camera, path.read_bytes()
    return pictures
