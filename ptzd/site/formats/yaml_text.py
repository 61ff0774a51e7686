"""Changing a YAML file's text in place, so that its comments and its layout stay."""

import json
import re
from collections.abc import Callable, Iterator
from itertools import pairwise

import yaml

Path = tuple[str, ...]
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def with_values_replaced(text: str, replacement: Callable[[Path, str], str | None]) -> str:
    """Replace each value for which `replacement`, given its keys and its text, returns another. Raises ValueError."""
    changes: dict[tuple[int, int], str] = {}
    for path, node in _scalars(_root(text), (), set()):
        span = node.start_mark.index, node.end_mark.index
        if span not in changes and (new := replacement(path, node.value)) is not None:
            changes[span] = new
    for (start, end), new in sorted(changes.items(), reverse=True):
        old = text[start:end]
        anchor = re.match(r"(&\S+\s+)?", old)
        ending = old[len(old.rstrip()) :]
        text = f"{text[:start]}{anchor[0] if anchor else ''}{json.dumps(new, ensure_ascii=False)}{ending}{text[end:]}"
    return text


def with_comments_replaced(text: str, pattern: re.Pattern[str], replacement: str) -> str:
    """Substitute inside the comments alone, which are what lies between the values."""
    values = [token for token in yaml.scan(text, _LOADER) if isinstance(token, yaml.ScalarToken)]
    edges = [0, *(mark.index for token in values for mark in (token.start_mark, token.end_mark)), len(text)]
    return "".join(
        text[start:end] if number % 2 else pattern.sub(replacement, text[start:end])
        for number, (start, end) in enumerate(pairwise(edges))
    )


def with_entries_added(text: str, section: str, entries: str) -> str:
    """Add entries, which are indented by two spaces, to a top-level section. Raises ValueError if it holds none."""
    root = _root(text)
    if root.flow_style:
        raise ValueError("it is written inside {braces}")
    key, node = next((pair for pair in root.value if pair[0].value == section), (None, None))
    text = text if text.endswith("\n") else text + "\n"
    if key is None or node is None:
        return f"{text}\n{section}:\n{entries}\n"
    if isinstance(node, yaml.ScalarNode) and node.value:
        raise ValueError(f"its {section} are in another file")
    if not node.value:
        end = _line_end(
            text, node.end_mark.index if isinstance(node, yaml.MappingNode) else key.end_mark.index
        )
        return f"{text[: key.start_mark.index]}{section}:\n{entries}\n{text[end:]}"
    if any(name.value == "file" and isinstance(value, yaml.ScalarNode) for name, value in node.value):
        raise ValueError(f"its {section} are in another file")
    first = node.value[0][0].start_mark
    if node.flow_style:
        in_one_line = json.dumps(yaml.safe_load(entries), ensure_ascii=False)[1:-1]
        return f"{text[: first.index]}{in_one_line}, {text[first.index :]}"
    lines = "".join(f"{' ' * first.column}{line.removeprefix('  ')}\n" for line in entries.splitlines())
    end = _after_last_entry(text, node.end_mark.index)
    return f"{text[:end]}{lines}{text[end:]}"


def _root(text: str) -> yaml.MappingNode:
    """Return the document's top mapping. Raises ValueError."""
    try:
        return next(node for node in yaml.compose_all(text, _LOADER) if isinstance(node, yaml.MappingNode))
    except (yaml.YAMLError, StopIteration):
        raise ValueError("it uses one anchor twice, or is no YAML") from None


def _scalars(node: yaml.Node, path: Path, above: set[int]) -> Iterator[tuple[Path, yaml.ScalarNode]]:
    if isinstance(node, yaml.ScalarNode):
        yield path, node
    elif isinstance(node, yaml.MappingNode) and id(node) not in above:
        for key, value in node.value:
            merged = value.value if key.value == "<<" and isinstance(value, yaml.SequenceNode) else [value]
            for inner in merged:
                yield from _scalars(
                    inner, path if key.value == "<<" else (*path, str(key.value)), above | {id(node)}
                )


def _line_end(text: str, index: int) -> int:
    return text.index("\n", index) + 1


def _after_last_entry(text: str, next_key: int) -> int:
    """Step back over the blank lines and the comments that belong to what follows."""
    lines = text[
        : text.rfind("\n", 0, next_key + 1 if next_key >= len(text) - 1 else next_key) + 1
    ].splitlines(True)
    while not lines[-1].strip() or lines[-1].startswith("#"):
        lines.pop()
    return sum(map(len, lines))
