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

from ptzd_drivers.protocols.onvif.soap import names

_SERVICES = {
    names.DEVICE: ("devicemgmt.wsdl", "DeviceBinding"),
    names.MEDIA: ("media.wsdl", "MediaBinding"),
    names.PTZ: ("ptz.wsdl", "PTZBinding"),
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


def load_schemas() -> None:
    """Takes half a second, once per process, so call it in a thread."""
    with _loading:
        _client()


def build_request(service: str, operation: str, arguments: dict[str, Any], token: Token | None) -> bytes:
    message = _message(service, operation, json.dumps(arguments))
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
def _message(service: str, operation: str, arguments: str) -> bytes:
    """A patrol sends the same few over and over."""
    if service == names.MEDIA2:
        return _serialised(_media2_request(operation, json.loads(arguments)))
    client = _client()
    proxy = client.bind("camera", _SERVICES[service][1])
    return _serialised(client.create_message(proxy, operation, **json.loads(arguments)))


def _serialised(envelope: Any) -> bytes:
    return bytes(etree.tostring(envelope, xml_declaration=True, encoding="utf-8"))


def _media2_request(operation: str, arguments: dict[str, Any]) -> Any:
    """The library ships no Media2 WSDL. The requests that are needed have only plain text fields."""
    envelope = etree.Element(f"{{{names.SOAP}}}Envelope", nsmap={"s": names.SOAP, "tr2": names.MEDIA2})
    call = etree.SubElement(
        etree.SubElement(envelope, f"{{{names.SOAP}}}Body"), f"{{{names.MEDIA2}}}{operation}"
    )
    for name, value in arguments.items():
        etree.SubElement(call, f"{{{names.MEDIA2}}}{name}").text = value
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
