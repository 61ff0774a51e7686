"""The ground's height in the site's frame: level, curving away with the earth, or from terrain."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from ptzd.site.formats.geotiff import Elevations, elevations_of, metres_in
from ptzd.site.model.globe import Globe, drop
from ptzd_calibration.rotations import Floats


@dataclass(frozen=True)
class Terrain:
    """A file of elevations."""

    path: str
    stamp: tuple[int, int]
    """The file's size and time, so that a reload notices another."""

    unit: str | None = None
    """Of its heights, if the site file says."""

    @classmethod
    def open(cls, written: Any, folder: Path | None = None) -> "Terrain":
        """Take a file's name, or `file` and `unit`. Raises ValueError."""
        if isinstance(written, Terrain):
            return written
        keys = written if isinstance(written, dict) else {"file": written}
        path, unit = keys.get("file"), keys.get("unit")
        if not isinstance(path, str) or keys.keys() - {"file", "unit"}:
            raise ValueError(
                "give the name of a GeoTIFF file of elevations, or {file: hills.tif, unit: feet}"
            )
        if unit is not None and metres_in(str(unit)) is None:
            raise ValueError("its unit is not known; give metres, feet, US survey feet, or centimetres")
        path = str((folder / path).absolute()) if folder else path
        try:
            status = Path(path).stat()
        except OSError as error:
            raise ValueError(f"{path} cannot be read: {error.strerror}; check the path") from None
        terrain = cls(path, (status.st_size, status.st_mtime_ns), unit)
        terrain.elevations  # noqa: B018
        return terrain

    @property
    def elevations(self) -> Elevations:
        """The file's heights. They are read once for each `stamp`."""
        return elevations_of(self.path, self.stamp, self.unit)

    def at(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Return the height at each place, or NaN where the file has no data."""
        return self.elevations.at(self.elevations.cells(lat, lon))

    def why_unknown(self, lat: float, lon: float) -> str:
        """Say why the file has no height for a place."""
        off = not self.elevations.covers(self.elevations.cells(lat, lon))
        return f"is {'off the edge of' if off else 'in a hole in'} {Path(self.path).name}"


TerrainFile = Annotated[
    Terrain,
    PlainValidator(lambda written: Terrain.open(written)),
    PlainSerializer(repr),
    WithJsonSchema({"type": ["string", "object"], "examples": ["hills.tif"]}),
]


@dataclass(frozen=True)
class Ground:
    """The surface that the site stands on."""

    level: float = 0.0
    is_stated: bool = False
    """Whether the site file gives `level`."""
    globe: Globe | None = None
    terrain: Terrain | None = None

    def at(self, places: ArrayLike) -> Floats:
        """Return the z under each x and y of the last axis, or NaN where the terrain has no data."""
        x, y = np.moveaxis(np.asarray(places, float)[..., :2], -1, 0)
        if self.globe is None:
            return np.full(np.shape(x), self.level)
        z = self.level - drop(x, y)
        for _ in range(3 if self.terrain and np.size(x) else 0):  # far from the origin, down is not along z
            assert self.terrain
            lat, lon, height = np.moveaxis(
                self.globe.to_earth(np.stack([x, y, np.nan_to_num(z)], axis=-1)), -1, 0
            )
            z = np.nan_to_num(z) + self.terrain.at(lat, lon) - height
        return z

    def under(self, places: ArrayLike) -> Floats:
        """Return each x and y with the ground's z."""
        flat = np.asarray(places, float)[..., :2]
        return np.concatenate([flat, self.at(flat)[..., None]], axis=-1)

    def why_unknown(self, place: ArrayLike) -> str:
        """Say why the terrain has no height for a place."""
        assert self.globe and self.terrain
        lat, lon, _ = self.globe.to_earth([*np.asarray(place, float)[:2], 0]).tolist()
        return self.terrain.why_unknown(lat, lon)

    @property
    def spacing(self) -> float:
        """The metres within which the ground is as good as a plane."""
        return self.terrain.elevations.spacing if self.terrain else 500.0 if self.globe else np.inf
