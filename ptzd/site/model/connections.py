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
    ca: str | None = None
    certificate: str | None = None
    key: str | None = None


class HomeAssistant(Section):
    prefix: Prefix = "homeassistant"


class Frigate(Section):
    prefix: Prefix = "frigate"
    detect: bool = False
    """Switch object detection off while a head turns, which can cost the last moment of a stay."""


class FrigateZones(Section):
    """Frigate's names for what applies only while a target is in view."""

    zones: Names = ()
    motion_masks: Names = ()
    """These are never switched, as each switch blinds Frigate for seconds."""
    object_masks: Names = ()

    @property
    def paths(self) -> list[str]:
        kinds = {"zone": self.zones, "object_mask": self.object_masks}
        return [f"{kind}/{name}" for kind, names in kinds.items() for name in names]


class Snapshots(Section):
    """A picture at each stop, or only the best `budget` of them in each `period`."""

    budget: Annotated[int, Field(ge=1, le=100_000)] | None = None
    period: Annotated[PositiveSeconds, Field(ge=1)] = 60.0
    effective_angle: Annotated[float, Field(ge=1, le=90)] = 45.0


class Mqtt(Section):
    host: Annotated[str, Field(min_length=1)] = "localhost"
    port: Port | None = None
    username: str | None = None
    password: SecretStr | None = None
    tls: Annotated[Tls | None, OnOrOff] = None
    home_assistant: Annotated[HomeAssistant | None, OnOrOff] = HomeAssistant()
    frigate: Frigate = Frigate()
    role: Role = "admin"
    """Of whoever may publish requests, since a message does not say who sent it."""
    snapshots: Annotated[Snapshots | None, OnOrOff] = None
    max_bytes: Annotated[int, Field(ge=20_000, le=268_000_000)] = 2_000_000
    """The largest message that the broker takes."""
    picture_width: Annotated[int, Field(ge=64, le=16_384)] | None = None
    picture_quality: Annotated[int, Field(ge=1, le=100)] | None = None


class ServerTls(Section):
    certificate: str
    key: str


class Http(Section):
    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8750
    hosts: tuple[str, ...] = ()
    token: SecretStr | None = None
    tls: ServerTls | None = None
    session: Annotated[PositiveSeconds, Field(ge=1, le=400 * 86_400)] = 12 * 3600.0
    """How long a login to the console lasts."""
    proxies: tuple[IPvAnyNetwork, ...] = ()
    """Those whose X-Forwarded-For is believed."""

    @property
    def is_local(self) -> bool:
        return is_loopback(self.host)

    @property
    def shared_token(self) -> str:
        """Look up `token`. Empty if there is none."""
        return expand(self.token.get_secret_value()) if self.token else ""


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _etcd_endpoint(url: str) -> str:
    if not re.fullmatch(r"https?://(\[[\da-fA-F:]+\]|[\w.${}-]+)(:\d{1,5})?/?", url):
        raise ValueError("write it like http://host:2379; a login goes under username and password")
    return url.rstrip("/")


class Cluster(Section):
    etcd: Annotated[
        tuple[Annotated[str, AfterValidator(_etcd_endpoint)], ...],
        Field(min_length=1),
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
        WithJsonSchema({"type": ["array", "string"]}),
    ]
    username: str | None = None
    password: SecretStr | None = None
    tls: Tls = Tls()
    prefer: Names = ()
    """Nodes, the most wanted first."""
    lease: Annotated[PositiveSeconds, Field(ge=3, le=300)] = 5.0
    keep_patrolling: bool = False
    compact: bool = True

    @model_validator(mode="after")
    def _tls_is_used(self) -> Self:
        if self.tls != Tls() and not all(url.startswith("https:") for url in self.etcd):
            raise ValueError("with tls, each etcd endpoint must start with https://")
        return self
