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
        return [Node(found) for found in self.element.iterfind(_in_any_namespace(path))] if self else []

    @property
    def name(self) -> str:
        return str(etree.QName(self.element).localname) if self else ""

    @property
    def text(self) -> str:
        return str(self.element.text or "").strip() if self else ""

    def attribute(self, name: str) -> str:
        return str(self.element.get(name, "")) if self else ""

    def number(self, attribute: str | None = None) -> float | None:
        """Infinities are kept: limits may be infinite."""
        try:
            value = float(self.attribute(attribute) if attribute else self.text)
        except ValueError:
            return None
        return None if math.isnan(value) else value


@cache
def _in_any_namespace(path: str) -> str:
    return "/".join(step if step in ("", ".", "*") else "{*}" + step for step in path.split("/"))
