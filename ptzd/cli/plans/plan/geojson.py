"""A plan as GeoJSON."""

from typing import Any

import numpy as np
import shapely

from ptzd.planning.geometry.footprint import stop_footprints
from ptzd.planning.plan import Plan
from ptzd.site import Site


def as_geojson(site: Site, plan: Plan) -> dict[str, Any]:
    """The footprint of each stop. A site with no origin has them in its own metres."""
    features = []
    for camera, stop, outline in stop_footprints(site, plan):
        # The hull winds as GeoJSON asks once reversed, and is a wedge for a camera at ground level.
        ring = np.array(shapely.MultiPoint(outline).convex_hull.buffer(0.01, quad_segs=1).exterior.coords)[
            ::-1
        ]
        if site.globe:
            ring = site.globe.to_earth([(x, y, site.ground_at(x, y)) for x, y in ring])[:, 1::-1]
        geometry = {"type": "Polygon", "coordinates": [ring.round(7 if site.globe else 2).tolist()]}
        features.append(
            {"type": "Feature", "geometry": geometry, "properties": {"camera": camera} | stop.as_json()}
        )
    return {"type": "FeatureCollection", "features": features}
