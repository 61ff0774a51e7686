"""YAML to plain data with line numbers.

Scalars stay text until the model says what they are, so `no`, `012` and `22:00` mean what was typed.
Messages never quote the file, which may hold passwords.
"""

from collections.abc import Iterator
from typing import Any

import yaml

from ptzd.site.diagnostics import Diagnostic, Located, SiteError

MAX_DEPTH = 32
MAX_VALUES = 5_000_000
"""Counted with aliases expanded."""
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_yaml(text: str, file: str) -> tuple[Located, list[Diagnostic]]:
    """Parse a document, and return it with the faults that did not stop the reading. Raises SiteError."""
    reader = _Reader(yaml.parse(text, _LOADER), file)
    try:
        return reader.document(), reader.problems
    except yaml.MarkedYAMLError as error:
        raise SiteError(_syntax_problem(error, text, file)) from None
    except yaml.reader.ReaderError as error:
        line = text.encode().count(b"\n", 0, error.position) + 1
        raise SiteError(Diagnostic(file, line, "holds a control character; remove it")) from None


class _Reader:
    def __init__(self, events: Iterator[Any], file: str) -> None:
        self._events = events
        self._file = file
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self.problems: list[Diagnostic] = []

    def document(self) -> Located:
        document = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                content = self._value(next(self._events), 0)
                if document is not None and content is not None:
                    raise self._error(event, "a second document starts here; remove the '---'")
                document = document if content is None else content
        if not isinstance(document, Located):
            raise SiteError(
                Diagnostic(self._file, 1, "a site file is a list of sections, starting with 'version: 1'")
            )
        return document

    def _value(self, event: Any, depth: int) -> Any:
        before = self._values
        kind = type(event)
        self._values += 1
        if kind is yaml.AliasEvent:
            return self._alias(event)
        if event.tag and not event.tag.endswith((":str", ":int", ":float")):
            raise self._error(event, "a value that starts with '!' must be put in quotes")
        value: Any
        if kind is yaml.ScalarEvent:
            value = None if event.value in _NULLS and event.implicit[0] else event.value
        elif depth >= MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        elif kind is yaml.SequenceStartEvent:
            value = []
            while type(item := next(self._events)) is not yaml.SequenceEndEvent:
                value.append(self._value(item, depth + 1))
        else:
            value = self._mapping(event, depth)
        if self._values > MAX_VALUES:
            raise self._error(
                event, f"more than the limit of {MAX_VALUES:,} values, counting what aliases repeat"
            )
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, "no anchor above matches this alias; quote a value that starts with '*'")
        value, size = self._anchors[event.anchor]
        self._values += size
        return value

    def _mapping(self, start: Any, depth: int) -> Located:
        event: Any
        mapping = Located(self._file, start.start_mark.line + 1)
        merged = []
        while type(event := next(self._events)) is not yaml.MappingEndEvent:
            line = event.start_mark.line + 1
            if type(event) is not yaml.ScalarEvent:
                raise self._error(
                    event, "a key must be plain text; quote a value that starts with '{' or '['"
                )
            key = event.value
            value = self._value(next(self._events), depth + 1)
            if key == "<<":
                merged += value if isinstance(value, list) else [value]
            elif key in mapping:
                message = f"{key!r} is already used on line {mapping.lines[key]}; rename or remove one"
                self.problems.append(Diagnostic(self._file, line, message))
            else:
                mapping.put(key, value, line)
        for defaults in merged:
            if not isinstance(defaults, Located):
                raise self._error(start, "'<<' takes an alias of a mapping")
            mapping.inherit(defaults)
        return mapping

    def _error(self, event: Any, message: str) -> SiteError:
        return SiteError(Diagnostic(self._file, event.start_mark.line + 1, message))


def _syntax_problem(error: yaml.MarkedYAMLError, text: str, file: str) -> Diagnostic:
    lines = text.split("\n")
    number = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    hint = "check the indentation, brackets and quotes"
    if "\t" in lines[number]:
        hint = "indent with spaces, not tabs"
    elif "${" in lines[number]:
        hint = 'put "${NAME}" in quotes'
    elif error.context_mark and error.context_mark.line != number:
        hint += f" from line {error.context_mark.line + 1} on"
    return Diagnostic(file, number + 1, f"not valid YAML: {error.problem}; {hint}")
