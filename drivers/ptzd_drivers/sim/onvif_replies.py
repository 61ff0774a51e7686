"""The XML of the simulated ONVIF camera."""

from datetime import datetime
from xml.sax.saxutils import escape, quoteattr

from ptzd_drivers.head import Span
from ptzd_drivers.onvif import names
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.sim.onvif_units import OnvifUnits

PROFILE = "main"
SECOND_CHANNEL = "main-2"
PREFIXES = {
    names.DEVICE: "tds",
    names.MEDIA: "trt",
    names.MEDIA2: "tr2",
    names.PTZ: "tptz",
    names.EVENTS: "tev",
    names.NOTIFICATION: "wsnt",
}
_NAMESPACES = PREFIXES | {names.SOAP: "s", names.SCHEMA: "tt", "http://www.onvif.org/ver10/error": "ter"}
_DECLARATIONS = " ".join(f'xmlns:{prefix}="{uri}"' for uri, prefix in _NAMESPACES.items())
_TIMED = {Fault.CONTINUOUS_ONLY: ("Continuous", "Velocity"), Fault.RELATIVE_ONLY: ("Relative", "Translation")}


def tag(name: str, *content: object, **attributes: object) -> str:
    """Return an element as XML. `content` is markup, so text must be escaped first."""
    written = "".join(f" {key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<{name}{written}>{''.join(map(str, content))}</{name}>"


def fields(prefix: str, **values: object) -> str:
    """Return one element for each keyword, with its value as escaped text."""
    return "".join(tag(f"{prefix}:{name}", escape(str(value))) for name, value in values.items())


def envelope(content: str) -> bytes:
    """Wrap a body in a SOAP envelope that declares all the usual prefixes."""
    return f'<?xml version="1.0" encoding="utf-8"?><s:Envelope {_DECLARATIONS}><s:Body>{content}</s:Body></s:Envelope>'.encode()  # noqa: E501


def garbled(document: bytes, faults: set[Fault]) -> bytes:
    """Return a document with the XML mistakes that the faults call for."""
    if Fault.CONTROL_CHARS in faults:
        document = document.replace(b"XAddr>http://", b"XAddr>\x01http://\x1b").replace(
            b"Name>", b"Name>\x00"
        )
    if Fault.BARE_PREFIX in faults:
        document = document.replace(b"tptz:", b"ptz:")
    if Fault.BAD_ENCODING in faults:
        document = document.replace(
            b"<s:Body>", "<s:Header>Entrée & Süd</s:Header><s:Body>".encode("latin-1")
        )
    return document


def fault(subcode: str, reason: str) -> str:
    """Return a SOAP fault that blames the sender."""
    code = tag("s:Code", tag("s:Value", "s:Sender"), tag("s:Subcode", tag("s:Value", f"ter:{subcode}")))
    return tag("s:Fault", code, tag("s:Reason", f'<s:Text xml:lang="en">{escape(reason)}</s:Text>'))


def date_and_time(now: datetime, month: int) -> str:
    """Return the content of a GetSystemDateAndTime reply. `month` is apart so that it can be invalid."""
    time = tag("tt:Time", fields("tt", Hour=now.hour, Minute=now.minute, Second=now.second))
    date = tag("tt:Date", fields("tt", Year=now.year, Month=month, Day=now.day))
    manual = fields("tt", DateTimeType="Manual", DaylightSavings="false")
    return tag("tds:SystemDateAndTime", manual, tag("tt:UTCDateTime", time, date))


def services(addresses: dict[str, str]) -> str:
    """Return the content of a GetServices reply, for addresses by namespace."""
    version = tag("tds:Version", fields("tt", Major=2, Minor=60))
    return "".join(
        tag("tds:Service", fields("tds", Namespace=n, XAddr=a), version) for n, a in addresses.items()
    )


def capabilities(addresses: dict[str, str]) -> str:
    """Return the content of a GetCapabilities reply, which lists only Media and PTZ."""
    media = ""
    if names.MEDIA in addresses:
        media = tag("tt:Media", fields("tt", XAddr=addresses[names.MEDIA]), tag("tt:StreamingCapabilities"))
    return tag("tds:Capabilities", media, tag("tt:PTZ", fields("tt", XAddr=addresses[names.PTZ])))


def profiles(service: str, units: OnvifUnits) -> str:
    """Return the content of a GetProfiles reply, in the form of Media or Media2."""
    if service == names.MEDIA2:
        steering = tag("tr2:Configurations", configuration("tr2:PTZ", units))
        return tag("tr2:Profiles", fields("tr2", Name=PROFILE), steering, token=PROFILE)
    fixed = tag("trt:Profiles", fields("tt", Name="overview"), token="overview")
    sources = {PROFILE: "video-1"}
    if Fault.TWO_CHANNELS in units.faults:
        sources |= {"small": "video-1", SECOND_CHANNEL: "video-2"}
    steering = "".join(_profile(token, source, units) for token, source in sources.items())
    return fixed + steering if Fault.FIRST_PROFILE_FIXED in units.faults else steering


def _profile(token: str, source: str, units: OnvifUnits) -> str:
    video = tag(
        "tt:VideoSourceConfiguration",
        fields("tt", Name=source, UseCount=1, SourceToken=source),
        tag("tt:Bounds", x=0, y=0, width=1, height=1),
        token=source,
    )
    return tag(
        "trt:Profiles",
        fields("tt", Name=token),
        video,
        configuration("tt:PTZConfiguration", units),
        token=token,
    )


def media_uri(service: str, uri: str) -> str:
    """Return the address of a snapshot or a stream, in the form of Media or Media2."""
    if service == names.MEDIA2:
        return fields("tr2", Uri=uri)
    lasting = fields("tt", Uri=uri, InvalidAfterConnect="false", InvalidAfterReboot="false", Timeout="PT0S")
    return tag("trt:MediaUri", lasting)


def configuration(name: str, units: OnvifUnits) -> str:
    """Return the PTZ configuration, with its limits, as an element called `name`."""
    endless: Span = (float("-inf"), float("inf"))
    infinite = Fault.INFINITE_LIMITS in units.faults
    speed = 0.1 if Fault.SLOW_DEFAULT_SPEED in units.faults else 1
    turn_limits = _space(
        "tt:Range", names.GENERIC_POSITION, *((endless, endless) if infinite else units.generic)
    )
    zoom_limits = _space("tt:Range", names.GENERIC_ZOOM, endless if infinite else (0, units.tele))
    return tag(
        name,
        fields("tt", Name="head", UseCount=1, NodeToken="node"),
        fields("tt", DefaultAbsolutePantTiltPositionSpace=names.GENERIC_POSITION),
        tag("tt:DefaultPTZSpeed", tag("tt:PanTilt", x=speed, y=speed)),
        tag("tt:PanTiltLimits", turn_limits),
        tag("tt:ZoomLimits", zoom_limits) if units.has_zoom else "",
        token="head",
    )


def options(units: OnvifUnits) -> str:
    """Return the content of a GetConfigurationOptions reply, which lists the spaces."""
    timeout = tag("tt:PTZTimeout", fields("tt", Min="PT1S", Max="PT60S"))
    return tag("tptz:PTZConfigurationOptions", tag("tt:Spaces", _spaces(units)), timeout)


def node(units: OnvifUnits, slots: int) -> str:
    """Return the content of a GetNodes reply, with the spaces and the number of preset slots."""
    limits = fields("tt", MaximumNumberOfPresets=slots, HomeSupported="false")
    return tag("tptz:PTZNode", tag("tt:SupportedPTZSpaces", _spaces(units)), limits, token="node")


def status(units: OnvifUnits, position: tuple[float, float, float], moving: bool, now: datetime) -> str:
    """Return the content of a GetStatus reply. `position` is in the generic spaces."""
    faults = units.faults
    x, y, zoom = (f"{value:.6f}" for value in position)
    has_zoom = (units.has_zoom or Fault.NO_ZOOM in faults) and Fault.ZOOM_ABSENT not in faults
    lens = tag("tt:Zoom", x=zoom, space=names.GENERIC_ZOOM) if has_zoom else ""
    vector = tag("tt:Position", tag("tt:PanTilt", x=x, y=y, space=names.GENERIC_POSITION), lens)
    moving = Fault.MOVE_STATUS_STUCK in faults or (moving and Fault.MOVE_STATUS_IDLE not in faults)
    motion = tag("tt:MoveStatus", fields("tt", PanTilt="MOVING" if moving else "IDLE"))
    return tag(
        "tptz:PTZStatus",
        "" if faults & {Fault.POSITION_ABSENT, *_TIMED} else vector,
        "" if Fault.MOVE_STATUS_ABSENT in faults else motion,
        fields("tt", Error="NO error") if Fault.NO_ERROR_TEXT in faults else "",
        fields("tt", UtcTime=now.strftime(f"%Y-{13 if Fault.MONTH_13 in faults else '%m'}-%dT%H:%M:%SZ")),
        tag("vendor:Extra") if Fault.UNDECLARED_PREFIX in faults else "",
    )


def presets(named: dict[str, str]) -> str:
    """Return the content of a GetPresets reply, for names by token."""
    return "".join(tag("tptz:Preset", fields("tt", Name=name), token=token) for token, name in named.items())


def _spaces(units: OnvifUnits) -> str:
    found = [_space("tt:AbsolutePanTiltPositionSpace", uri, *spans) for uri, spans in units.spaces.items()]
    if units.has_zoom or Fault.NO_ZOOM in units.faults:
        found.append(_space("tt:AbsoluteZoomPositionSpace", names.GENERIC_ZOOM, (0, int(units.has_zoom))))
    for kind, measure in (_TIMED[fault] for fault in _TIMED.keys() & units.faults):
        turn, lens = (f"{names.SPACES}{axes}Spaces/{measure}GenericSpace" for axes in ("PanTilt", "Zoom"))
        found = [_space(f"tt:{kind}PanTilt{measure}Space", turn, (-1, 1), (-1, 1))]
        found += [_space(f"tt:{kind}Zoom{measure}Space", lens, (-1, 1))] if units.has_zoom else []
    found.append(_space("tt:PanTiltSpeedSpace", names.GENERIC_SPEED, (0, 1)))
    if units.has_zoom:
        found.append(_space("tt:ZoomSpeedSpace", names.GENERIC_ZOOM_SPEED, (0, 1)))
    return "".join(found)


def _space(name: str, uri: str, *spans: Span) -> str:
    ranges = (
        tag(f"tt:{axis}Range", fields("tt", Min=str(low).upper(), Max=str(high).upper()))
        for axis, (low, high) in zip("XY", spans, strict=False)
    )
    return tag(name, fields("tt", URI=uri), *ranges)
