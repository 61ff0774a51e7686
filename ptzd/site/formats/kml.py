"""KML and KMZ, as Google Earth and QGIS write them."""

import html
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote

from lxml import etree

from ptzd.site.diagnostics import Diagnostic, SiteError
from ptzd.site.formats.feature import Feature, Kind
from ptzd.site.formats.text import MAX_BYTES, decode, read_bytes

_DECLARATION = re.compile(r"^\s*<\?xml[^>]*\?>")
_KINDS: dict[str, Kind] = {"Point": "point", "LineString": "line", "LinearRing": "line", "Polygon": "polygon"}
_UNUSABLE = {
    "NetworkLink": "it is only a link to data elsewhere; export the data itself, without 'keep data up to date'",
    "GroundOverlay": "it is a picture; the site file's map can show one",
}


def read_kml(path: Path) -> list[Feature]:
    """Read the features of a KML or KMZ file. Raises SiteError."""
    content = read_bytes(path)
    file = str(path)
    if not content.startswith(b"PK"):
        return [feature for item in _items(content, file) for feature in _features(item)]
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
            first = min(names, key=lambda name: (name != "doc.kml", "/" in name))
            members = _Archive(archive, file)
            return [*members.features(first), *members.unread()]
    except (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError):
        raise SiteError(Diagnostic(file, 0, "holds no readable KML; export it again")) from None


class _Archive:
    """A KMZ. Links to its own members are followed, each once. GDAL puts every layer behind one."""

    def __init__(self, archive: zipfile.ZipFile, file: str) -> None:
        self._archive = archive
        self._file = file
        self._members = {name for name in archive.namelist() if name.lower().endswith(".kml")}
        self._read: set[str] = set()
        self._bytes_left = MAX_BYTES

    def features(self, member: str) -> Iterator[Feature]:
        self._read.add(member)
        with self._archive.open(member) as inner:
            content = inner.read(self._bytes_left + 1)
        self._bytes_left -= len(content)
        if self._bytes_left < 0:
            raise SiteError(
                Diagnostic(self._file, 0, f"unpacks to more than the limit of {MAX_BYTES >> 20} MB")
            )
        for item in _items(content, self._file):
            if (linked := self._linked_by(item, member)) is None:
                yield from _features(item)
            elif linked not in self._read:
                folders = (_text(item, "name") or PurePosixPath(linked).stem, *_folders_of(item))
                yield from (
                    replace(found, folders=found.folders + folders) for found in self.features(linked)
                )

    def unread(self) -> Iterator[Feature]:
        for member in sorted(self._members - self._read):
            yield Feature(
                {"name": member}, 0, "other", trouble="it is a file in the KMZ that nothing links to"
            )

    def _linked_by(self, item: Any, member: str) -> str | None:
        address = _text(item, "Link/{*}href") or _text(item, "Url/{*}href")
        choices = (
            posixpath.normpath(posixpath.join(posixpath.dirname(member), name))
            for name in (address, unquote(address))
        )
        return next((choice for choice in choices if choice in self._members), None) if address else None


def _items(content: bytes, file: str) -> Iterator[Any]:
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
    yield from root.iter(*(f"{{*}}{tag}" for tag in ("Placemark", *_UNUSABLE)))


def _folders_of(item: Any) -> tuple[str, ...]:
    return tuple(_text(folder, "name") for folder in item.iterancestors("{*}Folder"))


def _places(written: str) -> list[list[Any]]:
    return [place.split(",")[:3] for place in re.sub(r"\s*,\s*", ",", written).split()]


def _features(placemark: Any) -> Iterator[Feature]:
    folders = _folders_of(placemark)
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
        places = _places(written)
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
            holes=[
                _places(_text(ring, "coordinates"))
                for ring in shape.iterfind("{*}innerBoundaryIs/{*}LinearRing")
            ],
            above_ground=mode != "absolute",
            ground_level=_level(places[0]) if clamped else None,
        )


def _level(place: list[str]) -> float | None:
    try:
        return float(place[2]) or None
    except (IndexError, ValueError):
        return None


def _properties(placemark: Any) -> dict[str, Any]:
    """Read a placemark's properties.

    Google Earth has no columns, so `key: value` lines in the description count too.
    """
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
