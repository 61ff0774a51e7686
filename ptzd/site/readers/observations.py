"""Observation files: pixels in frames whose pose is known."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from pydantic import ConfigDict, Field, ValidationError

from ptzd.site.diagnostics import Diagnostic, Located, SiteError
from ptzd.site.formats.tables import read_table
from ptzd.site.model.site import Site
from ptzd.site.model.values import Metres, Section
from ptzd.site.plain_errors import explain
from ptzd.site.readers.places import place_arguments

COLUMNS = ("frame", "pan", "tilt", "zoom", "u", "v", "landmark", "x", "y", "z")
_NUMERIC = ("pan", "tilt", "zoom", "u", "v", "x", "y", "z")


class Observation(Section):
    """One row of an observation file. A row with no pixel only records a frame's pose."""

    model_config = ConfigDict(extra="ignore")

    frame: str = ""
    pan: Annotated[float, Field(ge=-720, le=720)]
    tilt: Annotated[float, Field(ge=-270, le=270)]
    zoom: Annotated[float, Field(ge=0.9, le=1000)]
    u: float | None = None
    v: float | None = None
    landmark: str = ""
    x: Metres | None = None
    y: Metres | None = None
    z: Metres | None = None
    camera: str | None = None

    @property
    def reading(self) -> tuple[float, float, float]:
        """The pan, tilt and zoom that the driver read."""
        return self.pan, self.tilt, max(1.0, self.zoom)

    @property
    def pixel(self) -> tuple[float, float] | None:
        """The pixel's u and v, if the row has them."""
        return None if self.u is None or self.v is None else (self.u, self.v)

    @property
    def position(self) -> tuple[float, float, float] | None:
        """The landmark's x, y and z, if the row has them."""
        return None if self.x is None or self.y is None or self.z is None else (self.x, self.y, self.z)


def read_observations(path: Path, site: Site, camera: str | None) -> list[tuple[Observation, Located]]:
    """Read a file's observations, each with its row for error messages. Raises SiteError.

    `camera` is that of the rows which name none.
    """
    rows = read_table(path, ("pan", "tilt", "zoom", "u", "v"), (*COLUMNS, "camera", "lat", "lon"), _NUMERIC)
    resolutions = {name: aimed.resolution for name, aimed in site.cameras.items() if not aimed.presets}
    found, problems = [], []
    for row in rows:
        try:
            if "lat" in row or "lon" in row:
                place_arguments(site, row)
                row.update(zip("xyz", row.pop("position"), strict=True))
            observation = Observation.model_validate({"camera": camera} | row)
        except ValidationError as error:
            problems += [row.problem(*fault) for fault in explain(error, Observation)]
            continue
        except ValueError as error:
            problems.append(row.problem((), str(error)))
            continue
        if fault := _fault(observation, row, resolutions):
            problems.append(row.problem((), fault))
        found.append((observation, row))
    if problems or not rows:
        raise SiteError(*problems or [Diagnostic(str(path), 0, "has no rows below its header")])
    return found


def _fault(observation: Observation, row: Located, resolutions: Mapping[str, tuple[int, int]]) -> str | None:
    for group in ("uv", "xyz"):
        if 0 < len(missing := [key for key in group if key not in row]) < len(group):
            return f"{', '.join(missing)} is empty; fill in all of {', '.join(group)}"
    if observation.camera is None or observation.camera not in resolutions:
        return (
            f"name its camera, with --camera or a camera column: one of {', '.join(list(resolutions)[:20])}"
        )
    width, height = resolutions[observation.camera]
    if (pixel := observation.pixel) and not (-1 <= pixel[0] <= width + 1 and -1 <= pixel[1] <= height + 1):
        return f"the pixel is outside the camera's resolution, {width}x{height}; click in frames of that size"
    return None
