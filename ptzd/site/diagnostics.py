"""Faults in a user's files, each with its place."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from ptzd.errors import BadInput

KeyPath = tuple[str | int, ...]
Faults = Iterator[tuple[KeyPath, str]]
_MOST_SHOWN = 1000
_MOST_ALIKE = 5
_PARTICULARS = re.compile(r"'[^']*'|[-\d.,]+")


class Level(IntEnum):
    """How much a finding matters."""

    NOTE = 0
    """Something in a file that ptzd has no use for."""
    WARNING = 1
    SERIOUS = 2
    """A warning that changes a promise, so every command tells it."""
    ERROR = 3


@dataclass(frozen=True, order=True)
class Diagnostic:
    """One finding about a user's file, with its line."""

    file: str
    line: int
    message: str
    level: Level = Level.ERROR
    entry: KeyPath = field(default=(), compare=False)
    """The section and the name that it is about, if any."""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.message}" if self.line else f"{self.file}: {self.message}"

    def as_error(self) -> "Diagnostic":
        """Return the same finding as an error."""
        return replace(self, message=self.message.replace(": warning: ", ": ", 1), level=Level.ERROR)

    @property
    def kind(self) -> tuple[str, str]:
        """A key that is equal for the same fault in another row."""
        about = (
            self.message.replace(dotted(self.entry), str(self.entry[0]), 1) if self.entry else self.message
        )
        return self.file, _PARTICULARS.sub("", about)


def grouped(problems: Iterable[Diagnostic], most: int = _MOST_ALIKE) -> list[Diagnostic]:
    """Sort the findings, and merge into one message any fault that more than `most` rows have."""
    kinds = defaultdict(list)
    for problem in sorted(set(problems)):
        kinds[problem.kind].append(problem)
    found = []
    for first, *rest in kinds.values():
        if len(rest) < most:
            found += [first, *rest]
            continue
        others = listed([dotted(other.entry[1:]) or f"line {other.line}" for other in rest])
        found.append(replace(first, message=f"{first.message} (and {len(rest):,} more like it: {others})"))
    return sorted(found)


def listed(names: Sequence[str], most: int = _MOST_ALIKE) -> str:
    """Join the first few names for a message, each shortened and made printable."""
    shown = (name[:60] if name.isprintable() else repr(name[:60]) for name in names[:most])
    return ", ".join(shown) + (", ..." if len(names) > most else "")


class SiteError(BadInput):
    """The faults that make a site file unusable, one to a line."""

    def __init__(self, *problems: Diagnostic) -> None:
        self.problems = sorted(set(problems))
        lines = [str(problem) for problem in grouped(self.problems)]
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN:] = [f"and {len(lines) - _MOST_SHOWN} more"]
        super().__init__("\n".join(lines))


class Located(dict[str, Any]):
    """A mapping that remembers where each of its keys was written."""

    __slots__ = ("file", "line", "lines")

    def __init__(self, file: str, line: int) -> None:
        super().__init__()
        self.file = file
        self.line = line
        self.lines: dict[str, int] = {}

    def put(self, key: str, value: Any, line: int) -> None:
        """Set a key, and note the line on which it was written."""
        self[key], self.lines[key] = value, line

    def entries(self, section: str) -> Iterator[tuple[str, "Located"]]:
        """Yield the entries of a section that are mappings. The model reports any others."""
        if isinstance(entries := self.get(section), dict):
            yield from ((name, entry) for name, entry in entries.items() if isinstance(entry, Located))

    def inherit(self, defaults: "Located") -> None:
        """Take from `defaults` each key that this mapping lacks."""
        for key, value in defaults.items():
            if key not in self:
                self.put(key, value, defaults.lines.get(key, self.line))

    def problem(self, path: KeyPath, message: str, level: Level = Level.ERROR) -> Diagnostic:
        """Return a finding on the line of the deepest part of `path` that was written down."""
        file, line = self.file, self.line
        node: Any = self
        for key in path:
            if isinstance(node, Located) and isinstance(key, str) and key in node:
                file = node.file
                line = node.lines.get(key, node.line)
                node = node[key]
            elif isinstance(node, list) and isinstance(key, int) and key < len(node):
                node = node[key]
                line = node.line if isinstance(node, Located) else line
        message = {Level.NOTE: "note: ", Level.ERROR: ""}.get(level, "warning: ") + message
        return Diagnostic(
            file,
            line,
            f"{dotted(path)}: {message}" if path else message,
            level,
            path[:2] if len(path) > 1 else (),
        )


def dotted(path: KeyPath) -> str:
    """Write a path of keys as a user reads it, like `cameras.north.pan[0]`."""
    text = "".join(f"[{key}]" if isinstance(key, int) else f".{key[:80]}" for key in path).lstrip(".")
    return text if text.isprintable() else repr(text)
