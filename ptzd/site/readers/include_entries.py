"""From the features that a section takes from one file to its entries."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any

from ptzd.site.diagnostics import Diagnostic, KeyPath, Level, Located
from ptzd.site.formats.feature import Feature
from ptzd.site.readers import include_heights, include_outlines
from ptzd.site.readers.include_columns import Columns
from ptzd.site.readers.include_reference import OUTLINE_KEYS, OWN_METRES, Reference
from ptzd.site.readers.include_sources import Source
from ptzd.site.readers.include_values import Row, fault_in

_SUMS = {"total", "totals", "subtotal", "grand total", "sum"}
_LONGEST_NAME = 90
_HEIGHTS = {"z", "height"}


class Entries:
    """Makes one section's entries from the features of a file.

    On a map, a fault costs one value or one feature. In a table or a privacy zone, it is an error.
    """

    def __init__(
        self,
        section: str,
        source: Source,
        reference: Reference,
        columns: Columns,
        datum: include_heights.Datum,
    ) -> None:
        self._section = section
        self._source = source
        self._reference = reference
        self._columns = columns
        self._datum = datum
        self._forgiving = source.is_map and section != "privacy"
        self._on_the_datum = self._some_have_z = False
        self.found = Located(str(source.path), source.header_line)
        self.problems: list[Diagnostic] = []
        self._written_names: set[str] = set()

    def fill(self, features: list[Feature]) -> None:
        """Put an entry for each feature into `found`, and what is wrong into `problems`."""
        rows = [Row(self.found.file, feature, self._columns) for feature in features]
        names = [self._name(row, number) for number, row in enumerate(rows, 1)]
        self._written_names = set(names)
        for name, row in zip(names, rows, strict=True):
            self._check_values(name, row)
        self._on_the_datum = self._section == "obstacles" and "height" not in self._reference.columns
        self._on_the_datum &= include_heights.roofs_are_on_the_datum(rows, self._datum)
        self._some_have_z = not self._source.is_map and any(row.keys() & {"z", "elevation"} for row in rows)
        unused = Counter[str]()
        for number, (name, row, feature) in enumerate(zip(names, rows, features, strict=True), 1):
            try:
                for entry in self._entries(name, row, feature):
                    self._put(name, number, entry)
            except ValueError as error:
                self._refuse(row, name, str(error), "it is left out")
            row.count_spare(unused)
        told = [*self._columns.report(unused, is_table=bool(self._source.header_line))]
        told += include_heights.doubts(self._source.features, self._datum, on_the_datum=self._on_the_datum)
        told += [] if features else [("has no rows below its header", Level.WARNING)]
        self.problems += [self.found.problem((), *finding) for finding in told]

    def _name(self, row: Row, number: int) -> str:
        name = row.pop("name", None) or row.spare.pop(self._source.name_column or "", None)
        if not name and self._source.is_map:
            overture = row.take_spare("names")
            name = row.take_spare("title") or (
                overture.get("primary") if isinstance(overture, dict) else None
            )
            name = (
                name
                or f"{self._section.removesuffix('s')} {row.take_spare('id') or row.spare.pop('@id', number)}"
            )
        plain = "".join(
            character
            for character in str(name or "")
            if character.isprintable()
            or unicodedata.category(character) in ("Zs", "Cf")
            or character in "\t\n\r"
        )
        safe = re.sub(r"[\t-\r]+", " ", re.sub("[/+]", "-", re.sub(r"\s*#\s*", " ", plain))).strip()
        if len(safe) > 100:
            safe = safe[:_LONGEST_NAME]
        if name and safe != name and "name" in row.headings:
            self._say(row, (safe,), "its name is changed, as it goes into MQTT topics", Level.NOTE)
        return safe

    def _check_values(self, name: str, row: Row) -> None:
        if self._section in ("cameras", "mounts"):
            for axis in ("pan", "tilt"):
                if re.fullmatch(r"[-+]?[\d.]+(?:,\d+)?°?", str(row.get(axis))) and fault_in(
                    self._section, axis, row[axis]
                ):
                    row.set_aside(axis)  # where it points now, and not its end stops
        for key in [key for key in row if self._source.is_map or key in (*_HEIGHTS, "elevation")]:
            if fault := fault_in(self._section, key, row[key]):
                del row[key]
                self._refuse(row, name, fault, "it is not used", row.headings[key])

    def _entries(self, name: str, row: Row, feature: Feature) -> Iterator[Located]:
        """Yield the entries for one feature. Raises ValueError."""
        if feature.trouble or (feature.kind in ("point", "row") and self._section in OUTLINE_KEYS):
            raise ValueError(f"{feature.trouble or 'it is no outline'}; draw it again as a polygon")
        row.join_ends()
        if feature.kind in ("point", "row"):
            self._place(name, row, feature)
            yield self._entry(row)
            return
        keeps_holes = self._section == "obstacles"  # to fill one in a zone or a target errs on the safe side
        if feature.holes and not keeps_holes:
            self._say(row, (name,), "its holes are filled in", Level.WARNING)
        corners, *holes = (
            [self._in_degrees(*corner) for corner in include_outlines.corners_of(ring)]
            for ring in (feature.places, *(ring for ring in feature.holes if keeps_holes and len(ring) > 3))
        )
        key = self._shape_key(name, row, feature, corners)
        for height_key in ("z", "elevation"):
            row.set_aside(height_key)
        if self._section == "obstacles":
            self._give_a_height(name, row, feature, key, corners[0])
        in_metres = self._reference.crs == OWN_METRES
        drawn = [[corners]] if key == "line" else [[corners, *holes]]
        shapes = drawn if key == "line" else include_outlines.polygons(corners, holes, in_metres=in_metres)
        if shapes != drawn:
            self._say(row, (name,), "its outline touches or crosses itself, and is mended", Level.NOTE)
        for shape in shapes:
            outline, *inner = (
                [[x, y] if in_metres else {"lon": x, "lat": y} for x, y in ring] for ring in shape
            )
            yield self._entry(row, **{key: outline}, **({"holes": inner} if inner and keeps_holes else {}))

    def _place(self, name: str, row: Row, feature: Feature) -> None:
        if feature.kind == "row" and not self._reference.crs:
            row.split_lat_and_lon()
        include_heights.settle_point(
            row, feature, self._datum, is_camera=self._section in ("cameras", "mounts")
        )
        if self._some_have_z and not (row.keys() | self._reference.defaults.keys()) & _HEIGHTS:
            raise ValueError("z is empty, while other rows have one; fill it in")
        if feature.kind == "row" and name.lower() in _SUMS:
            raise ValueError("it looks like a row of sums; remove or rename it")
        if row.keys() >= {"x", "y", "lat", "lon"}:
            row.set_aside("x")
            row.set_aside("y")
        if feature.places and self._reference.crs == OWN_METRES:
            row["x"], row["y"] = feature.places[0][:2]
        elif feature.places:
            row["lon"], row["lat"] = self._in_degrees(*feature.places[0][:2])
        elif self._source.to_degrees and row.keys() >= {"x", "y"}:
            row["lon"], row["lat"] = self._in_degrees(row.pop("x"), row.pop("y"))

    def _in_degrees(self, x: Any, y: Any) -> tuple[float, float]:
        try:
            x, y = float(x), float(y)
        except (TypeError, ValueError):
            raise ValueError("its coordinates are not numbers") from None
        if self._source.to_degrees:
            return self._source.to_degrees(x, y)
        if max(abs(x), abs(y)) > 360 and self._reference.crs != OWN_METRES:
            raise ValueError(
                "its coordinates look projected; give the file their system, like 'crs: EPSG:32632'"
            )
        return x, y

    def _shape_key(self, name: str, row: Row, feature: Feature, corners: include_outlines.Corners) -> str:
        if self._section == "targets":
            return feature.kind
        if self._section == "obstacles":
            is_wall = not feature.is_closed or ("barrier" in row.spare and "building" not in row.spare)
            return "line" if is_wall else "footprint"
        if not feature.is_closed:
            level = Level.NOTE if include_outlines.is_nearly_closed(corners) else Level.SERIOUS
            self._say(row, (name,), "it is an open line, and is closed from its end to its start", level)
        return "polygon"

    def _give_a_height(
        self, name: str, row: Row, feature: Feature, key: str, place: tuple[float, float]
    ) -> None:
        is_a_z = self._on_the_datum and "height" in row and key == "footprint"
        include_heights.settle_obstacle(row, feature, self._datum, place)
        height = row.get("height", self._reference.defaults.get("height"))
        if height is None:
            height = include_heights.ASSUMED[key]
            fix = "give the file 'defaults: {height: ...}'"
            self._say(row, (name,), f"it has no height, so {height:g} m is assumed; {fix}", Level.SERIOUS)
        row["height"] = height if is_a_z or key == "line" else self._datum.roof(float(height))

    def _entry(self, row: Row, **shape: Any) -> Located:
        entry = Located(row.file, row.line)
        placed = _HEIGHTS if row.keys() & _HEIGHTS or "position" in row else {"z"} if shape else set()
        entry.update(
            {key: default for key, default in self._reference.defaults.items() if key not in placed}
            | row
            | shape
        )
        return entry

    def _put(self, name: str, number: int, entry: Located) -> None:
        if name in self.found:
            tries = (f"{name[:_LONGEST_NAME]} {suffix}" for suffix in count(number))
            name = next(
                tried for tried in tries if tried not in self.found and tried not in self._written_names
            )
            self._say(
                entry,
                (name,),
                "its name was in use, so it is numbered",
                Level.NOTE if self._source.is_map else Level.WARNING,
            )
        if name:
            self.found.put(name, entry, entry.line)
        else:
            self.problems.append(entry.problem((), "the row has no name"))

    def _refuse(self, row: Located, name: str, fault: str, outcome: str, *key: str) -> None:
        if self._forgiving:
            self._say(row, (name, *key), f"{fault}; {outcome}", Level.SERIOUS)
        else:
            self._say(row, (name, *key), fault, Level.ERROR)

    def _say(self, row: Located, path: KeyPath, message: str, level: Level) -> None:
        self.problems.append(row.problem((self._section, *path), message, level))
