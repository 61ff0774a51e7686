"""GeoJSON (RFC 7946), and the older form with a coordinate system that QGIS can write."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ptzd.site.diagnostics import Diagnostic, SiteError
from ptzd.site.formats.maps.feature import Feature
from ptzd.site.formats.text import read_text


def read_geojson(path: Path) -> list[Feature]:
    try:
        document = json.loads(read_text(path))
        listed = document["features"] if document["type"] == "FeatureCollection" else [document]
        features = [
            feature
            for item in listed
            for feature in _shapes(
                item.get("geometry", item), {"id": item.get("id")} | (item.get("properties") or {})
            )
        ]
        system = (document.get("crs") or {}).get("properties", {}).get("name", "CRS84")
        return features if system.endswith(("CRS84", ":4326")) else _in_degrees(features, system, path)
    except json.JSONDecodeError as error:
        raise SiteError(
            Diagnostic(str(path), error.lineno, f"not valid JSON: {error.msg}; export it again")
        ) from None
    except RecursionError:
        raise SiteError(Diagnostic(str(path), 0, "is nested too deeply to be GeoJSON")) from None
    except (KeyError, TypeError, AttributeError, IndexError, ValueError):
        raise SiteError(
            Diagnostic(str(path), 0, "is not a GeoJSON FeatureCollection; export it again")
        ) from None


def _shapes(geometry: Any, properties: dict[str, Any]) -> Iterator[Feature]:
    kind = geometry["type"] if geometry else None
    if kind == "GeometryCollection":
        yield from (feature for part in geometry["geometries"] for feature in _shapes(part, properties))
    elif kind and kind.startswith("Multi"):
        for part in geometry["coordinates"]:
            yield from _shapes({"type": kind.removeprefix("Multi"), "coordinates": part}, properties)
    elif kind == "Point":
        yield Feature(properties, 0, [_place(geometry["coordinates"])], is_outline=False)
    elif kind in ("Polygon", "LineString"):
        rings = geometry["coordinates"] if kind == "Polygon" else [geometry["coordinates"]]
        if kind == "Polygon" or rings[0][0] == rings[0][-1]:
            yield Feature(
                properties, 0, list(map(_place, rings[0])), is_outline=True, has_holes=len(rings) > 1
            )


def _place(coordinates: Any) -> list[Any]:
    lon, lat, *rest = coordinates
    return [lon, lat, *rest[:1]]


def _in_degrees(features: list[Feature], system: str, path: Path) -> list[Feature]:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        convert = Transformer.from_crs(system, "OGC:CRS84", always_xy=True).transform
    except ProjError:
        raise SiteError(
            Diagnostic(str(path), 0, "its coordinate system is not known; export it as WGS 84")
        ) from None
    return [
        replace(own, places=[[*convert(*place[:2]), *place[2:]] for place in own.places]) for own in features
    ]
