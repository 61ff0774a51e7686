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
    """How often the history takes pictures, and how many it keeps."""

    every: Annotated[PositiveSeconds, Field(ge=1)] = 60.0
    """The least seconds between two pictures of one target."""
    days: Annotated[float, Field(gt=0, le=3660)] = 14.0
    """How many days pictures are kept."""
    megabytes: Annotated[float, Field(gt=0, le=1e8)] = 2000.0
    """The most disk space that the pictures may take."""


class History(Section):
    """What is kept of the pictures."""

    pictures: Annotated[KeptPictures | None, OnOrOff] = None
    """Set this to true, or give the keys below, to keep a picture history."""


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
    """Someone who is told of incidents."""

    url: Annotated[SecretStr, _url_like(r"\w+", "ntfys://ntfy.sh/TOPIC")]
    """Where to send messages, as an Apprise URL. Write `${NAME}` to keep it out of the file."""
    after: Seconds = 60.0
    """Send a message once an incident has lasted this many seconds. A corrected knock is always told."""
    kinds: Annotated[
        tuple[IncidentKind, ...] | None,
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
        WithJsonSchema({"type": ["array", "string"]}),
    ] = None
    """Tell only of these kinds of incident. By default, every fault is told. With `[]`, only the summary is
    sent."""
    targets: Names | None = None
    """Tell only of incidents that affect one of these targets, or the whole site."""
    profiles: Names | None = None
    """Tell only while one of these profiles is in force. The end of an incident is always told if its start was."""
    pictures: bool = True
    """Attach how the view usually looks, and how it looks now."""
    visitors: bool = False
    """Also tell of visitors. `after`, `kinds` and `targets` do not apply to them."""
    summary: TimeOfDay | None = None
    """The time of day at which to send a summary of the last day, like `07:00`."""
    console: Annotated[str, AfterValidator(_console_address)] | None = None
    """The address at which this recipient opens the console. Each message then has a link to it."""


class Heartbeat(Section):
    """A monitor that ptzd calls regularly."""

    url: Annotated[SecretStr, _url_like("https?", "https://monitor.example/ping/KEY")]
    """An address that ptzd calls regularly, so that a monitor notices when the calls stop."""
    every: Annotated[PositiveSeconds, Field(ge=1)] = 60.0
    """The seconds between two calls."""
