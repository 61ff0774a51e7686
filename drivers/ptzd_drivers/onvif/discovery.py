"""Finding ONVIF cameras with WS-Discovery."""

import re
import socket
import struct
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from ptzd_drivers.errors import Unreachable
from ptzd_drivers.onvif import names
from ptzd_drivers.onvif.addresses import path_of
from ptzd_drivers.onvif.xml import Node

GROUP = "239.255.255.250"
PORT = 3702
_DISCOVERY = "http://schemas.xmlsoap.org/ws/2005/04/discovery"
_TYPES = ("dn:NetworkVideoTransmitter", "tds:Device")
_OF_ONVIF = re.compile(rb"onvif|NetworkVideoTransmitter", re.I)
_MOST_DEVICES = 10_000


@dataclass(frozen=True, order=True)
class Device:
    """A device that answered a probe, with the onvif:// URL that reaches it."""

    url: str
    name: str
    hardware: str


def discover(seconds: float, addresses: Sequence[tuple[str, int]] = ()) -> list[Device]:
    """List the devices that answer at `addresses`, or with none, on every network of this machine."""
    found: dict[str, Device] = {}
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        for _ in range(2):  # datagrams get lost
            for kind in _TYPES:  # a probe that names both would find only the devices that are both
                _ask(udp, addresses, kind)
            deadline = time.monotonic() + seconds / 2
            while (left := deadline - time.monotonic()) > 0 and len(found) < _MOST_DEVICES:
                udp.settimeout(left)
                with suppress(OSError, Unreachable, ValueError):
                    reply, (sender, _) = udp.recvfrom(1 << 16)
                    found |= {device.url: device for device in _devices(reply, sender)}
    return sorted(found.values())


def _ask(udp: socket.socket, addresses: Sequence[tuple[str, int]], kind: str) -> None:
    probe = (
        f'<s:Envelope xmlns:s="{names.SOAP}" xmlns:a="http://schemas.xmlsoap.org/ws/2004/08/addressing"'
        f' xmlns:d="{_DISCOVERY}" xmlns:dn="http://www.onvif.org/ver10/network/wsdl"'
        f' xmlns:tds="{names.DEVICE}"><s:Header>'
        f"<a:MessageID>urn:uuid:{uuid.uuid4()}</a:MessageID><a:To>urn:schemas-xmlsoap-org:ws:2005:04:discovery</a:To>"
        f"<a:Action>{_DISCOVERY}/Probe</a:Action></s:Header>"
        f"<s:Body><d:Probe><d:Types>{kind}</d:Types></d:Probe></s:Body></s:Envelope>"
    ).encode()
    for address in addresses:
        try:
            udp.sendto(probe, address)
        except OSError as error:
            raise Unreachable(f"cannot send to {address[0]}: {error.strerror}") from None
    for index, _ in [] if addresses else socket.if_nameindex():
        with suppress(OSError):  # an interface that is down
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, struct.pack("8xi", index))
            udp.sendto(probe, (GROUP, PORT))


def _devices(reply: bytes, sender: str) -> list[Device]:
    devices = []
    # Some printers and file servers answer to any type that is called Device.
    for match in Node.parse(reply).all("Body/ProbeMatches/ProbeMatch") if _OF_ONVIF.search(reply) else ():
        offered = (match / "XAddrs").text.split()
        address = next(
            (candidate for candidate in offered if f"//{sender}" in candidate), offered[0] if offered else ""
        )
        port = 80
        with suppress(ValueError):
            port = urlsplit(address).port or (443 if address.startswith("https") else 80)
        path = path_of(address).removesuffix("/onvif/device_service").rstrip("/")
        scopes = dict(
            scope.split("/", 4)[3:] for scope in (match / "Scopes").text.split() if scope.count("/") >= 4
        )
        words = (
            f"onvif://{sender}:{port}{path}",
            unquote(scopes.get("name", "")),
            unquote(scopes.get("hardware", "")),
        )
        devices.append(Device(*("".join(filter(str.isprintable, word[:200])) for word in words)))
    return devices
