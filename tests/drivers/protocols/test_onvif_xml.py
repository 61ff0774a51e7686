import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptzd_drivers import Unreachable
from ptzd_drivers.onvif.xml import Node


def envelope(name, before=b'<?xml version="1.0" encoding="utf-8"?>', after=b""):
    return b'%b<s:Envelope xmlns:s="urn:s"><s:Body><Name>%b</Name></s:Body></s:Envelope>%b' % (
        before,
        name,
        after,
    )


@pytest.mark.parametrize(
    ("document", "name"),
    [
        (envelope(b"Ga\x08t\x00e&#8;&#x1b;"), "Gate"),
        (envelope("Entrée".encode("latin-1") + " Süd".encode()), "Entrée Süd"),
        (envelope("大门".encode("gbk") + b"\x01", b'<?xml version="1.0" encoding="GBK"?>'), "大门"),
        (envelope("é".encode(), b'<?xml version="1.0" encoding="UTF-16"?>'), "é"),
        (envelope(b"Gate", b'<?xml version="1.0" encoding="no-such"?>'), "Gate"),
        (envelope(b"Gate\x01").decode().encode("utf-16"), "Gate"),
        (envelope(b"a?x=1&y=2&amp;z"), "a?x=1&y=2&z"),
        (envelope(b"Gate", b"\xef\xbb\xbf\r\n junk", b"\0\0 junk"), "Gate"),
        (envelope(b'Gate<v:More w:kind="x"/>').replace(b' xmlns:s="urn:s"', b""), "Gate"),
        (envelope(b"&a;", b'<!DOCTYPE x [<!ENTITY a "expanded">]>'), "&a;"),
    ],
)
def test_careless_xml_is_read(document, name):
    assert (Node.parse(document) / "Body/Name").text == name


def test_no_entity_is_expanded_in_an_attribute_or_read_from_a_file(tmp_path):
    (tmp_path / "secret").write_text("expanded")
    types = f'<!DOCTYPE x [<!ENTITY a "expanded"><!ENTITY b SYSTEM "file://{tmp_path}/secret">]>'
    name = Node.parse(envelope(b'&b;<i token="&a;"/>', types.encode())) / "Body/Name"
    assert "expanded" not in name.text + (name / "i").attribute("token")


@given(st.binary(max_size=30), st.integers(0, 120))
def test_anything_is_read_or_refused(junk, at):
    document = envelope(b"Gate")
    try:
        assert Node.parse(document[:at] + junk + document[at:])
    except Unreachable as error:
        assert "XML" in str(error)


def test_half_a_reply_is_not_taken_for_a_whole_one():
    with pytest.raises(Unreachable):
        Node.parse(envelope(b"Gate")[:-15])
