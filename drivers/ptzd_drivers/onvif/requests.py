"""Request envelopes, built from the WSDL files by onvif-zeep-async."""

import io
import json
import logging
import threading
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

from lxml import etree

from ptzd_drivers.onvif import names

_SERVICES = {
    names.DEVICE: ("devicemgmt.wsdl", "DeviceBinding"),
    names.MEDIA: ("media.wsdl", "MediaBinding"),
    names.PTZ: ("ptz.wsdl", "PTZBinding"),
}
_EVENT_ACTIONS = {
    "CreatePullPointSubscription": f"{names.EVENTS}/EventPortType/CreatePullPointSubscriptionRequest",
    "PullMessages": f"{names.EVENTS}/PullPointSubscription/PullMessagesRequest",
    "Renew": "http://docs.oasis-open.org/wsn/bw-2/SubscriptionManager/RenewRequest",
    "Unsubscribe": "http://docs.oasis-open.org/wsn/bw-2/SubscriptionManager/UnsubscribeRequest",
}
_DEFINITIONS = """<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" targetNamespace="urn:ptzd">
{imports}<service name="camera">{ports}</service></definitions>"""
_PORT = """<port name="{0}" binding="own:{0}" xmlns:own="{1}">
<address xmlns="http://schemas.xmlsoap.org/wsdl/soap12/" location="unused"/></port>"""
_loading = threading.Lock()


@dataclass(frozen=True)
class Token:
    """What goes into a UsernameToken header."""

    username: str
    password: str = field(repr=False)
    created: datetime
    as_text: bool


@dataclass(frozen=True)
class Reference:
    """Where a subscription's calls go, and the XML that each must repeat."""

    address: str
    parameters: tuple[bytes, ...] = ()


def load_schemas() -> None:
    """Parse the WSDL files. That takes half a second, once per process, so call this in a thread."""
    with _loading:
        _client()


def action_of(service: str, operation: str) -> str:
    """Return the URI of an operation's SOAP action."""
    return _EVENT_ACTIONS.get(operation) or f"{service}/{operation}"


def build_request(
    service: str, operation: str, arguments: dict[str, Any], token: Token | None, to: Reference | None = None
) -> bytes:
    """Return the SOAP envelope for a call, with a login header if there is a token."""
    message = _message(service, operation, json.dumps(arguments), to)
    if token is None:
        return message
    from zeep.wsse.username import UsernameToken

    envelope = etree.fromstring(message)
    header = UsernameToken(
        token.username,
        token.password,
        use_digest=not token.as_text,
        created=token.created,
        zulu_timestamp=True,
    )
    header.apply(envelope, {})
    return _serialised(envelope)


@lru_cache(maxsize=4096)
def _message(service: str, operation: str, arguments: str, to: Reference | None) -> bytes:
    """Build an envelope with no login. It is cached, as a patrol sends the same few over and over."""
    if service not in _SERVICES:
        return _serialised(_plain_request(service, operation, json.loads(arguments), to))
    client = _client()
    proxy = client.bind("camera", _SERVICES[service][1])
    return _serialised(client.create_message(proxy, operation, **json.loads(arguments)))


def _serialised(envelope: Any) -> bytes:
    return bytes(etree.tostring(envelope, xml_declaration=True, encoding="utf-8"))


def _plain_request(service: str, operation: str, arguments: dict[str, Any], to: Reference | None) -> Any:
    """Write a request that has only text fields. The library has no WSDL for Media2, and that of events is large."""
    envelope = etree.Element(f"{{{names.SOAP}}}Envelope", nsmap={"s": names.SOAP, "m": service})
    if to:
        header = etree.SubElement(envelope, f"{{{names.SOAP}}}Header", nsmap={"a": names.ADDRESSING})
        etree.SubElement(header, f"{{{names.ADDRESSING}}}Action").text = action_of(service, operation)
        etree.SubElement(header, f"{{{names.ADDRESSING}}}To").text = to.address
        for parameter in map(etree.fromstring, to.parameters):
            parameter.set(f"{{{names.ADDRESSING}}}IsReferenceParameter", "true")
            header.append(parameter)
    call = etree.SubElement(etree.SubElement(envelope, f"{{{names.SOAP}}}Body"), f"{{{service}}}{operation}")
    for name, value in arguments.items():
        etree.SubElement(call, f"{{{service}}}{name}").text = value
    return envelope


@cache
def _client() -> Any:
    # Importing the library configures the root logger unless that has a handler already.
    guard = logging.NullHandler()
    logging.root.addHandler(guard)
    try:
        import onvif
        import zeep
        from onvif.settings import DEFAULT_SETTINGS
        from onvif.transport import ASYNC_TRANSPORT
    finally:
        logging.root.removeHandler(guard)
    # As one document, the services share the large schema that each would otherwise parse for itself.
    folder = Path(onvif.__file__).parent / "wsdl"
    imports = (
        f'<import namespace="{uri}" location={quoteattr(str(folder / file))}/>'
        for uri, (file, _) in _SERVICES.items()
    )
    ports = (_PORT.format(binding, uri) for uri, (_, binding) in _SERVICES.items())
    wsdl = _DEFINITIONS.format(imports="".join(imports), ports="".join(ports))
    return zeep.Client(io.BytesIO(wsdl.encode()), transport=ASYNC_TRANSPORT, settings=DEFAULT_SETTINGS)
