"""A JSON Schema of site files, for editors."""

import json
from typing import Any

from ptzd.site.model.site import Site
from ptzd.site.readers.include_reference import SECTIONS, Reference

FILE = "site.schema.json"
_DEGREES = {"type": ["number", "string"]}
_PLACE = {
    "x": {"type": "number"},
    "y": {"type": "number"},
    "z": {"type": "number"},
    "height": {"type": "number"},
    "lat": _DEGREES,
    "lon": _DEGREES,
}
_SWITCHED = {"Mqtt": ("tls", "home_assistant", "snapshots")}


def site_schema() -> str:
    """Return the schema as JSON text.

    It is looser than `ptzd check` wherever a key may come from a model, or be written in more than one way.
    """
    schema = Site.model_json_schema()
    sections, definitions = schema["properties"], schema["$defs"]
    sections["models"] = {"type": "object", "additionalProperties": {"$ref": "#/$defs/Mount"}}
    for definition in definitions.values():
        if "position" in definition["properties"]:
            definition["properties"] |= _PLACE
            definition.pop("required", None)
    definitions["Target"]["type"] = ["object", "null"]
    definitions["ProfileTarget"]["type"] = ["object", "boolean", "string"]
    for name, keys in _SWITCHED.items():
        for key in keys:
            definitions[name]["properties"][key]["anyOf"].append({"type": "boolean"})
    for name in SECTIONS:
        entries = sections[name] | {"type": ["object", "null"]}
        sections[name] = {"anyOf": [entries, {"type": "string"}, {"$ref": "#/$defs/Reference"}]}
    definitions["Reference"] = Reference.model_json_schema()
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "ptzd site file, version 1"}
    return json.dumps(header | _plain(schema), indent=1, ensure_ascii=False) + "\n"


def _plain(node: Any) -> Any:
    """Remove what pydantic says about the Python classes."""
    if isinstance(node, list):
        return [_plain(item) for item in node]
    if not isinstance(node, dict):
        return node
    noise = {key for key in ("title", "description") if isinstance(node.get(key), str)}
    noise |= {"default"} if isinstance(node.get("default", 0), dict | type(None)) else set()
    return {key: _plain(value) for key, value in node.items() if key not in noise}
