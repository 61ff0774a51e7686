"""Where photos were taken and which way: from a table, from EXIF, or from what the daemon says of its snapshots."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field, ValidationError

from ptzd.site.diagnostics import Diagnostic, Located, SiteError
from ptzd.site.formats.exif import read_jpeg
from ptzd.site.formats.tables import read_table
from ptzd.site.formats.text import read_text
from ptzd.site.model.site import Site
from ptzd.site.model.values import Bearing, Point, Positive, Section
from ptzd.site.plain_errors import explain
from ptzd.site.readers.places import place_arguments

_HAND_HEIGHT = 1.5
_OTHER_PICTURES = (
    ".heic",
    ".heif",
    ".avif",
    ".png",
    ".webp",
    ".tif",
    ".tiff",
    ".dng",
    ".cr2",
    ".nef",
    ".arw",
)
_JPEGS = (".jpg", ".jpeg")
_ALIASES = {"file": "name", "photo": "name", "heading": "direction", "bearing": "direction", "fov": "hfov"}
_NUMERIC = ("x", "y", "z", "direction", "heading", "bearing", "hfov", "fov", "range", "width")


class Photo(Section):
    """Where one photo was taken, which way it looks, and how wide."""

    model_config = ConfigDict(extra="ignore")

    name: str
    position: Point
    direction: Bearing
    hfov: Annotated[float, Field(ge=0.01, le=360)]
    range: Positive = 1e9
    width: Positive | None = None
    """In pixels. With it, a target must also get its density."""
    targets: tuple[str, ...] | None = None
    """Known for a snapshot. Otherwise the geometry decides."""

    @property
    def focal(self) -> float:
        """The focal length in pixels, or infinity if the photo's width is not known."""
        return self.width / 2 / math.tan(math.radians(min(self.hfov, 170)) / 2) if self.width else math.inf


@dataclass
class PhotoReader:
    """Collects photos from files and folders, and notes those that cannot be used."""

    site: Site
    default_range: float
    photos: list[Photo] = field(default_factory=list)
    skipped: list[Diagnostic] = field(default_factory=list)
    """A folder of pictures usually holds some that say too little. A table's rows must all be right."""

    def read(self, paths: Sequence[Path]) -> None:
        """Read each file or folder into `photos`. Raises SiteError for a missing file or a faulty table."""
        for path in paths:
            if not path.exists():
                raise SiteError(Diagnostic(str(path), 0, "there is no such file or folder"))
            if path.is_dir():
                self._read_folder(path)
            elif path.suffix.lower() in _OTHER_PICTURES:
                kind = path.suffix[1:].upper()
                self.skipped.append(
                    Diagnostic(str(path), 0, f"is {kind}; export it as JPEG, with its location")
                )
            elif path.suffix.lower() in _JPEGS:
                self._read_jpeg(path)
            elif path.suffix.lower() in (".json", ".jsonl"):
                self._read_snapshot_lines(path)
            else:
                self._read_table(path)

    def _read_folder(self, folder: Path) -> None:
        files = sorted(entry for entry in folder.rglob("*") if entry.is_file())
        pictures = [file for file in files if file.suffix.lower() in (*_JPEGS, *_OTHER_PICTURES)]
        self.read(pictures)
        others = Counter(
            file.suffix.lower() or "no ending" for file in {*files} - {*pictures} if file.name[0] != "."
        )
        if others:
            kinds = ", ".join(f"{count} {suffix}" for suffix, count in sorted(others.items()))
            self.skipped.append(Diagnostic(str(folder), 0, f"files that are no JPEG pictures: {kinds}"))

    def _read_table(self, path: Path) -> None:
        rows = read_table(path, (), ("name", "lat", "lon", *_ALIASES, *_NUMERIC), _NUMERIC)
        for row in rows:
            row.update(
                {key: row.pop(alias) for alias, key in _ALIASES.items() if alias in row and key not in row}
            )
            row.setdefault("name", f"line {row.line}")
        if problems := [problem for row in rows for problem in self._add(row)]:
            raise SiteError(*problems)

    def _read_jpeg(self, path: Path) -> None:
        row = Located(str(path), 0)
        try:
            said = read_jpeg(path)
            row.update(self._of_snapshot(said) if "camera" in said else said, name=str(path))
        except ValueError as error:
            self.skipped.append(row.problem((), str(error)))
        else:
            self.skipped += list(self._add(row))[:1]

    def _read_snapshot_lines(self, path: Path) -> None:
        for number, line in enumerate(read_text(path).splitlines(), 1):
            row = Located(str(path), number)
            try:
                if line.strip():
                    row.update(self._of_snapshot(json.loads(line)))
                    self.skipped += list(self._add(row))[:1]
            except (json.JSONDecodeError, RecursionError):
                raise SiteError(
                    row.problem((), "is not JSON; give one snapshot_info message to a line")
                ) from None
            except ValueError as error:
                self.skipped.append(row.problem((), str(error)))

    def _of_snapshot(self, info: Any) -> dict[str, Any]:
        name = info.get("camera") if isinstance(info, dict) else None
        camera = self.site.cameras.get(str(name))
        if camera is None or "position" not in camera.model_fields_set:
            raise ValueError(f"the site has no camera called {name!r} with a position")
        pan = info.get("pan") if isinstance(info.get("pan"), int | float) else 0
        lens = {
            "direction": (camera.heading + pan) % 360,
            "hfov": camera.hfov,
            "targets": info.get("targets", ()),
        }
        return {
            "name": info.get("file") or f"{name} at {info.get('time')}",
            "position": camera.position,
            **lens,
        }

    def _add(self, row: Located) -> Iterator[Diagnostic]:
        if not row.keys() & {"position", "z"}:
            row["height"] = _HAND_HEIGHT
        if "width" not in row:
            row.setdefault("range", self.default_range)
        try:
            place_arguments(self.site, row)
            self.photos.append(Photo.model_validate(row))
        except ValidationError as error:
            yield from (row.problem(*fault) for fault in explain(error, Photo))
        except ValueError as error:
            yield row.problem((), str(error))
