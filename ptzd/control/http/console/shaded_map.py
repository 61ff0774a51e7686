"""The map's background, on a site with terrain."""

import io

import numpy as np

from ptzd.planning.geometry.relief import map_bounds, shading
from ptzd.site import Site


def shaded_map(site: Site) -> bytes:
    """The terrain as a PNG, clear where there is no data."""
    from PIL import Image

    light = shading(site.surface, map_bounds(site))
    pixels = np.stack([40 + 200 * np.nan_to_num(light), 150 * np.isfinite(light)], axis=-1).astype(np.uint8)
    Image.fromarray(pixels).save(png := io.BytesIO(), "PNG")
    return png.getvalue()
