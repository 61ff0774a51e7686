"""How to reach a camera and read its units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from urllib.parse import SplitResult, urlsplit

from ptzd_drivers.errors import Misconfigured
from ptzd_drivers.kinds import kind_of, schemes
from ptzd_drivers.permit import Permit
from ptzd_drivers.units import Units


@dataclass(frozen=True)
class Endpoint:
    """A camera's address and login, with the settings that its driver needs."""

    url: str
    username: str = ""
    password: str = field(default="", repr=False)
    timeout: float = 3.0
    """The deadline of one request, in seconds."""
    https: bool | None = None
    """None means: only on port 443."""
    certificate: str | None = None
    """A SHA-256 fingerprint or a PEM file to trust in place of the system's authorities."""
    units: Units = field(default_factory=Units)
    media_profile: str | None = None
    channel: int = 1
    """Which of a recorder's or an encoder's cameras."""
    dialect: str | None = None
    keep_alive: bool = False
    """Lets ONVIF reuse its connection. A camera that cannot bear that fails one call, so be ready to repeat it."""
    snapshot: str | None = field(default=None, repr=False)
    """A URL, or a path on the camera, to take pictures from in place of the usual one."""
    picture_timeout: float = 15.0
    password_text: bool = False
    """ONVIF may send the password itself in its token."""
    endless_degrees: bool = True
    """ONVIF may prefer a degree space with an endless pan range to the generic one."""
    permit: Permit | None = None
    """With one, commands go out only while it is valid."""
    options: Mapping[str, str] = field(default_factory=dict, repr=False, hash=False)
    """The settings that only its own driver knows."""

    @property
    def parts(self) -> SplitResult:
        """The parts of the URL. Reading them raises Misconfigured if the URL is not valid."""
        return split_url(self.url)

    @property
    def host(self) -> str:
        """The host as it stands in a URL, with brackets around an IPv6 address."""
        host = self.parts.hostname or ""
        return f"[{host}]" if ":" in host else host

    @cached_property
    def origin(self) -> str:
        """The camera's web address, without a path."""
        secure = (self.parts.port == 443 or bool(self.certificate)) if self.https is None else self.https
        return f"{'https' if secure else 'http'}://{self.parts.netloc}"


def split_url(url: str) -> SplitResult:
    """Check a camera URL. Errors never repeat it, because people put passwords there."""
    if "@" in url:
        raise Misconfigured("the url holds a login; move it to username and password")
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise Misconfigured("the url's host or port is malformed; write it like onvif://host:80") from None
    if (kind := kind_of(f"{parts.scheme}://")) is None:
        raise Misconfigured(f"the url must start with one of {', '.join(f'{s}://' for s in schemes())}")
    if kind.needs_host and (not parts.hostname or port == 0 or " " in parts.netloc):
        raise Misconfigured(f"the url needs a host; write it like {parts.scheme}://host:80")
    return parts
