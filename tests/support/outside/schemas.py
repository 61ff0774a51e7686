"""ONVIF's own schemas, as the ONVIF library ships them."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from lxml import etree

from ptzd_drivers.onvif import names

FILES = {names.DEVICE: "devicemgmt.wsdl", names.MEDIA: "media.wsdl", names.PTZ: "ptz.wsdl"}
FILES |= dict.fromkeys((names.EVENTS, names.NOTIFICATION), "events.wsdl")


@cache
def _schema(namespace):
    path = Path(find_spec("onvif").origin).parent / "wsdl" / FILES[namespace]
    inner = etree.parse(path).find(".//{http://www.w3.org/2001/XMLSchema}schema")
    return etree.XMLSchema(etree.fromstring(etree.tostring(inner), base_url=str(path)))


def assert_valid(envelope):
    """Returns the name of the body's element."""
    content = etree.fromstring(envelope).find(f"{{{names.SOAP}}}Body/*")
    name = etree.QName(content)
    if name.localname != "Fault":
        _schema(name.namespace).assertValid(content)
    return name.localname
