"""Putting each included file's entries in the place of its name."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ptzd.errors import suggest
from ptzd.site.diagnostics import Diagnostic, KeyPath, Level, Located, SiteError, listed
from ptzd.site.formats.feature import Feature
from ptzd.site.formats.units import in_base_units
from ptzd.site.plain_errors import explain
from ptzd.site.readers.include_choosing import choose, lack_of, left_over
from ptzd.site.readers.include_columns import Columns
from ptzd.site.readers.include_entries import Entries
from ptzd.site.readers.include_heights import Datum
from ptzd.site.readers.include_reference import SECTIONS, Reference, is_reference
from ptzd.site.readers.include_sources import Source, Sources
from ptzd.site.readers.include_values import fault_in


@dataclass(frozen=True)
class _Use:
    reference: Reference
    columns: Columns
    source: Source


class Includes:
    """Replaces each file name in a document with that file's entries, and collects what is wrong."""

    def __init__(self, document: Located, folder: Path, datum: Datum) -> None:
        self._document = document
        self._datum = datum
        self.problems: list[Diagnostic] = []
        """Of every level."""
        self.uses: dict[str, _Use] = {}
        sources = Sources(folder)
        by_file: dict[int, dict[str, _Use]] = defaultdict(dict)
        for section in [name for name in SECTIONS if is_reference(document.get(name))]:
            if use := self._open(section, sources):
                by_file[id(use.source.features)][section] = self.uses[section] = use
            document[section] = Located(document.file, document.lines[section])
        for uses in by_file.values():
            self._share_out(uses)
        for path, (book, read) in sources.workbooks.items():
            if unread := [name for name in book.sheets if name not in read]:
                message = f"these sheets are not read: {listed(unread, 20)}. Name one after a #"
                self.problems.append(Located(str(path), 0).problem((), message, Level.WARNING))

    def is_from_a_map(self, section: str | int) -> bool:
        """Return whether a section's entries came from a map."""
        return section in self.uses and self.uses[str(section)].source.is_map

    def _open(self, section: str, sources: Sources) -> _Use | None:
        written = self._document[section]
        faults: list[tuple[KeyPath, str]] = []
        use = None
        try:
            reference = Reference.model_validate({"file": written} if isinstance(written, str) else written)
            reference = _in_base_units(reference)
            columns = Columns(section, reference)
            use = _Use(reference, columns, sources.read(section, reference, columns))
            faults = _faults_in(section, use)
        except SiteError as error:
            self.problems += error.problems
        except ValidationError as error:
            faults = list(explain(error, Reference))
        except ValueError as error:
            faults = [((), str(error))]
        self.problems += [self._document.problem((section, *path), message) for path, message in faults]
        return None if faults else use

    def _share_out(self, uses: dict[str, _Use]) -> None:
        source = next(iter(uses.values())).source
        whole_file = Located(str(source.path), 0)
        layers = {section: "" if source.header_line else use.reference.layer for section, use in uses.items()}
        chosen = choose(source.features, layers) if source.is_map else dict.fromkeys(uses, source.features)
        for section, features in chosen.items():
            if features or not source.is_map:
                self._fill(section, features)
            else:
                self.problems.append(
                    whole_file.problem((), lack_of(source.features, section, layers[section]))
                )
        used = {feature for features in chosen.values() for feature in features}
        for line, message, level in left_over(source.features, used, layers):
            self.problems.append(Located(whole_file.file, line).problem((), message, level))

    def _fill(self, section: str, features: list[Feature]) -> None:
        use = self.uses[section]
        entries = Entries(section, use.source, use.reference, use.columns, self._datum)
        entries.fill(features)
        self._document[section] = entries.found
        self.problems += entries.problems
        if (
            features
            and not entries.found
            and all(problem.level < Level.ERROR for problem in entries.problems)
        ):
            self.problems += [
                problem.as_error()
                for problem in entries.problems
                if problem.entry and problem.level == Level.SERIOUS
            ]


def _in_base_units(reference: Reference) -> Reference:
    defaults: dict[str, Any] = {
        key: in_base_units(key, value) if isinstance(value, str) else value
        for key, value in reference.defaults.items()
    }
    return reference.model_copy(update={"defaults": defaults})


def _faults_in(section: str, use: _Use) -> list[tuple[KeyPath, str]]:
    headings = list(dict.fromkeys(key for feature in use.source.features for key in feature.properties))
    faults: list[tuple[KeyPath, str]] = [
        (("columns", key), fault) for key, fault in use.columns.faults(headings)
    ]
    known = use.columns.keys - {"name", "wkt", "levels", "elevation"}
    for key, value in use.reference.defaults.items():
        if (
            fault := fault_in(section, key, value)
            if key in known
            else f"unknown key; {suggest(key, sorted(known))}"
        ):
            faults.append((("defaults", key), fault))
    return faults
