"""Observation files as evidence: writing one to fill in, and reading it back."""

import csv
import io
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import cv2

from ptzd.commissioning.live_camera import Frame
from ptzd.errors import BadInput
from ptzd.site import Site
from ptzd.site.diagnostics import Located, SiteError
from ptzd.site.readers.observations import COLUMNS, Observation, read_observations
from ptzd_calibration import CameraModel
from ptzd_calibration.correspondences import Correspondences, Sighting, Tie
from ptzd_calibration.model import Triple
from ptzd_calibration.vision.markers import Image
from ptzd_calibration.vision.matching import find_ties

FILE = "observations.csv"
_MOST_FRAMES = 80


def require_fresh(folder: Path) -> None:
    """Raise BadInput if the folder has an observation file already, as that may hold clicks."""
    if (folder / FILE).exists():
        raise BadInput(f"{folder / FILE} exists, and may hold your clicks; capture into another folder")


def write_capture(folder: Path, frames: Sequence[Frame]) -> Path:
    """Save the frames and an observation file to fill in, and return that file's path."""
    text = io.StringIO()
    rows = (
        [f"{frame.name}.jpg", *(round(value, 4) for value in frame.reading), *[""] * 6] for frame in frames
    )
    csv.writer(text).writerows([COLUMNS, *rows])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for frame in frames:
            (folder / f"{frame.name}.jpg").write_bytes(cv2.imencode(".jpg", frame.image)[1].tobytes())
        (folder / FILE).write_text(text.getvalue(), encoding="utf-8")
    except OSError as error:
        raise BadInput(f"{folder}: cannot be written: {error.strerror}; choose another place") from None
    return folder / FILE


def read_correspondences(path: Path, site: Site, camera: str, default: CameraModel) -> Correspondences:
    """Read one camera's sightings and ties from an observation file.

    A named point with no position ties its frames together. So do the frames that lie beside the file.
    """

    rows = [(seen, row) for seen, row in read_observations(path, site, camera) if seen.camera == camera]
    positions = {name: landmark.position for name, landmark in site.landmarks.items()} | _positions(rows)
    sightings = []
    loose = dict[str, list[Observation]]()
    for click, row in rows:
        position = click.position or positions.get(click.landmark)
        if click.pixel and position:
            name = click.landmark or "at {:g}, {:g}, {:g}".format(*position)
            sightings.append(
                Sighting(click.frame or f"line {row.line}", click.reading, click.pixel, name, position)
            )
        elif click.pixel and click.landmark:
            loose.setdefault(click.landmark, []).append(click)
        elif click.pixel:
            raise SiteError(row.problem((), "a click needs x, y and z, or the name of a landmark"))
    ties = [
        Tie((first.reading, second.reading), (first.pixel, second.pixel))
        for seen in loose.values()
        for first, second in pairwise(seen)
        if first.pixel and second.pixel
    ]
    return Correspondences(
        sightings, ties + _ties_in_frames(path.parent, [observation for observation, _ in rows], default)
    )


def _positions(rows: Sequence[tuple[Observation, Located]]) -> dict[str, tuple[float, float, float]]:
    """Return each landmark's position from the first row that has it, so it need only be typed once."""
    return {seen.landmark: seen.position for seen, _ in reversed(rows) if seen.landmark and seen.position}


def _ties_in_frames(folder: Path, rows: Sequence[Observation], model: CameraModel) -> list[Tie]:
    frames: list[tuple[Triple, Image]] = []
    for name, reading in {
        row.frame: row.reading for row in rows if row.frame.lower().endswith(".jpg")
    }.items():
        path = folder / Path(name).name
        image = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) if path.is_file() else None
        if image is not None and image.shape[::-1] == model.resolution and len(frames) < _MOST_FRAMES:
            frames.append((reading, image))
    return find_ties(frames, model)
