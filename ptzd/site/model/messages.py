"""The site file's picture history, and whom it tells of incidents."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, WithJsonSchema

from ptzd.site.model.connections import OnOrOff
from ptzd.site.model.profiles import TimeOfDay
from ptzd.site.model.values import Names, PositiveSeconds, Seconds, Section

IncidentKind = Literal[
    "offline", "login_refused", "misconfigured", "stuck", "lost", "covered", "blurred", "frozen",
    "turned", "not_turning", "no_pictures", "references_lost", "view_failed", "knocked", "replaced",
    "privacy_lost", "privacy_orphaned", "zones_unconfirmed", "moved", "unreachable", "out_of_moves", "unseen",
    "too_slow", "late", "not_running", "storage", "steered", "paused", "following",
]  # fmt: skip


class KeptPictures(Section):
    every: Annotated[PositiveSeconds, Field(ge=1)] = 60.0
    """The least time between two pictures of one target."""
    days: Annotated[float, Field(gt=0, le=3660)] = 14.0
    megabytes: Annotated[float, Field(gt=0, le=1e8)] = 2000.0


class History(Section):
    pictures: Annotated[KeptPictures | None, OnOrOff] = None


def _url_like(pattern: str, example: str) -> AfterValidator:
    def check(url: SecretStr) -> SecretStr:
        if not re.match(rf"{pattern}://|\$\{{", url.get_secret_value()):
            raise ValueError(f"give a URL like {example}, or ${{NAME}} for one that is kept elsewhere")
        return url

    return AfterValidator(check)


def _console_address(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s@#?]+", url):
        raise ValueError("give the console's address, like https://cams.example:8750/, with no login")
    return url


class Recipient(Section):
    url: Annotated[SecretStr, _url_like(r"\w+", "ntfys://ntfy.sh/TOPIC")]
    after: Seconds = 60.0
    """How long an incident must have lasted."""
    kinds: Annotated[
        tuple[IncidentKind, ...] | None,
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
        WithJsonSchema({"type": ["array", "string"]}),
    ] = None
    """None for every fault."""
    targets: Names | None = None
    profiles: Names | None = None
    pictures: bool = True
    visitors: bool = False
    summary: TimeOfDay | None = None
    """When to send a summary of the last day."""
    console: Annotated[str, AfterValidator(_console_address)] | None = None
    """Where this recipient opens the console. Each message then has a link to it."""


class Heartbeat(Section):
    url: Annotated[SecretStr, _url_like("https?", "https://monitor.example/ping/KEY")]
    every: Annotated[PositiveSeconds, Field(ge=1)] = 60.0
