"""A made-up landscape, as a GeoTIFF."""

import numpy as np
import pyproj
import rasterio

LAT, LON = 47.0, 9.0
PLAIN = 500.0
_LOCAL = pyproj.CRS(proj="aeqd", lat_0=LAT, lon_0=LON, datum="WGS84")


def height(x, y):
    """A plain, with a ridge 60 m high that runs east and west 400 m north of the origin."""
    return PLAIN + 60 * np.exp(-(((y - 400) / 100) ** 2)) + 0 * x


def write_terrain(path, crs="EPSG:32632", *, feet=False, hole=None, size=200):
    """It reaches about a kilometre each way. A `hole` of 40 m lies round that x and y."""
    to_file = pyproj.Transformer.from_crs(_LOCAL, crs, always_xy=True)
    west, south, east, north = to_file.transform_bounds(-1000, -1000, 1000, 1000)
    step = ((east - west) / size, (north - south) / size)
    columns, rows = np.meshgrid(np.arange(size) + 0.5, np.arange(size) + 0.5)
    x, y = to_file.transform(west + step[0] * columns, north - step[1] * rows, direction="INVERSE")
    grid = height(x, y) / (0.3048 if feet else 1)
    if hole:
        grid[np.hypot(x - hole[0], y - hole[1]) < 40] = -32768
    transform = rasterio.Affine(step[0], 0, west, 0, -step[1], north)
    with rasterio.open(path, "w", "GTiff", size, size, 1, crs, transform, "float32") as raster:
        raster.write(grid.astype("float32"), 1)
        raster.units = ["ft" if feet else "m"]
    return {"terrain": path.name, "origin": {"lat": LAT, "lon": LON}}
