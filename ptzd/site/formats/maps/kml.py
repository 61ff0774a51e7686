"""KML and KMZ, as Google Earth and QGIS write them."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree

from ptzd.site.diagnostics import Diagnostic, SiteError
from ptzd.site.formats.maps.feature import Feature
from ptzd.site.formats.text import MAX_BYTES, decode, read_bytes

_DECLARATION = re.compile(r"^\s*<\?xml[^>]*\?>")


def read_kml(path: Path) -> list[Feature]:
    content = read_bytes(path)
    file = str(path)
    content = _unzipped(content, file) if content.startswith(b"PK") else content
    declared = re.search(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", content[:200])
    encoding = declared[1].decode() if declared and b"16" not in declared[1] else None
    text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), decode(content, file, encoding))
    if "<!ENTITY" in text:
        raise SiteError(Diagnostic(file, 0, "declares XML entities, which no map needs; export it again"))
    try:
        root = etree.fromstring(
            text, etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
        )
    except (etree.XMLSyntaxError, ValueError) as error:
        raise SiteError(
            Diagnostic(file, getattr(error, "lineno", 0) or 0, "not valid XML; export it again")
        ) from None
    return [feature for placemark in root.iter("{*}Placemark") for feature in _features(placemark, file)]


def _unzipped(archive: bytes, file: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as folder:
            name = min(
                (own for own in folder.namelist() if own.lower().endswith(".kml")),
                key=lambda own: own != "doc.kml",
            )
            with folder.open(name) as inner:
                content = inner.read(MAX_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError):
        raise SiteError(Diagnostic(file, 0, "holds no readable KML; export it again")) from None
    if len(content) > MAX_BYTES:
        raise SiteError(Diagnostic(file, 0, f"unpacks to more than the limit of {MAX_BYTES >> 20} MB"))
    return content


def _features(placemark: Any, file: str) -> Iterator[Feature]:
    properties = _properties(placemark)
    folders = tuple(_text(folder, "name") for folder in placemark.iterancestors("{*}Folder"))
    for shape in placemark.iter("{*}Point", "{*}Polygon", "{*}LineString"):
        kind = etree.QName(shape).localname
        mode = _text(shape, "altitudeMode")
        written = re.sub(
            r"\s*,\s*",
            ",",
            _text(shape, "outerBoundaryIs/{*}LinearRing/{*}coordinates") or _text(shape, "coordinates"),
        )
        # Clamped to the ground, as it is by default, an altitude means nothing.
        places: list[list[Any]] = [
            own.split(",")[: 3 if mode.startswith(("absolute", "relative")) else 2] for own in written.split()
        ]
        if not places or min(map(len, places)) < 2:
            raise SiteError(
                Diagnostic(file, shape.sourceline, "coordinates need longitude,latitude; export it again")
            )
        if kind != "LineString" or places[0] == places[-1]:
            holes = shape.find("{*}innerBoundaryIs") is not None
            yield Feature(
                properties, placemark.sourceline, places, kind != "Point", holes, mode != "absolute", folders
            )


def _properties(placemark: Any) -> dict[str, Any]:
    """Google Earth has no columns, so `key: value` lines in the description count too."""
    description = re.sub(r"<[^>]*>", "\n", _text(placemark, "description"))
    properties = dict(re.findall(r"(?m)^[ \t]*(\w[\w ]{0,30}?)[ \t]*[:=][ \t]*(.+?)[ \t]*$", description))
    properties |= {data.get("name", ""): _text(data, "value") for data in placemark.iter("{*}Data")}
    properties |= {
        data.get("name", ""): (data.text or "").strip() for data in placemark.iter("{*}SimpleData")
    }
    return properties | ({"name": name} if (name := _text(placemark, "name")) else {})


def _text(element: Any, path: str) -> str:
    return str(element.findtext(f"{{*}}{path}") or "").strip()
