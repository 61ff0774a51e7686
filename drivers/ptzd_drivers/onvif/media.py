"""Media profiles, channels and picture addresses, over Media or Media2."""

from dataclasses import dataclass

from ptzd_drivers.driver import Channel
from ptzd_drivers.errors import BEHIND_FORWARDING, Misconfigured, Rejected, Unreachable, Unsupported
from ptzd_drivers.onvif import names
from ptzd_drivers.onvif.addresses import is_forwarded, on_own_host, reachable_addresses
from ptzd_drivers.onvif.session import Session
from ptzd_drivers.onvif.xml import Node

_LAYOUTS = {
    names.MEDIA: ("PTZConfiguration", "VideoSourceConfiguration", "VideoEncoderConfiguration"),
    names.MEDIA2: ("Configurations/PTZ", "Configurations/VideoSource", "Configurations/VideoEncoder"),
}


@dataclass(frozen=True)
class Profile:
    """One of a device's media profiles, with the service that listed it."""

    service: str
    token: str
    name: str
    ptz: Node
    """The PTZ configuration, if it has one."""
    channel: int
    resolution: tuple[int, int] | None


async def read_profiles(session: Session) -> list[Profile]:
    """List the device's profiles over Media, or else Media2. Raise Misconfigured if it has neither."""
    if names.MEDIA in session.addresses:
        try:
            return _read(await session.call(names.MEDIA, "GetProfiles"), names.MEDIA)
        except (Rejected, Unreachable):
            if names.MEDIA2 not in session.addresses:
                raise
    if names.MEDIA2 not in session.addresses:
        raise Misconfigured("the device has no ONVIF media service; check that the url names a camera")
    return _read(await session.call(names.MEDIA2, "GetProfiles", Type="All"), names.MEDIA2)


def choose_profile(session: Session, profiles: list[Profile]) -> Profile:
    """Return the profile that the user named, or else the channel's first that can steer.

    Channel 1 is also the default, so there the first of any channel serves.
    """
    wanted, channel = session.http.endpoint.media_profile, session.http.endpoint.channel
    steering = [profile for profile in profiles if profile.ptz]
    if not steering:
        raise Misconfigured("no media profile has a PTZ configuration; add one on the camera's own web page")
    for profile in sorted(steering, key=lambda profile: profile.channel):
        if wanted in (profile.token, profile.name) if wanted else channel in (1, profile.channel):
            return profile
    if not wanted:
        numbers = ", ".join(map(str, sorted({profile.channel for profile in steering})))
        raise Misconfigured(
            f"the device has no PTZ camera on channel {channel}; set channel to one of: {numbers}"
        )
    tokens = session.http.quote(", ".join(profile.token for profile in steering))
    raise Misconfigured(
        f"the camera has no PTZ media profile {wanted!r}; set media_profile to one of: {tokens}"
    )


def channels(profiles: list[Profile]) -> tuple[Channel, ...]:
    """List a recorder's cameras. The result is empty for a single camera."""
    firsts: dict[int, Profile] = {}
    for profile in sorted(profiles, key=lambda profile: (profile.channel, not profile.ptz)):
        firsts.setdefault(profile.channel, profile)
    found = tuple(
        Channel(number, profile.name, profile.token, bool(profile.ptz)) for number, profile in firsts.items()
    )
    return found if len(found) > 1 else ()


async def snapshot_addresses(session: Session, profile: Profile) -> list[str]:
    """List where to look for a profile's pictures, best first. Raise Rejected if the camera names none."""
    reply = await session.call(profile.service, "GetSnapshotUri", ProfileToken=profile.token)
    if address := (reply / ".//Uri").text:
        return reachable_addresses(address, session.addresses[profile.service], session.http.endpoint)
    raise Rejected("GetSnapshotUri: the camera gave no address")


async def stream_address(session: Session, profile: Profile) -> str:
    """Return a profile's RTSP address, on the configured host.

    Raise Rejected if the camera gives none, and Unsupported behind port forwarding.
    """
    setup: dict[str, object] = {"StreamSetup": {"Stream": "RTP-Unicast", "Transport": {"Protocol": "RTSP"}}}
    setup = {"Protocol": "RTSP"} if profile.service == names.MEDIA2 else setup
    reply = await session.call(profile.service, "GetStreamUri", **setup, ProfileToken=profile.token)
    if not (address := on_own_host((reply / ".//Uri").text, session.http.endpoint)):
        raise Rejected("GetStreamUri: the camera gave no RTSP address")
    if is_forwarded(session.addresses[profile.service], session.http.endpoint):
        raise Unsupported(BEHIND_FORWARDING)
    return address


def _read(reply: Node, service: str) -> list[Profile]:
    """List the profiles in a GetProfiles reply.

    Channels are numbered as their video sources first appear. With none named, each profile counts as one.
    """
    ptz, video, encoder = _LAYOUTS[service]
    nodes = reply.all("Profiles")
    sources = [(node / video / "SourceToken").text for node in nodes]
    if not any(sources):
        sources = [node.attribute("token") for node in nodes]
    numbers = {source: number for number, source in enumerate(dict.fromkeys(filter(None, sources)), 1)}
    return [
        Profile(
            service,
            node.attribute("token"),
            (node / "Name").text,
            node / ptz,
            numbers.get(source, 1),
            _resolution(node / encoder / "Resolution"),
        )
        for node, source in zip(nodes, sources, strict=True)
    ]


def _resolution(node: Node) -> tuple[int, int] | None:
    width, height = ((node / side).text for side in ("Width", "Height"))
    is_sane = all(side.isdecimal() and len(side) < 6 and 64 <= int(side) <= 16384 for side in (width, height))
    return (int(width), int(height)) if is_sane else None
