"""Reading other programs' messages, which may hold anything."""

import json
from typing import Any


def parsed(payload: bytes) -> Any:
    """Parse a payload as JSON, or return None if it is not JSON."""
    try:
        return json.loads(payload.decode(errors="replace"))
    except (ValueError, RecursionError):
        return None


def value_at(content: Any, path: str) -> Any:
    """Follow keys that are joined by dots. None if they lead nowhere."""
    for key in path.split("."):
        content = content.get(key) if isinstance(content, dict) else None
    return content
