"""Sections that name a file in place of their entries."""

import difflib
import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ptzd.site.diagnostics import Diagnostic, Located, SiteError
from ptzd.site.formats.maps.feature import Feature
from ptzd.site.formats.tables import key_of, read_table
from ptzd.site.model.camera import Camera, Mount
from ptzd.site.model.site import Area, Landmark, Obstacle, PrivacyZone, Target
from ptzd.site.readers.coordinates import OUTLINE_KEYS, PLACE_KEYS

SECTIONS: dict[str, type[BaseModel]] = {
    "cameras": Camera,
    "mounts": Mount,
    "targets": Target,
    "landmarks": Landmark,
    "obstacles": Obstacle,
    "areas": Area,
    "privacy": PrivacyZone,
}
_ENDS = ("pan_min", "pan_max", "tilt_min", "tilt_max")
_TEXT_KEYS = {
    "name",
    "model",
    "url",
    "username",
    "password",
    "certificate",
    "media_profile",
    "stream",
    "frigate",
}
_TEXT_KEYS |= {"resolution", "pan", "tilt", "position", "lat", "lon", "sides", "rest"}
_SUMS = {"total", "totals", "subtotal", "grand total", "sum"}
_TABLES = (".csv", ".tsv", ".txt")
_MAPS = (".geojson", ".json", ".kml", ".kmz")


class Includes:
    """Rewrites a document in place."""

    def __init__(self, document: Located, folder: Path) -> None:
        self.problems: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []
        self._document = document
        for section in SECTIONS:
            if isinstance(reference := document.get(section), str):
                name, _, layer = reference.partition("#")
                document[section] = entries = Located(document.file, document.lines[section])
                try:
                    self._fill(entries, section, folder / name.strip(), layer.strip())
                except SiteError as error:
                    self.problems += error.problems

    def _fill(self, entries: Located, section: str, path: Path, layer: str) -> None:
        known = _keys_of(section)
        suffix = path.suffix.lower()
        if suffix in _TABLES and section not in OUTLINE_KEYS:
            rows = read_table(path, ["name"], known, known - _TEXT_KEYS)
        elif suffix in _MAPS:
            rows = list(self._map_rows(section, path, layer))
        else:
            kinds = "GeoJSON, KML or KMZ" if section in OUTLINE_KEYS else "CSV, GeoJSON, KML or KMZ"
            raise SiteError(
                self._document.problem(
                    (section,), f"needs 'name: value' entries, or the name of a {kinds} file"
                )
            )
        entries.file = str(path)
        has_heights = any("z" in row for row in rows)
        self._drop_strange_keys(rows, known, noted=suffix in _TABLES)
        for row in rows:
            name = row.pop("name", "")
            if not name or name in entries:
                earlier = f"{name!r} is already used" + (
                    f" on line {entries.lines[name]}" if entries.lines.get(name) else ""
                )
                self.problems.append(
                    row.problem((), f"{earlier}; rename or remove one" if name else "the row has no name")
                )
                continue
            if suffix in _TABLES and name.lower() in _SUMS:
                self.problems.append(
                    row.problem((), f"{name!r} looks like a row of sums; remove or rename it")
                )
            if suffix in _TABLES and has_heights and "z" not in row:
                self.problems.append(row.problem((), "z is empty, while other rows have one; fill it in"))
            for axis in ("pan", "tilt"):
                if ends := [row.pop(key) for key in _ENDS if key.startswith(axis) and key in row]:
                    row[axis] = ends
            entries.put(name, row, row.line)

    def _drop_strange_keys(self, rows: list[Located], known: frozenset[str], *, noted: bool) -> None:
        """People keep notes and styles beside their data. Only what looks like a slip is a fault."""
        first_rows = {key: row for row in reversed(rows) for key in row if key not in known}
        for key, row in first_rows.items():
            if meant := difflib.get_close_matches(key, known, n=1, cutoff=0.8):
                self.problems.append(row.problem((key,), f"unknown column; did you mean {meant[0]!r}?"))
            elif noted:
                self.warnings.append(row.problem((key,), "warning: ptzd has no use for this column"))
        for row in rows if first_rows else ():
            for key in row.keys() - known:
                del row[key]

    def _map_rows(self, section: str, path: Path, layer: str) -> Iterator[Located]:
        outline_key = OUTLINE_KEYS.get(section)
        used = set[str]()
        for number, feature in enumerate(_chosen(_read_map(path), section, path, layer), 1):
            row = Located(str(path), feature.line)
            row.update(
                (key_of(key), _as_text(value))
                for key, value in feature.properties.items()
                if value not in (None, "")
            )
            name = str(
                row.get("name") or row.get("title") or f"{section.removesuffix('s')} {row.get('id', number)}"
            )
            row["name"] = f"{name} {number}" if outline_key and name in used else name
            used.add(name)
            for key in PLACE_KEYS[:3] + PLACE_KEYS[4:]:  # columns that the layer was once made from
                row.pop(key, None)
            if outline_key:
                self._outline(row, feature, outline_key)
            else:
                self._point(row, feature)
            if feature.has_holes:
                self.warnings.append(row.problem((section, name), "warning: its holes are filled in"))
            yield row

    def _point(self, row: Located, feature: Feature) -> None:
        row["lon"], row["lat"], *altitude = feature.places[0]
        if "height" in row:
            row.setdefault("z", self._above_ground(row.pop("height")))
        elif altitude:
            row.setdefault("z", self._above_ground(altitude[0]) if feature.above_ground else altitude[0])

    def _outline(self, row: Located, feature: Feature, key: str) -> None:
        row[key] = [{"lon": place[0], "lat": place[1]} for place in feature.places]
        roof = next(iter(feature.places[0][2:]), 0)
        if key == "footprint" and str(roof).strip("0.") and "height" not in row:
            row["height"] = self._above_ground(roof) if feature.above_ground else roof

    def _above_ground(self, height: Any) -> Any:
        try:
            return float(self._document.get("ground", 0)) + float(height)
        except (TypeError, ValueError):
            return height  # it is reported where it is used


@cache
def _keys_of(section: str) -> frozenset[str]:
    fields = {name for name, field in SECTIONS[section].model_fields.items() if not field.exclude}
    return frozenset(
        {
            "name",
            *fields,
            *(() if section in OUTLINE_KEYS else PLACE_KEYS),
            *(_ENDS if "pan" in fields else ()),
        }
    )


def _read_map(path: Path) -> list[Feature]:
    from ptzd.site.formats.maps.geojson import read_geojson
    from ptzd.site.formats.maps.kml import read_kml

    return read_kml(path) if path.suffix.lower().startswith(".km") else read_geojson(path)


def _chosen(features: list[Feature], section: str, path: Path, layer: str) -> list[Feature]:
    """One map can serve every section, if its folders or a `layer` property are named after them."""

    def layers(feature: Feature) -> set[str]:
        named = (str(value) for key, value in feature.properties.items() if key.lower() == "layer")
        return {name.strip().lower() for name in (*feature.folders, *named)}

    shaped = [feature for feature in features if feature.is_outline == (section in OUTLINE_KEYS)]
    chosen = [feature for feature in shaped if (layer or section).lower() in layers(feature)]
    chosen = chosen or (
        [] if layer else [feature for feature in shaped if not layers(feature) & SECTIONS.keys()]
    )
    if not chosen:
        shapes = "polygons" if section in OUTLINE_KEYS else "points"
        where = f" in the folder {layer!r}" if layer else ""
        raise SiteError(Diagnostic(str(path), 0, f"has no {shapes}{where} to use as {section}"))
    return chosen


def _as_text(value: Any) -> Any:
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        return unicodedata.normalize("NFC", str(value).strip())
    return value
