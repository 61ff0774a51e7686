"""Elevations from a GeoTIFF in any coordinate system. Only the window that is asked about is read."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ptzd_calibration.rotations import Floats

MOST_CELLS = 150_000_000
_SPARE_CELLS = 128
_PLAUSIBLE = (-1000, 9000)
"""Metres. Files that declare no value for holes still mark them, with the likes of -32768."""
_FOOT = 0.3048


class Elevations:
    """The heights in one GeoTIFF file.

    A cell is a column and a row, counted so that whole numbers fall on the samples.
    """

    def __init__(self, path: str, stated_unit: str | None = None) -> None:
        """Read the file's header. Raises ValueError. `stated_unit` outranks the file's unit of height."""
        from pyproj import CRS, Geod, Transformer

        self._path = path
        with _opened(path) as raster:
            if not raster.crs or raster.transform.is_identity:
                raise ValueError("has no coordinate system; export it as a GeoTIFF with one")
            if raster.count >= 3 and raster.dtypes[0] == "uint8":
                raise ValueError("is a picture, and holds no elevations; export the elevation model itself")
            system = CRS.from_wkt(raster.crs.to_wkt())
            self._size = np.array([raster.width, raster.height])
            to_map = np.reshape(raster.transform[:6], (2, 3))
            upward = [axis.unit_conversion_factor for axis in system.axis_info if axis.direction == "up"]
            known = metres_in(stated_unit) or metres_in(raster.units[0]) or next(iter(upward), None)
            grid_unit = system.axis_info[0].unit_conversion_factor if system.is_projected else 1.0
            is_in_feet = abs(grid_unit - _FOOT) < 1e-3
            unit = known or (grid_unit if is_in_feet else 1.0)
            self.guessed_unit = None if known else "feet" if is_in_feet else "metres"
            self.is_safe_guess = not (is_in_feet or raster.units[0])
            self._scale, self._offset = unit * raster.scales[0], unit * raster.offsets[0]
        if system.geodetic_crs is None:
            raise ValueError("has a coordinate system that is not tied to the earth; export it in another")
        self._corner, self._to_cells = to_map[:, 2], np.linalg.inv(to_map[:, :2])
        self._project = Transformer.from_crs("OGC:CRS84", system.to_2d(), always_xy=True)
        self._middle = (to_map @ [*self._size / 2, 1])[0] if system.is_geographic else None
        around = to_map @ (
            np.array([[0, 1, 0], [0, 0, 1], [1, 1, 1]]) + np.append(self._size / 2, 0)[:, None]
        )
        lons, lats = self._project.transform(around[0].tolist(), around[1].tolist(), direction="INVERSE")
        self.spacing = float(
            min(Geod(ellps="WGS84").inv([lons[0]] * 2, [lats[0]] * 2, lons[1:], lats[1:])[2])
        )
        """Metres between samples, about."""
        self._window = (np.zeros(2, int), np.zeros((0, 0), np.float32))
        self._lock = threading.Lock()

    def cells(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Convert latitudes and longitudes to cells."""
        x, y = np.array(self._project.transform(np.ravel(lon).tolist(), np.ravel(lat).tolist()))
        if self._middle is not None:  # some run from 0 to 360, or across the date line
            x = self._middle + (x - self._middle + 180) % 360 - 180
        places = np.nan_to_num(np.column_stack([x, y]), nan=1e15, posinf=1e15, neginf=-1e15)
        return np.asarray((places - self._corner) @ self._to_cells.T - 0.5).reshape(*np.shape(lat), 2)

    def covers(self, cells: Floats) -> Any:
        """Return for each cell whether it lies inside the file."""
        return ((cells >= -0.5) & (cells <= self._size - 0.5)).all(axis=-1)

    def load(self, cells: Floats) -> None:
        """Read the part of the file round these cells. Raises ValueError."""
        inside = np.clip(cells, 0, self._size - 1)
        self._holding(inside.min(axis=0), inside.max(axis=0))

    def at(self, cells: Floats) -> Floats:
        """Interpolate the height in metres at each cell. It is NaN off the edge, and beside a hole."""
        inside = self.covers(cells)
        found = np.full(inside.shape, np.nan)
        if not inside.any():
            return found
        columns, rows = (np.clip(cells[..., axis][inside], 0, self._size[axis] - 1) for axis in (0, 1))
        try:
            first, grid = self._holding(
                np.array([columns.min(), rows.min()]), np.array([columns.max(), rows.max()])
            )
        except ValueError:  # far outside what `load` was asked for, or the file has gone
            return found
        columns, rows = columns - first[0], rows - first[1]
        left, top = columns.astype(np.intp), rows.astype(np.intp)
        across, down = columns - left, rows - top
        flat, width = grid.ravel(), grid.shape[1]
        index = top * width + left
        upper = flat[index] * (1 - across) + flat[index + 1] * across
        lower = flat[index + width] * (1 - across) + flat[index + width + 1] * across
        found[inside] = upper * (1 - down) + lower * down
        return found

    def _holding(self, low: Floats, high: Floats) -> tuple[Any, Any]:
        """Return the first cell of a window that holds these, and its grid, with the last row and column repeated."""
        with self._lock:
            first, grid = self._window
            end = first + grid.shape[::-1] - 1
            if not grid.size or (low < first).any() or (high > end - 1).any():
                low = np.maximum(low.astype(int) - _SPARE_CELLS, 0)
                high = np.minimum(high.astype(int) + _SPARE_CELLS, self._size)
                if grid.size and np.prod(np.maximum(high, end) - np.minimum(low, first)) <= MOST_CELLS:
                    low, high = np.minimum(low, first), np.maximum(high, end)
                self._window = (low, np.pad(self._read(low, high), (0, 1), "edge"))
            return self._window

    def _read(self, low: Any, high: Any) -> Any:
        if np.prod(high - low) > MOST_CELLS:
            raise ValueError(
                f"the site spans more than {MOST_CELLS:,} of its cells; resample it more coarsely"
            )
        with _opened(self._path) as raster:
            window = ((low[1], high[1]), (low[0], high[0]))
            grid = raster.read(1, window=window, masked=True, out_dtype="float32").filled(np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            grid = grid * np.float32(self._scale) + np.float32(self._offset)
            return np.where((grid > _PLAUSIBLE[0]) & (grid < _PLAUSIBLE[1]), grid, np.float32(np.nan))


@lru_cache(maxsize=2)
def elevations_of(path: str, stamp: tuple[int, int], unit: str | None) -> Elevations:
    """Open a file of elevations, once for each `stamp`, which tells its versions apart."""
    return Elevations(path, unit)


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    try:
        import rasterio
    except ImportError:
        raise ValueError("terrain needs an extra: pip install 'ptzd[terrain]'") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            # A Path and this driver, so that GDAL follows no address that a name or a file may hold.
            raster = rasterio.open(Path(path), driver="GTiff")
        with raster:
            yield raster
    except (rasterio.errors.RasterioError, OSError):
        raise ValueError("cannot be read as a GeoTIFF; export it again as one") from None


def metres_in(unit: str | None) -> float | None:
    """Return the size of a unit of height by its name, or None if that is not known."""
    name = (unit or "").strip().lower()
    if re.search("ft|foot|feet", name):
        return 1200 / 3937 if re.search("us|survey", name) else _FOOT
    metric = re.fullmatch(r"(centi|deci|milli|[cdm]|)(m|met(er|re)s?)( .*)?", name)
    return {"c": 0.01, "d": 0.1, "m": 0.001, "": 1.0}[metric[1][:1]] if metric else None
