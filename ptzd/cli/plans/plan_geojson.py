"""A plan as GeoJSON."""

from typing import Any

import numpy as np
import shapely

from ptzd.planning.geometry.footprint import stop_footprints
from ptzd.planning.parts.folding import folded
from ptzd.planning.plan import Plan
from ptzd.site import Site
from ptzd.site.model.part import wholes


def as_geojson(site: Site, plan: Plan) -> dict[str, Any]:
    """Return the footprint of each stop, and each blind stretch. A site with no origin has them in its own metres."""
    features = []
    for camera, stop, outline in stop_footprints(site, plan):
        shape = shapely.MultiPoint(outline).convex_hull.buffer(
            0.01, quad_segs=1
        )  # a wedge, from ground level
        features.append(
            _feature(site, shape, {"camera": camera} | stop.as_json() | {"targets": wholes(stop.targets)})
        )
    for name, promise in folded(plan, site.targets).targets.items():
        for stretch in promise.blind or ():
            about = {"target": name, "blind": stretch["share"], "why": stretch["why"]}
            features.append(_feature(site, shapely.geometry.shape(stretch["geometry"]), about))
    return {"type": "FeatureCollection", "features": features}


def _feature(site: Site, shape: Any, properties: dict[str, Any]) -> dict[str, Any]:
    def placed(points: Any) -> Any:
        if site.globe is None:
            return points.round(2)
        return site.globe.to_earth(np.nan_to_num(site.surface.under(points)))[:, 1::-1].round(7)

    geometry = shapely.geometry.mapping(shapely.orient_polygons(shapely.transform(shape, placed)))
    return {"type": "Feature", "geometry": geometry, "properties": properties}
