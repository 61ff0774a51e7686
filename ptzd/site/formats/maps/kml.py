"""KML and KMZ, as Google Earth and QGIS write them."""

import html
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from lxml import etree

from ptzd.site.diagnostics import Diagnostic, SiteError
from ptzd.site.formats.maps.feature import Feature, Kind
from ptzd.site.formats.text import MAX_BYTES, decode, read_bytes

_DECLARATION = re.compile(r"^\s*<\?xml[^>]*\?>")
_KINDS: dict[str, Kind] = {"Point": "point", "LineString": "line", "LinearRing": "line", "Polygon": "polygon"}
_UNUSABLE = {
    "NetworkLink": "it is only a link to data elsewhere; export the data itself, without 'keep data up to date'",
    "GroundOverlay": "it is a picture; the site file's map can show one",
}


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
    return [
        feature
        for item in root.iter(*(f"{{*}}{tag}" for tag in ("Placemark", *_UNUSABLE)))
        for feature in _features(item)
    ]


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


def _features(placemark: Any) -> Iterator[Feature]:
    folders = tuple(_text(folder, "name") for folder in placemark.iterancestors("{*}Folder"))
    bare = Feature(_properties(placemark), placemark.sourceline, "other", folders=folders)
    shapes = [
        shape
        for shape in placemark.iter(*(f"{{*}}{tag}" for tag in _KINDS))
        if not etree.QName(shape.getparent()).localname.endswith("BoundaryIs")
    ]
    if not shapes:
        yield replace(
            bare, trouble=_UNUSABLE.get(etree.QName(placemark).localname, "it is no pin, path or polygon")
        )
    for shape in shapes:
        kind = _KINDS[etree.QName(shape).localname]
        written = _text(shape, "outerBoundaryIs/{*}LinearRing/{*}coordinates") or _text(shape, "coordinates")
        places: list[list[Any]] = [own.split(",")[:3] for own in re.sub(r"\s*,\s*", ",", written).split()]
        if not places or min(map(len, places)) < 2:
            trouble = "its coordinates are not longitude,latitude" if places else "it is empty"
            yield replace(bare, kind=kind, trouble=trouble)
            continue
        mode = _text(shape, "altitudeMode")
        clamped = not mode.startswith(("absolute", "relative"))  # as it is by default
        yield replace(
            bare,
            kind=kind,
            places=[place[:2] for place in places] if clamped else places,
            has_holes=shape.find("{*}innerBoundaryIs") is not None,
            above_ground=mode != "absolute",
            ground_level=_level(places[0]) if clamped else None,
        )


def _level(place: list[str]) -> float | None:
    try:
        return float(place[2]) or None
    except (IndexError, ValueError):
        return None


def _properties(placemark: Any) -> dict[str, Any]:
    """Google Earth has no columns, so `key: value` lines in the description count too."""
    description = re.sub(r"<[^>]*>", "\n", _text(placemark, "description"))
    description = html.unescape(description).replace("\xa0", " ")
    properties = dict(re.findall(r"(?m)^[ \t]*(\w[\w ()/]{0,30}?)[ \t]*[:=][ \t]*(.+?)[ \t]*$", description))
    properties |= {data.get("name", ""): _text(data, "value") for data in placemark.iter("{*}Data")}
    properties |= {
        data.get("name", ""): (data.text or "").strip() for data in placemark.iter("{*}SimpleData")
    }
    return properties | ({"name": name} if (name := _text(placemark, "name")) else {})


def _text(element: Any, path: str) -> str:
    return str(element.findtext(f"{{*}}{path}") or "").strip()
