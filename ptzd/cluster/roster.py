"""A site's nodes, and which of them is active."""

import hashlib
import ipaddress
import socket
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ValidationError

from ptzd.cluster import keys
from ptzd.cluster.etcd import Entry, Etcd
from ptzd.site import Site

_OWN_TO_A_NODE = {"http", "cluster"}
_PATHS: dict[str, Any] = {"mqtt": {"tls"}, "map": {"image"}, "cameras": {"__all__": {"certificate"}}}


class Node(BaseModel):
    """What a daemon says of itself."""

    version: Literal[1] = 1
    name: str
    url: str
    machine: str
    sections: dict[str, str]
    """A digest of each section of its site file."""
    machine_token: str | None = None
    """The hash of it, so that a command on this node's machine is let in by the active one."""
    certificate: str | None = None
    """The fingerprint, if it serves HTTPS."""

    @property
    def reachable_url(self) -> str | None:
        """Its address, or None if it listens only on the loopback of another machine."""
        with suppress(ValueError):
            if ipaddress.ip_address(urlsplit(self.url).hostname or "").is_loopback:
                return self.url if self.machine == socket.gethostname() else None
        return self.url

    def differs_from(self, other: Self) -> list[str]:
        """List the sections in which the two nodes' site files differ."""
        return [key for key, digest in self.sections.items() if other.sections.get(key, digest) != digest]


class HandoverRequest(BaseModel):
    """A request that the active node give the site to a standby."""

    version: Literal[1] = 1
    term: str
    """The one that is to end."""
    to: str


@dataclass(frozen=True)
class Roster:
    """What etcd says of a site's nodes at one moment."""

    nodes: dict[int, Node] = field(default_factory=dict)
    """By lease, in the order of joining."""
    holder: Entry | None = None
    """Its value is the term's token."""
    newcomers: frozenset[int] = frozenset()
    """Those that joined during this term."""
    request: HandoverRequest | None = None
    offers: dict[str, bytes] = field(default_factory=dict)

    @classmethod
    def of(cls, live: Mapping[str, Entry]) -> Self:
        """Read a roster from a site's live keys."""
        holder = live.get(keys.HOLDER)
        nodes, newcomers, request = {}, set(), None
        for key, entry in sorted(live.items(), key=lambda item: item[1].created):
            with suppress(ValidationError):  # a later release's
                if key.startswith(keys.NODES):
                    nodes[entry.lease] = Node.model_validate_json(entry.value)
                    if holder and entry.created > holder.created:
                        newcomers.add(entry.lease)
                elif key == keys.HANDOVER:
                    request = HandoverRequest.model_validate_json(entry.value)
        offers = {
            key.removeprefix(keys.OFFERS): offer.value
            for key, offer in live.items()
            if key.startswith(keys.OFFERS)
        }
        return cls(nodes, holder, frozenset(newcomers), request, offers)

    @property
    def active(self) -> Node | None:
        """The node that has the site, if any has."""
        return self.nodes.get(self.holder.lease) if self.holder else None

    @property
    def standbys(self) -> list[Node]:
        """The nodes that could take over."""
        return [node for node in self.nodes.values() if node is not self.active]


async def read_roster(etcd: Etcd, site: str) -> Roster:
    """Read one site's roster from etcd."""
    return Roster.of(await etcd.read(keys.Keys(site).live))


async def read_rosters(etcd: Etcd) -> dict[str, Roster]:
    """Read the roster of every site that this etcd has ever had."""
    live: dict[str, dict[str, Entry]] = {site: {} for site in await etcd.read(keys.SITES, keys_only=True)}
    for key, entry in (await etcd.read(keys.LIVE)).items():
        site, _, rest = key.partition("/")
        live.setdefault(site, {})[rest] = entry
    return {site: Roster.of(live[site]) for site in sorted(live)}


def digests_of(site: Site) -> dict[str, str]:
    """Return a checksum of each section's meaning, however it is written.

    Passwords are masked, and paths are left out, before hashing.
    """
    sections = {}
    for key in type(site).model_fields.keys() - _OWN_TO_A_NODE:
        said = site.model_dump_json(include={key}, exclude=_PATHS, exclude_defaults=True)
        if key == "terrain" and site.terrain:
            said = str(site.terrain.stamp[0])
        sections[key] = hashlib.sha256(said.encode()).hexdigest()[:8]
    return dict(sorted(sections.items()))
