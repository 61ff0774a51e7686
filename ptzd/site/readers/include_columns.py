"""Which of a file's columns or properties stands for which key."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache

from ptzd.errors import suggest
from ptzd.site.diagnostics import Level, listed
from ptzd.site.formats.tables import key_of
from ptzd.site.formats.units import factor, split_unit
from ptzd.site.readers.include_reference import OUTLINE_KEYS, SECTIONS, Reference

ENDS = ("pan_min", "pan_max", "tilt_min", "tilt_max")
_PLACES = ("x", "y", "z", "lat", "lon", "height", "elevation")
_TEXT = {"name", "model", "url", "username", "password", "certificate", "media_profile", "stream", "frigate"}
_TEXT |= {"resolution", "pan", "tilt", "position", "lat", "lon", "sides", "rest", "wkt"}
_SYNONYMS = {
    "height": "mountheight mountingheight poleheight mastheight cameraheight heightaboveground heightagl agl "
    "building:height buildingheight",
    "elevation": "groundelevation groundlevel elev",
    "levels": "building:levels buildinglevels numfloors floors storeys stories",
    "hfov": "horizontalfov fovhorizontal horizontalfieldofview horizfov",
    "x": "easting",
    "y": "northing",
    "wkt": "geometry geom thegeom wktgeom geometrywkt",
}
_SUSPECTS = {
    "heading": "azimuth bearing direction orientation",
    "hfov": "fov fieldofview",
    "max_gap": "gap interval revisit",
    "range": "distance",
}
_ABOVE_THE_SEA = re.compile(r"\b(amsl|asl|msl)\b", re.I)
_NOT_SET = ("", "false", "no", "off", "none", "null", "~")


class Columns:
    """Maps the headings of one included file to the keys of a section."""

    def __init__(self, section: str, reference: Reference) -> None:
        self._section = section
        self._reference = reference
        self.keys = keys_of(section)
        self.numeric = self.keys - _TEXT
        stated = reference.columns.items()
        self._stated = {
            _plain(heading): key for key, heading in stated if heading and heading.lower() not in _NOT_SET
        }
        self._ignored = {_plain(heading) for heading in reference.ignore}
        self._spellings = {key.replace("_", ""): key for key in self.keys} | {
            word: key for key, words in _SYNONYMS.items() if key in self.keys for word in words.split()
        }
        self.meaning = cache(self._meaning)

    def key_for(self, heading: str) -> str | None:
        """Return the key that a heading stands for, or None."""
        return self.meaning(heading)[0]

    def faults(self, headings: list[str]) -> Iterator[tuple[str, str]]:
        """Find what is wrong in the `columns` that the site file gives, by key."""
        for key, heading in self._reference.columns.items():
            if key not in self.keys:
                yield key, f"{self._section} have no such key; {suggest(key, sorted(self.keys))}"
            elif _plain(heading or "") in self._stated.keys() - map(_plain, headings):
                yield key, f"the file has no column {heading!r}; it has {listed(headings, 20)}"

    def report(self, unused: Mapping[str, int], *, is_table: bool) -> Iterator[tuple[str, Level]]:
        """Tell of the columns that were not used.

        People keep notes and styles beside their data, so only a column that looks meant for ptzd is serious.
        """
        word = "column" if is_table else "property"
        rest = Counter[str]()
        for heading, count in unused.items():
            if self._is_waived(heading):
                continue
            if meant := self._meant(heading):
                yield (
                    f"the {word} {heading[:80]!r} is not used. Did you mean {meant!r}? Then give the file "
                    f"`columns: {{{meant}: {heading[:80]!r}}}`; if not, `ignore: [{heading[:80]!r}]`",
                    Level.SERIOUS,
                )
            else:
                rest[heading] = count
        if rest:
            names = listed([f"{heading[:40]} ({count:,})" for heading, count in rest.most_common()], 200)
            words = "these columns" if is_table else "these properties"
            yield (
                f"ptzd has no use for {words} of {self._section}: {names}",
                Level.WARNING if is_table else Level.NOTE,
            )

    def _meaning(self, heading: str) -> tuple[str | None, float]:
        """Return a heading's key, and the size of its unit."""
        bare, unit = split_unit(unicodedata.normalize("NFKC", heading))
        if stated := self._stated.get(_plain(heading)):
            return stated, factor(stated, unit) or 1.0
        if self._is_waived(heading):
            return None, 1.0
        key = self._spelt(bare)
        if key == "height" and _ABOVE_THE_SEA.search(heading):
            key = "z" if "z" in self.keys else None
        in_brackets = heading.rstrip().endswith((")", "]", "\uff09"))
        if (
            key
            and (in_brackets or (key in self.numeric and factor(key, "?") is None))
            and (size := factor(key, unit))
        ):
            return key, size
        return self._spelt(heading), 1.0

    def _spelt(self, heading: str) -> str | None:
        key = "elevation" if _plain(heading) == "elevation" else key_of(heading)
        words = key.split("_")
        found = self._spellings.get("".join(words)) or self._spellings.get("".join(reversed(words)))
        return None if found in self._reference.columns else found

    def _is_waived(self, heading: str) -> bool:
        taken_over = key_of(split_unit(heading)[0]) in self._reference.columns
        return _plain(heading) in self._ignored or "*" in self._ignored or taken_over

    def _meant(self, heading: str) -> str | None:
        bare = key_of(split_unit(heading)[0] if heading.rstrip().endswith((")", "]")) else heading)
        if (
            self._section == "obstacles"
        ):  # an export has many tags, and one without a height is told of anyway
            return None
        telling = self.keys - {"name", "x", "y", "z", "lat", "lon", "wkt", "position"}
        suspected = [
            key
            for key, words in _SUSPECTS.items()
            if key in telling and bare.replace("_", "") in words.split()
        ]
        words = set(bare.split("_"))
        among_its_words = [
            key
            for key in sorted(
                telling & (self.numeric | {"pan", "tilt", "resolution"}), key=lambda key: (-len(key), key)
            )
            if words.issuperset(key.split("_")) or words.intersection(_SUSPECTS.get(key, "").split())
        ]
        close = difflib.get_close_matches(bare, telling, n=1, cutoff=0.85)
        return next(iter(suspected + close + (among_its_words if len(words) > 1 else [])), None)


@cache
def keys_of(section: str) -> frozenset[str]:
    """Return the keys that a column may give to an entry of this section."""
    fields = {name for name, field in SECTIONS[section].model_fields.items() if not field.exclude}
    more = ("levels",) if section == "obstacles" else () if section in OUTLINE_KEYS else _PLACES
    return frozenset({"name", "wkt", *fields, *more, *(ENDS if "pan" in fields else ())}) - {
        "line",
        "polygon",
        "footprint",
        "holes",
        "seen_from",
    }


def _plain(heading: str) -> str:
    return heading.strip().lower()
