"""Any kind of included file, as features in latitude and longitude."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from ptzd.errors import suggest
from ptzd.site.diagnostics import Diagnostic, SiteError, listed
from ptzd.site.formats import workbook
from ptzd.site.formats.feature import Feature
from ptzd.site.formats.geojson import read_geojson, shapes
from ptzd.site.formats.tables import MAX_ROWS, Table, key_of, parse_table
from ptzd.site.formats.text import read_text
from ptzd.site.readers.include_columns import Columns
from ptzd.site.readers.include_reference import OWN_METRES, Reference

_TABLES = (".csv", ".tsv", ".txt", *workbook.SUFFIXES)
_GEOJSON = (".geojson", ".json", ".geojsonl", ".geojsonseq", ".ndjson")
_KML = (".kml", ".kmz")
_NAMES = ("{}name", "{}id", "{}", "title", "label", "id", "devicename", "{}number", "{}no", "location")
Convert = Callable[[Any, Any], tuple[float, float]]


@dataclass(frozen=True)
class Source:
    """The features of one included file."""

    path: Path
    features: list[Feature]
    """The very same list for every section that names the same map."""
    to_degrees: Convert | None = None
    header_line: int = 0
    """Of a table."""
    name_column: str | None = None
    """What stands in for a table's missing one."""

    @property
    def is_map(self) -> bool:
        """Whether its features have shapes, and are not plain rows."""
        return not self.header_line or any(feature.kind != "row" for feature in self.features[:1])


class Sources:
    """Reads the included files of one site, each once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._map = cache(_read_map)
        self._drawn: dict[tuple[Path, str], list[Feature]] = {}
        self.workbooks: dict[Path, tuple[workbook.Workbook, set[str]]] = {}
        """Each with the sheets that were read."""

    def read(self, section: str, reference: Reference, columns: Columns) -> Source:
        """Read the file that a section names. Raises SiteError, or ValueError if the reference is at fault."""
        path = self._folder / reference.name
        if path.suffix.lower() in (*_GEOJSON, *_KML):
            features, stated = self._map(path)
            return Source(path, features, _converter(reference.crs or stated))
        if path.suffix.lower() not in _TABLES:
            raise ValueError(
                "needs 'name: value' entries, or the name of a CSV, xlsx, GeoJSON, KML or KMZ file"
            )
        sheet, text = self._text(path, section, reference)
        table = parse_table(text, str(path), columns.key_for, columns.numeric)
        source = Source(path, [], _converter(reference.crs), table.line)
        if wkt := next((heading for heading in table.headings if columns.key_for(heading) == "wkt"), None):
            if (path, sheet) not in self._drawn:
                self._drawn[path, sheet] = [
                    feature for row in table.rows for feature in _drawn(row, row.line, wkt)
                ]
            if any(not feature.trouble for feature in self._drawn[path, sheet]):
                return replace(source, features=self._drawn[path, sheet])
        rows = [Feature(row, row.line, "row") for row in table.rows]
        return replace(source, features=rows, name_column=_name_column(path, table, section, columns))

    def _text(self, path: Path, section: str, reference: Reference) -> tuple[str, str]:
        if path.suffix.lower() not in workbook.SUFFIXES:
            return "", read_text(path)
        if path not in self.workbooks:
            self.workbooks[path] = (workbook.Workbook(path, MAX_ROWS), set())
        book, read = self.workbooks[path]
        read.add(sheet := book.choose(reference.layer, section))
        return sheet, book.text(sheet)


def _read_map(path: Path) -> tuple[list[Feature], str | None]:
    from ptzd.site.formats.kml import read_kml

    return (read_kml(path), None) if path.suffix.lower() in _KML else read_geojson(path)


def _drawn(row: dict[str, Any], line: int, column: str) -> list[Feature]:
    import shapely

    properties = {heading: cell for heading, cell in row.items() if heading != column}
    shape = shapely.from_wkt(
        row.get(column, "").rpartition(";")[2], on_invalid="ignore"
    )  # after any SRID=4326;
    if shape is None:
        return [Feature(properties, line, "other", trouble=f"its {column} is no shape in WKT")]
    return shapes(shapely.geometry.mapping(shape), properties, line)


def _name_column(path: Path, table: Table, section: str, columns: Columns) -> str | None:
    if "name" in map(columns.key_for, table.headings):
        return None
    spare = {
        key_of(heading).replace("_", "").rstrip("."): heading
        for heading in table.headings
        if not columns.key_for(heading)
    }
    for candidate in (pattern.format(section.removesuffix("s")) for pattern in _NAMES):
        if candidate in spare:
            return spare[candidate]
    # Without a known heading this may be no header at all, but a row with a password.
    has = f"; it has {listed(table.headings, 20)}." if len(spare) < len(table.headings) else ""
    if (hint := suggest("name", spare)).startswith("did"):
        has = f"; {hint.rstrip('?')}?"
    fix = "Head a column so, or give the file 'columns: {name: HEADING}'"
    raise SiteError(Diagnostic(str(path), table.line, f"the header row lacks name{has or '.'} {fix}"))


def _converter(system: str | None) -> Convert | None:
    if system is None or system == OWN_METRES or system.endswith(("CRS84", ":4326")):
        return None
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(
            int(system) if system.isdecimal() else system, "OGC:CRS84", always_xy=True
        ).transform
    except ProjError:
        raise ValueError(
            f"the coordinate system {system[:60]!r} is not known; give one like 'crs: EPSG:32632'"
        ) from None
