"""Reading XML by local names, since firmware is careless with namespaces."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from lxml import etree

from ptzd_drivers.errors import BadReply, Unreachable
from ptzd_drivers.onvif.repair import repaired_envelope

_PARSER = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)


@dataclass(frozen=True)
class Node:
    """An element, or the absence of one: paths through what is missing lead to empty values."""

    element: Any = None

    @classmethod
    def parse(cls, document: bytes) -> "Node":
        """Return a document's root, mending the XML if need be. Raise Unreachable if that fails."""
        with suppress(etree.XMLSyntaxError, ValueError):
            root = etree.fromstring(document.strip(), _PARSER)
            if not root.getroottree().docinfo.doctype:
                return cls(root)
        if (envelope := repaired_envelope(document)) is None:
            raise Unreachable("the reply is not well-formed XML")
        with suppress(etree.XMLSyntaxError, ValueError):
            return cls(etree.fromstring(envelope, _PARSER))
        raise BadReply("the reply is not well-formed XML")

    def __bool__(self) -> bool:
        return self.element is not None

    def __truediv__(self, path: str) -> "Node":
        return Node(self.element.find(_in_any_namespace(path)) if self else None)

    def all(self, path: str) -> list["Node"]:
        """List the elements at a path below this one, in any namespace."""
        return [Node(found) for found in self.element.iterfind(_in_any_namespace(path))] if self else []

    @property
    def name(self) -> str:
        """The tag without its namespace, or "" for a missing element."""
        return str(etree.QName(self.element).localname) if self else ""

    @property
    def text(self) -> str:
        """The text without surrounding space, or "" for a missing element."""
        return str(self.element.text or "").strip() if self else ""

    def attribute(self, name: str) -> str:
        """Return an attribute's value, or "" if it or the element is missing."""
        return str(self.element.get(name, "")) if self else ""

    def number(self, attribute: str | None = None) -> float | None:
        """Return an attribute, or else the text, as a number. Return None if it is not one.

        Infinities are kept, because limits may be infinite.
        """
        try:
            value = float(self.attribute(attribute) if attribute else self.text)
        except ValueError:
            return None
        return None if math.isnan(value) else value


@cache
def _in_any_namespace(path: str) -> str:
    return "/".join(step if step in ("", ".", "*") else "{*}" + step for step in path.split("/"))
