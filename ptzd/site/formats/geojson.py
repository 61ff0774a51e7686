"""GeoJSON (RFC 7946), and the older form with a coordinate system that QGIS can write."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ptzd.site.diagnostics import Diagnostic, SiteError
from ptzd.site.formats.feature import Feature, Kind
from ptzd.site.formats.text import read_text

_KINDS: dict[str, Kind] = {"Point": "point", "LineString": "line", "Polygon": "polygon"}


def read_geojson(path: Path) -> tuple[list[Feature], str | None]:
    """Read a file's features, and the coordinate system that it states. Raises SiteError."""
    try:
        documents = _documents(read_text(path))
        listed = [
            item
            for document in documents
            for item in (document["features"] if document["type"] == "FeatureCollection" else [document])
        ]
        system = (documents[0].get("crs") or {}).get("properties", {}).get("name")
        return [feature for item in listed for feature in _features(item)], system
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


def shapes(geometry: Any, properties: dict[str, Any], line: int = 0) -> list[Feature]:
    """Return a feature for each part of a GeoJSON geometry."""
    try:
        found = list(_parts(geometry, properties, line)) if geometry else []
    except (KeyError, TypeError, AttributeError, IndexError, ValueError):
        return [Feature(properties, line, "other", trouble="its shape cannot be read")]
    return found or [Feature(properties, line, "other", trouble="it has no shape")]


def _documents(text: str) -> list[Any]:
    """Parse one JSON document, or one on each line, as Overture and GDAL can write them."""
    text = text.replace("\x1e", "")
    try:
        return [json.loads(text)]
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        try:
            return [json.loads(line) for line in text.splitlines() if line.strip()]
        except json.JSONDecodeError:
            raise error from None


def _features(item: Any) -> list[Feature]:
    if not isinstance(item, dict) or not isinstance(properties := item.get("properties") or {}, dict):
        return [Feature({}, 0, "other", trouble="it is no GeoJSON feature")]
    if isinstance(properties.get("tags"), dict):  # OpenStreetMap's, in some exports
        properties = {key: value for key, value in properties.items() if key != "tags"} | properties["tags"]
    return shapes(item.get("geometry", item), {"id": item.get("id")} | properties)


def _parts(geometry: Any, properties: dict[str, Any], line: int) -> Iterator[Feature]:
    kind = geometry["type"]
    if kind == "GeometryCollection":
        yield from (feature for part in geometry["geometries"] for feature in _parts(part, properties, line))
    elif kind.startswith("Multi"):
        for part in geometry["coordinates"]:
            yield from _parts({"type": kind.removeprefix("Multi"), "coordinates": part}, properties, line)
    elif written := geometry["coordinates"]:
        rings = written if kind == "Polygon" else [written if kind == "LineString" else [written]]
        if places := [[lon, lat, *rest[:1]] for lon, lat, *rest in rings[0]]:
            yield Feature(
                properties,
                line,
                _KINDS[kind],
                places,
                holes=[[list(place) for place in ring] for ring in rings[1:]],
            )
