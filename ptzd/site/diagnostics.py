"""Faults in a user's files, each with its place."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ptzd.errors import BadInput

KeyPath = tuple[str | int, ...]
Faults = Iterator[tuple[KeyPath, str]]
_MOST_SHOWN = 1000


@dataclass(frozen=True, order=True)
class Diagnostic:
    file: str
    line: int
    message: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.message}" if self.line else f"{self.file}: {self.message}"


class SiteError(BadInput):
    def __init__(self, *problems: Diagnostic) -> None:
        self.problems = sorted(set(problems))
        lines = [str(problem) for problem in self.problems[:_MOST_SHOWN]]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"and {len(self.problems) - _MOST_SHOWN} more")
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
        self[key], self.lines[key] = value, line

    def entries(self, section: str) -> Iterator[tuple[str, "Located"]]:
        """Those that are mappings. The model reports the rest."""
        if isinstance(entries := self.get(section), dict):
            yield from ((name, entry) for name, entry in entries.items() if isinstance(entry, Located))

    def inherit(self, defaults: "Located") -> None:
        for key, value in defaults.items():
            if key not in self:
                self.put(key, value, defaults.lines.get(key, self.line))

    def problem(self, path: KeyPath, message: str) -> Diagnostic:
        """A problem at the deepest part of `path` that was written down."""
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
        return Diagnostic(file, line, f"{dotted(path)}: {message}" if path else message)


def dotted(path: KeyPath) -> str:
    text = "".join(f"[{key}]" if isinstance(key, int) else f".{key[:80]}" for key in path).lstrip(".")
    return text if text.isprintable() else repr(text)
