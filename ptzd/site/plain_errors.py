"""pydantic's findings, in words that name the fix."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ptzd.errors import suggest
from ptzd.site.diagnostics import KeyPath, dotted

_NUMBER_LIKE = re.compile(r"[-+.,\d ]+(?:e[-+]?\d+|[a-z]{0,2})|[-+.]*(?:nan|inf)", re.I)
_EXAMPLES = {
    "version": "1",
    "name": "depot",
    "position": "[x, y, z]",
    "hfov": "62",
    "resolution": "[1920, 1080]",
    "pan": "endless",
    "tilt": "[-90, 10]",
    "pan_speed": "90",
    "tilt_speed": "60",
    "height": "6",
}
_BOUNDS = {
    "greater_than": "more than",
    "greater_than_equal": "at least",
    "less_than": "less than",
    "less_than_equal": "at most",
}
_NEEDS = {
    "float": "a finite number, with a point for decimals",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "dict": "'name: value' entries",
    "model": "'key: value' entries",
    "tuple": "a list in [brackets]",
}


def explain(error: ValidationError, model: type[BaseModel]) -> Iterator[tuple[KeyPath, str]]:
    """Turn each of pydantic's errors into a path of keys and a plain message."""
    errors = error.errors(include_url=False)
    with_a_bad_entry = {details["loc"][:-1] for details in errors}
    for details in errors:
        path = tuple(key for key in details["loc"] if key != "[key]")
        if details["type"] == "too_short" and details["loc"] in with_a_bad_entry:
            continue  # pydantic counts only the good entries
        if details["type"] == "extra_forbidden":
            yield _unknown_key(path, details["input"], model)
        else:
            yield path, _message(details, path)


def explain_briefly(error: ValidationError, model: type[BaseModel]) -> str:
    """Return the first few of pydantic's errors as one plain line."""
    found = list(explain(error, model))[:5]
    return "; ".join(f"{dotted(path)}: {message}" if path else message for path, message in found)


def _message(details: ErrorDetails, path: KeyPath) -> str:
    kind = details["type"]
    context = details.get("ctx", {})
    given = details["input"]
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        example = _EXAMPLES.get(str(path[-1])) if len(path) > 1 or path[0] in ("version", "name") else None
        return f"is missing; add it, like '{path[-1]}: {example}'" if example else "is missing; add it"
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return f"{str(given)[:40]!r} is not known; {suggest(str(given), choices)}"
    shown = _NUMBER_LIKE.fullmatch(str(given)[:50])  # a slipped column could put a password anywhere
    ending = f", not {str(given)[:40]!r}" if shown else ""
    if kind in ("too_short", "too_long"):
        most = context.get("max_length")
        return (
            f"may have at most {most} entries" if most else f"needs {context['min_length']} or more entries"
        )
    if kind in _BOUNDS:
        return f"must be {_BOUNDS[kind]} {float(next(iter(context.values()))):g}{ending}"
    if needed := _NEEDS.get(kind.split("_")[0]):
        return f"needs {needed}{ending if needed.startswith(('a f', 'a w', 'true')) else ''}"
    return details["msg"].lower()


def _unknown_key(path: KeyPath, value: Any, model: type[BaseModel]) -> tuple[KeyPath, str]:
    fields = _section_at(model, path[:-1]).model_fields
    key = str(path[-1])
    known = [name for name, field in fields.items() if not field.exclude]
    if value is None and {"password", "token"} & set(known):
        # `password:abc` and `password: a,b` both leave a piece of the password as a key.
        return path[:-1], "an entry has no value; put a space after each colon, and quote values with commas"
    known += ["models"] if "cameras" in known else []  # folded into the cameras before validation
    return path, f"unknown key; {suggest(key, known)}"


def _section_at(model: type[BaseModel], path: KeyPath) -> type[BaseModel]:
    skip_name = False
    for key in path:
        if skip_name or key not in model.model_fields:
            skip_name = False
            continue
        annotation = model.model_fields[str(key)].annotation
        skip_name = getattr(annotation, "__origin__", None) is dict
        model = _section_in(annotation) or model
    return model


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
