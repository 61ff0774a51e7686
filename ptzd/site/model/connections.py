"""The site file's links to the outside: MQTT, HTTP and the cluster."""

import ipaddress
import re
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    IPvAnyNetwork,
    SecretStr,
    WithJsonSchema,
    model_validator,
)

from ptzd.site.model.secrets import expand
from ptzd.site.model.values import Names, Port, PositiveSeconds, Section

_SWITCHES: dict[str, Any] = {"true": {}, "yes": {}, "on": {}, "false": None, "no": None, "off": None}
OnOrOff = BeforeValidator(
    lambda value: _SWITCHES.get(str(value).lower(), value) if isinstance(value, str | bool) else value
)
"""For a section that may be written as just `true` or `false`."""


def _topic(pattern: str) -> str:
    """Return a valid MQTT topic filter unchanged. Raises ValueError for any other text."""
    levels = pattern.split("/")
    misplaced = any(len(level) > 1 and set(level) & {"+", "#"} for level in levels) or "#" in levels[:-1]
    if not pattern or misplaced or not pattern.isprintable() or len(pattern) > 1000:
        raise ValueError("is no MQTT topic; + and # must each stand alone, and # last")
    return pattern


def _prefix(topic: str) -> str:
    if set(_topic(topic)) & {"+", "#"}:
        raise ValueError("cannot hold + or #")
    return topic


Topic = Annotated[str, AfterValidator(_topic)]
Prefix = Annotated[str, AfterValidator(_prefix)]


Role = Literal["viewer", "guard", "admin"]


class Tls(Section):
    """The files for a TLS connection to a broker or to etcd."""

    ca: str | None = None
    """A PEM file with the authority to trust. By default, the machine's authorities are trusted."""
    certificate: str | None = None
    """A PEM file with ptzd's client certificate."""
    key: str | None = None
    """A PEM file with the private key of that certificate."""


class HomeAssistant(Section):
    """How the site appears in Home Assistant."""

    prefix: Prefix = "homeassistant"
    """The prefix of Home Assistant's discovery topics."""


class Frigate(Section):
    """How ptzd works with Frigate."""

    prefix: Prefix = "frigate"
    """The prefix of Frigate's topics."""
    detect: bool = False
    """Switch Frigate's object detection off while a head turns. This can cost the last moment of a stay."""


class FrigateZones(Section):
    """Frigate's names for what applies only while a target is in view."""

    zones: Names = ()
    """The Frigate zones to switch on while the target is in view."""
    motion_masks: Names = ()
    """These are accepted but never switched, because each switch blinds Frigate for seconds."""
    object_masks: Names = ()
    """The Frigate object masks to switch on while the target is in view."""

    @property
    def paths(self) -> list[str]:
        """The parts of Frigate's topics that name these switches."""
        kinds = {"zone": self.zones, "object_mask": self.object_masks}
        return [f"{kind}/{name}" for kind, names in kinds.items() for name in names]


class Snapshots(Section):
    """A picture at each stop, or only the best `budget` of them in each `period`."""

    budget: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """Publish only this many pictures in each `period`, chosen to show the targets from the most sides."""
    period: Annotated[PositiveSeconds, Field(ge=1)] = 60.0
    """The seconds for which the `budget` holds."""
    effective_angle: Annotated[float, Field(ge=1, le=90)] = 45.0
    """The degrees to either side that one picture counts as showing of a target."""


class Mqtt(Section):
    """The broker, and what is published on it."""

    host: Annotated[str, Field(min_length=1)] = "localhost"
    """The broker's host name or address."""
    port: Port | None = None
    """The broker's port. The default is 1883, or 8883 with `tls`."""
    username: str | None = None
    """The user name for the broker."""
    password: SecretStr | None = None
    """The password for the broker. Write `${NAME}` to keep it out of the file."""
    tls: Annotated[Tls | None, OnOrOff] = None
    """Set this to true, or give the keys below, to connect with TLS."""
    home_assistant: Annotated[HomeAssistant | None, OnOrOff] = HomeAssistant()
    """Set this to false to keep the site from appearing in Home Assistant."""
    frigate: Frigate = Frigate()
    """How ptzd works with Frigate."""
    role: Role = "admin"
    """The role of everyone who may publish requests, since a message does not say who sent it."""
    snapshots: Annotated[Snapshots | None, OnOrOff] = None
    """Set this to true to publish a picture at each stop, or give the keys below."""
    max_bytes: Annotated[int, Field(ge=20_000, le=268_000_000)] = 2_000_000
    """The size of the largest message that the broker takes."""
    picture_width: Annotated[int, Field(ge=64, le=16_384)] | None = None
    """The width in pixels of published pictures. By default, they are as the camera gives them."""
    picture_quality: Annotated[int, Field(ge=1, le=100)] | None = None
    """The JPEG quality of published pictures, from 1 to 100."""


class ServerTls(Section):
    """The files with which the daemon serves HTTPS."""

    certificate: str
    """A PEM file with the daemon's certificate."""
    key: str
    """A PEM file with the private key of that certificate."""


class Http(Section):
    """Where the console and the HTTP API listen, and who may reach them."""

    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    """The address to listen on. Any address but this machine's own needs a user or a `token`."""
    port: Annotated[int, Field(ge=0, le=65535)] = 8750
    """The port to listen on."""
    hosts: tuple[str, ...] = ()
    """Further names by which the daemon may be reached, such as that of a proxy."""
    token: SecretStr | None = None
    """A shared token that has an admin's rights."""
    tls: ServerTls | None = None
    """The files with which the daemon serves HTTPS."""
    session: Annotated[PositiveSeconds, Field(ge=1, le=400 * 86_400)] = 12 * 3600.0
    """The seconds for which a login to the console lasts."""
    proxies: tuple[IPvAnyNetwork, ...] = ()
    """The addresses or networks of proxies whose `X-Forwarded-For` header is believed."""

    @property
    def is_local(self) -> bool:
        """Whether only this machine can reach the address."""
        return is_loopback(self.host)

    @property
    def shared_token(self) -> str:
        """The value of `token`, with any `${NAME}` looked up. It is empty if there is none."""
        return expand(self.token.get_secret_value()) if self.token else ""


def is_loopback(host: str) -> bool:
    """Return whether a host name or address leads only to this machine."""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _etcd_endpoint(url: str) -> str:
    if not re.fullmatch(r"https?://(\[[\da-fA-F:]+\]|[\w.${}-]+)(:\d{1,5})?/?", url):
        raise ValueError("write it like http://host:2379; a login goes under username and password")
    return url.rstrip("/")


class Cluster(Section):
    """The etcd through which a site's daemons agree on the active one."""

    etcd: Annotated[
        tuple[Annotated[str, AfterValidator(_etcd_endpoint)], ...],
        Field(min_length=1),
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
        WithJsonSchema({"type": ["array", "string"]}),
    ]
    """The addresses of etcd's members, like `http://host:2379`."""
    username: str | None = None
    """The user name for etcd. The user needs `readwrite` on the prefix `ptzd/`."""
    password: SecretStr | None = None
    """The password for etcd. Write `${NAME}` to keep it out of the file."""
    tls: Tls = Tls()
    """The files for `https://` members. With a login, etcd wants a client certificate with no common name."""
    prefer: Names = ()
    """The node that should be active, or a list with the most wanted first."""
    lease: Annotated[PositiveSeconds, Field(ge=3, le=300)] = 5.0
    """The seconds after which a silent node loses the site. Make it longer if the network is slow. A standby
    then takes over later."""
    keep_patrolling: bool = False
    """Go on patrolling while etcd cannot be reached. Two nodes may then steer at once."""
    compact: bool = True
    """Let ptzd compact etcd's history, which keeps etcd small."""

    @model_validator(mode="after")
    def _tls_is_used(self) -> Self:
        if self.tls != Tls() and not all(url.startswith("https:") for url in self.etcd):
            raise ValueError("with tls, each etcd endpoint must start with https://")
        return self
